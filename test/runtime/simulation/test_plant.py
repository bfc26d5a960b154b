"""The simulated plant: its sensors' rates, its parking and its outages."""

import numpy as np
import pytest

from sensor_scheduler import ModelError
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.simulation.plant import Plant
from support import SECOND, model_of

FAST = """
tick: 1
model: {motion: constant_velocity, axes: [x], process_noise: 1, P0: 0.01}
sensors:
  gps: {measures: [x], R: 0.01}
  wheel: {measures: [vx], R: 1e-4, always_on: true, rate: %s}
planner: {policy: round_robin, state_weights: {vx: 1}}
"""


@pytest.mark.parametrize("rate", [1, 1.5, 10, 33.3])
def test_fast_sensor_keeps_its_rate_across_slots_and_reads_the_state_of_the_moment(rate):
    plant, stamps, errors = Plant(model_of(FAST % rate), 0), [], []
    for slot in range(10):
        sample = plant.step()
        for name, time, z in sample.readings:
            assert 0 <= time < SECOND
            if name == "wheel":
                stamps.append(slot * SECOND + time)
                errors.append(z[0] - sample.nearest(time)[1])
    assert len(stamps) == round(10 * rate)
    assert np.diff(stamps) == pytest.approx(SECOND / rate, abs=2)
    assert np.abs(errors).max() < 0.05


def test_simulated_error_is_taken_at_the_last_reading():
    score = simulate(model_of(FAST % 10), 200, 0)
    assert 0.7 < score.errors.consistency.mean < 1.4
    assert score.rmse < 0.02


PARKING = """
tick: 0.1
model: {motion: %s, process_noise: 0.01, P0: 1e-4}
sensors:
  gps: {measures: [x, y], R: 0.01}
simulation: {route: [[3, 0], [3, 3]], park: [4, 0], outages: {gps: [1, 2.5]}}
"""


@pytest.mark.parametrize(
    "motion", ["unicycle", "random_walk", "constant_velocity", "constant_acceleration"]
)
def test_robot_parks_for_its_time_and_a_sensor_is_dead_for_its_own(motion):
    plant = Plant(model_of(PARKING % motion), 0)
    samples = [plant.step() for _ in range(100)]
    places = np.array([sample.start[:2] for sample in samples])
    (still,) = np.nonzero(~np.diff(places, axis=0).any(axis=1))
    assert 39 <= len(still) == np.ptp(still) + 1 <= 41
    assert np.hypot(*places[still[0]] - (3, 0)) < 0.8
    assert places[:, 1].max() > 1
    assert [k for k, sample in enumerate(samples) if not sample.readings] == list(range(10, 25))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[4, 0]", "[4, 0, 1]", "park has 3 numbers, but needs 1 or 2"),
        ("route: [[3, 0], [3, 3]],", "", "simulation.route, which is missing"),
        ("[1, 2.5]", "[2.5, 1]", "outages.gps must be .from, until."),
        ("{gps: [1", "{gsp: [1", "did you mean gps"),
    ],
)
def test_wrong_parking_or_outage_is_named(old, new, message):
    with pytest.raises(ModelError, match=message):
        model_of((PARKING % "unicycle").replace(old, new))
