"""Matches grants with the readings that the filter heard, and quarantines sensors that miss."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.health.liveness import Liveness, misses_allowed
from sensor_scheduler.runtime.slots import SECOND, Slots
from sensor_scheduler.solver.problem import Problem

_MOST_PENDING = 10_000  # Grants of one sensor that are kept while no filter reports.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples modulo 1 spread evenly, and have no period.
_PROBE_SHARE = 0.25  # Of a power goal's income, the most that one sensor's probes take.
_PROBE_SPACING = 3  # The fewest slots from one probe to the next, so that working sensors get most.
_LONGEST_BREAK = 3  # Slots between two beliefs, beyond which the filter counts as having been away.


class SensorHealth:
    """Tracks the `Liveness` of every scheduled sensor, and says when to probe the quarantined ones.

    After a sensor misses readings, the planner assumes that it will miss more. A driver that is
    steadily late is waited for, and no sensor is blamed while the filter is silent. Sensors are
    known by their index in the model.
    """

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
        self._adjusted: set[int] = set()  # the sensors whose chance may differ from the model's
        self._misses_allowed = [misses_allowed(sensor.delivery) for sensor in self._sensors]
        self._learn = model.learn
        self._heard_since = 0  # The slot since which beliefs have come without a break.
        self._last_belief = self._last_probe = -math.inf
        self.quarantined: dict[int, int] = {}  # per sensor, the slot of its next probe
        self.silent: set[int] = set()  # always-on sensors that deliver nothing

    def granted(self, sensor: int, slot: int) -> None:
        """Record a grant, whose reading is then awaited. A sensor that is not fused is never judged."""
        if self._sensors[sensor].size:
            self._pending.setdefault(sensor, deque(maxlen=_MOST_PENDING)).append(slot)
            self._last_grant[sensor] = slot

    def observe(self, belief: Belief) -> None:
        """Judge from the filter's belief each grant that has had time to bring a reading."""
        if belief.slot - self._last_belief > _LONGEST_BREAK:
            # Without a filter to hear them, the sensors are not to blame.
            self._heard_since = belief.slot
            self._pending.clear()
        delivered = [i for i, slot in enumerate(belief.heard) if slot > self._heard[i]]
        if belief.slot == self._last_belief + 1:  # A slow driver is not a dead one.
            for i in delivered:
                self._lags[i] = max(belief.slot - belief.heard[i] - 1, self._lags[i] - 1, 0)
        self._heard, self._last_belief = belief.heard, belief.slot
        for i in {*delivered, *self._pending} & self._liveness.keys():
            self._note_outcomes(i, belief.slot, arrived=i in delivered)
            self._update_quarantine(i, belief.slot)
        self.silent = {
            i
            for i, s in enumerate(self._sensors)
            if s.always_on and self._is_silent(i, belief.slot)
        }

    def with_chances(self, problem: Problem, slot: int) -> Problem:
        """Return the problem at a slot with each sensor's `chances`, and without the quarantined.

        The `max_gap` of a quarantined sensor lapses, and a slot that has no sensor left may idle.
        """
        rules, terms = problem.rules, problem.terms
        if down := list(self.quarantined):
            available = rules.available.copy()
            available[:, [*down, *terms.always_on]] = False
            rules = rules._replace(
                available=available,
                may_idle=rules.may_idle | ~available.any(axis=1),
                gapped=rules.gapped[~np.isin(rules.gapped, down)],
            )
        delivery = self.chances(terms.delivery, slot)
        return problem.with_parts(terms._replace(delivery=delivery), rules)

    def chances(self, stated: Floats, slot: int) -> Floats:
        """Return, per sensor, the probability that a grant of this slot brings a reading.

        `stated` has the model's probabilities, which hold for sensors that have never missed.
        """
        chances = np.array(stated)
        for i in self._adjusted:
            chances[i] = 0.0 if i in self.quarantined else self._liveness[i].chance(slot)
        return chances

    def is_failing(self, slot: int) -> bool:
        """Return whether a sensor that is not quarantined yet is more likely down than up."""
        return any(
            self._liveness[i].is_down(slot) for i in self._adjusted - self.quarantined.keys()
        )

    def due_for_probe(self, slot: int) -> list[int]:
        """Return the quarantined sensors that are due for a probe, the longest overdue first.

        While any sensor works, probes are at least `_PROBE_SPACING` slots apart.
        """
        if len(self.quarantined) < len(self._liveness) and slot - self._last_probe < _PROBE_SPACING:
            return []
        due = [sensor for sensor, probe in self.quarantined.items() if probe <= slot]
        return sorted(due, key=self.quarantined.__getitem__)

    def probed(self, sensor: int, slot: int, slots_to_earn: float) -> None:
        """Record a probe and set the time of the next, which is later the more a probe costs.

        `slots_to_earn` is that cost in slots of a power goal's income.
        """
        liveness = self._liveness[sensor]
        liveness.back_off()
        pause = max(liveness.pause, math.ceil(slots_to_earn / _PROBE_SHARE))
        self.quarantined[sensor], self._last_probe = slot + pause, slot

    def to_skip(self, slot: int) -> list[int]:
        """Return the sensors that have missed their last grant, and are not to get this slot.

        There are two reasons. A sensor gets no more grants while those that await a reading are
        enough to tell whether it is down. And one that is slower than the tick skips a third of the
        slots irregularly, since evenly spaced grants could fall between its readings for ever.
        """
        skipped = []
        for i in self._adjusted - self.quarantined.keys():
            slow = (self._sensors[i].rate or math.inf) * self._slots.tick < 0.75 * SECOND
            shifts_phase = slow and self._last_grant[i] < slot - 1 and slot * _GOLDEN % 1 < 1 / 3
            waits = len(self._pending.get(i, ())) >= self._misses_allowed[i]
            if self._liveness[i].down and (waits or shifts_phase):
                skipped.append(i)
        return skipped

    def _is_silent(self, sensor: int, now: int) -> bool:
        """Return whether an always-on sensor has gone without a reading for longer than by chance."""
        quiet = now - max(self._heard[sensor], self._heard_since)
        return quiet > self._misses_allowed[sensor] + self._lags[sensor]

    def _note_outcomes(self, sensor: int, now: int, *, arrived: bool) -> None:
        """Pass the known outcomes of a sensor's grants to its `Liveness`.

        `arrived` says that the filter has heard a new reading of it.
        """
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
            self._adjusted.add(sensor)

    def _update_quarantine(self, sensor: int, now: int) -> None:
        """Quarantine a sensor that is almost surely down, or release one that has delivered again."""
        liveness = self._liveness[sensor]
        if liveness.quarantined:
            self.quarantined.setdefault(sensor, self._last_grant[sensor] + liveness.pause)
        elif self.quarantined.pop(sensor, None) is not None:
            # Sensors often fail together, with their gate or host, so ask the others again soon.
            for other, probe in self.quarantined.items():
                self._liveness[other].retry_soon()
                self.quarantined[other] = min(probe, now + self._liveness[other].pause)
