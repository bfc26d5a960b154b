"""The cache of compiled kernels, and what happens where it or Numba cannot be used."""

import os
import shutil
import subprocess
import sys

import pytest


def run_small_kernel(**environment):
    """Check one step of the smallest kernel, in a new process with these environment variables."""
    code = (
        "from sensor_scheduler import Problem, Sensor; from sensor_scheduler.solver import search;"
        "p = Problem(1, 1, 1, [Sensor('a', 1, 1)], 1);"
        "print(search.all_sensor_costs(p, p.terms.P0, 1)[0][0])"
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    assert float(output) == pytest.approx(1.5)


@pytest.fixture(scope="module")
def temporary_folder(tmp_path_factory):
    """The TMPDIR of a process that compiled the kernel while its usual cache was unwritable."""
    folder = tmp_path_factory.mktemp("tmpdir")
    run_small_kernel(NUMBA_CACHE_DIR="/dev/null/x", TMPDIR=str(folder))
    return folder


def test_unwritable_kernel_cache_moves_to_the_temporary_folder(temporary_folder):
    assert list(temporary_folder.rglob("*.nbc"))


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_damaged_kernel_cache_is_replaced(temporary_folder, tmp_path, pattern):
    (filled,) = temporary_folder.glob("sensor_scheduler-*")
    shutil.copytree(filled, tmp_path / "sensor_scheduler")
    (damaged,) = tmp_path.rglob(pattern)
    damaged.write_bytes(damaged.read_bytes()[:40])
    run_small_kernel(NUMBA_CACHE_DIR=str(tmp_path))
    assert not damaged.exists()


def test_kernel_cache_from_another_cpu_is_cold(tmp_path):
    (script := tmp_path / "one_kernel.py").write_text(
        "from sensor_scheduler.solver.kernels import jit\n"
        "def twice(x): return 2 * x\n"
        "compiled = jit.entry(twice)\n"
        "print(jit.cache_is_cold(), compiled(2), jit.cache_is_cold())"
    )

    def run(**environment):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | environment
        return subprocess.check_output([sys.executable, script], env=environment, text=True).split()

    assert run(NUMBA_CPU_NAME="generic") == ["True", "4", "False"]
    assert run() == ["True", "4", "False"]
    assert run() == ["False", "4", "False"]


def test_numba_that_does_not_load_is_named(tmp_path):
    (tmp_path / "numba.py").write_text("raise AttributeError('no Tracer')")
    command = [sys.executable, "-m", "sensor_scheduler", "check", "demo"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2
    assert "needs Numba, which does not load (no Tracer)" in result.stderr
