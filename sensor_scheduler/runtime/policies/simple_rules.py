"""The simple policies `threshold` and `paced`, which need no search and no compiled code."""

from __future__ import annotations

from collections.abc import Sequence

from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.syntax.entry import entry_of
from sensor_scheduler.runtime.policies.constraints import is_viable
from sensor_scheduler.runtime.policies.policy import Policy, Situation
from sensor_scheduler.solver import simple_rule
from sensor_scheduler.solver.simple_rule import SimpleRule


class Threshold(Policy):
    """Reads the sensor with the best gain for its cost once the error would pass a level.

    The level is the accuracy goal less its safety margin, or `planner.options.level` times the
    goal. A sensor that is enough to stay below it is preferred. Without an accuracy goal, it reads
    as often as it may.
    """

    looks_ahead = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        options = entry_of(f"{model.path}: planner.options", dict(model.planner.options))
        self._share = options["level"].number(positive=True, most=1.0) if options["level"] else None

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """Return the threshold rule's sensors, or None if the constraints forbid them."""
        rule, accuracy = situation.rule, self.model.planner.goal.accuracy
        if self._share and accuracy:
            rule = rule._replace(level=(self._share * accuracy) ** 2)
        return rule_choice(situation, rule)


class Paced(Policy):
    """Reads the sensor with the best one-step gain for its cost, at the pace of the power goal.

    Without a power goal, it reads as often as it may.
    """

    looks_ahead = False

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """Return the paced rule's sensors, or None if the constraints forbid them."""
        top_price = simple_rule.highest_price(situation.problem.rules)
        return rule_choice(situation, situation.rule.paced(top_price))


def rule_choice(situation: Situation, rule: SimpleRule) -> Sequence[str] | None:
    """Return the rule's sensors, or None, which lets greedy decide, if the constraints forbid them."""
    problem = situation.problem
    picked = simple_rule.choose(situation.problem_ignoring_power, rule)
    for sensors in picked, [s for s in picked if problem.rules.available[0, s]]:
        if is_viable(problem, sensors):
            return [problem.names[s] for s in sensors]
    return None
