"""Measures how the search's time grows with the horizon, and how soon a hopeless exact search gives up."""

from __future__ import annotations

import contextlib
import statistics
import time

from benchmarks.common import finish, table
from harness.models import PAPER
from sensor_scheduler import LimitError, build_problem, load_model, solve


def main() -> None:
    model, seconds = load_model(PAPER), {}
    for horizon in (50, 500, 5000):
        problem = build_problem(model, horizon)
        seconds[horizon] = statistics.median(
            solve(problem, epsilon=0.1, absolute=True).seconds for _ in range(9)
        )
    table(["Horizon", "Time (ms)"], [[n, f"{1e3 * s:.1f}"] for n, s in seconds.items()])
    started = time.perf_counter()
    with contextlib.suppress(LimitError):
        solve(build_problem(model), "exact")
    print(f"exact at horizon 50 ends after {time.perf_counter() - started:.1f} s")
    growth = max(seconds[10 * n] / seconds[n] for n in (50, 500))
    finish({f"ten times the horizon takes at most 12 times the time ({growth:.1f})": growth <= 12})


if __name__ == "__main__":
    main()
