import pytest

from sensor_scheduler import build_problem, load_model

from . import MODELS
from .meaning import meaning
from .pin import assert_kept

SHIPPED = [
    "demo", "gazebo", "gps_rover", "patrol", "sonar_ring", "temperature_network", "uwb_anchors",
]  # fmt: skip


@pytest.mark.parametrize("name", sorted(path.stem for path in MODELS.glob("*.yaml")))
def test_model_file_means_the_same(name):
    now = meaning(load_model(MODELS / f"{name}.yaml"))
    if name == "gazebo":
        # Version 0.1.0 did not promise how much an always-on sensor that outruns the tick tells the planner.
        del now["plans"]["greedy_cost"], now["plans"]["round_robin_cost"]
    assert_kept(f"models/{name}", now)


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_model_loads_by_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert build_problem(load_model(name)).names
