"""Matches grants with the readings that the filter heard, and probes quarantined sensors."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.health.liveness import Liveness, misses_allowed
from sensor_scheduler.runtime.slots import Slots

_MOST_PENDING = 10_000  # Grants of one sensor that are kept while no filter reports.
_GOLDEN = (5**0.5 - 1) / 2
_PROBE_SHARE = 0.25  # Of a power goal's income, the most that one sensor's probes take.


class SensorHealth:
    """Sensors are known by their index in the model."""

    def __init__(self, model: Model, slots: Slots) -> None:
        self._slots, self._sensors = slots, list(model.sensors.values())
        self._liveness = {
            i: Liveness(sensor.delivery, slots, learn=model.learn)
            for i, sensor in enumerate(self._sensors)
            if not sensor.always_on
        }
        self._pending: dict[int, deque[int]] = {}  # the grants whose outcome is not known yet
        self._lags = [0] * len(self._sensors)  # Slots by which readings trail the stated delay.
        self._heard = [UNHEARD] * len(self._sensors)
        self._last_grant = [UNHEARD] * len(self._sensors)
        self._doubted: set[int] = set()  # the sensors whose chance may differ from the model's
        self._patience = [misses_allowed(sensor.delivery) for sensor in self._sensors]
        self._first, self._learn = 0, model.learn
        self._last_belief = self._last_probe = -math.inf
        self.quarantined: dict[int, int] = {}  # per sensor, the slot of its next probe
        self.silent: set[int] = set()  # always-on sensors that deliver nothing

    def granted(self, sensor: int, slot: int) -> None:
        if self._sensors[sensor].size:
            self._pending.setdefault(sensor, deque(maxlen=_MOST_PENDING)).append(slot)
            self._last_grant[sensor] = slot

    def observe(self, belief: Belief) -> None:
        if belief.slot - self._last_belief > 3:
            # Without a filter to hear them, the sensors are not to blame.
            self._first = belief.slot
            self._pending.clear()
        news = [i for i, slot in enumerate(belief.heard) if slot > self._heard[i]]
        if belief.slot == self._last_belief + 1:  # A slow driver is not a dead one.
            for i in news:
                self._lags[i] = max(belief.slot - belief.heard[i] - 1, self._lags[i] - 1, 0)
        self._heard, self._last_belief = belief.heard, belief.slot
        for i in {*news, *self._pending} & self._liveness.keys():
            self._judge(i, belief.slot, arrived=i in news)
        self.silent = {
            i
            for i, sensor in enumerate(self._sensors)
            if sensor.always_on
            and belief.slot - max(belief.heard[i], self._first) > self._patience[i] + self._lags[i]
        }

    def chances(self, stated: Floats, slot: int) -> Floats:
        """Per sensor, the chance that a grant of this slot brings a reading."""
        chances = np.array(stated)
        for i in self._doubted:
            chances[i] = 0.0 if i in self.quarantined else self._liveness[i].chance(slot)
        return chances

    def is_failing(self, slot: int) -> bool:
        """Whether a sensor that has lately been counted on is more likely down than up."""
        return any(self._liveness[i].is_down(slot) for i in self._doubted - self.quarantined.keys())

    def due_for_probe(self, slot: int) -> list[int]:
        """Longest overdue first. Probes take at most every third slot from working sensors."""
        if len(self.quarantined) < len(self._liveness) and slot - self._last_probe < 3:
            return []
        due = [sensor for sensor, probe in self.quarantined.items() if probe <= slot]
        return sorted(due, key=self.quarantined.__getitem__)

    def probed(self, sensor: int, slot: int, slots_of_income: float) -> None:
        """Note a probe, which takes so many slots of a power goal's income."""
        liveness = self._liveness[sensor]
        liveness.back_off()
        pause = max(liveness.pause, math.ceil(slots_of_income / _PROBE_SHARE))
        self.quarantined[sensor], self._last_probe = slot + pause, slot

    def to_skip(self, slot: int) -> list[int]:
        """The sensors that have missed their last grant, and are not to get this slot.

        One waits while enough of its grants are out to tell whether it is down. One that is slower
        than the tick skips a third of the slots, in no period, since grants at even steps can fall
        between its readings for ever.
        """
        skipped = []
        for i in self._doubted - self.quarantined.keys():
            slow = (self._sensors[i].rate or math.inf) * self._slots.tick < 0.75e9
            shifts = slow and self._last_grant[i] < slot - 1 and slot * _GOLDEN % 1 < 1 / 3
            waits = len(self._pending.get(i, ())) >= self._patience[i]
            if self._liveness[i].down and (waits or shifts):
                skipped.append(i)
        return skipped

    def _judge(self, sensor: int, now: int, *, arrived: bool) -> None:
        """Tell the sensor's model of the grants that have had time to bring a reading."""
        liveness, heard = self._liveness[sensor], self._heard[sensor]
        pending = self._pending.get(sensor, deque())
        while pending and pending[0] <= heard:
            if (slot := pending.popleft()) < heard:
                liveness.note(slot, False)
        if arrived:
            liveness.note(heard, True)
        while pending and pending[0] < now - self._lags[sensor]:
            liveness.note(pending.popleft(), False)
        if not pending:
            self._pending.pop(sensor, None)
        if liveness.down or self._learn:
            self._doubted.add(sensor)
        if liveness.quarantined:
            self.quarantined.setdefault(sensor, self._last_grant[sensor] + liveness.pause)
        elif self.quarantined.pop(sensor, None) is not None:
            # Sensors often fail together, with their gate or host, so ask the others again soon.
            for other, probe in self.quarantined.items():
                self._liveness[other].retry_soon()
                self.quarantined[other] = min(probe, now + self._liveness[other].pause)
