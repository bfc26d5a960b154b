"""The verdict and the report of `compare`, and the reasons for which it gives no verdict."""

from html.parser import HTMLParser

import numpy as np
import pytest

from harness.recordings import write_simulated
from sensor_scheduler import load_model
from sensor_scheduler.offline.comparison.policy_runs import unit_of
from sensor_scheduler.offline.comparison.turns import takes_turns
from sensor_scheduler.offline.logs.recording import Recording
from support import PLANE, RANDOM_WALK

WALK = RANDOM_WALK % "horizon: 4, work: 1e4, goal: {power: 0.2}"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_report_is_self_contained_and_markup_stays_text(cli, recorded, tmp_path):
    model, log, truth = recorded
    hostile = model.rename(tmp_path / "<script>alert($x$)<b>.yaml")
    header, *rows = log.read_text().splitlines()
    rows[40] = "4.0,50,50,50"
    log.write_text("\n".join([f"{header},<i>label", *rows[:70]]))
    scoring = "--truth", truth, "--skip", 1, "--json"
    result = cli("compare", hostile, log, *scoring)
    page = Page((tmp_path / "report.html").read_text())
    assert not page.tags & {"script", "b", "i"}
    assert hostile.name in page.text
    assert "<i>label" in page.text
    assert result["verdict"] in page.text
    assert len(page.sources) == 4
    assert "true error (m)" in page.text
    assert "outlier" in page.text.split("The planner's readings")[1]
    for curve in result["curves"].values():
        powers, errors = zip(
            *sorted((point["power"], point["error"]) for point in curve), strict=True
        )
        assert powers[-1] > 4 * powers[0]
        assert errors[-1] < errors[0]
    assert all(source.startswith("data:") for source in page.sources)
    assert (
        result["policies"]["greedy"]["rmse"]
        == cli("replay", hostile, log, *scoring, "--policy", "greedy")["rmse"]
    )


def test_log_with_an_accuracy_gets_a_verdict_on_energy(cli, model_file, tmp_path):
    path = model_file(WALK.replace("power: 0.2", "accuracy: 0.7"))
    rows = "".join(f"{t},0,0\n" for t in range(70))
    result = cli("compare", path, model_file(f"t,good,poor\n{rows}", "log.csv"), "--json")
    assert " energy (" in result["verdict"]
    assert f"Use the policy {result['advice']['policy']}" in result["verdict"]
    assert set(result["same_accuracy"]) >= {"receding", "threshold", "greedy", "fixed_rate"}
    assert set(result["same_spending"]) >= {"receding", "paced", "fixed_rate", "round_robin"}
    assert result["policies"]["all"]["goal_met"] == 1
    assert "at the same accuracy" in Page((tmp_path / "report.html").read_text()).text


def test_verdict_when_sensors_are_alike(cli, model_file):
    alike = model_file(
        PLANE.replace("0.09", "0.04").replace("[vx, vy], R: 0.01", "[x, y], R: 0.04")
    )
    verdict = cli("compare", alike, "--seeds", 3, "--slots", 50, "--json")["verdict"]
    assert verdict.startswith("Planning does not clearly beat")
    assert "no larger than the scatter" in verdict


@pytest.mark.parametrize(
    ("text", "slots", "reason"),
    [
        (PLANE, 20, "too short"),
        (PLANE.replace("horizon: 4", "horizon: 2, per_slot: 3"), 80, "nothing to schedule"),
        (WALK.replace("cost: 1", "always_on: true"), 80, "nothing to schedule"),
        (WALK.replace("power: 0.2", "power: 0.01"), 80, "readings where 10 are needed"),
    ],
)
def test_no_verdict_says_why(cli, model_file, text, slots, reason):
    result = cli("compare", model_file(text), "--seeds", 1, "--slots", slots, "--json")
    assert result["verdict"].startswith("No verdict")
    assert reason in result["verdict"]
    assert not result["same_spending"]


def test_no_verdict_when_the_filter_is_lost(cli, recorded):
    model, log, truth = recorded
    truth.write_text("t,x,y\n" + "".join(f"{t},50,50\n" for t in range(20)))
    verdict = cli("compare", model, log, "--truth", truth, "--json")["verdict"]
    assert verdict.startswith("No verdict: the errors are far beyond")


def thinned(log, keeps, pace=0.1):
    header, *rows = (line.split(",") for line in log.read_text().splitlines())
    rows = [
        [f"{k * pace:.3f}", *(cell * bool(keeps(k, s)) for s, cell in enumerate(row[1:]))]
        for k, row in enumerate(rows)
    ]
    log.write_text("\n".join(map(",".join, [header, *rows])))


def test_no_verdict_on_a_log_that_takes_turns(cli, recorded):
    model, log, truth = recorded
    thinned(log, lambda k, s: k % 3 == s)
    verdict = cli("compare", model, log, "--truth", truth, "--json")["verdict"]
    assert verdict.startswith("No verdict: the log itself takes turns")


@pytest.mark.parametrize(
    ("keeps", "pace", "turns"),
    [
        (lambda k, s: k % 6 == s, 0.07, True),
        (lambda k, s: k % 6 == s, 0.5, True),
        (lambda k, s: k % 3 == s // 2, 0.1, True),
        (lambda k, s: k % 2 == s % 2, 0.1, True),
        (lambda k, s: k % 6 == s, 0.015, False),  # A slot holds a whole round.
        (lambda k, s: k // 50 == s, 0.1, False),  # One beacon after another is in reach.
        (lambda k, s: np.random.default_rng([k, s]).random() < 0.4, 0.1, False),
        (lambda k, s: s == 0 or k % 10 == 0, 0.1, False),
    ],
)
def test_turns_are_told_from_losses_and_reach(model_file, tmp_path, keeps, pace, turns):
    sensors = "".join(f"  s{i}: {{measures: [x], R: 1}}\n" for i in range(6))
    text = f"tick: 0.1\nmodel: {{motion: constant_velocity, process_noise: 1}}\nsensors:\n{sensors}"
    model = load_model(model_file(text))
    log, _ = write_simulated(tmp_path, model, 300)
    thinned(log, keeps, pace)
    assert takes_turns(model, Recording(log)) == turns


def test_only_states_of_one_kind_have_a_unit():
    assert [unit_of(states) for states in (["x", "z"], ["yaw"], ["x", "vx"], ["hall"])] == [
        "m",
        "rad",
        "",
        "",
    ]
