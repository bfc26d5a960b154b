"""Warm-up trials of a cold GPS, and the warm-up that the scheduler measures from them."""

import re

import numpy as np
import pytest

from harness.scenarios.goals import overspending
from sensor_scheduler import load_model
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.offline.runs.score import Score
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.external.estimate import ExternalEstimate
from sensor_scheduler.runtime.health.warm_up_trials import TRIAL, WarmUpTrials, may_stay_awake
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.scheduling.grant_history import GrantHistory
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.runtime.token_bucket import TokenBucket
from support import ROOT, model_of

ROVER = ROOT / "test" / "release" / "frozen" / "models" / "gps_rover.yaml"
GPS = "{type: NavSatFix, measures: [x, y], R: 1%s}"


RECEIVER = """
tick: 0.2
model: {motion: unicycle, process_noise: [0.05, 0.05, 0.005], P0: {x: 400, y: 400, yaw: 1}}
sensors:
  gps: {type: NavSatFix, measures: [x, y], R: 0.25, cost: 0.2, warmup: %d}
  wheels: {measures: [vx], R: 0.0025, always_on: true}
  gyro: {measures: [wz], R: 1e-4, always_on: true}
planner: {state_weights: {x: 1, y: 1}, goal: %s}
"""


def with_policy(model, policy):
    """A simple policy needs a horizon only to avoid dead ends, and a lone GPS has none."""
    return model.with_planner(policy=policy, horizon=10 if policy == "receding" else 1)


class Drive:
    """A rover whose GPS needs `first` seconds of unbroken power, and `later` after its first fix."""

    def __init__(self, model, seconds, first, later, says_no_fix=True):
        self.fixes, self.powered, self.dropped, self.quarantines, self.ticks = [], [], 0, 0, []
        loop = self.loop = Loop(model, self.ticks.append)
        rng, on, quarantined, warmup = (
            np.random.default_rng(0),
            0,
            False,
            model.sensors["gps"].warmup,
        )
        for slot in range(round(seconds / model.tick)):
            soon = range(slot, slot + warmup + 1)
            granted = ["gps" in loop.gate.holders(ahead, loop.now) for ahead in soon]
            on = on + 1 if any(granted) or loop.present.awake else 0
            self.powered.append(on > 0)
            now, time = loop.slots.start(slot), slot * model.tick
            loop.offer(Reading(now, "wheels", rng.normal([1.0], 0.05)))
            loop.offer(Reading(now, "gyro", rng.normal([0.0], 0.01)))
            if on and (on - 1) * model.tick >= (later if self.fixes else first):
                loop.offer(Reading(now, "gps", rng.normal([time, 0.0], 0.5)))
                self.fixes += [time] * granted[0]
                self.dropped += on > warmup and not granted[0]
            elif on and says_no_fix:
                loop.offer(Reading(now, "gps", "no fix"))
            loop.advance(loop.slots.start(slot + 1))
            self.quarantines += bool(loop.scheduler.quarantined) and not quarantined
            quarantined = bool(loop.scheduler.quarantined)
        self.holders = [(tick.sensors, tick.awake) for tick in self.ticks]
        self.starts = int((np.diff([0, *self.powered]) > 0).sum())
        self.problems = " ".join(loop.scheduler.warm_up_warnings)

    def duty(self, share):
        """The part of the time that the GPS was powered, over that last share of the drive."""
        return np.mean(self.powered[-round(share * len(self.powered)) :])


@pytest.mark.parametrize("says_no_fix", [True, False])
@pytest.mark.parametrize("need", [5, 40])
def test_cold_gps_gets_its_fix_and_then_sleeps_again(need, says_no_fix):
    drive = Drive(load_model(ROVER), need + 60, need, 0.5, says_no_fix)
    assert need <= drive.fixes[0] < need + 10
    assert drive.fixes[-1] > need + 30
    assert drive.quarantines == 1
    assert drive.duty(0.3) < 0.4
    assert not drive.problems


