"""Keeps a sensor powered that needs longer than its `warmup` for a reading, as a cold GPS does."""

from __future__ import annotations

from collections import deque

from sensor_scheduler.model.messages import NAV_SAT_FIX
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.belief import UNHEARD
from sensor_scheduler.runtime.slots import Slots

# In seconds. A GPS takes up to a minute from cold, and 12.5 minutes if it needs the almanac.
TRIAL, LONGEST_TRIAL, LONGEST_REST = 60.0, 900.0, 600.0
TRUST = 600.0  # For which a learnt need is first believed. Each confirmation doubles it.


def may_stay_awake(model: Model, sensor: SensorSpec) -> bool:
    """Whether more time may help it, and its power harms neither another sensor nor itself."""
    if sensor.always_on or not sensor.size or sensor.ranger:
        return False
    if any(model.disturb(sensor.name, other) for other in model.scheduled):
        return False
    slow = sensor.warmup > 0 or len(model.scheduled) == 1
    return sensor.gated.type == NAV_SAT_FIX or (slow and not sensor.cooldown)


class Waker:
    """For one sensor. Times are slots.

    A sensor that fails gets trials of unbroken power until it delivers. If it needs a trial after
    two sleeps in a row, it is woken that long before the planner is expected to want it.
    """

    def __init__(self, sensor: SensorSpec, slots: Slots) -> None:
        self._slots, self._warmup = slots, sensor.warmup
        self._linger = 2 * slots.lead + 2  # Time for the planner to use a sensor that is ready.
        self._now = self._heard = self._rescued = UNHEARD
        self._on, self._since = False, UNHEARD  # the last stretch of unbroken power
        self._trials = 0  # since its last reading
        self._began = self._until = self._next_trial = self._warm = UNHEARD
        self._took: deque[int] = deque(maxlen=2)  # by the trials that ended in a reading
        self._trust, self._doubt = slots.spanning(TRUST, 1), 0
        self._pauses: deque[int] = deque(maxlen=3)  # that the planner left between its uses
        self._used: int | None = None
        self.awake = False

    @property
    def need(self) -> int:
        """The slots of power that it has been found to need every time, or 0."""
        return min(self._took) if len(self._took) == 2 else 0

    @property
    def suspect(self) -> bool:
        """Whether it is on trial, or needed one after its last sleep and may do so again."""
        return bool(self._trials) or len(self._took) == 1

    def warming(self, slot: int) -> bool:
        """Whether it was asked for too early, and cannot be ready in this slot."""
        return slot < self._warm

    def granted(self, slot: int) -> bool:
        """Returns whether a reading can be expected."""
        if self._trials:
            return True
        if self._used is not None and slot - self._used > self._warmup + 1:
            self._pauses.append(slot - self._used)
        ready = (self._since if self._on else self._now + 1) + self.need
        if self.need:
            self._until, self._warm = max(ready, slot) + self._linger, ready
        self._used = None if self.warming(slot) else slot
        return not self.warming(slot)

    def observe(self, heard: int, acquiring: int, benched: bool) -> None:
        """The slots of its last reading, and of its last word that it has none yet."""
        if heard > self._heard:
            self._delivered(heard)
        now, span = self._now, self._slots.spanning
        if (benched or acquiring > heard) and now >= self._next_trial:
            self._trials += 1
            # 1, 2, 1, 4, 1, 2, 1, 8, ...: long trials come at last, and short ones stay frequent.
            seconds = min(TRIAL * (self._trials & -self._trials), LONGEST_TRIAL)
            self._began = now
            self._hold(now + span(seconds, 50))
        elif self._trials == 1 and now < self._until and acquiring > self._began:
            longest = self._began + span(LONGEST_TRIAL, 50)
            self._hold(max(self._until, min(acquiring + span(TRIAL, 50), longest)))

    def advance(self, now: int, powered: bool) -> None:
        """Call once a slot. `powered` says whether its grants alone keep it on in that one."""
        if self.need and now >= self._doubt and not self._trials:
            self._took.popleft()  # Two tunnels in a row must not cost power for ever.
            self._trust *= 2
        self._now, self.awake = now, now < self._until or self._expected(now)
        on = powered or self.awake
        if on and not self._on:
            self._since = now
        self._on = on

    def _hold(self, until: int) -> None:
        rest = min(TRIAL * 2 ** min(self._trials, 10), LONGEST_REST)
        self._until, self._next_trial = until, until + self._slots.spanning(rest, 150)

    def _delivered(self, slot: int) -> None:
        if self._trials and self._since <= slot < self._until:
            if not self.need:
                self._doubt = slot + self._trust
            self._took.append(slot - self._since)
            self._rescued, self._used, self._until = slot, slot, self._now + self._linger
        elif self._rescued < self._since <= slot and slot - self._since <= self._warmup + 1:
            self._took.clear()  # It has slept, and woke as fast as the model says.
            self._trust = self._slots.spanning(TRUST, 1)
        self._heard, self._trials, self._next_trial = slot, 0, UNHEARD

    def _expected(self, now: int) -> bool:
        """Whether the planner, going by its last pauses, wants it before it could wake again."""
        if not self.need or self._trials or self._used is None:
            return False
        soonest, latest = min(self._pauses, default=0), max(self._pauses, default=0)
        early = self.need + self._slots.lead
        return soonest - early <= now - self._used <= latest + early
