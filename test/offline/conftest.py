import pytest

from harness.recordings import write_simulated
from sensor_scheduler import load_model

RANGES = """
tick: 0.1
model: {motion: constant_velocity, process_noise: 0.05, P0: 1}
sensors:
  north: {range_to: [0, 9], R: 0.01}
  east: {range_to: [9, 0], R: 0.01, delivery: 0.9}
  west: {range_to: [-9, -4], R: 0.04}
planner: {horizon: 3, work: 1e4, state_weights: {x: 1, y: 1}}
"""


@pytest.fixture
def recorded(model_file, tmp_path):
    """A model file, and 15 s of its log and truth."""
    path = model_file(RANGES)
    return path, *write_simulated(tmp_path, load_model(path), 150)
