"""Just-in-time readings: the latest start from which a threshold keeps limits that lie ahead.

A threshold only reacts. It would enter a stricter limit with too large an error, and likewise a
stretch without sensors. So it is rolled out, and before each run of slots that break the limit it
gets a *lead-in*: slots in which it reads whatever it can. Bisection finds the shortest that suffices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver.rollouts import Base, Rollouts

_MOST_RUNS = 8  # That are mended at once, the nearest first.
# Where no lead-in keeps a limit, the aim is the least attainable variance times this. Its last
# percents would take a long time of reading. Each new preview concedes this much again, so the
# readings start once waiting until the next preview would cost more than that.
_GOOD_ENOUGH = 1.02
_ROUNDING = 1 + 1e-9


class LeadIns(NamedTuple):
    levels: Floats  # per slot, for the threshold; zero in a lead-in
    limits: Floats  # per slot, the variance that it then keeps
    attainable: bool  # whether those are the limits that were asked for
    by_gain: bool  # whether a lead-in takes the best sensor, and not the best for its cost


def lead_ins(rollouts: Rollouts, base: Base, limits: Floats) -> LeadIns:
    """For the problem of the rollouts, whose variance is to stay within these limits."""
    cheap = _fitted(rollouts, base, limits)
    if cheap.attainable or not rollouts.costs_differ:
        return cheap
    best = _fitted(rollouts, base._replace(by_gain=True), limits)
    return best if best.limits.sum() < cheap.limits.sum() else cheap


def _fitted(rollouts: Rollouts, base: Base, limits: Floats) -> LeadIns:
    levels, kept, done = limits.copy(), limits.copy(), 0
    for _ in range(_MOST_RUNS):
        errors = rollouts.trace(base._replace(levels=levels), len(limits)).errors
        over = np.append(errors > kept * _ROUNDING, False)
        if not over[done:].any():
            break
        first = done + int(over[done:].argmax())
        run = slice(first, done := first + int(over[first:].argmin()))
        least = _errors_with(rollouts, base, levels, run, first)
        if (least > kept[run]).any():
            kept[run] = np.maximum(kept[run], _GOOD_ENOUGH * least)
        levels[first - _shortest(rollouts, base, levels, run, kept[run]) : first] = 0.0
    return LeadIns(levels, kept, bool((kept == limits).all()), base.by_gain)


def _shortest(rollouts: Rollouts, base: Base, levels: Floats, run: slice, limits: Floats) -> int:
    """The length of the shortest lead-in that keeps the limits of a run."""
    fails, holds, length = -1, run.start, min(8, run.start // 2)
    while holds - fails > 1:
        if (_errors_with(rollouts, base, levels, run, length) <= limits * _ROUNDING).all():
            holds = length
        else:
            fails = length
        length = min((fails + holds) // 2, max(2 * length, 1))
    return int(holds)


def _errors_with(rollouts: Rollouts, base: Base, levels: Floats, run: slice, length: int) -> Floats:
    """The variances in a run of slots, after a lead-in of this length."""
    trial = levels.copy()
    trial[run.start - length : run.start] = 0.0
    return rollouts.trace(base._replace(levels=trial), run.stop).errors[run]
