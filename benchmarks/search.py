"""Times the compiled search against one that solves a cvxpy problem per redundancy test.

Both run on the paper's example, and must keep the same branches.
"""

from __future__ import annotations

import statistics
import time
import warnings

from benchmarks.common import finish, table
from harness import cvxpy_search
from harness.models import PAPER
from sensor_scheduler import build_problem, load_model, solve


def main() -> None:
    problem = build_problem(load_model(PAPER))
    warnings.filterwarnings("ignore", "Solution may be inaccurate")
    cvxpy_search.margin(problem.terms.P0, [problem.terms.P0])  # Importing cvxpy is not timed.
    started = time.perf_counter()
    cost, branches = cvxpy_search.search(problem, 0.1, absolute=True)
    slow = time.perf_counter() - started
    # Every call starts with empty memory: nothing is carried over from one to the next.
    plans = [solve(problem, epsilon=0.1, absolute=True) for _ in range(101)]
    fast, plan = statistics.median(plan.seconds for plan in plans), plans[0]
    table(
        ["Search", "Cost", "Branches kept, all steps", "Time", "Speed-up"],
        [
            ["cvxpy (Clarabel)", f"{cost:.3f}", sum(branches), f"{slow:.1f} s", 1],
            [
                "compiled",
                f"{plan.cost:.3f}",
                sum(plan.branches),
                f"{fast * 1e3:.2f} ms",
                f"{slow / fast:,.0f}",
            ],
        ],
    )
    proof = solve(problem, epsilon=0.005, certify=True)
    print(
        f"certified at epsilon 0.005: {proof.lower_bound:.2f} <= {proof.cost:.2f}, gap {proof.gap:.2%}"
    )
    finish(
        {
            "the same cost": abs(plan.cost / cost - 1) < 1e-9,
            "the same branches at every step": list(plan.branches) == branches,
            "2,500 times as fast": slow / fast >= 2500,
        }
    )


if __name__ == "__main__":
    main()
