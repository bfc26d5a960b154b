"""Finds the warm-up of a sensor that needs longer than the model says, as a cold GPS does."""

from __future__ import annotations

import math
from collections import deque

from sensor_scheduler.model.messages import NAV_SAT_FIX
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.belief import UNHEARD
from sensor_scheduler.runtime.health.liveness import FIRST_PAUSE, misses_allowed
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.runtime.token_bucket import TokenBucket

# In seconds. A GPS takes up to a minute from cold, and 12.5 minutes if it needs the almanac.
TRIAL, LONGEST_TRIAL, LONGEST_REST = 60.0, 900.0, 600.0
TRUST = 600.0  # For which a measured warm-up is first used. Each confirmation doubles it.
LONGEST_WARMUP = 600  # Slots. The scheduler decides that far ahead, which costs time in every tick.


def may_stay_awake(model: Model, sensor: SensorSpec) -> bool:
    """Whether more time may help it, and its power harms neither another sensor nor itself."""
    if sensor.always_on or not sensor.size or sensor.ranger:
        return False
    if any(model.disturb(sensor.name, other) for other in model.scheduled):
        return False
    slow = sensor.warmup > 0 or len(model.scheduled) == 1
    return sensor.gated.type == NAV_SAT_FIX or (slow and not sensor.cooldown)


