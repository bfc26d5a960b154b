"""Reruns the paper's experiments from seeds, on all cores. Writes its figures to docs/images."""

from __future__ import annotations

import itertools
import statistics
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

from benchmarks import paper_figures as figures
from benchmarks.common import finish, table
from harness.models import PAPER
from harness.random_systems import random_system
from sensor_scheduler import LimitError, Plan, build_problem, load_model, solve
from sensor_scheduler.solver import hierarchical
from sensor_scheduler.solver.search import Search, load_kernels

FIGURE_4 = (0.01, 0.1, 0.2, 0.5)
FIGURE_5 = tuple(round(0.1 * i, 1) for i in range(1, 11))
TABLE_1 = (0.1, 0.2, 0.5, 1.0, 2.0, 3.0, 5.0)
SAME = 1 + 1e-9


def plan(seed: int, horizon: int, epsilon: float, method: str = "epsilon") -> Plan:
    return solve(random_system(seed, horizon), method, epsilon=epsilon, absolute=True)


def on_all_cores(label: str, function: Callable[[int], Any], seeds: Iterable[int]) -> list[Any]:
    seeds = list(seeds)
    with ProcessPoolExecutor(initializer=load_kernels) as pool:
        results = pool.map(function, seeds)
        return list(track(results, label, total=len(seeds), console=Console(stderr=True)))


def exact_branches(seed: int) -> list[int]:
    """Per step, for as long as the exact search stays within 2,000 branches."""
    problem = random_system(seed, 50)
    return Search(problem, 2000).run(problem).branches


def figure_2() -> None:
    """The paper does not print its system. Ours is the one that exact pruning gets furthest on."""
    runs = on_all_cores("Figure 2", exact_branches, range(200))
    seed = max(range(200), key=lambda seed: (len(runs[seed]), -max(runs[seed])))
    coarse = plan(seed, 50, 0.1).branches
    figures.growth(runs[seed], coarse)
    print(f"Figure 2: {sum(len(r) == 50 for r in runs)} of 200 systems stay within 2,000 branches;")
    print(
        f"the median leaves at step {statistics.median(map(len, runs)) + 1:.0f}. Seed {seed} gets to step"
    )
    print(
        f"{len(runs[seed])} with {runs[seed][-1]} branches; epsilon 0.1 ends with {coarse[-1]}.\n"
    )


def figure_4() -> None:
    problem = build_problem(load_model(PAPER))
    plans = {epsilon: solve(problem, epsilon=epsilon, absolute=True) for epsilon in FIGURE_4}
    figures.example(plans)
    table(
        ["Epsilon", "Cost", "Final branches"],
        [[e, f"{p.cost:.3f}", p.branches[-1]] for e, p in plans.items()],
    )


def against_optimum(seed: int) -> list[tuple[float, int]]:
    """The optimum comes from exact pruning under a proven ceiling, which is far quicker."""
    problem, plans = random_system(seed, 14), [plan(seed, 14, epsilon) for epsilon in FIGURE_5]
    ceiling = min(p.cost for p in plans) * SAME - hierarchical.cost_to_go(problem)
    # Mixes prune too little at epsilon 0 to repay their time; dropping them keeps the search exact.
    optimum = Search(problem, 100_000).run(problem, ceiling=ceiling, bound_steps=6, cuts=0)
    return [(p.cost / optimum.cost, p.branches[-1]) for p in plans] if optimum.done else []


def figure_5() -> None:
    runs = on_all_cores("Figure 5", against_optimum, range(100))
    ratios, branches = np.array([run for run in runs if run]).transpose(2, 0, 1)
    optimal, excess = 100 * (ratios < SAME).mean(axis=0), 100 * np.maximum(ratios - 1, 0)
    figures.quality(FIGURE_5, optimal, excess, branches)
    print(f"Figure 5: the optimum is known for {len(ratios)} of 100 systems.")
    rows = [
        [e, f"{optimal[i]:.0f}", f"{excess[:, i].mean():.3f}", f"{excess[:, i].max():.2f}",
         f"{branches[:, i].mean():.0f}", f"{branches[:, i].max():.0f}"]
        for i, e in enumerate(FIGURE_5) if e in (0.1, 0.5, 1.0)
    ]  # fmt: skip
    table(["Epsilon", "Optimal (%)", "Mean excess (%)", "Worst (%)", "Mean branches", "Most"], rows)


def costs_by_epsilon(seed: int) -> list[float]:
    try:
        return [plan(seed, 50, epsilon).cost for epsilon in TABLE_1]
    except LimitError:
        return []


def table_1() -> None:
    costs = np.array([run for run in on_all_cores("Table I", costs_by_epsilon, range(200)) if run])
    worse = 100 * (costs[:, :, None] > SAME * costs[:, None, :]).mean(axis=0)
    rows = [
        [e, *("-" if i == j else f"{w:.1f}" for j, w in enumerate(worse[i]))]
        for i, e in enumerate(TABLE_1)
    ]
    print(f"Table I, over {len(costs)} systems:")
    table(["Epsilon", *TABLE_1], rows)


def three_searches(seed: int) -> list[tuple[float, float, list[int]]]:
    """Seconds, cost and branches: plain, with the paper's bound, and with the tighter one."""
    problem, results = random_system(seed, 50), []
    for search in (
        lambda: Search(problem).run(problem, 0.1, absolute=True),
        lambda: hierarchical.run(problem, 0.1, absolute=True, tight=False),
        lambda: hierarchical.run(problem, 0.1, absolute=True),
    ):
        started = time.process_time()
        outcome = search()
        results.append((time.process_time() - started, outcome.cost, outcome.branches))
    return results


def figure_6() -> dict[str, bool]:
    difficult = (seed for seed in itertools.count() if plan(seed, 50, 1.0).branches[-1] >= 15)
    runs = on_all_cores("Figure 6", three_searches, itertools.islice(difficult, 50))
    seconds, costs, branches = (
        np.array([[search[i] for search in run] for run in runs]) for i in range(3)
    )
    figures.hierarchy(branches)
    kept = (costs <= SAME * costs[:, :1]).sum(axis=0)
    rows = [
        [name, kept[i], f"{branches[:, i].mean():.0f}", f"{branches[:, i, -1].mean():.0f}",
         f"{seconds[:, i].sum() / seconds[:, 0].sum():.2f}",
         f"{np.median(seconds[:, i] / seconds[:, 0]):.2f}"]
        for i, name in enumerate(figures.SEARCHES)
    ]  # fmt: skip
    table(
        [
            "Search",
            "Plain cost kept, of 50",
            "Mean branches",
            "At the last step",
            "Total time",
            "Median time",
        ],
        rows,
    )
    others = on_all_cores("Other systems", three_searches, range(2000, 2500))
    excess = np.array([run[2][1] / run[0][1] for run in others])
    print(
        f"On 500 other systems the tighter bound loses on {(excess > SAME).sum()}, "
        f"by at most {excess.max() - 1:.2%}.\n"
    )
    return {
        "hierarchical keeps the plain cost": kept[2] == 50,
        "with fewer branches": branches[:, 2].sum() < branches[:, 0].sum(),
        "in less time": seconds[:, 2].sum() < seconds[:, 0].sum(),
    }


if __name__ == "__main__":
    load_kernels()
    for experiment in (figure_2, figure_4, figure_5, table_1):
        experiment()
    finish(figure_6())
