"""Model files made from plain data."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from harness import ROOT
from sensor_scheduler import Model, load_model
from sensor_scheduler.model.file.writer import to_yaml

PAPER = ROOT / "test" / "cases" / "paper.yaml"


def write_model(path: Path, document: dict[str, Any]) -> Path:
    path.write_text(to_yaml(document))
    return path


def model_from(document: dict[str, Any]) -> Model:
    with tempfile.TemporaryDirectory() as folder:
        return load_model(write_model(Path(folder) / "model.yaml", document))


def random_document(states: int, sensors: int, seed: int = 0) -> dict[str, Any]:
    """A slightly unstable random system with scalar sensors, at default planner settings."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(states, states))
    A *= 1.05 / np.abs(np.linalg.eigvals(A)).max()
    made = {
        f"s{i}": {"C": rng.normal(size=(1, states)).tolist(), "R": float(rng.uniform(0.1, 2))}
        for i in range(sensors)
    }
    return {"tick": 0.1, "model": {"A": A.tolist(), "Q": 1, "P0": 1}, "sensors": made}
