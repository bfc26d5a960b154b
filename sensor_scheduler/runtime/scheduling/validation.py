"""Checks that a scheduler can run a model, so that a command can refuse it before any node starts."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.linearise import Lineariser, require_small
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.biases import planner_model
from sensor_scheduler.runtime.policies.policy import Policy, create_policy
from sensor_scheduler.solver import baselines


def checked_policy(model: Model) -> Policy:
    """Create the model's policy, which has yet to be prepared.

    Raises:
        SchedulerError: The policy or its options are wrong, the constraints conflict, or the
            problem is too large.
    """
    policy = create_policy(model)
    require_feasible(model)
    require_small(planner_model(model), slots_ahead(policy))
    return policy


def slots_ahead(policy: Policy) -> int:
    """Return the horizon of the problems that a policy is given.

    One slot is enough, unless the policy looks ahead or has to keep out of the dead ends of a
    cooldown, a warm-up or a `max_gap`.
    """
    limited = any(s.cooldown or s.warmup or s.max_gap for s in policy.model.sensors.values())
    return policy.model.planner.horizon if policy.looks_ahead or limited else 1


def require_feasible(model: Model) -> None:
    """Raise an error if the constraints conflict even while every sensor works and is in reach."""
    span = max(s.cooldown + s.warmup + (s.max_gap or 0) for s in model.sensors.values())
    problem = Lineariser(model, min(3 * span + 1, 300)).template
    rules = problem.rules._replace(available=np.ones_like(problem.rules.available))
    if span and baselines.try_round_robin(rules, 2000) == []:
        try:
            baselines.round_robin(problem.with_parts(rules=rules))  # Its error names the conflict.
        except SchedulerError as error:
            raise type(error)(f"{model.path}: {error}") from None
