"""The belief to expect at the slot that is being decided, given the grants before it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sensor_scheduler.arrays import LARGEST
from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.estimation.biases import planner_model
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.scheduling.health import Health
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem

# A new belief is taken up once it is newer by this share of the slots that it must be rolled on.
# That bounds the mean work of a tick under a long warm-up.
_RENEWAL = 1 / 8
_BATCH = 200  # Slots that are linearised at once.


class Forecast:
    """`mean` and `covariance` hold at the start of the last slot that `problem` was asked for."""

    def __init__(self, model: Model, horizon: int) -> None:
        self.use(model, horizon)
        self.restart(0)

    def use(self, model: Model, horizon: int) -> None:
        """Go on with a model that has other planner settings."""
        planned = planner_model(model)
        self._model, self._lineariser = planned, Lineariser(planned, horizon)
        self._index = {name: i for i, name in enumerate(model.sensors)}

    def restart(self, slot: int) -> None:
        """Start from x0 and P0 in this slot."""
        self._slot, self.mean, self.covariance = slot, self._model.x0, self._model.P0
        self._source: int | None = None  # the slot of the belief that it was rolled on from

    def observe(self, belief: Belief) -> None:
        newer = belief.slot - (belief.slot if self._source is None else self._source)
        if 0 < newer < _RENEWAL * (self._slot - belief.slot):
            return
        self._slot = self._source = belief.slot
        self.mean, self.covariance = belief.resized(len(self.mean))
        self._lineariser.set_process_noise(belief.process)
        for i, R in enumerate(belief.noise):
            self._lineariser.set_noise(i, R)

    @np.errstate(all="ignore")
    def problem(self, slot: int, grants: Mapping[int, Names], health: Health) -> Problem:
        """Roll the belief on to a slot, and give the problem that starts there."""
        while self._slot < slot:
            self._roll(min(slot - self._slot, _BATCH), grants, health)
        self._slot = slot
        return self._lineariser.at(
            self.mean, self.covariance, slot, asleep=False, silent=health.silent
        )

    def _roll(self, slots: int, grants: Mapping[int, Names], health: Health) -> None:
        model, P = self._model, self.covariance
        terms, path, _ = self._lineariser.along(self.mean, P, slots, health.silent)
        terms = terms._replace(delivery=health.chances(terms.delivery, self._slot))
        for k in range(slots):
            granted = grants.get(self._slot + k, ())
            P = riccati.step(terms, P, k, [self._index[name] for name in granted])
        self._slot += slots
        self.mean = path[-1] if np.abs(path[-1]).max() < LARGEST else model.x0
        try:
            riccati.require_bounded(P, model.states, "in the scheduler")
        except LimitError:  # The filter reports it. Planning must go on, or it never recovers.
            P = model.P0
        self.covariance = P
