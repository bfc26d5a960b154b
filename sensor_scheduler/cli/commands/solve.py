"""`sensor-scheduler solve`."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.model.linearise import build_problem
from sensor_scheduler.solver.plan import Plan, answer, solve
from sensor_scheduler.solver.problem import Problem

_SHOWN_EVERY = 1.0  # Seconds.


def run(options: argparse.Namespace) -> None:
    model = model_of(options)
    problem, settings = build_problem(model), model.planner
    asked: dict[str, Any] = {"epsilon": settings.epsilon, "absolute": settings.absolute}
    asked |= {"certify": options.certify, "max_branches": options.max_branches}
    searched = options.method not in ("greedy", "round_robin")
    quick = options.method is None and options.seconds is None
    with _interruptible(), ExitStack() as stack:
        if options.certify or searched:
            output.load_kernels(with_filter=False)
            if sys.stderr.isatty():
                stack.enter_context(_progress(problem.horizon))
        if quick:
            plan, finished = answer(problem, **asked)
        else:
            plan = solve(problem, options.method or "epsilon", budget=options.seconds, **asked)
            aim = 0.0 if options.method == "exact" else settings.epsilon
            finished = not searched or (plan.epsilon is not None and plan.epsilon <= aim)
    shortfall = "" if finished else _shortfall(problem)
    if options.json:
        result = {"cost": plan.cost, "schedule": output.slot_names(plan.schedule)}
        result |= {"branches": plan.branches, "seconds": plan.seconds, "epsilon": plan.epsilon}
        result |= {"finished": finished}
        if options.certify:
            result |= {"lower_bound": plan.lower_bound, "gap": plan.gap}
            result |= {"note": plan.note, "bound": plan.bound}
        output.print_json(result)
        output.warn([shortfall] if shortfall and not options.seconds else [])
        return
    rows = [
        ["cost", f"{plan.cost:.9g}"],
        ["schedule", " ".join(name or "-" for name in output.slot_names(plan.schedule))],
        ["branches", f"at most {max(plan.branches)} per step"],
        ["time", f"{plan.seconds * 1e3:.3g} ms" if plan.seconds < 1 else f"{plan.seconds:.2f} s"],
    ]
    if options.seconds or quick:
        rows.append(
            ["epsilon", "every pass was capped" if plan.epsilon is None else f"{plan.epsilon:.3g}"]
        )
    if shortfall:
        rows.append(["search", shortfall])
    output.print_table(rows + (_proof(plan) if options.certify else []), left=2)


def _shortfall(problem: Problem) -> str:
    if not problem.rules.listed:
        return "sensors were picked one after another; a longer --budget may find a better plan"
    return (
        "this is the best plan found within the limits; a longer --budget, or a --method without "
        "one, may find a better plan"
    )


def _proof(plan: Plan) -> list[list[str]]:
    gap = f"no schedule is more than {100 * (plan.gap or 0):.3g} % cheaper"
    source = "the tree" if plan.bound == "tree" else "the convex relaxation"
    return [
        ["lower bound", f"{plan.lower_bound:.9g}: {gap}"],
        ["proven by", f"{source}; {plan.note}" if plan.note else source],
    ]


@contextmanager
def _progress(horizon: int) -> Iterator[None]:
    """A line on the terminal that follows a long search, and is wiped when it ends."""
    from sensor_scheduler.solver import search

    started, over = time.monotonic(), threading.Event()

    def show() -> None:
        while not over.wait(_SHOWN_EVERY):
            line, done = f"searching for {time.monotonic() - started:.0f} s", branches()
            if done:
                line += f": step {len(done)} of {horizon} kept {done[-1]} branches"
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    with search.watched() as branches:
        thread = threading.Thread(target=show, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


@contextmanager
def _interruptible() -> Iterator[None]:
    """Compiled code does not look for Python's signals, so let Ctrl-C end the process."""
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
