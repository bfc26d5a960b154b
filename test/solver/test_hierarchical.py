"""The hierarchical search, and the random systems that it is tried on."""

import itertools

import numpy as np
import pytest

from harness.random_systems import random_system
from sensor_scheduler import solve
from sensor_scheduler.solver import hierarchical


def test_random_systems_are_observable_only_with_all_their_sensors():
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
