"""Estimates whether a sensor is working, from which of its grants brought a reading."""

from __future__ import annotations

import functools

from sensor_scheduler.runtime.slots import Slots

FAILURE = 0.01  # The chance per grant that a working sensor goes down.
LEAST_LOSS = 0.05  # The chance that a working sensor loses a reading, unless the model says more.
QUARANTINE = 0.999  # The probability of being down from which a sensor only gets probes.
# The pauses of the back-off, each as seconds and the fewest slots.
FIRST_PAUSE, LONGEST_PAUSE = (0.5, 5), (3.0, 20)
LEARNING_RATE = 0.02  # The weight of one grant's outcome in a learnt delivery.
HALF_LIFE = 300  # Slots without a grant, after which half of a learnt delivery is forgotten.
LEAST_DELIVERY = 0.05  # A learnt delivery stays above this, so that the sensor is still tried.


class Liveness:
    """A hidden Markov chain with the states up and down, as in the Gilbert-Elliott channel.

    A sensor that is up delivers with the chance `delivery`, and one that is down never does. Each
    miss raises the probability that it is down, and time lets that fade, so that the sensor is
    tried again. Once it is almost surely down, it is quarantined and probed with an exponential
    back-off. One reading brings it back. With `learn`, the delivery follows the outcomes too.
    """

    def __init__(self, delivery: float, slots: Slots, *, learn: bool = False) -> None:
        self._stated = self._delivery = delivery
        self._first, self._longest = slots.spanning(*FIRST_PAUSE), slots.spanning(*LONGEST_PAUSE)
        self._learn, self._slot, self._attempts = learn, 0, 0
        self.down = 0.0  # The probability of being down, as of the last outcome.

    @property
    def quarantined(self) -> bool:
        """Whether the sensor is almost surely down, so that it should only get probes."""
        return self.down > QUARANTINE

    @property
    def pause(self) -> int:
        """The slots until the next probe. It varies a little, to stay out of step with a slow sensor."""
        return min(self._first << min(self._attempts, 20), self._longest) + self._attempts % 3

    def note(self, slot: int, arrived: bool) -> None:
        """Update the chain with whether the grant of a slot brought a reading."""
        delivery = self._delivery_at(slot)
        self.down = 0.0 if arrived else _down_after_miss(self.down, delivery)
        if self._learn:  # A miss says something about the delivery only if the sensor was up.
            delivery += LEARNING_RATE * (1 - self.down) * (arrived - delivery)
        self._delivery, self._slot = max(delivery, min(LEAST_DELIVERY, self._stated)), slot
        if arrived:
            self._attempts = 0

    def back_off(self) -> None:
        """Double the pause, up to its limit, because the sensor has been probed."""
        self._attempts += 1

    def retry_soon(self) -> None:
        """Go back to the shortest pause."""
        self._attempts = 0

    def chance(self, slot: int) -> float:
        """Return the probability that a grant of this slot brings a reading."""
        return self._delivery_at(slot) * (1 - self._down_at(slot))

    def is_down(self, slot: int) -> bool:
        """Return whether the sensor is more likely down than up in this slot."""
        return self._down_at(slot) > 0.5

    def _down_at(self, slot: int) -> float:
        """Return the probability of being down, which halves with each `pause` without an outcome."""
        return float(self.down * 0.5 ** (max(slot - self._slot, 0) / self.pause))

    def _delivery_at(self, slot: int) -> float:
        """Return the learnt delivery, which drifts back to the model's while there is no outcome."""
        kept = 0.5 ** (max(slot - self._slot, 0) / HALF_LIFE)
        return float(self._stated + (self._delivery - self._stated) * kept)


@functools.cache
def misses_allowed(delivery: float) -> int:
    """Return the number of misses in a row after which a sensor with this delivery is quarantined.

    That is 4 for a sensor that always delivers, and 16 for one that delivers half of the time.
    """
    down, misses = 0.0, 0
    while down <= QUARANTINE:
        down, misses = _down_after_miss(down, delivery), misses + 1
    return misses


def _down_after_miss(down: float, delivery: float) -> float:
    """Return the probability of being down after one step of the chain and Bayes' rule for a miss."""
    prior = down + (1 - down) * FAILURE
    return prior / (prior + (1 - prior) * max(1 - delivery, LEAST_LOSS))
