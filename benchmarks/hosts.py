"""Gating across hosts, at 30 s a phase."""

from __future__ import annotations

import sys

from benchmarks.common import finish, table
from harness import network
from harness.scenarios.hosts import run, targets


def main() -> None:
    if reason := network.obstacle():
        sys.exit(reason)
    result = run(seconds=30, cut=30)
    rows = [
        [
            name,
            sum(p["granted"].values()),
            p["granted"].get("s1", 0),
            f"{p['rmse']:.3f}",
            *(f"{b / 1e3:.1f}" for b in (p["sensor"], p["total"] - p["discovery"], p["total"])),
        ]
        for name, p in result["phases"].items()
    ]
    table(
        ["Phase", "Grants", "To s1", "RMSE (m)", "Readings (kB/s)", "All but announcements", "All"],
        rows,
    )
    print(f"s1 had delivered three readings {result['rejoined']:.1f} s after its link came back")
    finish(targets(result))


if __name__ == "__main__":
    main()