@pytest.mark.parametrize(("need", "says_no_fix"), [(5, True), (5, False), (40, False)])
def test_gps_that_is_cold_after_every_sleep_keeps_delivering(need, says_no_fix):
    drive = Drive(
        load_model(ROVER).with_planner(horizon=8), 2 * need + 150, need, need, says_no_fix
    )
    assert drive.quarantines == 2
    late = [time for time in drive.fixes if time > 2 * need + 40]
    assert np.diff([2 * need + 40, *late, 2 * need + 150]).max() <= need + 30
    assert (
        5 * need <= int(re.search(r"set warmup: (\d+), not 3", drive.problems)[1]) <= 5 * need + 6
    )


def test_gps_that_is_seldom_wanted_is_woken_in_time_and_sleeps_between():
    drive = Drive(model_of(RECEIVER % (3, "{accuracy: 1.5}")), 200, 5, 5, False)
    stated = [tick.prior[1][:2, :2].trace() ** 0.5 for tick in drive.ticks[400:]]
    assert np.mean(np.array(stated) <= 1.5) >= 0.98
    assert drive.duty(0.6) < 0.5


def test_gps_without_a_warmup_gets_its_time_and_the_energy_is_counted():
    text = ROVER.read_text().replace("warmup: 3", "warmup: 0")
    assert Drive(model_of(text), 20, 5, 0).fixes
    model = load_model(ROVER)
    drive, score = Drive(model, 90, 5, 5), Score(model, ("x", "y"), 0.0)
    for tick in drive.ticks:
        score.add(tick, None)
    slots, granted = len(drive.powered), score.usage.granted["gps"]
    spent = granted + 0.5 * (sum(drive.powered) - granted)
    # The first warm-up lies before the start, and the last one's slot after the end.
    assert score.energy(model) * slots == pytest.approx(spent, abs=1.5)


@pytest.mark.parametrize("policy", ["receding", "paced", "greedy"])
@pytest.mark.parametrize("says_no_fix", [True, False])
def test_power_goal_saves_up_for_a_whole_start_and_names_the_warmup(policy, says_no_fix):
    model = with_policy(model_of(RECEIVER % (3, "{power: 0.3, reserve: 10}")), policy)
    drive = Drive(model, 150, 5, 5, says_no_fix)
    assert np.diff([0, *drive.fixes, 150]).max() < 45
    assert drive.starts < 20
    assert overspending(model, drive.holders) <= 10 + 1e-6
    assert "The warmup of gps is too short" in drive.problems


def test_reserve_that_cannot_pay_for_a_start_is_named():
    model = model_of(RECEIVER % (3, "{power: 0.3, reserve: 2}"))
    drive = Drive(model, 100, 5, 5)
    assert not drive.fixes
    assert drive.duty(0.5) < 0.1
    assert "raise its warmup and goal.reserve" in drive.problems


@pytest.mark.parametrize("goal", ["{accuracy: 0.5}", "{accuracy: 0.5, power: 2}"])
@pytest.mark.parametrize("policy", ["receding", "threshold"])
def test_no_reading_that_is_paid_for_is_dropped(policy, goal):
    drive = Drive(with_policy(model_of(RECEIVER % (26, goal)), policy), 80, 5, 5)
    assert len(drive.fixes) > 40
    assert drive.dropped == 0


def test_pause_is_not_filled_against_a_cooldown_or_an_exclusive_sensor():
    model = model_of(
        "tick: 0.1\nmodel: {motion: random_walk}\nplanner: {per_slot: 2, exclusive: [a, b]}\n"
        "sensors: {a: {measures: [x], R: 1, warmup: 9, cooldown: 1}, b: {measures: [y], R: 1}}"
    )
    grant_history = GrantHistory(model)
    for slot, names in enumerate([("a",), (), (), (), ("b",), (), (), ()]):
        grant_history.record(slot, names, 100)
    grant_history.fill_pause(model, "a", 8)
    assert [slot for slot, names in grant_history.grants.items() if "a" in names] == [0, 2, 5]


