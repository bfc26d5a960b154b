"""Planning against fixed rates and round robin at the same spending, on every recording.

The arguments are the data folder, then the names of recordings if not all are wanted. The folder's
README credits those who made them.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.common import finish, table
from harness.recordings import read_csv
from sensor_scheduler import load_model
from sensor_scheduler.cli.main import main as command
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.trials.replay import replay
from sensor_scheduler.offline.trials.rivals import at_equal_spending, spending

PHASES, PHASES_FOR_A_TARGET = 4, 8
ROBOT_RATES = (1 / 2, 1 / 8)  # Readings per slot.
NETWORK_RATE, NETWORK_RESERVE, NETWORK_SLOT = 3, 72, 12
TARGETS = {  # The rival, and the share by which planning is to be below it.
    "mower": ("fixed_rate", 0.10),
    "air": ("round_robin", 0.12),
    "weather": ("round_robin", 0.04),
}

# Half of the fixes are withheld, so a slot spans two. The messages state their own noise.
HUSKY = """
tick: 0.8
model: {motion: unicycle, process_noise: [0.5, 0.5, 0.01], P0: {x: 4, y: 4, yaw: 10}}
sensors:
  gps: {topic: /fix, type: NavSatFix, R: 1}
  wheels: {topic: /husky_velocity_controller/odom, type: Odometry, measures: [vx], R: 1, always_on: true}
  gyro: {topic: /imu/data, type: Imu, facing: [1.5708, 0, -1.5708], R: 1, always_on: true}
planner: {state_weights: {x: 1, y: 1}}
"""
GAZEBO = """
tick: 0.1
model: {motion: unicycle, process_noise: [0.5, 0.5, 0.002], P0: {x: 1, y: 1, yaw: 0.25}}
sensors:
  gps: {measures: [x, y], R: [0.12, 0.25]}
  wheels: {measures: [vx], R: 0.0025, always_on: true, rate: 20}
  gyro: {measures: [wz], R: 0.000025, always_on: true, rate: 100}
planner: {state_weights: {x: 1, y: 1}}
"""


class HalfOfTheFixes(Recording):
    @contextlib.contextmanager
    def opened(self, model, wanted):
        with super().opened(model, wanted) as (log, truth):
            readings, count = log.readings, itertools.count()
            log.readings = lambda **options: (
                r for r in readings(**options) if not is_fix(r) or next(count) % 2 == 0
            )
            yield log, truth


def is_fix(reading):
    return reading.sensor == "gps" and not isinstance(reading.value, str)


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()):
        if command([str(argument) for argument in arguments]):
            sys.exit(f"{arguments[0]} failed")


def write(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


# Each of these gives a model file, its recording and the seconds to leave unscored.


def uwb(folder, scratch):
    return folder / "drift.yaml", Recording(folder / "ranges.csv", folder / "truth.csv"), 5


def outdoor_uwb(folder, scratch):
    return folder / "model.yaml", Recording(folder / "ranges.csv", folder / "trajectory.csv"), 5


def mower(folder, scratch):
    log, truth, model = folder / "log.csv", folder / "truth.csv", scratch / "model.yaml"
    run("calibrate", folder / "geometry.yaml", log, "--truth", truth, "-o", model)
    return model, Recording(log, truth), 60


def husky(folder, scratch):
    (model := scratch / "model.yaml").write_text(HUSKY)
    with Recording(folder / "test1.bag").opened(load_model(model), ()) as (log, _):
        withheld = list(filter(is_fix, log.readings()))[1::2]
    truth = write(scratch / "truth.csv", "t,x,y", ([r.stamp / 1e9, *r.value[:2]] for r in withheld))
    return model, HalfOfTheFixes(folder / "test1.bag", truth), 60


def gazebo(folder, scratch):
    (model := scratch / "model.yaml").write_text(GAZEBO)
    datum, fixes = Datum(47, 8, 400), read_csv(folder / "navsat.csv").tolist()
    rows = [[t, *datum.to_local(*place[:3])[:2], "", ""] for t, *place in fixes]
    rows += [[row["t"], "", "", row["vx"], ""] for row in read_csv(folder / "odom.csv")]
    rows += [[row["t"], "", "", "", row["wz"]] for row in read_csv(folder / "imu.csv")]
    rows.sort(key=lambda row: row[0])
    log = write(scratch / "log.csv", "t,gps.x,gps.y,wheels,gyro", rows)
    places = read_csv(folder / "ground_truth.csv")[["t", "x", "y"]].tolist()
    return model, Recording(log, write(scratch / "truth.csv", "t,x,y", places)), 5


def network(folder, scratch):
    run("init", folder / "train.csv", "-o", scratch / "model.yaml")
    return scratch / "model.yaml", Recording(folder / "test.csv", folder / "test.csv"), 0


RECORDINGS = {f.__name__: f for f in (uwb, outdoor_uwb, mower, husky, gazebo)}
RECORDINGS |= {"weather": network, "air": network}


def contests(path, recording, skip, phases):
    """Per rate of readings, the contest at that power goal."""
    model = replace(load_model(path), learn=True)
    for rate in (NETWORK_RATE,) if model.baseline else ROBOT_RATES:
        planner = replace(
            model.planner,
            goal=Goal(power=rate / model.tick, reserve=NETWORK_RESERVE if model.baseline else None),
            per_slot=NETWORK_SLOT if model.baseline else model.planner.per_slot,
        )
        yield (
            rate,
            at_equal_spending(
                replace(model, planner=planner).priced(),
                lambda variant: [replay(variant, recording, skip=skip).score],
                phases=phases,
            ),
        )


def cells(contest):
    """A network's errors are per station."""
    model, planned = contest.model, contest.planned
    stations = len(model.scheduled) if model.baseline else 1
    for row in planned, *contest.rivals.values():
        true, stated = (e / math.sqrt(stations) for e in (row.error, row.mean("variance") ** 0.5))
        yield f"{true:.3f} ({stated:.3f}) at {spending(model, row):.3f}" + ", lost" * row.lost
    for row in contest.rivals.values():
        yield f"{-100 * contest.gain(row):+.1f} ± {100 * contest.scatter(row)[0]:.1f} %"


def main() -> None:
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(RECORDINGS):
        sys.exit(f"usage: python -m benchmarks.recordings FOLDER [{' | '.join(RECORDINGS)}]...")
    rows, targets = [], {}
    for name in sys.argv[2:] or RECORDINGS:
        with tempfile.TemporaryDirectory() as scratch:
            prepared = RECORDINGS[name](Path(sys.argv[1]) / name, Path(scratch))
            phases = PHASES_FOR_A_TARGET if name in TARGETS else PHASES
            for rate, contest in contests(*prepared, phases):
                rows.append([name, f"{rate:g}", *cells(contest)])
                print(*rows[-1], sep="; ", file=sys.stderr)
                if name in TARGETS:
                    rival, share = TARGETS[name]
                    target = f"{name} at {rate:g} a slot is {share:.0%} below {rival}"
                    targets[target] = contest.gain(contest.rivals[rival]) >= share
    print("True error (stated error) at readings per slot. Rivals are means over phases.\n")
    policies = ["fixed_rate", "round_robin"]
    table(["Recording", "Goal", "receding", *policies, *(f"Against {p}" for p in policies)], rows)
    finish(targets)


if __name__ == "__main__":
    main()
