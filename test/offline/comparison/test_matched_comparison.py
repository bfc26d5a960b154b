"""Matched comparisons and their verdicts. Fixed rates stand in where a planner's quality must be known."""

import functools
from dataclasses import replace

import numpy as np
import pytest
import yaml

from sensor_scheduler import load_model
from sensor_scheduler.offline.comparison.matched_comparison import MatchedComparison
from sensor_scheduler.offline.comparison.matching import Matcher
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.comparison.settling import start_up
from sensor_scheduler.offline.comparison.simple_policies import at_equal_spending, match_planner
from sensor_scheduler.offline.comparison.starts import Delays, Seeds
from sensor_scheduler.offline.comparison.verdict import verdict
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.runs.batch_means import BatchMeans
from support import RANDOM_WALK, model_of

WALK = RANDOM_WALK % "horizon: 2, goal: GOAL"


class StandIn(Seeds):
    """Runs fixed rates in the place of the planner."""

    def __init__(self, goal, periods, count=3, text=WALK):
        super().__init__(model_of(text.replace("GOAL", goal)), count, 100)
        self._options = {"periods": periods}

    def _run(self, model, start):
        if model.planner.policy == "receding":
            planner = replace(model.planner, policy="fixed_rate", options=self._options)
            model = replace(model, planner=planner)
        return super()._run(model, start)


@functools.cache
def wasteful_on_power():
    return match_planner(StandIn("{power: 0.25}", {"good": 16, "poor": 16 / 3}, count=5))


@functools.cache
def wasteful_on_accuracy():
    """A reading in every fifth slot would keep the variance at 0.51, below 0.75 squared."""
    return match_planner(StandIn("{accuracy: 0.75}", {"good": 2}))


def test_every_simple_policy_gets_the_planners_starts_and_spending():
    found = wasteful_on_power()
    assert set(found.simple) == {"paced", "greedy", "fixed_rate", "round_robin", "periodic"}
    assert {len(runs.scores) for runs in found.all_runs} == {5}
    for name in ("paced", "greedy", "fixed_rate", "round_robin"):
        assert found.simple[name].spending == pytest.approx(0.25, rel=0.04)


def test_greedy_is_the_one_to_beat_where_it_is_the_best():
    found = wasteful_on_power()
    simple = {name: found.simple[name] for name in ("round_robin", "greedy")}
    text, advice = verdict(replace(found, simple=simple))
    assert text.startswith("Planning loses to greedy here: at the same spending, its true error is")
    assert advice == {"policy": "greedy"}


def test_clear_win_advises_the_planner():
    found = wasteful_on_power()
    good = replace(found.simple["paced"], policy="receding", setting=None)
    poor = replace(found.planned, policy="round_robin")
    text = verdict(MatchedComparison(found.model, good, {"round_robin": poor})).text
    assert text.startswith("Planning beats round robin")
    assert text.endswith("Use the policy receding.")


def test_gain_that_more_spending_may_have_bought_is_no_win():
    starts = Seeds(model_of(WALK.replace("GOAL", "{power: 0.5}")), 3, 80)
    rich, poor = (
        starts.runs(
            Setting.of(starts.model, "fixed_rate")._replace(options={"periods": {"good": p}})
        )
        for p in (2, 8)
    )
    text = verdict(MatchedComparison(starts.model, rich, {"fixed_rate": poor})).text
    assert text.startswith("Planning does not clearly beat")
    assert "% less" in text
    assert "the simpler policy is the better choice. Use the policy fixed_rate" in text


def test_simple_policies_are_tuned_to_the_cheapest_that_holds_the_accuracy():
    found = wasteful_on_accuracy()
    assert found.on_energy
    for name in ("threshold", "fixed_rate"):
        assert found.simple[name].goal_met == 1
        assert found.simple[name].spending == pytest.approx(1 / 5, rel=0.07)
    assert verdict(found).text.startswith("Planning loses to")
    assert "% more energy" in verdict(found).text


def test_advice_gives_the_options_that_repeat_the_simple_policys_run():
    found = wasteful_on_accuracy()
    simple = found.simple["fixed_rate"]
    text, advice = verdict(replace(found, simple={"fixed_rate": simple}))
    document = yaml.safe_load(WALK.replace("GOAL", "{accuracy: 0.75}"))
    document["planner"] |= yaml.safe_load(text.partition("in planner: ")[2].rstrip("."))
    starts = Seeds(model_of(yaml.safe_dump(document)), 3, 100)
    again = starts.runs(Setting.of(starts.model, advice["policy"])).since(found.start_up)
    assert (again.spending, again.error) == (simple.spending, simple.error)


def test_simple_policy_that_cannot_hold_the_accuracy_is_not_the_one_to_beat():
    found = wasteful_on_accuracy()
    rare = Setting.of(found.model, "fixed_rate")._replace(options={"periods": {"good": 9}})
    idle = replace(Seeds(found.model, 3, 100).runs(rare).since(found.start_up), policy="periodic")
    found = replace(found, simple=found.simple | {"periodic": idle})
    assert idle.power < found.best.power
    assert "Left out for meeting the goal less often: the policy periodic" in verdict(found).text
    text, advice = verdict(replace(found, simple={"periodic": idle}))
    assert "no simple policy could be tuned to meet it as often" in text
    assert advice == {"policy": "receding"}


