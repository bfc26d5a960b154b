"""Turns the zones along a predicted trajectory into a problem's limits and availability."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.zones import Zone, accuracy_along, position_sigma
from sensor_scheduler.runtime.slots import LONG_AGO, Slots
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem

# The robot knows neither its position nor its coming speed exactly, so each zone is widened by
# the sum of these two margins.
SIGMAS = 2.0  # Standard deviations of the position.
SPEED_ERROR = 0.3  # The share of the distance that it covers between a grant and its slot.


class Zoning:
    """Applies the zones to scheduling problems: their accuracy, `without` and `keep_on`.

    A sensor is *blind* in a zone that lists it under `without`, and *possibly blind* within a
    margin around that zone. No plan counts on it there, its misses there are not held against it,
    and it does not warm up there.

    After `advance`, `possibly_blind` has the indices of those sensors in the slot that is being
    decided, and `kept_on` has the names of the sensors that a zone wants read in it.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._lead = model, Slots(model).lead
        self._index = model.sensor_index
        self._warmup = np.array([sensor.warmup for sensor in model.sensors.values()])
        self.reset()

    def reset(self) -> None:
        """Forget where the robot has been."""
        self._last_blind, self._last_possibly_blind = np.full((2, len(self._index)), LONG_AGO)
        self.possibly_blind: set[int] = set()
        self.kept_on: list[str] = []

    def advance(
        self,
        problem: Problem,
        states: Floats,
        slot: int,
        level: float,
        quarantined: Collection[int],
    ) -> Problem:
        """Move on to the slot that is being decided, and return its problem with the zones applied.

        `states` are the predicted states at the bounds of the problem's slots. A robot may linger
        at the edge of a zone. So a possibly blind sensor may have the first slot after all, if the
        variance would otherwise pass `level` and the estimate is outside the zone.
        """
        strict_margin, blind_margin = self._margins(problem.terms.P0, states)
        states = states[:-1]
        possibly_blind = self._blind(problem, states, blind_margin)
        blind = self._blind(problem, states, 0.0) if possibly_blind[0].any() else possibly_blind
        self._last_blind[blind[0]], self._last_possibly_blind[possibly_blind[0]] = slot, slot
        barred = self._with_warm_up(possibly_blind, self._last_possibly_blind - slot)
        self.possibly_blind = set(np.flatnonzero(barred[0]).tolist())
        zoned = self._with_accuracy(problem, states, strict_margin)
        terms = zoned.terms
        if self.possibly_blind and riccati.first_error(terms, []) * terms.strictness[0] > level:
            barred[0] = self._with_warm_up(blind[:1], self._last_blind - slot)[0]
        self.kept_on = [
            name
            for zone in self.model.zones
            if zone.keep_on and zone.contains(states[:1], strict_margin)[0]
            for name in zone.keep_on
        ]
        return self._restricted(zoned, states, barred, quarantined, blind_margin)

    def for_preview(self, problem: Problem, states: Floats, slot: int, *, exact: bool) -> Problem:
        """Return a preview's problem with the zones applied. With `exact`, no zone is widened."""
        strict, blind = (0.0, 0.0) if exact else self._margins(problem.terms.P0, states)
        last = self._last_blind if exact else self._last_possibly_blind
        states = states[:-1]
        barred = self._with_warm_up(self._blind(problem, states, blind), last - slot)
        zoned = self._with_accuracy(problem, states, strict)
        return self._restricted(zoned, states, barred, (), blind)

    def with_present_zone(self, problem: Problem, mean: Floats, P: Floats) -> Problem:
        """Return the problem with the accuracy of the robot's present place in all its slots."""
        return self._with_accuracy(problem, mean[None], self._margins(P, mean[None])[0])

    def _margins(self, P: Floats, states: Floats) -> tuple[float, float]:
        """Return the metres by which zones are widened: for their accuracy, and for `without`.

        The robot leaves a blind zone with about the error that the goal allows, however small the
        present error is, so the second margin allows for that.
        """
        columns = self.model.zones[0].columns
        step = np.diff(states[:2, columns], axis=0)
        timing = SPEED_ERROR * self._lead * float(np.linalg.norm(step))
        sigma, accuracy = position_sigma(P, columns), self.model.planner.goal.accuracy or 0.0
        return SIGMAS * sigma + timing, SIGMAS * max(sigma, accuracy / 2**0.5) + timing

    def _with_accuracy(self, problem: Problem, states: Floats, margin: float) -> Problem:
        """Return the problem with each slot's strictness, (goal / the accuracy wanted there)^2."""
        if not (goal := self.model.planner.goal.accuracy):
            return problem
        strictness = (goal / accuracy_along(self.model.zones, goal, states, margin)) ** 2
        return problem.with_parts(problem.terms._replace(strictness=strictness))

    def _blind(self, problem: Problem, states: Floats, margin: float) -> Bools:
        """Return, per slot and sensor, whether a zone without that sensor lies within the margin."""
        blind, P = np.zeros(problem.rules.available.shape, dtype=bool), problem.terms.P0
        for zone in (zone for zone in self.model.zones if zone.without):
            inside = zone.contains(states, margin) if margin else zone.surely_contains(states, P)
            blind[:, [self._index[name] for name in zone.without]] |= inside[:, None]
        return blind

    def _with_warm_up(self, blind: Bools, last: Ints) -> Bools:
        """Extend `blind` to the slots for which the sensor would have to warm up while blind.

        `last` is each sensor's latest blind slot so far, counted from the first slot of `blind`.
        """
        slots = np.arange(len(blind))[:, None]
        since: Ints = slots - np.maximum.accumulate(np.where(blind, slots, last), axis=0)
        return since <= self._warmup

    def _restricted(
        self,
        problem: Problem,
        states: Floats,
        barred: Bools,
        quarantined: Collection[int],
        margin: float,
    ) -> Problem:
        """Return the problem with the `barred` sensors unavailable, and those that `keep_on` displaces.

        Nothing is displaced in the first slot, where `Scheduler.commit` settles that.
        """
        available = problem.rules.available & ~barred
        for zone in (zone for zone in self.model.zones if zone.keep_on):
            kept, others = self._kept_and_displaced(zone, quarantined)
            rows = zone.contains(states, margin) & available[:, kept].all(axis=1)
            available[np.flatnonzero(rows[1:])[:, None] + 1, others] = False
        scheduled = np.delete(available, problem.terms.always_on, axis=1)
        may_idle = problem.rules.may_idle | ~scheduled.any(axis=1)
        return problem.with_parts(
            rules=problem.rules._replace(available=available, may_idle=may_idle)
        )

    def _kept_and_displaced(
        self, zone: Zone, quarantined: Collection[int]
    ) -> tuple[list[int], list[int]]:
        """Return the sensors that take every slot in a zone, and those for which that leaves no room."""
        model, index = self.model, self._index
        kept = [
            n for n in zone.keep_on if not (model.sensors[n].cooldown or index[n] in quarantined)
        ]
        others = [
            index[name]
            for name in model.scheduled
            if not (name in kept or model.sensors[name].max_gap or model.has_room(kept, name))
        ]
        return [index[name] for name in kept], others
