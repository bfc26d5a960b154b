import numpy as np
import pytest

from sensor_scheduler.offline.trials.simulate import simulate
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
    assert 0.7 < score.consistency.mean < 1.4
    assert score.rmse < 0.02