def test_lost_readings_and_an_outage_are_not_taken_for_a_short_warmup():
    rng = np.random.default_rng(0)
    loop = Loop(with_policy(load_model(ROVER), "greedy"), lambda _: None)
    for slot in range(1500):
        if rng.random() > 0.1 and not 100 <= slot % 300 < 150:
            loop.offer(Reading(loop.now, "gps", np.zeros(2)))
        loop.advance(loop.slots.start(slot + 1))
        assert not loop.scheduler.warm_up_warnings


def trials_of_a_dead_sensor(seconds, acquiring):
    """The duty of a sensor that never delivers, and the seconds of its trials and of its rests."""
    model = model_of(ROVER.read_text().replace("tick: 0.2", "tick: 1"))
    warm_up, bucket = WarmUpTrials(model.sensors["gps"], Slots(model)), TokenBucket(model)
    awake = []
    for slot in range(seconds):
        warm_up.observe(slot, UNHEARD, slot if acquiring else UNHEARD, bucket.capacity, down=True)
        awake.append(warm_up.advance(slot, bucket))
        warm_up.note_slot(slot, granted=False, awake=awake[-1])
    edges = np.flatnonzero(np.diff([0, *awake, 0]))
    return np.mean(awake), edges[1::2] - edges[::2], edges[2::2] - edges[1:-1:2]


@pytest.mark.parametrize("acquiring", [True, False])
def test_dead_sensor_gets_long_trials_at_a_bounded_duty(acquiring):
    duty, trials, rests = trials_of_a_dead_sensor(40_000, acquiring)
    assert duty < 0.26
    assert trials[0] == pytest.approx(900 if acquiring else TRIAL, abs=1)
    assert trials[1:].max() > 750
    assert rests.max() <= 601


def test_measured_warmup_is_forgotten_once_the_sensor_wakes_fast_again():
    model = load_model(ROVER)
    warm_up, bucket = WarmUpTrials(model.sensors["gps"], Slots(model)), TokenBucket(model)
    planned, heard = [], UNHEARD
    for slot in range(4000):
        awake, cold = warm_up.advance(slot, bucket), slot < 400
        warm_up.note_slot(slot, granted=slot % 200 == 100 or awake, awake=awake)
        heard = slot if slot % 200 == (130 if cold else 100) else heard
        warm_up.observe(
            slot, heard, UNHEARD, bucket.capacity, down=cold and 100 <= slot % 200 < 130
        )
        planned.append(warm_up.estimate.slots)
    assert (planned[200], planned[400], planned[-1]) == (3, 34, 3)
    assert not warm_up.warning


@pytest.mark.parametrize(
    ("a", "planner", "allowed"),
    [
        (GPS % "", "", True),
        (GPS % ", warmup: 3", "exclusive: [a, b]", False),
        ("{measures: [x], R: 1, warmup: 2}", "", True),
        ("{measures: [x], R: 1, warmup: 2, cooldown: 1}", "", False),
        ("{measures: [x], R: 1}", "", False),
        ("{range_to: [0, 0, 1], R: 1}", "", False),
        ("{range_to: [0, 0, 1], R: 1, warmup: 2}", "", False),
    ],
)
def test_only_a_harmless_sensor_may_stay_awake(a, planner, allowed):
    model = model_of(
        "tick: 0.1\nmodel: {motion: random_walk}\n"
        f"sensors: {{a: {a}, b: {{range_to: [5, 0, 1], R: 1}}}}\nplanner: {{{planner}}}"
    )
    assert may_stay_awake(model, model.sensors["a"]) == allowed


def test_acquiring_reaches_the_scheduler_from_an_external_estimate_and_over_the_wire():
    model = load_model(ROVER)
    estimate, now = ExternalEstimate(model, 0), Slots(model).start(7)
    estimate.hear(Reading(now, "gps", "no fix"), now)
    estimate.hear(Reading(now, "gyro", "not finite"), now)
    assert Belief.unpack(model, estimate.belief(now).pack()).acquiring == {0: 7}
