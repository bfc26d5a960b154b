"""Keeps a silent sensor powered for a while, in case it is only slow to start, like a cold GPS."""

from __future__ import annotations

import math

from sensor_scheduler.model.messages import NAV_SAT_FIX
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.belief import UNHEARD
from sensor_scheduler.runtime.health.liveness import FIRST_PAUSE
from sensor_scheduler.runtime.health.warm_up_estimate import WarmUpEstimate
from sensor_scheduler.runtime.slots import LONG_AGO, SECOND, Slots
from sensor_scheduler.runtime.token_bucket import TokenBucket

# In seconds. A GPS takes up to a minute from cold, and 12.5 minutes if it needs the almanac.
TRIAL, LONGEST_TRIAL, LONGEST_REST = 60.0, 900.0, 600.0
_FEWEST_TRIAL_SLOTS, _FEWEST_REST_SLOTS = 50, 150  # For a model with a long tick.


def may_stay_awake(model: Model, sensor: SensorSpec) -> bool:
    """Return whether a sensor may get trials: more time may help it, and its power does no harm.

    That is a GPS, or a sensor without a cooldown that has a warm-up or is the only scheduled one.
    It is never one that disturbs another, nor a ranger such as a sonar, whose silence means only
    that there was no echo.
    """
    if sensor.always_on or not sensor.size or sensor.measures_distance:
        return False
    if any(model.interfere(sensor.name, other) for other in model.scheduled):
        return False
    slow = sensor.warmup > 0 or len(model.scheduled) == 1
    return sensor.gated.type == NAV_SAT_FIX or (slow and not sensor.cooldown)


