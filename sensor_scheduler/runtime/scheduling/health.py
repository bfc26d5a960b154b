"""Benches a sensor that misses its slots, probes it now and then, and takes it back."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.scheduling.deliveries import Delivery
from sensor_scheduler.runtime.slots import Slots

MISSES = 5
_FALSE_ALARM = 1e-3  # The chance that a lossy but working sensor misses enough slots in a row.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 3.0  # Seconds between probes.

_FAILURE, _LEAST_LOSS = 0.01, 0.05  # Per grant: that a sensor dies, and that one reading is lost.


@dataclass
class _Bench:
    since: int
    next_probe: int
    probes: int = 0


class Health:
    """Sensors are known by their index in the model."""

    def __init__(self, model: Model, slots: Slots) -> None:
        self._slots, self._sensors = slots, list(model.sensors.values())
        self._limits = [misses_allowed(sensor.delivery) for sensor in self._sensors]
        self._unanswered: dict[int, deque[int]] = {}
        self._lags = [0] * len(self._sensors)  # Slots by which readings trail the stated delay.
        self._heard = [UNHEARD] * len(self._sensors)
        self._first: int | None = None
        self._last_belief = self._last_probe = -math.inf
        self.benched: dict[int, _Bench] = {}
        self.deliveries = {
            i: Delivery(sensor.delivery)
            for i, sensor in enumerate(self._sensors)
            if model.learn and not sensor.always_on
        }
        self._judged: dict[int, int] = {}
        self.silent: set[int] = set()  # always-on sensors that deliver nothing

    def granted(self, sensor: int, slot: int) -> None:
        if self._sensors[sensor].size and sensor not in self.benched:
            longest = (
                self._limits[sensor] + 2 * self._slots.lead + 8 + self._slots.of(self._slots.window)
            )
            self._unanswered.setdefault(sensor, deque(maxlen=longest)).append(slot)

    def observe(self, belief: Belief, suspects: Collection[int] = ()) -> None:
        """Of `suspects`, which may be cold, one miss is enough unless they are lossy."""
        if self._first is None or belief.slot - self._last_belief > 3:
            # Without a filter to hear them, the sensors are not to blame.
            self._first = belief.slot
            self._unanswered.clear()
        self._learn_lags(belief)
        self._last_belief = belief.slot
        for sensor, bench in list(self.benched.items()):
            if belief.heard[sensor] >= bench.since:
                self._take_back(sensor, belief.slot)
        for sensor, grants in list(self._unanswered.items()):
            if sensor in self.deliveries:
                self._note_outcomes(sensor, grants, belief)
            while grants and grants[0] <= belief.heard[sensor]:
                grants.popleft()
            limit, lag = self._limits[sensor], self._lags[sensor]
            missed = sum(slot < belief.slot - lag for slot in grants)
            # With a long lead, waiting for every miss would waste the grants still to come.
            hasty = sensor in suspects or len(grants) >= limit + 3 + lag
            if missed >= limit or (missed >= limit - 4 and hasty):
                self.benched[sensor] = _Bench(grants[0], grants[-1] + self._pause(0))
                grants.clear()
            if not grants:
                del self._unanswered[sensor]
        self.silent = {
            i
            for i, sensor in enumerate(self._sensors)
            if sensor.always_on
            and belief.slot - max(belief.heard[i], self._first) > self._limits[i] + self._lags[i]
        }

    def due_for_probe(self, slot: int) -> list[int]:
        """Longest overdue first. Probes take at most every third slot from working sensors."""
        working = sum(not sensor.always_on for sensor in self._sensors) - len(self.benched)
        if working and slot - self._last_probe < 3:
            return []
        due = [sensor for sensor, bench in self.benched.items() if bench.next_probe <= slot]
        return sorted(due, key=lambda sensor: self.benched[sensor].next_probe)

    def doubts(self, slot: int) -> dict[int, float]:
        """The chance that a sensor is dead, by its misses in a row. It fades, so it is tried again."""
        doubts = {}
        for i, grants in self._unanswered.items():
            if missed := [past for past in grants if past < self._last_belief - self._lags[i]]:
                luck = max(1 - self._sensors[i].delivery, _LEAST_LOSS) ** len(missed)
                fading = 0.5 ** ((slot - missed[-1]) / self._pause(20))
                doubts[i] = fading * _FAILURE / (_FAILURE + luck)
        return doubts

    def out_of_step(self, slot: int) -> list[int]:
        """Sensors slower than the tick that are to skip this slot, as they keep missing theirs.

        Grants that are repeated at even steps can fall between a driver's readings for ever.
        """
        if slot * 0.6180339887 % 1 > 1 / 3:  # A third of the slots, in no period.
            return []
        return [
            i
            for i, grants in self._unanswered.items()
            if (self._sensors[i].rate or math.inf) * self._slots.tick < 0.75e9
            and sum(granted < self._last_belief for granted in grants) >= 2
            and grants[-1] < slot - 1
        ]

    def probed(self, sensor: int, slot: int) -> None:
        if bench := self.benched.get(sensor):
            bench.probes += 1
            bench.next_probe, self._last_probe = slot + self._pause(bench.probes), slot

    def _note_outcomes(self, sensor: int, grants: deque[int], belief: Belief) -> None:
        heard, judged = belief.heard[sensor], self._judged.get(sensor, UNHEARD)
        for slot in grants:
            if slot > judged and (slot <= heard or slot < belief.slot - self._lags[sensor]):
                self.deliveries[sensor].note(slot, slot == heard)
                self._judged[sensor] = slot

    def _learn_lags(self, belief: Belief) -> None:
        """A slow driver is not a dead one. The filter's late window bounds what can be learnt."""
        if belief.slot == self._last_belief + 1:
            for i, (old, new) in enumerate(zip(self._heard, belief.heard, strict=True)):
                if new > old:
                    self._lags[i] = max(belief.slot - new - 1, self._lags[i] - 1, 0)
        self._heard = belief.heard

    def _take_back(self, sensor: int, slot: int) -> None:
        del self.benched[sensor]
        # Sensors often fail together, with their gate or host, so ask the others again soon.
        for bench in self.benched.values():
            bench.next_probe = min(bench.next_probe, slot + self._pause(0))

    def _pause(self, probes: int) -> int:
        """Doubles up to a limit, and varies, so as not to fall in step with a slow sensor."""
        first, longest = (
            self._slots.spanning(_FIRST_PAUSE, 5),
            self._slots.spanning(_LONGEST_PAUSE, 20),
        )
        return min(first << min(probes, 20), longest) + probes % 3


def misses_allowed(delivery: float) -> int:
    if delivery >= 1:
        return MISSES
    return max(MISSES, math.ceil(math.log(_FALSE_ALARM) / math.log1p(-delivery)))
