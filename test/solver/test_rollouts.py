"""Rollouts of the simple rule, their cost and their gradient."""

import math

import numpy as np
import pytest

from sensor_scheduler import Problem, Sensor
from sensor_scheduler.solver import riccati, simple_rule
from sensor_scheduler.solver.kernels import rollout
from sensor_scheduler.solver.rollouts import BasePolicy, Rollouts
from sensor_scheduler.solver.rules import sensor_prices
from sensor_scheduler.solver.simple_rule import SimpleRule


def random_problem(seed):
    rng = np.random.default_rng(seed)
    sensors = [
        Sensor(
            f"s{i}",
            rng.normal(size=(1 + i % 2, 3)),
            0.5,
            cost=rng.uniform(0.5, 2),
            cooldown=i % 3,
            warmup=2 * (i == 1),
            warmup_cost=0.3,
            max_gap=9 if i == 2 else None,
            delivery=0.8 if i == 3 else 1.0,
        )
        for i in range(5)
    ]
    sensors.append(Sensor("always", rng.normal(size=(1, 3)), 30.0, always_on=True))
    problem = Problem(
        np.eye(3) + 0.05 * rng.normal(size=(3, 3)),
        0.1,
        1.0,
        sensors,
        1,
        allow_idle=True,
        per_slot=2,
        exclusive=[["s0", "s3"]],
        minimise=("prediction", "estimate")[seed % 2],
    )
    available = np.ones_like(problem.rules.available)
    return problem.with_parts(rules=problem.rules._replace(available=available, due_before=10**6))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rule", [SimpleRule(1.5), SimpleRule(0.0, 6.0, 0.6, 9.0, 4.0)])
def test_compiled_rollout_makes_the_choices_of_the_plain_simple_rule(seed, rule):
    problem = random_problem(seed)
    terms, rules, costs = problem.terms, problem.rules, sensor_prices(problem.rules)[:-1]
    out = rollout.allocate_trajectory(terms, rules, 40)
    base = rollout.PolicyParameters(rule, costs, np.empty((0, 0)), np.array([rule.level]))
    assert rollout.roll_out(terms, rules, base, out.sensors[:0].copy(), 40, 0.0, out) == 40
    assert 5 < (out.sensors >= 0).sum() < 70
    for k in range(40):
        picked = simple_rule.choose(problem.with_parts(terms, rules), rule)
        assert picked == [s for s in out.sensors[k] if s >= 0]
        last, due = rules.last - 1, rules.first_due - 1
        last[picked], due[picked] = -1, rules.max_gap[picked] - 1
        rules = rules._replace(last=last, first_due=due)
        terms = terms._replace(P0=riccati.step(terms, terms.P0, 0, picked))
        rule = rule._replace(credit=min(rule.credit - out.spent[k] + rule.income, rule.capacity))


@pytest.mark.parametrize("period", [10, 40])
def test_marginal_worth_of_energy_matches_the_random_walk_formula(period):
    """A random walk that is read exactly at the pace p has the mean error Q / 2p, so -dp/dJ = 2p²/Q."""
    problem = Problem(1.0, 0.1, 0.1, [Sensor("a", 1.0, 1e-9, cost=1)], 5, allow_idle=True)
    rollouts = Rollouts(problem)
    rollouts.survey(BasePolicy(SimpleRule(0.0, 0.0, 1 / period, 2.0)))
    assert rollouts.gradient().worth == pytest.approx(2 / period**2 / 0.1, rel=0.15)


def test_reading_that_the_token_bucket_cannot_pay_for_is_left_out():
    problem = Problem(1.0, 0.1, 1.0, [Sensor("a", 1.0, 0.01, cost=1)], 5, allow_idle=True)
    rollouts, base = Rollouts(problem), BasePolicy(SimpleRule(0.0, 0.5, 0.1, 2.0))
    rollouts.survey(base)
    assert rollouts.cost(1.0, base, np.array([[0]])) == rollouts.cost(1.0, base) < math.inf


def test_rule_that_ranks_by_gain_still_pays_the_real_costs():
    sensors = [Sensor("cheap", 1.0, 1.0, cost=0.1), Sensor("precise", 1.0, 0.01, cost=4)]
    rollouts = Rollouts(Problem(1.0, 0.1, 1.0, sensors, 5, allow_idle=True))
    base = BasePolicy(SimpleRule(0.0, credit=4.0, income=1.0, capacity=4.0), by_gain=True)
    assert rollouts.trace(base, 9).sensors[:, 0].tolist() == [1, -1, -1, -1, 1, -1, -1, -1, 1]
