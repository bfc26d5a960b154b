"""Predicts the belief at the slot that is being decided, given the grants before it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.estimation.biases import planner_model
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.health.sensor_health import SensorHealth
from sensor_scheduler.runtime.preview.preview import KNOTS, RENEWAL, Preview, preview_slots
from sensor_scheduler.runtime.preview.tracker import PathTracker
from sensor_scheduler.runtime.preview.zoning import Zoning
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem, Terms

# Predicting from a new belief takes long under a long warm-up. So a belief is skipped unless it is
# newer than the one in use by this share of the slots that it would be predicted over.
_NEWER = 1 / 8
_BATCH = 200  # Slots that are linearised at once.


class Forecast:
    """Predicts from the filter's newest belief to the slot that is being decided.

    The slots between are granted already, so the Riccati recursion gives the covariance after them.
    The mean follows the robot's path if there is one, and otherwise the motion model. `mean` and
    `covariance` hold at the start of the last slot that `problem` was asked for.
    """

    def __init__(self, model: Model, horizon: int) -> None:
        self.tracker = PathTracker(model) if model.planner.path else None
        self._zoning = Zoning(model) if model.zones else None
        self.configure(model, horizon)
        self.restart(0)

    @property
    def possibly_blind(self) -> set[int]:
        """The sensors that may be in a zone without them, in the slot that is being decided."""
        return self._zoning.possibly_blind if self._zoning else set()

    @property
    def kept_on(self) -> list[str]:
        """The names of the sensors that a zone wants read in the slot that is being decided."""
        return self._zoning.kept_on if self._zoning else []

    def configure(self, model: Model, horizon: int) -> None:
        """Switch to a model with other planner settings, and to problems of this horizon."""
        planned = planner_model(model)
        self._model, self._lineariser = planned, Lineariser(planned, horizon)
        self._index = model.sensor_index
        self._preview: Preview | None = None
        self._renewal = Slots(model).spanning(RENEWAL, 1)
        if self._zoning:
            self._zoning.model = model

    def restart(self, slot: int) -> None:
        """Start again from x0 and P0 in this slot."""
        self._slot, self.mean, self.covariance = slot, self._model.x0, self._model.P0
        self._belief_slot: int | None = None  # the slot of the belief that the prediction began at
        self._newest = self.mean, self.covariance  # the newest belief, without any prediction
        self._preview = None
        if self._zoning:
            self._zoning.reset()

    def observe(self, belief: Belief) -> None:
        """Predict from this belief on, with the noise figures that the filter has learnt."""
        self._newest = belief.mean, belief.covariance
        if self.tracker:
            self.tracker.observe(belief.slot, *self._newest)
        newer = belief.slot - (belief.slot if self._belief_slot is None else self._belief_slot)
        if 0 < newer < _NEWER * (self._slot - belief.slot):
            return
        self._slot = self._belief_slot = belief.slot
        self.mean, self.covariance = belief.resized(len(self.mean))
        self._lineariser.set_process_noise(belief.process)
        for i, R in enumerate(belief.noise):
            self._lineariser.set_noise(i, R)

    @np.errstate(all="ignore")
    def problem(
        self, slot: int, grants: Mapping[int, Names], health: SensorHealth, level: float
    ) -> Problem:
        """Predict the belief up to a slot, and return the scheduling problem that starts there.

        The problem includes the zones. `level` is the variance that an accuracy goal is planned
        for.
        """
        self._lineariser.on_path = bool(self.tracker and self.tracker.following)
        while slot - self._slot > _BATCH:
            self._predict(_BATCH, 0, grants, health)
        horizon = self._lineariser.template.horizon
        self._slot = min(self._slot, slot)
        terms, states = self._predict(slot - self._slot, horizon, grants, health)
        problem = self._lineariser.problem(terms, states[:-1], slot)
        if self._zoning:
            return self._zoning.advance(problem, states, slot, level, health.quarantined)
        return problem

    def with_present_zone(self, problem: Problem) -> Problem:
        """Return the problem as it is for a policy that knows only the zone that the robot is in."""
        return self._zoning.with_present_zone(problem, *self._newest) if self._zoning else problem

    @np.errstate(all="ignore")
    def preview(self, health: SensorHealth) -> Preview | None:
        """Return a recent preview, or None without zones or a path. Call it after `problem`."""
        slot, down = self._slot, list(health.quarantined)
        if not (self._zoning or self._lineariser.on_path):
            self._preview = None
        elif not (self._preview and 0 <= slot - self._preview.slot < self._renewal):
            slots = preview_slots(self._model, self._renewal)
            stride = math.ceil(slots / KNOTS)
            states = self._states(slots, stride)
            problem = self._lineariser.sampled(states, self.covariance, slot, stride, health.silent)
            problem.rules.available[:, down] = False
            cautious = exact = problem
            if self._zoning:
                cautious = self._zoning.for_preview(problem, states, slot, exact=False)
                exact = self._zoning.for_preview(problem, states, slot, exact=True)
            self._preview = Preview(slot, states, cautious, exact)
        return self._preview

    def _states(self, slots: int, stride: int = 1) -> Floats:
        """Return the states at the bounds of the next so many slots, along the path if there is one.

        Otherwise they come from the motion model, in steps of `stride` slots that are interpolated.
        """
        if self.tracker:
            bounds = np.arange(self._slot, self._slot + slots + 1)
            if (states := self.tracker.states(self.mean, bounds)) is not None:
                return states
        motion = self._model.motion
        stride = 1 if motion.discrete else stride
        steps = motion.trajectory(self.mean, stride * self._model.tick, math.ceil(slots / stride))
        if stride == 1:
            return steps
        times, known = np.arange(slots + 1) / stride, np.arange(len(steps))
        return np.column_stack([np.interp(times, known, state) for state in steps.T])

    def _predict(
        self, slots: int, horizon: int, grants: Mapping[int, Names], health: SensorHealth
    ) -> tuple[Terms, Floats]:
        """Move the mean and the covariance on by so many slots, with the readings granted in them.

        Returns the terms of the `horizon` that follows, and the states at the bounds of its slots.
        They are linearised in the same call, since that takes hardly longer for more slots.
        """
        model, first, P = self._model, self._slot, self.covariance
        states, self._slot = self._states(slots + horizon), first + slots
        if slots and np.abs(states[slots]).max() < LARGEST:
            self.mean = states[slots]
        elif slots:
            self.mean = model.x0
            states[slots:] = self._states(horizon)
        terms = self._lineariser.terms(states[:-1], states[1:], P, health.silent)
        lossy = terms._replace(delivery=health.chances(terms.delivery, first))
        for k in range(slots):
            P = riccati.step(lossy, P, k, [self._index[n] for n in grants.get(first + k, ())])
        # The filter reports an overflow. Planning must go on, or it never recovers.
        self.covariance = P if not slots or riccati.is_bounded(P) else model.P0
        A, Q, H = (stack[min(slots, len(stack) - 1) :] for stack in (terms.A, terms.Q, terms.H))
        terms = terms._replace(A=A, Q=Q, H=H, P0=np.array(self.covariance, order="C"))
        return terms, states[slots:]
