"""`solve` gives a plan and a bound for any model, and says when its search was cut short."""

import os
import pty
import subprocess
import sys

import pytest

from harness.models import random_document, write_model
from support import CASES, ROOT

SHIPPED = sorted(path.stem for path in (ROOT / "config").glob("*.yaml"))


def assert_answers(cli, model):
    result = cli("solve", model, "--certify", "--json")
    greedy = cli("solve", model, "--method", "greedy", "--json")
    assert 0 < result["lower_bound"] <= result["cost"] <= greedy["cost"] * (1 + 1e-9)
    assert result["bound"] in ("tree", "relaxation")
    return result


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_model_gets_a_plan_and_a_bound(cli, name):
    assert_answers(cli, name)


@pytest.mark.parametrize(("states", "sensors", "per_slot"), [(40, 100, 1), (10, 37, 3)])
def test_a_large_model_gets_a_plan_and_a_bound(cli, tmp_path, states, sensors, per_slot):
    document = random_document(states, sensors) | {"planner": {"per_slot": per_slot}}
    result = assert_answers(cli, write_model(tmp_path / "large.yaml", document))
    assert (result["finished"], result["bound"]) == (False, "relaxation")


def test_a_search_that_ends_in_time_is_the_method_epsilon(cli):
    command = ["solve", CASES / "paper.yaml", "--epsilon", 0.1, "--json"]
    named, unnamed = cli(*command, "--method", "epsilon"), cli(*command)
    assert unnamed | {"seconds": 0} == named | {"seconds": 0}
    assert unnamed["finished"]


def test_a_search_that_is_cut_short_says_so(cli):
    text = cli("solve", CASES / "paper.yaml", "--epsilon", 0.001, "--max-branches", 5)
    assert "best plan found within the limits" in text


def test_a_long_search_shows_its_progress_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "sensor_scheduler", "solve", "temperature_network"]
    with subprocess.Popen([*command, "--method", "epsilon"], stderr=theirs) as process:
        os.close(theirs)
        try:
            shown = b""
            while b"branches" not in shown:
                shown += os.read(ours, 1000)
        finally:
            process.kill()
            os.close(ours)
    assert b"searching for" in shown