class WarmUpTrials:
    """Runs the trials of one sensor. A *trial* is unbroken power until a reading comes.

    A trial begins when the sensor says "no fix" or is quarantined, as soon as the token bucket can
    pay for it. A trial that runs out of time is followed by a rest, so that a dead sensor is
    powered for about a quarter of the time. The time to the first reading goes to `estimate`. If
    that start was slow, the next one is a trial too.

    All times are the slots that the scheduler decides, which lie ahead of the clock.
    """

    def __init__(self, sensor: SensorSpec, slots: Slots) -> None:
        self.name, self._sensor, self._slots = sensor.name, sensor, slots
        self._on_since = self._on_until = LONG_AGO  # The ends of its latest unbroken power.
        self._heard = UNHEARD  # The slot of its last reading.
        self._trial: range | None = None  # From the start of its power to its time limit.
        self._probes: list[int] = []  # The slots that it was granted in the present trial.
        self._trial_count = 0  # The number of trials since its last reading.
        self._rest_until = LONG_AGO
        self._waiting_since: int | None = None  # Set while a trial waits for the token bucket.
        self._cut_short_after = 0  # The slots that a trial had lasted when the bucket ran out.
        self.estimate = WarmUpEstimate(sensor, slots)

    @property
    def warning(self) -> str:
        """A warning if the reserve or the model's warm-up is too small for a start; else empty."""
        if not self._cut_short_after:
            return self.estimate.warning
        seconds = self._cut_short_after * (self._slots.tick / SECOND)
        return (
            f"{self.name} gave no reading in the {seconds:.3g} s for which the power goal "
            "could keep it on; if it needs longer, raise its warmup and goal.reserve"
        )

    def waits_for_energy(self, slot: int, bucket: TokenBucket) -> bool:
        """Return whether the sensor must stay off until the token bucket can pay for a whole start."""
        if self._waiting_since is not None:
            return True
        needed, asleep = self.estimate.unconfirmed, self._on_until < slot - 1 and not self._trial
        return needed > 0 and asleep and not self._has_saved(needed, slot - self._on_until, bucket)

    def wants_probe(self, slot: int) -> bool:
        """Return whether a trial is running and is due for a grant, to see if a reading comes."""
        last = self._probes[-1] if self._probes else LONG_AGO
        return bool(self._trial) and slot - last >= self._slots.spanning(*FIRST_PAUSE)

    def is_warm(self, slot: int) -> bool:
        """Return whether the sensor has had power for its whole warm-up before this slot."""
        return self._on_until >= slot - 1 and slot - self._on_since >= self.estimate.slots

    def advance(self, slot: int, bucket: TokenBucket) -> bool:
        """Begin or end a trial as is due, and return whether one is running in this slot.

        Call it before the slot is paid for.
        """
        self.estimate.expire(slot)
        if self._trial and slot >= self._trial.stop:
            self._rest(slot)
        if self._waiting_since is not None:
            length = self._length(self._trial_count + 1)
            if self._has_saved(length, slot - self._waiting_since, bucket):
                self._trial_count, self._waiting_since = self._trial_count + 1, None
                since = self._on_since if self._on_until >= slot - 1 else slot
                self._trial = range(since, slot + length)
        return bool(self._trial)

    def interrupt(self) -> None:
        """Give up a trial, because the sensor is in a place where it cannot work."""
        self._trial = self._waiting_since = None

    def note_slot(self, slot: int, *, granted: bool, awake: bool) -> None:
        """Record whether the sensor was granted a slot or kept awake in it, once that is paid for."""
        if granted or awake:
            self._note_power(slot - self.estimate.slots if granted else slot, slot)
            if not self._trial:
                self._probes = []
            elif granted:
                self._probes.append(slot)
        elif self._trial:  # The token bucket has run out.
            if self._trial_count:
                self._cut_short_after = max(slot - self._trial.start, 1)
                self._rest(slot)
            else:  # This trial was only to confirm a slow start, and nothing was saved up for it.
                self._trial, self._waiting_since = None, slot

    def observe(
        self, slot: int, heard: int, acquiring: int, capacity: float, *, down: bool
    ) -> None:
        """Update the trial from the slots of the last reading (`heard`) and "no fix" (`acquiring`).

        `down` says that it is quarantined, and `capacity` is that of the token bucket. The first
        trial is extended for as long as the sensor says "no fix", since that shows it to be alive.
        """
        if heard > self._heard:
            self._note_reading(slot, heard, capacity)
        if self._trial:
            if self._trial_count == 1 and acquiring > self._trial.start:
                longest = self._slots.spanning(LONGEST_TRIAL, _FEWEST_TRIAL_SLOTS)
                stop = min(acquiring + self._length(1), self._trial.start + longest)
                self._trial = range(self._trial.start, max(self._trial.stop, stop))
        elif (
            (down or acquiring > heard) and slot >= self._rest_until and self._waiting_since is None
        ):
            self._waiting_since = slot

    def _note_power(self, first: int, last: int) -> None:
        """Record power in these slots. After an unconfirmed slow start, a new start is a trial."""
        if first > self._on_until + 1:
            self._on_since = first
            if self.estimate.unconfirmed and not self._trial:
                self._trial = range(first, last + self._length(1))
        elif first < self._on_since:  # The grant's own warm-up began before the trial did.
            self._on_since = first
            self._trial = self._trial and range(first, self._trial.stop)
        self._on_until = last

    def _note_reading(self, slot: int, heard: int, capacity: float) -> None:
        """End any trial with the reading of the slot `heard`, and pass on how long it took."""
        trial, before, self._heard = self._trial, self._heard, heard
        if trial and heard < trial.start:
            return
        missed = sum(probe < heard for probe in self._probes)
        self._trial, self._waiting_since, self._probes = None, None, []
        self._trial_count, self._rest_until, self._cut_short_after = 0, LONG_AGO, 0
        # A sensor that has delivered since it was switched on had an outage, not a slow start.
        if trial and before < trial.start:
            if heard - trial.start > self.estimate.slots:
                # It gets one slot more, since a switch does not act at a fixed time.
                self.estimate.note_slow_start(slot, heard - trial.start + 1, missed, capacity)
            else:
                self.estimate.note_fast_start()

    def _has_saved(self, slots: int, waited: int, bucket: TokenBucket) -> bool:
        """Return whether the bucket can power so many slots, or has had the time to save for them.

        Other sensors go on reading meanwhile, so the balance may never get that high.
        """
        needed = min(slots * self._sensor.warmup_cost, bucket.capacity)
        filling = needed / bucket.income if bucket.income > 0 else math.inf
        return bucket.balance >= needed or waited >= filling

    def _length(self, trial: int) -> int:
        """Return the slots of the n-th trial, which lasts 1, 2, 1, 4, 1, 2, 1, 8, ... times `TRIAL`.

        This is the ruler sequence: most trials are short, and yet any length is reached in the end.
        """
        seconds = min(TRIAL * (trial & -trial), LONGEST_TRIAL)
        return self._slots.spanning(seconds, _FEWEST_TRIAL_SLOTS)

    def _rest(self, slot: int) -> None:
        """End a trial that failed, and put the next one off with an exponential back-off."""
        rest = min(TRIAL * 2 ** min(self._trial_count, 10), LONGEST_REST)
        self._trial, self._rest_until = None, slot + self._slots.spanning(rest, _FEWEST_REST_SLOTS)
