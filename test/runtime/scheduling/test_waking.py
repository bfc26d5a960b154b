import numpy as np
import pytest

from sensor_scheduler import load_model
from sensor_scheduler.offline.trials.loop import Loop
from sensor_scheduler.offline.trials.score import Score
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.scheduling.external import ExternalEstimate
from sensor_scheduler.runtime.scheduling.waking import TRIAL, Waker, may_stay_awake
from sensor_scheduler.runtime.slots import Slots
from support import ROOT, model_of

ROVER = ROOT / "test" / "release" / "frozen" / "models" / "gps_rover.yaml"
GPS = "{type: NavSatFix, measures: [x, y], R: 1%s}"


class Drive:
    """A rover whose GPS needs `first` seconds of unbroken power, and `later` after its first fix."""

    def __init__(self, model, seconds, first, later, talks):
        self.fixes, self.powered, self.benchings = [], [], 0
        self.score = Score(model, ("x", "y"), 0.0)
        loop = Loop(model, lambda tick: self.score.add(tick, None))
        rng, on, benched = np.random.default_rng(0), 0, False
        for slot in range(round(seconds / model.tick)):
            soon = range(slot, slot + model.sensors["gps"].warmup + 1)
            granted = [loop.scheduler.grants.get(ahead) == ("gps",) for ahead in soon]
            on = on + 1 if any(granted) or loop.awake else 0
            self.powered.append(on > 0)
            now, time = loop.slots.start(slot), slot * model.tick
            loop.offer(Reading(now, "wheels", rng.normal([1.0], 0.05)))
            loop.offer(Reading(now, "gyro", rng.normal([0.0], 0.01)))
            if on and (on - 1) * model.tick >= (later if self.fixes else first):
                loop.offer(Reading(now, "gps", rng.normal([time, 0.0], 0.7)))
                self.fixes += [time] * granted[0]
            elif on and talks:
                loop.offer(Reading(now, "gps", "no fix"))
            loop.advance(loop.slots.start(slot + 1))
            self.benchings += bool(loop.scheduler.benched) and not benched
            benched = bool(loop.scheduler.benched)

    def duty(self, share):
        """Over that last share of the drive."""
        return np.mean(self.powered[-round(share * len(self.powered)) :])


@pytest.mark.parametrize("talks", [True, False])
@pytest.mark.parametrize("need", [5, 40])
def test_cold_gps_gets_its_fix_and_then_sleeps_again(need, talks):
    drive = Drive(load_model(ROVER), need + 60, need, 0.5, talks)
    assert need <= drive.fixes[0] < need + 10
    assert drive.fixes[-1] > need + 30
    assert drive.benchings == 1
    assert drive.duty(0.3) < 0.4


@pytest.mark.parametrize(("need", "talks"), [(5, True), (5, False), (40, False)])
def test_gps_that_is_cold_after_every_sleep_keeps_delivering(need, talks):
    drive = Drive(load_model(ROVER), 2 * need + 150, need, need, talks)
    assert drive.benchings == 2
    late = [time for time in drive.fixes if time > 2 * need + 40]
    assert np.diff([2 * need + 40, *late, 2 * need + 150]).max() <= 30


def test_gps_that_is_seldom_wanted_is_woken_in_time_and_sleeps_between():
    model = model_of(ROVER.read_text().replace("cost: 1.0", "cost: 1e4"))
    drive = Drive(model.with_planner(horizon=5), 300, 5, 5, False)
    assert np.diff(drive.fixes)[-3:] == pytest.approx(29.5, abs=0.5)
    assert drive.duty(0.3) < 0.4


def test_gps_without_a_warmup_gets_its_time_and_the_energy_is_counted():
    text = ROVER.read_text().replace("warmup: 3", "warmup: 0")
    assert Drive(model_of(text), 20, 5, 0, True).fixes
    model = load_model(ROVER)
    drive = Drive(model, 90, 5, 5, True)
    slots, granted = len(drive.powered), drive.score.granted["gps"]
    spent = granted + 0.5 * (sum(drive.powered) - granted)
    # The first warm-up lies before the start, and the last one's slot after the end.
    assert drive.score.energy(model) * slots == pytest.approx(spent, abs=1.5)


def held(seconds, acquiring):
    """Whether a sensor that never delivers is awake, per slot of a second."""
    model = model_of(ROVER.read_text().replace("tick: 0.2", "tick: 1"))
    waker, awake = Waker(model.sensors["gps"], Slots(model)), []
    for slot in range(seconds):
        waker.advance(slot, False)
        waker.observe(-(2**52), slot if acquiring else -(2**52), True)
        awake.append(waker.awake)
    edges = np.flatnonzero(np.diff([0, *awake, 0]))
    return np.mean(awake), edges[1::2] - edges[::2], edges[2::2] - edges[1:-1:2]


@pytest.mark.parametrize("acquiring", [True, False])
def test_dead_sensor_gets_long_trials_at_a_bounded_duty(acquiring):
    duty, trials, rests = held(40_000, acquiring)
    assert duty < 0.26
    assert trials[0] == pytest.approx(900 if acquiring else TRIAL, abs=1)
    assert trials[1:].max() > 750
    assert rests.max() <= 601


def test_learnt_need_is_forgotten_once_the_sensor_wakes_fast_again():
    model = load_model(ROVER)
    waker, heard = Waker(model.sensors["gps"], Slots(model)), -(2**52)
    needs = []
    for slot in range(4000):
        waker.advance(slot, 97 <= slot % 200 <= 100)
        cold = slot < 400
        if slot % 200 == 100:
            waker.granted(slot)
        heard = slot if slot % 200 == (130 if cold else 100) else heard
        waker.observe(heard, -(2**52), cold and 100 <= slot % 200 < 130)
        needs.append(waker.need)
    assert (needs[200], needs[400], needs[-1]) == (0, 33, 0)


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