class WarmUp:
    """The starts of one sensor. Times are the slots that the scheduler decides, ahead of the clock.

    A sensor that fails gets a trial: unbroken power until it delivers. If that took longer than its
    `warmup`, its next start is a trial too. If both were slow, the shorter becomes its warm-up.
    """

    def __init__(self, sensor: SensorSpec, slots: Slots) -> None:
        self._sensor, self._slots = sensor, slots
        self._since = self._powered = (
            UNHEARD  # the first and last slot of its latest unbroken power
        )
        self._heard = UNHEARD
        self._trial: range | None = None  # from the start of its power to its time limit
        self._trials, self._next_trial = 0, UNHEARD  # since its last reading
        self._wanted: int | None = None  # since when a trial has been waiting for the power goal
        self._took: deque[int] = deque(maxlen=2)  # by the latest starts in a row that were slow
        self._probes: list[int] = []  # the grants of the present trial
        self._missed = 0  # grants in those starts, but for the first
        self._trust, self._expiry = slots.spanning(TRUST, 1), 0
        self._too_short = self._starved = 0  # slots, for the warning
        self.slots = sensor.warmup  # to plan with

    @property
    def problem(self) -> str:
        sensor, tick = self._sensor, self._slots.tick / 1e9
        if self._starved:
            return (
                f"{sensor.name} gave no reading in the {self._starved * tick:.3g} s for which the "
                "power goal could keep it on; if it needs longer, raise its warmup and goal.reserve"
            )
        if self._too_short:
            return (
                f"The warmup of {sensor.name} is too short: it needed {self._too_short * tick:.3g} s "
                f"after two sleeps in a row; set warmup: {self._too_short}, not {sensor.warmup}"
            )
        return ""

    def is_saving(self, slot: int, bucket: TokenBucket) -> bool:
        """Whether the sensor must stay off until the power goal can pay for a whole start."""
        slow = len(self._took) == 1 and self._powered < slot - 1 and not self._trial
        short = slow and not self._has_saved(self._took[0], slot - self._powered, bucket)
        return short or self._wanted is not None

    def wants_probe(self, slot: int) -> bool:
        last = self._probes[-1] if self._probes else UNHEARD
        return bool(self._trial) and slot - last >= self._slots.spanning(*FIRST_PAUSE)

    def is_warm(self, slot: int) -> bool:
        """Whether it has had power for its whole warm-up before this slot."""
        return self._powered >= slot - 1 and slot - self._since >= self.slots

    def in_trial(self, slot: int, bucket: TokenBucket) -> bool:
        """Call before each slot is paid for. Begins and ends trials, and says whether one is on."""
        if len(self._took) == 2 and slot >= self._expiry:  # Two tunnels must not cost for ever.
            self._took.popleft()
            self.slots, self._trust = self._sensor.warmup, 2 * self._trust
        if self._trial and slot >= self._trial.stop:
            self._rest(slot)
        length = self._length(self._trials + 1)
        if self._wanted is not None and self._has_saved(length, slot - self._wanted, bucket):
            self._trials, self._wanted = self._trials + 1, None
            since = self._since if self._powered >= slot - 1 else slot
            self._trial = range(since, slot + length)
        return bool(self._trial)

    def interrupt(self) -> None:
        """Give up a trial, because the sensor is in a place where it cannot work."""
        self._trial = self._wanted = None

    def note_slot(self, slot: int, *, granted: bool, awake: bool) -> None:
        """Call once a slot has been paid for."""
        if granted or awake:
            first = slot - self.slots * granted
            if first > self._powered + 1:
                self._since = first
                if len(self._took) == 1 and not self._trial:
                    self._trial = range(first, slot + self._length(1))
            elif first < self._since:  # The grant's own warm-up began before the trial did.
                self._since = first
                self._trial = self._trial and range(first, self._trial.stop)
            self._powered = slot
            self._probes = self._probes + [slot] * granted if self._trial else []
        elif self._trial:  # The power goal's reserve has run out.
            if self._trials:
                self._starved = max(slot - self._trial.start, 1)
                self._rest(slot)
            else:
                self._trial, self._wanted = None, slot

    def observe(
        self, slot: int, heard: int, acquiring: int, bucket: TokenBucket, *, down: bool
    ) -> None:
        """Take the slots of its last reading, and of its last word that it has no fix yet."""
        if heard > self._heard:
            self._delivered(slot, heard, bucket)
        if self._trial:
            if self._trials == 1 and acquiring > self._trial.start:  # It is alive, so it may go on.
                longest = self._trial.start + self._slots.spanning(LONGEST_TRIAL, 50)
                stop = min(acquiring + self._length(1), longest)
                self._trial = range(self._trial.start, max(self._trial.stop, stop))
        elif (down or acquiring > heard) and slot >= self._next_trial and self._wanted is None:
            self._wanted = slot

    def _delivered(self, slot: int, heard: int, bucket: TokenBucket) -> None:
        trial, before, self._heard = self._trial, self._heard, heard
        if trial and heard < trial.start:
            return
        self._trial, self._wanted, self._trials, self._next_trial = None, None, 0, UNHEARD
        missed, self._probes, self._starved = sum(p < heard for p in self._probes), [], 0
        # A sensor that has delivered since it was switched on had an outage, not a slow start.
        if trial and before < trial.start:
            if heard - trial.start > self.slots:
                # It gets one slot more, since a switch does not act at a fixed time.
                self._note_slow_start(slot, heard - trial.start + 1, missed, bucket)
            elif len(self._took) == 1:
                self._took.clear()
                self._too_short, self._trust = 0, self._slots.spanning(TRUST, 1)

    def _note_slow_start(self, slot: int, took: int, missed: int, bucket: TokenBucket) -> None:
        """The starts after the first must miss more grants between them than chance would."""
        sensor = self._sensor
        self._missed = self._missed + missed if self._took else 0
        self._took.append(took)
        if len(self._took) < 2:
            return
        need = min(self._took)
        if self._missed >= misses_allowed(sensor.delivery):
            self._too_short = need
            if (
                need <= LONGEST_WARMUP
                and sensor.cost + need * sensor.warmup_cost <= bucket.capacity
            ):
                self.slots, self._expiry = need, slot + self._trust
                return
        self._took.popleft()  # The next start is a trial too.

    def _has_saved(self, slots: int, waited: int, bucket: TokenBucket) -> bool:
        """Whether the bucket can power so many slots, or is as full as other sensors let it get."""
        needed = min(slots * self._sensor.warmup_cost, bucket.capacity)
        filling = needed / bucket.income if bucket.income > 0 else math.inf
        return bucket.balance >= needed or waited >= filling

    def _length(self, trial: int) -> int:
        """1, 2, 1, 4, 1, 2, 1, 8, ... times `TRIAL`: long ones come at last, and short ones often."""
        return self._slots.spanning(min(TRIAL * (trial & -trial), LONGEST_TRIAL), 50)

    def _rest(self, slot: int) -> None:
        rest = min(TRIAL * 2 ** min(self._trials, 10), LONGEST_REST)
        self._trial, self._next_trial = None, slot + self._slots.spanning(rest, 150)
