"""Turns the zones along a predicted trajectory into a problem's limits and availability."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.zones import Zone, accuracy_along, position_sigma
from sensor_scheduler.runtime.belief import UNHEARD
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem

SIGMAS = 2.0  # The robot may be in a zone whose edge is within so many of its standard deviations,
SPEED_ERROR = 0.3  # and within this share of the way that it travels through the granted slots.


class Zoning:
    """After `advance`, the attributes describe the slot that is being decided.

    A sensor is *maybe_blind* where the robot may be in a zone that is without it. No plan counts on it
    there, and its misses there are not held against it. It does not warm up there either.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._lead = model, Slots(model).lead
        self._index = {name: i for i, name in enumerate(model.sensors)}
        self._warmup = np.array([sensor.warmup for sensor in model.sensors.values()])
        self.reset()

    def reset(self) -> None:
        self._last_blind, self._last_maybe_blind = np.full((2, len(self._index)), UNHEARD)
        self.maybe_blind: set[int] = set()
        self.kept_on: list[str] = []

    def advance(
        self, problem: Problem, states: Floats, slot: int, level: float, down: Collection[int]
    ) -> Problem:
        """The problem of the slot that is being decided, along the states at its slots' bounds.

        A robot may linger at an edge. So a maybe_blind sensor may have that slot after all, if the
        error would otherwise pass the `level` and the estimate is outside the zone.
        """
        margins, states = self._margins(problem.terms.P0, states), states[:-1]
        maybe_blind = self._blind(problem, states, margins[1])
        blind = self._blind(problem, states, 0.0) if maybe_blind[0].any() else maybe_blind
        self._last_blind[blind[0]], self._last_maybe_blind[maybe_blind[0]] = slot, slot
        barred = self._with_warm_up(maybe_blind, self._last_maybe_blind - slot)
        self.maybe_blind = set(np.flatnonzero(barred[0]).tolist())
        zoned = self._strict(problem, states, margins[0])
        if (
            self.maybe_blind
            and riccati.first_error(zoned.terms, []) * zoned.terms.strictness[0] > level
        ):
            barred[0] = self._with_warm_up(blind[:1], self._last_blind - slot)[0]
        self.kept_on = [
            name
            for zone in self.model.zones
            if zone.keep_on and zone.holds(states[:1], margins[0])[0]
            for name in zone.keep_on
        ]
        return self._restricted(zoned, states, barred, down, margins[1])

    def ahead(self, problem: Problem, states: Floats, slot: int, *, exact: bool) -> Problem:
        """A longer problem from the same slot. If `exact`, no edge gets a margin."""
        strict, blind = (0.0, 0.0) if exact else self._margins(problem.terms.P0, states)
        last, states = self._last_blind if exact else self._last_maybe_blind, states[:-1]
        barred = self._with_warm_up(self._blind(problem, states, blind), last - slot)
        return self._restricted(self._strict(problem, states, strict), states, barred, (), blind)

    def here(self, problem: Problem, mean: Floats, P: Floats) -> Problem:
        """The problem with the accuracy of the robot's present place in all its slots."""
        return self._strict(problem, mean[None], self._margins(P, mean[None])[0])

    def _margins(self, P: Floats, states: Floats) -> tuple[float, float]:
        """The metres by which strict zones and blind ones are widened.

        A blind zone is left with about the error that the goal allows, whatever the present one is.
        """
        columns = self.model.zones[0].columns
        way = np.diff(states[:2, columns], axis=0)
        timing = SPEED_ERROR * self._lead * float(np.linalg.norm(way))
        sigma, accuracy = position_sigma(P, columns), self.model.planner.goal.accuracy or 0.0
        return SIGMAS * sigma + timing, SIGMAS * max(sigma, accuracy / 2**0.5) + timing

    def _strict(self, problem: Problem, states: Floats, margin: float) -> Problem:
        if not (outside := self.model.planner.goal.accuracy):
            return problem
        strictness = (outside / accuracy_along(self.model.zones, outside, states, margin)) ** 2
        return problem.with_parts(problem.terms._replace(strictness=strictness))

    def _blind(self, problem: Problem, states: Floats, margin: float) -> Bools:
        """Per slot and sensor, whether a zone that is without it lies within the margin."""
        blind = np.zeros(problem.rules.available.shape, dtype=bool)
        for zone in (zone for zone in self.model.zones if zone.without):
            inside = (
                zone.holds(states, margin)
                if margin
                else zone.surely_holds(states, problem.terms.P0)
            )
            blind[:, [self._index[name] for name in zone.without]] |= inside[:, None]
        return blind

    def _with_warm_up(self, blind: Bools, last: Ints) -> Bools:
        """Also the slots whose warm-up would be blind. `last` is the latest such slot before them."""
        slots = np.arange(len(blind))[:, None]
        since: Ints = slots - np.maximum.accumulate(np.where(blind, slots, last), axis=0)
        return since <= self._warmup

    def _restricted(
        self, problem: Problem, states: Floats, barred: Bools, down: Collection[int], margin: float
    ) -> Problem:
        """Without the barred sensors, and after the first slot those that `keep_on` crowds out."""
        available = problem.rules.available & ~barred
        for zone in (zone for zone in self.model.zones if zone.keep_on):
            kept, others = self._crowding(zone, down)
            rows = zone.holds(states, margin) & available[:, kept].all(axis=1)
            available[np.flatnonzero(rows[1:])[:, None] + 1, others] = False
        scheduled = np.delete(available, problem.terms.always_on, axis=1)
        may_idle = problem.rules.may_idle | ~scheduled.any(axis=1)
        return problem.with_parts(
            rules=problem.rules._replace(available=available, may_idle=may_idle)
        )

    def _crowding(self, zone: Zone, down: Collection[int]) -> tuple[list[int], list[int]]:
        """The sensors that take every slot in a zone, and those for which that leaves no room."""
        model, index = self.model, self._index
        kept = [n for n in zone.keep_on if not (model.sensors[n].cooldown or index[n] in down)]
        others = [
            index[name]
            for name in model.scheduled
            if not (name in kept or model.sensors[name].max_gap or model.has_room(kept, name))
        ]
        return [index[name] for name in kept], others
