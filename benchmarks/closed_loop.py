"""Measures each policy's objective and decision time in simulation, on a live node's time budget."""

from __future__ import annotations

import gc

import numpy as np

from benchmarks.common import finish, peak_megabytes, table
from harness.models import PAPER, model_from, random_document
from sensor_scheduler import Model, load_model
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.solver.search import load_kernels

POLICIES = ("receding", "greedy", "round_robin", "random")
SIZES = ((4, 4), (8, 16), (12, 32), (24, 100))
SLOTS, SKIP = 700, 10.0


def measure(model: Model) -> tuple[float, float, float]:
    """The objective per slot, and the median and 99th percentile of the decision time."""
    times: list[float] = []
    score = simulate(
        model, SLOTS, 0, skip=SKIP, timed=True, watch=lambda tick, _: times.append(tick.seconds)
    )
    return score.costs.objective.mean, *np.percentile(times, [50, 99])


def main() -> None:
    load_kernels()
    gc.freeze()  # As the scheduler node does.
    models = {"paper's example": load_model(PAPER), "demo": load_model("demo")}
    models |= {f"{n} states, {m} sensors": model_from(random_document(n, m)) for n, m in SIZES}
    results = {
        name: {policy: measure(model.with_planner(policy=policy)) for policy in POLICIES}
        for name, model in models.items()
    }
    rows = [
        [
            name,
            *(
                f"{cost:.4g} ({1e3 * median:.1f} / {1e3 * tail:.1f})"
                for cost, median, tail in row.values()
            ),
        ]
        for name, row in results.items()
    ]
    table(["Model", *POLICIES], rows)
    horizons, rows = (2, 3, 5, 10, 20, 50), []
    for name in ("paper's example", "demo"):
        for terminal in (False, True):
            variants = (
                models[name].with_planner(horizon=n, terminal_cost=terminal) for n in horizons
            )
            costs = [
                f"{simulate(model, SLOTS, 0, skip=SKIP).costs.objective.mean:.4g}"
                for model in variants
            ]
            rows.append([f"{name}, {'with' if terminal else 'without'}", *costs])
    table(["Terminal cost at horizon", *horizons], rows)
    demo = {policy: figures[0] for policy, figures in results["demo"].items()}
    worst = max(results[n]["receding"][2] / m.planner.seconds(m.tick) for n, m in models.items())
    finish(
        {
            "the paper's example at 18.0 or less": results["paper's example"]["receding"][0]
            <= 18.0,
            "the demo 30 % below the baselines": demo["receding"]
            <= 0.7 * min(demo["greedy"], demo["round_robin"]),
            f"99th percentile within 1.2 budgets ({worst:.2f})": worst <= 1.2,
            f"under 500 MB ({peak_megabytes():.0f})": peak_megabytes() < 500,
        }
    )


if __name__ == "__main__":
    main()
