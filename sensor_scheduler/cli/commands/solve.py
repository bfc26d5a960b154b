"""`sensor-scheduler solve`: plans once, and can prove how close to the optimum that plan is."""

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
from sensor_scheduler.model.planner_settings import PlannerSettings
from sensor_scheduler.solver.plan import Plan, answer, solve
from sensor_scheduler.solver.problem import Problem

_SHOWN_EVERY = 1.0  # Seconds between updates of the progress line.


def run(options: argparse.Namespace) -> None:
    """Plan one horizon from the model's initial state, and print the plan."""
    model = model_of(options)
    problem = build_problem(model)
    plan, finished = _plan(problem, model.planner, options)
    shortfall = "" if finished else _shortfall(problem)
    if options.json:
        output.print_json(_json(plan, finished=finished, certified=options.certify))
        if shortfall and not options.seconds:
            output.warn([shortfall])
        return
    rows = [
        ["cost", f"{plan.cost:.9g}"],
        ["schedule", " ".join(name or "-" for name in output.slot_names(plan.schedule))],
        ["branches", f"at most {max(plan.branches)} per step"],
        ["time", f"{plan.seconds * 1e3:.3g} ms" if plan.seconds < 1 else f"{plan.seconds:.2f} s"],
    ]
    if options.seconds or options.method is None:  # The search chose its own epsilon.
        reached = "every pass was capped" if plan.epsilon is None else f"{plan.epsilon:.3g}"
        rows.append(["epsilon", reached])
    if shortfall:
        rows.append(["search", shortfall])
    if options.certify:
        rows += _certificate(plan)
    output.print_table(rows, left=2)


def _plan(
    problem: Problem, settings: PlannerSettings, options: argparse.Namespace
) -> tuple[Plan, bool]:
    """Return the plan of the chosen method, and whether its search reached the epsilon asked for."""
    asked: dict[str, Any] = {
        "epsilon": settings.epsilon,
        "absolute": settings.absolute,
        "certify": options.certify,
        "max_branches": options.max_branches,
    }
    searches = options.method not in ("greedy", "round_robin")
    with _interruptible(), ExitStack() as stack:
        if options.certify or searches:
            output.load_kernels(with_filter=False)
            if sys.stderr.isatty():
                stack.enter_context(_progress(problem.horizon))
        if options.method is None and options.seconds is None:
            return answer(problem, **asked)
        plan = solve(problem, options.method or "epsilon", budget=options.seconds, **asked)
    aim = 0.0 if options.method == "exact" else settings.epsilon
    return plan, not searches or (plan.epsilon is not None and plan.epsilon <= aim)


def _json(plan: Plan, *, finished: bool, certified: bool) -> dict[str, Any]:
    result = {
        "cost": plan.cost,
        "schedule": output.slot_names(plan.schedule),
        "branches": plan.branches,
        "seconds": plan.seconds,
        "epsilon": plan.epsilon,
        "finished": finished,
    }
    if certified:
        result |= {key: getattr(plan, key) for key in ("lower_bound", "gap", "note", "bound")}
    return result


def _shortfall(problem: Problem) -> str:
    """Say why a search that did not finish may have missed a better plan, and what to try."""
    if not problem.rules.listed:
        return "sensors were picked one after another; a longer --budget may find a better plan"
    return (
        "this is the best plan found within the limits; a longer --budget, or a --method without "
        "one, may find a better plan"
    )


def _certificate(plan: Plan) -> list[list[str]]:
    """Return the table rows with the proven lower bound on the optimum, and what proved it."""
    gap = f"no schedule is more than {100 * (plan.gap or 0):.3g} % cheaper"
    source = "the tree" if plan.bound == "tree" else "the convex relaxation"
    return [
        ["lower bound", f"{plan.lower_bound:.9g}: {gap}"],
        ["proven by", f"{source}; {plan.note}" if plan.note else source],
    ]


@contextmanager
def _progress(horizon: int) -> Iterator[None]:
    """Keep a line on the terminal that follows a long search, and erase it when that ends."""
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
    """Let Ctrl-C end the process at once, since compiled code never runs Python's signal handlers."""
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
