"""Compares the planner's error with the best simple policy's at the same power, on every recording.

The arguments are the data folder, then the cases if not all are wanted: `uwb` for a recording, or
`uwb:1/8` for one of its rates. The folder's README credits those who made the recordings.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import math
import sys
import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from benchmarks.common import finish
from benchmarks.comparisons import (
    STARTS,
    header,
    line,
    over_starts,
    planned_for,
    selected,
    spread,
    stated,
    true,
)
from harness.recordings import read_csv
from sensor_scheduler import load_model
from sensor_scheduler.cli.main import main as command
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.offline.comparison.simple_policies import at_equal_spending
from sensor_scheduler.offline.comparison.starts import Delays
from sensor_scheduler.offline.logs.recording import Recording

RATES = ("1", "1/2", "1/8")  # Readings per slot.
NETWORK_RATE, NETWORK_RESERVE, NETWORK_SLOT = "3", 72, 12
# `periodic` goes by prices and `threshold` by an accuracy, so neither applies under a power goal.
SIMPLE_POLICIES = ("paced", "greedy", "fixed_rate", "round_robin")
MOST_STATED = 1.01  # Times the lowest stated error of a simple policy.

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


@dataclass(frozen=True)
class Decoded(Recording):
    """A recording of which only these readings are replayed. That also saves decoding it again."""

    readings: tuple = ()

    @contextlib.contextmanager
    def opened(self, model, wanted):
        with super().opened(model, wanted) as (log, truth):
            log.readings = lambda **_: iter(self.readings)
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
        readings, count = list(log.readings()), itertools.count()
    kept = tuple(r for r in readings if not is_fix(r) or next(count) % 2 == 0)
    withheld = list(filter(is_fix, readings))[1::2]
    truth = write(scratch / "truth.csv", "t,x,y", ([r.stamp / 1e9, *r.value[:2]] for r in withheld))
    return model, Decoded(folder / "test1.bag", truth, readings=kept), 60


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
CASES = [
    f"{name}:{rate}"
    for name, prepare in RECORDINGS.items()
    for rate in (*RATES, *[NETWORK_RATE] * (prepare is network))
]


def at_rate(path, rate):
    """The model with `filter.learn`, and a power goal of so many readings per slot."""
    model = replace(load_model(path), learn=True)
    planner = replace(model.planner, goal=Goal(power=float(Fraction(rate)) / model.tick))
    if rate == NETWORK_RATE:
        goal = planner.goal._replace(reserve=NETWORK_RESERVE)
        planner = replace(planner, goal=goal, per_slot=NETWORK_SLOT)
    return replace(model, planner=planner)


def lost(starts, runs):
    """The starts that lost the robot, be it only in the start-up that the errors leave out."""
    pairs = zip(starts.runs(runs.setting).scores, runs.scores, strict=True)
    return {
        start
        for start, (whole, settled) in enumerate(pairs)
        if whole.errors.diverged or settled.errors.diverged
    }


def measured(case, starts):
    """Prints a line per policy, and returns the targets. A network's errors are per station."""
    matched, model = at_equal_spending(starts, policies=SIMPLE_POLICIES), starts.model
    planned, scale = matched.planned, 1 / math.sqrt(len(model.scheduled) if model.baseline else 1)
    for runs in matched.all_runs:
        line(
            f"{case}, from {matched.start_up:.0%}" if runs is planned else "",
            f"`{runs.policy}`"
            + ("" if runs is planned or matched.is_eligible(runs) else " (spends more)"),
            f"{runs.spending:.3f}",
            *(spread(runs, figure, scale) for figure in (planned_for, stated, true)),
            len(lost(starts, runs)),
        )
    surest = min(matched.eligible, key=lambda runs: over_starts(runs, stated))
    ratio = over_starts(planned, stated)[0] / over_starts(surest, stated)[0]
    best = min(matched.eligible, key=lambda runs: over_starts(runs, true))
    (ours, our_deviation), (theirs, their_deviation) = (
        over_starts(r, true) for r in (planned, best)
    )
    above, scatter = ours / theirs - 1, math.hypot(our_deviation, their_deviation) / theirs
    only_ours = lost(starts, planned) - lost(starts, matched.simple["paced"])
    targets = {
        f"the stated error is at most 1 % above {surest.policy}'s ({ratio - 1:+.1%})": ratio
        <= MOST_STATED,
        f"the true error is not above {best.policy}'s beyond scatter ({above:+.1%} ± {scatter:.1%})": above
        <= scatter,
        f"no start loses the robot where the even pace does not ({len(only_ours)} do)": not only_ours,
    }
    return {f"{case}: {target}": met for target, met in targets.items()}


def main() -> None:
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir():
        sys.exit("usage: python -m benchmarks.recordings FOLDER [RECORDING[:RATE]]...")
    cases = selected(sys.argv[2:], CASES, "recordings FOLDER")
    print(f"Means and standard deviations over {STARTS} starts, from that share of each run on.")
    errors = "Stated before readings", "Stated error", "True error"
    header("Case", "Policy", "Readings a slot", *errors, "Lost starts")
    targets = {}
    for name, group in itertools.groupby(cases, key=lambda case: case.partition(":")[0]):
        with tempfile.TemporaryDirectory() as scratch:
            path, recording, skip = RECORDINGS[name](Path(sys.argv[1]) / name, Path(scratch))
            for case in group:
                model = at_rate(path, case.partition(":")[2])
                targets |= measured(case, Delays(model, STARTS, recording, skip=skip))
    print()
    finish(targets)


if __name__ == "__main__":
    main()
