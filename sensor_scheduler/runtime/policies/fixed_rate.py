"""The simple policy `fixed_rate`, and the reading of its options."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.errors import suggest
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.syntax.entry import Entry, entry_of
from sensor_scheduler.runtime.policies.cadence import Cadence
from sensor_scheduler.runtime.policies.constraints import is_viable
from sensor_scheduler.runtime.policies.policy import Policy, Situation
from sensor_scheduler.runtime.policies.rate_tuning import Timetable, tune
from sensor_scheduler.solver.rules import sensors_of


class FixedRate(Policy):
    """Reads each sensor at a period of its own, whatever the covariance.

    The periods are tuned on the model, unless `planner.options.periods` gives them, in slots. With
    `planner.options.bursts`, a sensor gets so many slots in a row once per period. `planner.seed`
    picks the phases. A sensor's clock stops while it is out of reach or quarantined.
    """

    looks_ahead = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._given = _given_timetable(model)

    def prepare(self) -> None:
        """Tune the periods unless they are given, which takes a few seconds."""
        periods, even, bursts = self._given or tune(self.model)
        rates = np.array([1 / periods.get(name, np.inf) for name in self.model.sensors])
        lengths = np.array([bursts.get(name, 1) for name in self.model.sensors])
        self._cadence = Cadence(rates, lengths, self.model.planner.seed, even=even)

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """Return the sensors whose turn it is, or round robin's if that would lead to a dead end."""
        problem, rules = situation.problem, situation.problem.rules
        picked = self._cadence.choose(rules, rules.last, 0)
        if not is_viable(problem, picked):
            if not situation.rotation:
                return None
            picked = sensors_of(rules, situation.rotation[0])
        self._cadence.served(picked)
        return [problem.names[s] for s in picked]


def _given_timetable(model: Model) -> Timetable | None:
    """Return the timetable that `planner.options` gives, or None if it has no periods."""
    options = entry_of(f"{model.path}: planner.options", dict(model.planner.options))
    periods = {
        name: entry.number(least=1.0, most=math.inf, endless=True)
        for name, entry in _per_sensor(model, options["periods"], example=80).items()
    }
    bursts = {
        name: _burst(entry, periods.get(name), model.sensors[name].cooldown)
        for name, entry in _per_sensor(model, options["bursts"], example=6).items()
    }
    return Timetable(periods, options["even"].flag(False), bursts) if options["periods"] else None


def _per_sensor(model: Model, option: Entry, *, example: int) -> dict[str, Entry]:
    """Return the entries of an option that maps scheduled sensors to numbers of slots."""
    if option and not option.is_mapping:
        raise option.error(f"must give a number of slots per sensor, as in {{gps: {example}}}")
    for name in option.children():
        if name not in model.scheduled:
            hint = suggest(str(name), model.scheduled)
            raise option.error(f"names {name}, which is not a scheduled sensor; {hint}")
    return option.children()


def _burst(entry: Entry, period: float | None, cooldown: int) -> int:
    """Return a burst's length in slots, checked against the sensor's period and cooldown."""
    burst = entry.integer(least=1)
    if period is None:
        raise entry.error("needs a period for that sensor in planner.options.periods")
    if burst > period:
        raise entry.error(f"is {burst} slots, which is longer than its period of {period:g}")
    if burst > 1 and cooldown:
        raise entry.error(f"is {burst} slots in a row, which its cooldown of {cooldown} forbids")
    return burst
