"""What several tests need."""

import os
import re
import tempfile
from pathlib import Path

import pytest

from harness import ROOT
from sensor_scheduler import load_model

CASES = ROOT / "test" / "cases"
SECOND, TICK = 10**9, 10**8

PLANE = """
tick: 0.1
model: {motion: constant_velocity, process_noise: 0.1, P0: 1}
sensors:
  a: {measures: [x, y], R: 0.04}
  b: {measures: [x, y], R: 0.09}
  c: {measures: [vx, vy], R: 0.01}
planner: {horizon: 4, work: 1e5}
"""

# A reading of `good` leaves a variance of about 0.01, to which each slot adds 0.1.
RANDOM_WALK = """
tick: 1
model: {states: [x], A: [[1]], Q: 0.1, P0: 0.1}
sensors:
  good: {measures: [x], R: 0.01, cost: 1}
  poor: {measures: [x], R: 100, cost: 1}
planner: {%s}
"""


def model_of(text):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "model.yaml").write_text(text)
        return load_model(Path(folder) / "model.yaml")


def data(name):
    """A folder of recorded data, which is not ours to ship."""
    folder = Path(os.environ.get("SENSOR_SCHEDULER_DATA", ROOT.parent / "shared" / "data")) / name
    if not folder.is_dir():
        pytest.skip(f"the recorded data '{name}' is absent; set SENSOR_SCHEDULER_DATA")
    return folder


def blocks(page, language):
    """The fenced code of a Markdown page."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
