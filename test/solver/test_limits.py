import os
import subprocess
import sys

import numpy as np
import pytest

from harness.random_systems import random_system
from sensor_scheduler import InfeasibleError, LimitError, Problem, SchedulerError, Sensor, solve
from sensor_scheduler.solver.anytime import Anytime
from sensor_scheduler.solver.plan import METHODS
from support import CASES


def test_exact_search_that_outgrows_its_limit_suggests_epsilon(cli):
    message = cli(
        "solve", CASES / "paper.yaml", "--method", "exact", "--max-branches", 500, status=2
    )
    assert "500 branches" in message
    assert "--method epsilon" in message


@pytest.mark.parametrize("options", [{"method": method} for method in METHODS] + [{"budget": 0.1}])
def test_overflow_names_the_state(options):
    sensors = [Sensor("a", [[1, 0]], 1), Sensor("b", [[2, 0]], 1)]
    problem = Problem(np.diag([0.5, 10]), 1, 1, sensors, 400, states=["calm", "wild"])
    with pytest.raises(LimitError, match="state wild overflows"):
        solve(problem, **options)


def test_huge_prior_with_a_precise_sensor_stays_positive():
    plan = solve(Problem(1, 0, 1e14, [Sensor("a", 1, 1e-6)], 5), "exact")
    assert 0 < plan.cost < 1


def test_conflict_names_only_the_constraints_in_it():
    sensors = [
        Sensor("a", 1, 1, max_gap=2),
        Sensor("b", 1, 1, max_gap=3),
        Sensor("c", 1, 1, max_gap=12),
        Sensor("d", 1, 1, cooldown=2),
    ]
    with pytest.raises(InfeasibleError, match=r"of: a.max_gap: 2, b.max_gap: 3, c.max_gap: 12$"):
        solve(Problem(1, 1, 1, sensors, 40))


def test_cooldown_without_idling_is_a_named_conflict():
    with pytest.raises(InfeasibleError, match=r"allow_idle: false, a.cooldown: 1"):
        solve(Problem(1, 1, 1, [Sensor("a", 1, 1, cooldown=1)], 3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": [[1, 2]]}, "A must be square"),
        ({"Q": [[1, 2], [2, 1]]}, "Q is indefinite"),
        ({"P0": np.nan}, "P0 holds a value that is not finite"),
        ({"horizon": 0}, "horizon must be"),
        ({"step_weights": [1]}, "step_weights must be 3"),
        ({"sensors": [Sensor("a", [[1]], 1)]}, "a.C has 1 columns"),
        ({"sensors": [Sensor("a", [[1, 0]], 0)]}, "a.R has a variance of zero"),
        ({"sensors": [Sensor("a", [[1, 0]], 1, delivery=2)]}, "a.delivery"),
        ({"exclusive": [["a", "z"]]}, "no sensor z"),
        ({"sensors": {"a": Sensor("a", [[1, 0]], 1)}}, "must be a Sensor, not a str"),
        ({"state_weights": {"x1": 1}}, "state_weights must be numbers in order"),
    ],
)
def test_bad_arrays_are_named(change, message):
    good = {"A": np.eye(2), "Q": 1, "P0": 1, "sensors": [Sensor("a", [[1, 0]], 1)], "horizon": 3}
    with pytest.raises(SchedulerError, match=message):
        Problem(**good | change)


def test_anytime_keeps_to_a_work_budget_and_improves_with_it():
    problem = random_system(8, 40, states=6, sensors=8)
    results = {work: Anytime(2000).plan(problem, 0.0, work=work) for work in (10**6, 10**7, 10**8)}
    assert all(best.work < 1.1 * work for work, best in results.items())
    costs = [best.cost for best in results.values()]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < solve(problem, "greedy").cost


def test_anytime_stops_at_a_deadline_that_has_passed():
    best = Anytime(2000).plan(random_system(8, 40), 0.0, deadline=0.0)
    assert (best.tried, len(best.actions)) == (None, 40)


def test_anytime_never_loses_its_warm_start():
    problem = random_system(8, 40, states=6, sensors=8)
    good = Anytime(2000).plan(problem, 0.0, work=10**8)
    assert Anytime(2000).plan(problem, 0.0, work=0, warm=good.actions).cost == pytest.approx(
        good.cost
    )


def run_small_kernel(**environment):
    code = (
        "from sensor_scheduler import Problem, Sensor; from sensor_scheduler.solver import search;"
        "p = Problem(1, 1, 1, [Sensor('a', 1, 1)], 1);"
        "print(search.all_sensor_costs(p, p.terms.P0, 1)[0][0])"
    )
    return float(
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    )


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_damaged_kernel_cache_is_replaced(tmp_path, pattern):
    run_small_kernel(NUMBA_CACHE_DIR=str(tmp_path))
    (damaged,) = tmp_path.rglob(pattern)
    damaged.write_bytes(damaged.read_bytes()[:40])
    assert run_small_kernel(NUMBA_CACHE_DIR=str(tmp_path)) == pytest.approx(1.5)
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


def test_unwritable_kernel_cache_moves_to_the_temporary_folder(tmp_path):
    assert run_small_kernel(NUMBA_CACHE_DIR="/dev/null/x", TMPDIR=str(tmp_path)) == pytest.approx(
        1.5
    )
    assert list(tmp_path.rglob("*.nbc"))


def test_numba_that_does_not_load_is_named(tmp_path):
    (tmp_path / "numba.py").write_text("raise AttributeError('no Tracer')")
    command = [sys.executable, "-m", "sensor_scheduler", "check", "demo"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2
    assert "needs Numba, which does not load (no Tracer)" in result.stderr
