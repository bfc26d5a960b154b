"""Checks mutual exclusion, and a moving robot's pose, on live nodes under seeded faults in each layout."""

from __future__ import annotations

import argparse

from benchmarks.common import finish, table
from harness.rig import Rig
from harness.scenarios.exclusion import LAYOUTS, draw_faults, run, targets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layout", choices=LAYOUTS, help="run only this one")
    parser.add_argument("--faults", type=int, default=100, help="in each layout")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--system-clock", action="store_true", help="which is then not stepped")
    options, met = parser.parse_args(), {}
    for seed, layout in enumerate(LAYOUTS, options.seed):
        if options.layout not in (None, layout):
            continue
        simulated = not options.system_clock
        faults = draw_faults(options.faults, seed, simulated=simulated)
        with Rig() as rig:
            outcome = run(rig, layout, faults, seed, simulated=simulated)
        table(
            [layout, "Pings", "Slots with two sensors", "Repeated pings", "Least gap (ms)",
             "Longest silence (s)", "Of one sensor (s)"],
            [
                [driver, v.pings, v.shared, v.repeated, f"{v.gap * 1e3:.1f}", f"{v.silence:.1f}",
                 f"{v.sensor_silence:.1f}"]
                for driver, v in outcome.verdicts.items()
            ],
        )  # fmt: skip
        found = outcome.findings
        table(
            ["Poses", "Off by over 2 m and four sigmas", "Largest error (m)", "Its sigma (m)",
             "Always-on driver told to turn off"],
            [[found.poses, found.misleading, f"{found.worst:.2f}", f"{found.its_sigma:.2f}", found.off]],
        )  # fmt: skip
        names = [f"{fault.kind}, {fault.action}" for fault in faults]
        table(
            ["Fault", "Times", "Longest silence (s)"],
            [[name, names.count(name), f"{s:.1f}"] for name, s in sorted(outcome.silences.items())],
        )
        met |= {f"{layout}: {target}": holds for target, holds in targets(outcome).items()}
    finish(met)


if __name__ == "__main__":
    main()
