import itertools

import numpy as np
import pytest

from harness.random_systems import random_system
from sensor_scheduler import Problem, Sensor, build_problem, find_cycle, load_model, solve
from sensor_scheduler.solver import hierarchical, riccati
from sensor_scheduler.solver.search import sensitivities
from support import CASES


def test_random_systems_need_all_their_sensors():
    for seed in range(10):
        terms = random_system(seed, 1).terms
        seen = np.stack(
            [terms.H[0] @ np.linalg.matrix_power(terms.A[0], k) for k in range(4)], axis=1
        )
        assert all(np.linalg.matrix_rank(one, 1e-9) < 4 for one in seen)
        assert np.linalg.matrix_rank(seen.reshape(-1, 4), 1e-9) == 4


def test_hierarchical_keeps_the_cost_with_fewer_branches():
    systems = (random_system(seed, 50) for seed in itertools.count())
    difficult = (p for p in systems if solve(p, epsilon=1, absolute=True).branches[-1] >= 15)
    for problem in itertools.islice(difficult, 4):
        plain = solve(problem, epsilon=0.1, absolute=True)
        papers = hierarchical.run(problem, 0.1, absolute=True, tight=False)
        ours = solve(problem, "hierarchical", epsilon=0.1, absolute=True)
        assert papers.cost == pytest.approx(plain.cost) == ours.cost
        assert sum(ours.branches) < sum(papers.branches) < sum(plain.branches)


def test_the_papers_example_settles_into_a_cycle():
    cycle = find_cycle(build_problem(load_model(CASES / "paper.yaml")))
    assert cycle.schedule == (("s1",), ("s2",), ("s3",), ("s4",))
    assert (cycle.cost, cycle.settled, cycle.bounded) == (
        pytest.approx(17.971, abs=5e-4),
        True,
        True,
    )


def test_cycle_keeps_the_constraints_across_its_ends():
    sensors = [
        Sensor("good", 1, 0.01, cooldown=2),
        Sensor("poor", 1, 5),
        Sensor("useless", 0, 1, max_gap=7),
    ]
    twice = [names[0] for names in find_cycle(Problem(1, 1, 1, sensors, 5)).schedule] * 2
    assert np.diff(np.flatnonzero(np.array(twice) == "good")).min() >= 3
    assert np.diff(np.flatnonzero(np.array(twice) == "useless")).max() <= 7


def test_cycle_says_when_its_cost_keeps_growing():
    assert not find_cycle(Problem(np.eye(2), 1, 1, [Sensor("a", [[1, 0]], 1)], 5)).bounded


def test_sensitivities_are_the_gradient_of_the_later_cost():
    problem, actions = random_system(3, 6), [0, 1, 2, 2, 0, 1]
    S, nudge = riccati.step(problem.terms, problem.terms.P0, 0, [0]), 1e-6 * np.ones((4, 4))

    def later_cost(start):
        return riccati.evaluate(problem.with_parts(problem.terms._replace(P0=start)), actions[1:])

    predicted = (sensitivities(problem, actions)[0] * nudge).sum()
    assert later_cost(S + nudge) - later_cost(S) == pytest.approx(predicted, rel=1e-4)
