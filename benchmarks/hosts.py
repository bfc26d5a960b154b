"""Measures the traffic between hosts with and without gating, and the recovery from a bad link."""

from __future__ import annotations

import sys

from benchmarks.common import finish, table
from harness import network
from harness.scenarios import hosts, traffic


def compare_traffic() -> dict[str, bool]:
    rows, met = [], {}
    for discovery in (traffic.MULTICAST, traffic.ALL_PEERS, traffic.BASE_PEER, traffic.RARE):
        # A whole number of each period of announcements and of clock checks.
        ungated, gated = (traffic.measure(discovery, way, seconds=12) for way in (False, True))
        for name, one in (("ungated", ungated), ("gated", gated)):
            rates = (*one.kinds.values(), one.total)
            rows.append([discovery, name, *(f"{rate / 1e3:.1f}" for rate in rates)])
        if discovery in (traffic.MULTICAST, traffic.RARE):  # The setups that the manual advises.
            met |= {f"{discovery}: {k}": v for k, v in traffic.targets(gated, ungated).items()}
    table(["Discovery", "kB/s", *traffic.KINDS, "all frames"], rows)
    return met


def survive_faults() -> dict[str, bool]:
    result = hosts.run(seconds=30, cut=30)
    rows = [
        [name, sum(p["granted"].values()), p["granted"].get("s1", 0), f"{p['rmse']:.3f}"]
        for name, p in result["phases"].items()
    ]
    table(["Phase", "Grants", "To s1", "RMSE (m)"], rows)
    print(f"s1 had delivered three readings {result['rejoined']:.1f} s after its link came back")
    return hosts.targets(result)


def main() -> None:
    if reason := network.obstacle():
        sys.exit(reason)
    finish(compare_traffic() | survive_faults())


if __name__ == "__main__":
    main()
