"""Decides whose turn it is when each sensor has a fixed rate of its own."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.solver import sets
from sensor_scheduler.solver.rules import Rules

_NEVER = 1e-12  # The rate that ranks a sensor without one.
_BACKLOG = 1.5  # Turns by which a sensor may be behind or ahead.
_OPENING = 8  # The first slots of a run, in which each sensor gets an extra turn.


class Cadence:
    """A deficit round robin that keeps each sensor to its rate, in turns per available slot.

    A turn is one reading, or a burst of as many slots in a row as `bursts` gives for that sensor.
    Of sensors that would collide, the one due first goes first, and the other keeps its phase. If
    `even`, readings also shift so that all of them together are evenly spaced, which suits sensors
    that stand in for each other. The seed picks the order and the phases.

    So that a late phase does not leave the first estimate blind, the opening slots give every
    sensor one turn beyond its rate, the slowest first.
    """

    def __init__(self, rates: Floats, bursts: Ints, seed: int, *, even: bool) -> None:
        self._bursts, self._burst_ends = bursts, np.zeros_like(bursts)
        self._even, self._slots, self._unread = even, 0, rates > 0
        self._rates, self._periods = rates, 1 / np.maximum(rates, _NEVER)
        rng, used = np.random.default_rng(seed), np.flatnonzero(rates)
        # The turns that each is owed. It is due at one half, and a turn takes off one.
        self._owed = np.zeros(len(rates))
        self._owed[used] = (rng.permutation(len(used)) + rng.random()) / max(len(used), 1) - 0.5

    def choose(self, rules: Rules, last: Ints, k: int) -> list[int]:
        """Move on to slot k of these rules, and return its sensors. Call `served` afterwards.

        `last` is each sensor's latest slot. A sensor whose `max_gap` is due goes first, then one in
        the middle of a burst, then one that awaits its opening turn, and then those that are due.
        """
        rates, idle = self._rates * rules.available[k], rules.may_idle[k]
        if not idle and 0 < (total := rates @ self._bursts) < 1:
            rates = rates / total
        self._owed = np.minimum(self._owed + rates, _BACKLOG)
        running = rates > 0
        wanted = int(
            self._owed @ running + 0.5 if self._even else (self._owed[running] >= 0.5).sum()
        )
        self._slots += 1
        bursting = self._burst_ends > self._slots
        wanted = max(wanted, 0) + int(bursting.sum())
        opening = self._unread & running if self._slots <= _OPENING else None
        picked: list[int] = []
        if wanted < 1 and idle and opening is None and not len(rules.gapped):
            return picked
        wait, last = (0.5 - self._owed) * self._periods, last.copy()
        if opening is not None:
            wait[opening] = -self._periods[opening]
        while len(picked) < rules.members.shape[1]:
            allowed = sets.free(rules, last, k)
            if len(rules.gapped) and (urgent := sets.urgent(rules, last, k)).any():
                allowed &= urgent
            elif (allowed & bursting).any():
                allowed &= bursting
            elif opening is not None and (allowed & opening).any():
                allowed &= opening
            elif picked or idle:
                if len(picked) + (bursting & (last != k)).sum() >= wanted:
                    break
                allowed &= running if self._even else self._owed >= 0.5
            candidates = allowed.nonzero()[0]
            if not len(candidates):
                break
            picked.append(int(candidates[wait[candidates].argmin()]))
            last[picked[-1]] = k
        return picked

    def served(self, sensors: Iterable[int]) -> None:
        """Record the sensors that got the slot. Each that begins a burst is owed one turn fewer."""
        for s in sensors:
            if self._burst_ends[s] > self._slots:
                continue
            self._burst_ends[s] = self._slots + self._bursts[s]
            if not (self._unread[s] and self._slots <= _OPENING):
                self._owed[s] = max(self._owed[s] - 1, -_BACKLOG)
            self._unread[s] = False
