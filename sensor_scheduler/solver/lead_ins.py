"""Finds when a threshold policy must start reading to keep error limits that lie ahead.

A threshold only reacts. It would enter a stricter limit with too large an error, and likewise a
stretch without sensors. So it is rolled out, and before each run of slots that break the limit it
gets a *lead-in*: slots in which it reads whatever it can. Bisection finds the shortest that
suffices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver.rollouts import BasePolicy, Rollouts

_MOST_RUNS = 8  # Runs of slots over their limit that get a lead-in, the nearest first.
# Where no lead-in keeps a limit, the limit becomes the least attainable variance times this factor.
# Reaching the least itself would keep a sensor on for the whole preview. Each new preview applies the
# factor afresh, so readings start once waiting for the next one would raise the variance by more.
_GOOD_ENOUGH = 1.02
_ROUNDING = 1 + 1e-9


class LeadIns(NamedTuple):
    """A threshold's level for each slot, with its lead-ins, and the limits that it then keeps."""

    levels: Floats  # per slot, for the threshold; zero in a lead-in
    limits: Floats  # per slot, the variance that the threshold then keeps
    attainable: bool  # whether those are the limits that were asked for
    by_gain: bool  # whether a lead-in takes the best sensor, and not the best for its cost


def lead_ins(rollouts: Rollouts, base: BasePolicy, limits: Floats) -> LeadIns:
    """Fit lead-ins to a base policy, so that trace(W S) stays within each slot's limit.

    The problem is that of `rollouts`. The first fit ranks the sensors by their gain per cost. If it
    cannot keep the limits, a second fit ranks them by gain alone, and the closer one is returned.
    """
    cheap = _fit_lead_ins(rollouts, base, limits)
    if cheap.attainable or not rollouts.costs_differ:
        return cheap
    best = _fit_lead_ins(rollouts, base._replace(by_gain=True), limits)
    return best if best.limits.sum() < cheap.limits.sum() else cheap


def _fit_lead_ins(rollouts: Rollouts, base: BasePolicy, limits: Floats) -> LeadIns:
    """Give each run of slots over their limit a lead-in, and raise limits that none can keep."""
    levels, kept, done = limits.copy(), limits.copy(), 0
    for _ in range(_MOST_RUNS):
        errors = rollouts.trace(base._replace(levels=levels), len(limits)).errors
        over = np.append(errors > kept * _ROUNDING, False)
        if not over[done:].any():
            break
        first = done + int(over[done:].argmax())
        done = first + int(over[first:].argmin())
        run = slice(first, done)
        least = _errors_after(rollouts, base, levels, run, first)
        if (least > kept[run]).any():
            kept[run] = np.maximum(kept[run], _GOOD_ENOUGH * least)
        levels[first - _shortest_lead_in(rollouts, base, levels, run, kept[run]) : first] = 0.0
    return LeadIns(levels, kept, bool((kept == limits).all()), base.by_gain)


def _shortest_lead_in(
    rollouts: Rollouts, base: BasePolicy, levels: Floats, run: slice, limits: Floats
) -> int:
    """Return the length of the shortest lead-in that keeps the limits of a run of slots."""
    # The length doubles until it suffices, and is then bisected.
    too_short, long_enough, length = -1, run.start, min(8, run.start // 2)
    while long_enough - too_short > 1:
        if (_errors_after(rollouts, base, levels, run, length) <= limits * _ROUNDING).all():
            long_enough = length
        else:
            too_short = length
        length = min((too_short + long_enough) // 2, max(2 * length, 1))
    return int(long_enough)


def _errors_after(
    rollouts: Rollouts, base: BasePolicy, levels: Floats, run: slice, length: int
) -> Floats:
    """Return trace(W S) in each slot of a run, after a lead-in of this length."""
    trial = levels.copy()
    trial[run.start - length : run.start] = 0.0
    return rollouts.trace(base._replace(levels=trial), run.stop).errors[run]
