"""Decides whose turn it is when each sensor has a fixed rate of its own."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.solver import sets
from sensor_scheduler.solver.rules import Rules

_LEAST_RATE = 1e-12  # Stands for a rate of zero, so that every period is finite.
_DUE = 0.5  # The credit, in turns, from which a sensor is due. A turn uses up one.
_BACKLOG = 1.5  # Turns by which a sensor may be behind or ahead.
_OPENING = 8  # The first slots of a run, in which each sensor gets an extra turn.


class Cadence:
    """A deficit round robin that keeps each sensor to its rate, in turns per available slot.

    A turn is one reading, or a burst of as many slots in a row as `bursts` gives for that sensor.
    Of sensors that would collide, the one due first goes first, and the other keeps its phase. If
    `even`, readings also shift so that all of them together are evenly spaced, which suits sensors
    that stand in for each other. The seed picks the order and the phases.

    A sensor with a long period might not be read for a long time after the start. So the opening
    slots give every sensor one turn beyond its rate, the slowest first.
    """

    def __init__(self, rates: Floats, bursts: Ints, seed: int, *, even: bool) -> None:
        self._bursts, self._burst_ends = bursts, np.zeros_like(bursts)
        self._even, self._slots, self._unread = even, 0, rates > 0
        self._rates, self._periods = rates, 1 / np.maximum(rates, _LEAST_RATE)
        rng, used = np.random.default_rng(seed), np.flatnonzero(rates)
        self._credit = np.zeros(len(rates))
        self._credit[used] = (rng.permutation(len(used)) + rng.random()) / max(len(used), 1) - _DUE

    def choose(self, rules: Rules, last: Ints, k: int) -> list[int]:
        """Move on to slot k of these rules, and return its sensors. Call `served` afterwards.

        `last` is each sensor's latest slot. A sensor whose `max_gap` is due goes first, then one in
        the middle of a burst, then one that awaits its opening turn, and then those that are due.
        """
        self._slots += 1
        may_idle = rules.may_idle[k]
        active = self._add_credit(rules.available[k], may_idle)
        bursting = self._burst_ends > self._slots
        opening = self._unread & active if self._slots <= _OPENING else None
        wanted = self._turns_due(active) + np.count_nonzero(bursting)
        picked: list[int] = []
        if not wanted and may_idle and opening is None and not len(rules.gapped):
            return picked
        due_in, last = self._slots_until_due(opening), last.copy()
        while len(picked) < rules.members.shape[1]:
            allowed = sets.free(rules, last, k)
            if len(rules.gapped) and (urgent := sets.urgent(rules, last, k)).any():
                allowed &= urgent
            elif (preferred := _first_group(allowed, bursting, opening)) is not None:
                allowed = preferred
            elif picked or may_idle:
                if len(picked) + np.count_nonzero(bursting & (last != k)) >= wanted:
                    break
                allowed &= active if self._even else self._credit >= _DUE
            candidates = allowed.nonzero()[0]
            if not len(candidates):
                break
            picked.append(int(candidates[due_in[candidates].argmin()]))
            last[picked[-1]] = k
        return picked

    def served(self, sensors: Iterable[int]) -> None:
        """Record the sensors that got the slot. Each that begins a burst uses up one turn of credit."""
        for s in sensors:
            if self._burst_ends[s] > self._slots:
                continue
            self._burst_ends[s] = self._slots + self._bursts[s]
            if not (self._unread[s] and self._slots <= _OPENING):
                self._credit[s] = max(self._credit[s] - 1, -_BACKLOG)
            self._unread[s] = False

    def _add_credit(self, available: Bools, may_idle: bool) -> Bools:
        """Credit each available sensor with its rate, and mark those that have gained any.

        If the slot may not idle, rates that would not fill it are scaled up until they do.
        """
        rates = self._rates * available
        if not may_idle and 0 < (total := rates @ self._bursts) < 1:
            rates = rates / total
        self._credit = np.minimum(self._credit + rates, _BACKLOG)
        return rates > 0

    def _turns_due(self, active: Bools) -> int:
        """Return how many turns should begin now. If `even`, the sensors pool their credit."""
        if self._even:
            return max(int(self._credit @ active + _DUE), 0)
        return int(np.count_nonzero(self._credit[active] >= _DUE))

    def _slots_until_due(self, opening: Bools | None) -> Floats:
        """Return when each sensor is due. One that awaits its opening turn is a period overdue."""
        due_in = (_DUE - self._credit) * self._periods
        if opening is not None:
            due_in[opening] = -self._periods[opening]
        return due_in


def _first_group(allowed: Bools, *groups: Bools | None) -> Bools | None:
    """Return the allowed sensors of the first group that has any, or None if no group has."""
    for group in groups:
        if group is not None and np.count_nonzero(members := allowed & group):
            return members
    return None
