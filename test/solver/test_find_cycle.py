"""The periodic schedule that a long plan settles into."""

import numpy as np
import pytest

from sensor_scheduler import Problem, Sensor, build_problem, find_cycle, load_model
from support import CASES


def test_the_papers_example_settles_into_a_cycle():
    cycle = find_cycle(build_problem(load_model(CASES / "paper.yaml")))
    assert cycle.schedule == (("s1",), ("s2",), ("s3",), ("s4",))
    assert cycle.cost == pytest.approx(17.971, abs=5e-4)
    assert cycle.settled
    assert cycle.bounded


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
