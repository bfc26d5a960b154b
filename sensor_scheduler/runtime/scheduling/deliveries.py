"""The chance that a sensor's next reading arrives, as its recent grants show it."""

from __future__ import annotations

_RATE, _BURST_RATE = 0.02, 0.05  # Per grant.
_LEAST = 0.05
_HALF_LIFE = 300  # Slots without a grant, after which half of what was learnt is forgotten.
_CHANCE = 0.25  # A correlation below this is put down to chance.


class Delivery:
    """A two-state Markov chain: its mean, and how far one outcome foretells the next."""

    def __init__(self, stated: float) -> None:
        self._stated, self._mean, self._last = stated, stated, 0.0
        self._product, self._square = 0.0, 0.01
        self._slot: int | None = None
        self._gap = 1.0  # Slots between its grants.

    def note(self, slot: int, arrived: bool) -> None:
        surprise = arrived - self._mean
        if self._slot is not None:
            self._gap += _BURST_RATE * (slot - self._slot - self._gap)
            self._product += _BURST_RATE * (surprise * self._last - self._product)
            self._square += _BURST_RATE * (self._last**2 - self._square)
        self._mean += _RATE * surprise
        self._slot, self._last = slot, surprise

    def chance(self, slot: int) -> float:
        """What the last outcome says fades, so a sensor that failed is tried again."""
        if self._slot is None:
            return self._stated
        age = slot - self._slot
        mean = self._stated + (self._mean - self._stated) * 0.5 ** (age / (self._gap + _HALF_LIFE))
        kept = min(self._product / max(self._square, 1e-3), 0.95)
        fading = kept ** (age / self._gap) if kept > _CHANCE else 0.0
        return float(min(max(mean + fading * self._last, _LEAST), 1.0))