def test_accuracy_beyond_the_power_goal_gives_a_verdict_on_the_error():
    found = match_planner(StandIn("{accuracy: 0.35, power: 0.2}", {"good": 5}, count=1))
    assert "threshold" in found.simple
    assert "within the power goal, so the verdict is about the error" in verdict(found).text


def test_simple_policy_is_not_made_dearer_by_its_slow_start_up():
    """After k readings the variance is 1 / k, so 12 meet the goal for good."""
    text = WALK.replace("Q: 0.1, P0: 0.1", "Q: 0, P0: 100").replace("R: 0.01", "R: 1")
    found = match_planner(StandIn("{accuracy: 0.3}", {"good": 1}, count=1, text=text))
    assert found.start_up > 0.2
    assert found.simple["fixed_rate"].goal_met == 1
    assert found.simple["fixed_rate"].spending < 12 / 40


def test_start_up_lasts_until_the_slowest_run_has_settled():
    found = wasteful_on_power()

    def run(lost_slots):
        score = found.planned.scores[0].since(0)
        score.errors.variance, score.errors.squared = BatchMeans(), BatchMeans()
        for slot in range(200):
            score.errors.variance.add(1.0)
            score.errors.squared.add(50.0 if slot < lost_slots else 1.0 + slot % 3)
        return PolicyRuns("paced", [score])

    assert start_up([run(0), run(10)]) == 0.2
    assert start_up([run(0), run(70)]) == 0.35
    assert run(70).since(0.35).rmse == pytest.approx(run(0).rmse, rel=0.01)


def test_batch_means_give_the_mean_of_any_part_and_skip_what_is_unknown():
    means = BatchMeans()
    for k in range(1600):
        means.add(np.nan if k < 400 else float(k))
    assert means.part(0.5).mean == pytest.approx(np.mean(range(800, 1600)))
    assert means.means(4) == pytest.approx([np.nan, 599.5, 999.5, 1399.5], nan_ok=True)


@pytest.mark.parametrize("asked_every", [1, 7, 300])
def test_batch_means_do_not_depend_on_when_they_are_asked_for(asked_every):
    terms, means = np.random.default_rng(0).normal(size=(1234, 2)), BatchMeans(2)
    for k, row in enumerate(terms, 1):
        means.add(row)
        if k % asked_every == 0:
            assert means.each == pytest.approx(terms[:k].mean(axis=0))
    later = means.part(0.5)
    assert 600 < later.count < 634
    assert later.each == pytest.approx(terms[-later.count :].mean(axis=0))


@pytest.mark.parametrize("first_guess", [1.2, 3.0, 15.0])
def test_tuning_finds_the_cheapest_rate_that_meets_the_goal_from_any_first_guess(first_guess):
    starts = StandIn("{accuracy: 0.75}", {"good": 4}, count=1)
    matcher, fixed = Matcher(starts, 1, 0.2, 0.04), Setting.of(starts.model, "fixed_rate")
    planned = matcher.runs(Setting.of(starts.model, "receding"))

    def family(effort):
        return fixed._replace(options={"periods": {"good": max(first_guess / np.exp(effort), 1)}})

    found = matcher.cheapest_that_meets_goal(planned, family, [], np.inf)
    assert found.setting.options["periods"]["good"] == pytest.approx(5, rel=0.04)


def test_simple_policies_spend_as_much_where_the_log_lacks_a_sensor(recorded):
    path, log, truth = recorded
    header, *rows = log.read_text().splitlines()
    log.write_text("\n".join([header, *(runs.rsplit(",", 1)[0] + "," for runs in rows)]))
    model = load_model(path).with_planner(**{"goal.power": 5})
    starts = Delays(model, 2, Recording(log, truth), skip=1)
    simple = at_equal_spending(starts, policies=["round_robin"]).simple["round_robin"]
    assert simple.spending == pytest.approx(0.5, rel=0.05)


def test_later_start_of_a_log_still_finds_a_robot_that_has_left_x0(model_file):
    model = model_of(
        "tick: 1\nmodel: {motion: constant_velocity, axes: [x], process_noise: 1e-4, x0: [0, 5], "
        "P0: 0.01}\nsensors: {gps: {measures: [x], R: 0.01}}"
    )
    rows = "".join(f"{t},{5 * t}\n" for t in range(30))
    log, truth = model_file(f"t,gps\n{rows}", "log.csv"), model_file(f"t,x\n{rows}", "truth.csv")
    runs = Delays(model, 3, Recording(log, truth), skip=0).runs(Setting.of(model, "all"))
    assert [score.slots for score in runs.scores] == [30, 27, 24]
    assert runs.rmse < 0.05


def test_power_goals_that_differ_only_by_rounding_share_their_runs():
    starts = Seeds(model_of(WALK.replace("GOAL", "{power: 0.3}")), 1, 10)
    own = Setting.of(starts.model, "paced")
    same, rounded, other = (
        starts.runs(own._replace(goal=own.goal._replace(power=power))).scores[0]
        for power in (0.3, 3 * 0.1, 0.3001)
    )
    assert rounded is same
    assert other is not same
