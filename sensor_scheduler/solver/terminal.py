"""A terminal cost for the receding horizon, learnt from its own plans."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import LARGEST
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.search import sensitivities

_RATE = 0.3
_DISCOUNT = 0.9  # Per horizon. It keeps the weight of a state that nothing observes finite.
_FADE = 10
_SLOW_RATE, _SLOW_DISCOUNT = 0.03, 0.97


class TerminalCost:
    """A weight on a plan's last covariance, for the cost that it causes beyond the horizon.

    What follows a plan resembles how plans begin, so the weight follows the gradient of recent
    plans in their first covariance. Only the part that outlasts `_FADE` slots is charged: the quick
    part depends on which sensor comes next, and charging for it locks the schedule into a worse
    cycle. The cost is linear and semidefinite in the covariance, so the pruning stays valid.

    Where dear readings are further apart than the horizon, recent plans are a poor guide: the weight
    would be lowest just after such a reading, when errors last longest. A `slow` weight is the mean
    over some thirty plans instead, which evens out the quick part too.
    """

    def __init__(self, states: int, *, slow: bool = False) -> None:
        self._slow = slow
        self._rate, self._discount = (_SLOW_RATE, _SLOW_DISCOUNT) if slow else (_RATE, _DISCOUNT)
        self._gradient = np.zeros((states, states))
        self._lasting = self._gradient

    def applied(self, problem: Problem) -> Problem:
        return problem.with_parts(problem.terms._replace(terminal=self._lasting))

    def learn(self, problem: Problem, actions: list[int]) -> None:
        whole = problem.terms._replace(terminal=self._discount * self._gradient)
        newest = sensitivities(problem.with_parts(whole), actions)[0]
        lasting = gradient = self._gradient + self._rate * (newest - self._gradient)
        if not self._slow:
            faded = problem.terms._replace(terminal=gradient, q=np.zeros(_FADE + 1))
            repeated = (actions * _FADE + actions)[: _FADE + 1]
            lasting = sensitivities(problem.with_parts(faded), repeated)[0]
        if np.abs(lasting).max() < LARGEST**0.5:
            self._gradient, self._lasting = gradient, lasting
