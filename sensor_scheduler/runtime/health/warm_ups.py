"""The warm-up trials of all sensors, and the model with the warm-ups that they have measured."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.health.warm_up_trials import WarmUpTrials, may_stay_awake
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.runtime.token_bucket import TokenBucket
from sensor_scheduler.solver.rules import Rules


class WarmUps:
    """Runs the `WarmUpTrials` of each sensor that may stay awake. `trials` has them by index.

    `model` is the scheduler's model with the measured warm-ups in place of the stated ones. `lead`
    is the number of slots by which a decision must then come before its slot.
    """

    def __init__(self, model: Model, slots: Slots, bucket: TokenBucket) -> None:
        self._slots, self._bucket = slots, bucket
        self.trials = {
            i: WarmUpTrials(sensor, slots)
            for i, sensor in enumerate(model.sensors.values())
            if may_stay_awake(model, sensor)
        }
        self.update_model(model)

    @property
    def warnings(self) -> list[str]:
        """The warnings of sensors that need longer to start than they are given."""
        return [trials.warning for trials in self.trials.values() if trials.warning]

    def update_model(self, stated: Model) -> None:
        """Bring `model`, `lead` and the token bucket's charges up to date with the measurements."""
        measured = {}
        for trials in self.trials.values():
            sensor = stated.sensors[trials.name]
            if trials.estimate.slots != sensor.warmup:
                measured[sensor.name] = replace(sensor, warmup=trials.estimate.slots)
        self._any_measured = bool(measured)
        self.model = replace(stated, sensors=stated.sensors | measured) if measured else stated
        longest = max((sensor.warmup for sensor in measured.values()), default=0)
        self.lead = self._slots.lead + max(longest - self._slots.warmup, 0)
        self._bucket.use_warm_ups_of(self.model)

    def with_measured(self, rules: Rules) -> Rules:
        """Return a problem's rules with the measured warm-ups."""
        if not self._any_measured:
            return rules
        warmup = np.array([sensor.warmup for sensor in self.model.sensors.values()])
        tracked = np.union1d(rules.tracked, np.flatnonzero(warmup))
        return rules._replace(warmup=warmup, tracked=tracked)

    def observe(self, slot: int, belief: Belief, quarantined: Collection[int]) -> None:
        """Tell the trials what the filter has heard. `slot` is the newest that has been decided."""
        capacity = self._bucket.capacity
        for i, trials in self.trials.items():
            acquiring = belief.acquiring.get(i, UNHEARD)
            trials.observe(slot, belief.heard[i], acquiring, capacity, down=i in quarantined)

    def interrupt(self, blind: Collection[int]) -> None:
        """Give up the trials of these sensors, which cannot work where the robot is."""
        for i in self.trials.keys() & blind:
            self.trials[i].interrupt()

    def waiting_for_energy(self, slot: int) -> list[int]:
        """Return the sensors that must stay off until the token bucket can pay for a whole start."""
        return [i for i, one in self.trials.items() if one.waits_for_energy(slot, self._bucket)]

    def advance(self, slot: int, blind: Collection[int]) -> list[int]:
        """Begin and end the trials that are due, and return the sensors on trial in this slot."""
        return [
            i
            for i, trials in self.trials.items()
            if i not in blind and trials.advance(slot, self._bucket)
        ]

    def note_slot(self, slot: int, granted: Names, awake: Names) -> None:
        """Record which sensors were granted a slot or kept awake in it, once that is paid for."""
        for trials in self.trials.values():
            trials.note_slot(slot, granted=trials.name in granted, awake=trials.name in awake)
