"""The compiled Kalman filter gives what the plain one does, and is optional."""

import json
import subprocess
import sys

import numpy as np
import pytest

from harness.scenarios import faults
from sensor_scheduler.runtime.estimation import (
    backend,
    kalman,
    kernels,
    mixture_kernels,
    moment_matching,
)


def stack(rng, count, n):
    roots = rng.normal(size=(count, n, n + 2))
    return rng.normal(size=(count, n)), roots @ roots.swapaxes(1, 2)


def agree(name, *arguments, modules=(kalman, kernels)):
    """Both versions return the same, and change their arguments in the same way."""
    found = []
    for module in modules:
        own = [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]
        with np.errstate(all="ignore"):
            returned = getattr(module, name)(*own) or ()
        found.append([*returned, *(a for a in own if isinstance(a, np.ndarray))])
    for plain, compiled in zip(*found, strict=True):
        np.testing.assert_allclose(compiled, plain, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(("drifting", "constant"), [(0, 0), (2, 0), (0, 1), (3, 2)])
@pytest.mark.parametrize("scale", [-1, 4])
def test_predictions_agree(drifting, constant, scale):
    rng = np.random.default_rng(0)
    means, covariances = stack(rng, 3, 5 + drifting + constant)
    errors, (A, Q) = rng.uniform(0.1, 2, (2, drifting)), stack(rng, 2, 5)[1]
    dt, none = np.array([0.1]), np.empty((0, 0, 0))
    agree("predict", means, covariances, (dt, np.triu(A)[None], Q[None], (0.0,) * 3, errors, scale))
    agree("predict", means, covariances, (dt, none, none, (0.1, 0.2, 0.3), errors, scale))


@pytest.mark.parametrize("count", [1, 2, 30])
@pytest.mark.parametrize("seed", range(3))
def test_moments_and_merging_agree(count, seed):
    rng, pair = np.random.default_rng(seed), (moment_matching, mixture_kernels)
    means, covariances = stack(rng, count, 4)
    means *= 2
    means[:, 1] += 2 * np.pi * rng.integers(-2, 3, count)
    covariances += 4 * np.eye(4)
    unused = rng.random(count) < 0.5
    means[unused, 3] = covariances[unused, 3] = covariances[unused, :, 3] = 0.0
    weights, angles = -np.sort(rng.uniform(0, 15, count)), np.arange(4) == 1
    agree("moments", means, covariances, rng.permutation(weights), angles, 3, modules=pair)
    agree("merge", means, covariances, weights, angles, 3, modules=pair)
    groups = moment_matching.merge(means, covariances, weights, angles, 3)[0]
    assert count < 30 or 2 <= groups.max() < count - 5


@pytest.mark.parametrize("parts", [1, 2, 7])
@pytest.mark.parametrize("considered", [-1, 2])
@pytest.mark.parametrize("noises", [1, 6])
def test_updates_agree_on_either_side_of_the_gate(parts, considered, noises):
    rng = np.random.default_rng(0)
    (means, covariances), R = stack(rng, 6, 5), stack(rng, noises, parts)[1]
    E, H = rng.normal(size=(6, parts)), rng.normal(size=(6, parts, 5))
    E[::2] *= 1e3
    agree("update", means, covariances, np.zeros(6), E, H, R, 50.0, considered)


def test_drive_with_a_fault_is_the_same_with_either(monkeypatch):
    drive = faults.DRIVES["wheels_spin"]._replace(seconds=65.0)
    compiled = faults.run(drive, 0)
    assert backend.ekf_for(5) is kernels
    monkeypatch.setattr(backend, "_compiled", None)
    plain = faults.run(drive, 0)
    assert plain.errors == pytest.approx(compiled.errors, abs=1e-5)
    assert plain.warnings == compiled.warnings != []


def test_replay_needs_no_numba(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('absent')")
    (tmp_path / "model.yaml").write_text(
        "tick: 1\nmodel: {motion: random_walk, axes: [x]}\nsensors: {s: {C: 1, R: 1}}"
    )
    (tmp_path / "log.csv").write_text("t,s\n0,0.1\n1,0.2\n2,0.3\n")
    command = [sys.executable, "-m", "sensor_scheduler", "replay", "model.yaml", "log.csv"]
    output = subprocess.check_output([*command, "--policy", "all", "--json"], cwd=tmp_path)
    assert json.loads(output)["fused"] == 3
