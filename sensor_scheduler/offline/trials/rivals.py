"""Planning against the simple policies at the same spending."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.trials.runs import Row, Trial
from sensor_scheduler.runtime.scheduling.tuning import Timetable, tune

PHASES = 4
SAME = 0.02  # Spendings that differ by less than this share are the same.
_ATTEMPTS = 3


@dataclass(frozen=True)
class Contest:
    model: Model
    planned: Row
    rivals: dict[str, Row]

    @property
    def best(self) -> Row:
        return min(self.rivals.values(), key=lambda row: row.error)

    def gain(self, rival: Row) -> float:
        """The share by which the error is lower with planning."""
        return 1 - self.planned.error / rival.error

    def scatter(self, rival: Row) -> tuple[float, int]:
        """Half the 95 % interval of the gain, and over how many paired samples."""
        runs = len(self.planned.scores)
        ours, theirs = _samples(self.planned, runs), _samples(rival, runs)
        if (count := len(ours)) < 3 or len(theirs) != count or not (ours.any() and theirs.any()):
            return math.inf, count
        # The relative error of a ratio of two means; that of its root is half as large.
        spread = np.std(ours / ours.mean() - theirs / theirs.mean(), ddof=1) / math.sqrt(count)
        return float(0.5 * spread * stdtrit(count - 1, 0.975)) * (1 - self.gain(rival)), count


def at_equal_spending(
    model: Model, trial: Trial, *, phases: int = PHASES, planned: Row | None = None
) -> Contest:
    """Run the planner as the model has it, then its rivals on what it spent, in so many phases each.

    Those are tuned fixed rates, and round robin at an even pace. `planned` saves the first run.
    """
    model = model.with_planner()  # Whatever a goal adds to the filter, the rivals get it too.
    planned = planned or Row("receding", trial(model.with_planner(policy="receding")))
    target = spending(model, planned)
    costs = [metered(model).sensors[name] for name in model.scheduled]
    period = max(sum(s.cost + s.warmup * s.warmup_cost for s in costs) / max(target, 1e-300), 1.0)
    timetables = {
        "fixed_rate": tune(with_spending(model, target)),
        "round_robin": Timetable(dict.fromkeys(model.scheduled, period), even=True),
    }
    if len(model.scheduled) == 1:  # With one sensor, the two are the same.
        row = on_timetable("fixed_rate", model, timetables["fixed_rate"], target, trial, phases)
        return Contest(model, planned, {name: replace(row, policy=name) for name in timetables})
    rivals = {n: on_timetable(n, model, t, target, trial, phases) for n, t in timetables.items()}
    return Contest(model, planned, rivals)


def on_timetable(
    label: str, model: Model, timetable: Timetable, target: float, trial: Trial, phases: int
) -> Row:
    """Runs with the periods stretched until they spend the target, and no purse to hold them back.

    A log may offer a sensor more or less often than the model says.
    Where costs differ, a rival can only meet the target if it may idle.
    """
    idle = model.planner.may_idle or len({model.sensors[n].cost for n in model.scheduled}) > 1

    def run(timetable: Timetable, phase: int) -> Row:
        planner = replace(
            model.planner,
            policy="fixed_rate",
            options=timetable._asdict(),
            seed=model.planner.seed + phase,
            goal=Goal(),
            allow_idle=idle,
        )
        return Row(label, trial(replace(model, planner=planner)))

    first = run(timetable, 0)
    for _ in range(_ATTEMPTS - 1):
        ratio = spending(model, first) / target if target else 1.0
        if abs(ratio - 1) <= SAME / 2 or not ratio:
            break
        periods = {name: max(period * ratio, 1.0) for name, period in timetable.periods.items()}
        again = run(timetable._replace(periods=periods), 0)
        if abs(spending(model, again) / target - 1) >= abs(ratio - 1):
            break
        first, timetable = again, timetable._replace(periods=periods)
    rows = [first, *(run(timetable, phase) for phase in range(1, phases))]
    return Row(label, [score for row in rows for score in row.scores])


def metered(model: Model) -> Model:
    """The model with the costs that a goal goes by: if readings have none, each costs 1."""
    return replace(model, planner=replace(model.planner, goal=Goal(power=1.0))).priced()


def spending(model: Model, row: Row) -> float:
    """Per slot, on the sensors that are scheduled."""
    return max(row.energy(metered(model)) - _standing(model), 0.0)


def power(model: Model, row: Row) -> float:
    """Per second, on all sensors."""
    return row.energy(metered(model)) / model.tick


def with_spending(model: Model, amount: float) -> Model:
    """The model with a power goal of so much per slot for its scheduled sensors."""
    watts = max(amount + _standing(model), 1e-300) / model.tick
    goal = Goal(power=watts, reserve=model.planner.goal.reserve)
    return replace(model, planner=replace(model.planner, goal=goal)).priced()


def _standing(model: Model) -> float:
    return sum(model.sensors[name].cost for name in model.always_on)


def _samples(row: Row, runs: int) -> Floats:
    """Squared errors that are close to independent, each a mean over the phases.

    There is one per seed, or one per long stretch of a run.
    """
    blocks = [s.variance if row.rmse is None else s.squared_error for s in row.scores]
    values: Sequence[float] = (
        [b.mean or 0.0 for b in blocks] if runs > 2 else [m for b in blocks for m in b.means]
    )
    phases = len(blocks) // runs
    if len(values) % phases:
        return np.zeros(0)
    means: Floats = np.reshape(values, (phases, len(values) // phases)).mean(axis=0)
    return means
