"""Beliefs from another estimator's Odometry, without ROS."""

import functools
import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.external.estimate import ExternalEstimate
from sensor_scheduler.runtime.external.odometry import missing_states
from sensor_scheduler.runtime.policies.policy import decide, prepare
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from support import PLANE, SECOND, TICK, model_of

TEXT = PLANE + "filter: {external: odometry/filtered}\n"
MODEL = model_of(TEXT)
UNICYCLE = model_of(TEXT.replace("constant_velocity", "unicycle").replace("vx, vy", "vx, wz"))
DELAY = 30_000_000
ROVER_WITH_ITS_OWN_ESTIMATOR = """
tick: 0.2
model: {motion: unicycle, process_noise: [0.1, 0.1, 0.005], P0: {x: 4, y: 4, yaw: 0.1}}
sensors:
  gps: {measures: [x, y], R: 0.04, cost: 1}
  wheels: {measures: [vx], R: 0.0025, always_on: true, rate: 10}
  gyro: {measures: [wz], R: 0.0001, always_on: true, rate: 10}
planner: {state_weights: {x: 1, y: 1}, goal: {accuracy: 0.4}}
filter: {external: odometry/filtered}
"""


def odometry(
    stamp, *, x=0.0, yaw=0.0, v=0.0, pose=None, twist=None, frame="map", robot="base_link"
):
    """`pose` and `twist` are the upper left of their covariances, or the diagonal."""

    def flat(block):
        block = np.diag(block) if np.ndim(block) == 1 else block
        return np.pad(block, (0, 6 - len(block))).ravel()

    def vector(x=0.0):
        return Fields(x=x, y=0.0, z=0.0)

    turn = Fields(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return Fields(
        header=Fields(stamp=Fields(sec=stamp // SECOND, nanosec=stamp % SECOND), frame_id=frame),
        child_frame_id=robot,
        pose=Fields(
            pose=Fields(position=vector(x), orientation=turn),
            covariance=flat([0.5, 0.5] if pose is None else pose),
        ),
        twist=Fields(
            twist=Fields(linear=vector(v), angular=vector()),
            covariance=flat([0.5, 0.5] if twist is None else twist),
        ),
    )


def after(message, model=MODEL):
    """The belief at the start of slot 1, and the problems, after one message."""
    estimate = ExternalEstimate(model, 0)
    estimate.offer(message, TICK)
    belief = estimate.belief(TICK + DELAY)
    return belief, " ".join(filter(None, estimate.problems(TICK + DELAY).values()))


@pytest.mark.parametrize("period", [20_000_000, TICK, 370_000_000, SECOND])
@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace("constant_velocity", "constant_acceleration"),
        TEXT.replace("R: 0.04", "R: 0.04, drift: {sigma: 0.3, tau: 5}"),
        TEXT.replace("R: 0.09", "R: 0.09, delivery: 0.5"),
    ],
    ids=["plain", "acceleration", "drift", "lossy"],
)
def test_belief_recovers_the_estimators_full_covariance_at_any_rate(text, period):
    model = model_of(text)
    theirs, estimate = Estimator(model, 0), ExternalEstimate(model, 0)
    for now in range(0, 4 * SECOND, 10_000_000):
        slot, phase = divmod(now, TICK)
        if now and now % period == 0:
            P = theirs.estimate(now)[1]
            estimate.offer(odometry(now, pose=P[:2, :2], twist=P[2:4, 2:4]), now)
        if phase == 0 and slot % 3:
            name, now = "abc"[slot % 5 % 3], now + 1
            theirs.fuse(Reading(now, name, np.zeros(2)), now)
            estimate.hear(Reading(now, name, np.zeros(2)), now)
        if phase == DELAY:
            ours, wanted = estimate.belief(now), theirs.belief(now)
            assert (ours.slot, ours.heard) == (wanted.slot, wanted.heard)
            assert ours.covariance == pytest.approx(wanted.covariance, rel=1e-4, abs=1e-7)
    assert estimate.used >= 3
    assert not any(estimate.problems(now).values())


def test_message_is_carried_on_from_its_stamp_with_its_twist_turned_to_the_world():
    message = odometry(TICK // 2, x=3, yaw=math.pi / 2, v=2, pose=[4, 9], twist=[0.1, 0.7])
    belief, problems = after(message)
    assert belief.mean == pytest.approx([3, 0.1, 0, 2])
    assert belief.covariance.diagonal() == pytest.approx([4, 9, 0.705, 0.105], rel=0.01)
    assert not problems


def test_uncertain_heading_makes_the_velocity_uncertain_sideways():
    message = odometry(TICK - 1, v=2, pose=[1, 1, 0, 0, 0, 0.25], twist=[0.1, 0.1, 1e9])
    assert after(message)[0].covariance.diagonal()[2:] == pytest.approx([0.1, 1.1])


@pytest.mark.parametrize(("robot", "speed"), [("base_link", 2), ("map", 1)])
def test_unicycle_takes_its_speed_along_its_heading(robot, speed):
    six = [0.3, 0.3, 0, 0, 0, 0.2]
    message = odometry(TICK - 1, yaw=math.pi / 3, v=2, pose=six, twist=six, robot=robot)
    belief, problems = after(message, UNICYCLE)
    assert belief.mean == pytest.approx([0, 0, math.pi / 3, speed, 0], abs=1e-6)
    assert belief.covariance.diagonal() == pytest.approx([0.3, 0.3, 0.2, 0.3, 0.2])
    assert not problems


@pytest.mark.parametrize("variance", [0, -1, 1e-12, 1e9, 1.8e307, math.inf, math.nan])
def test_unusable_variance_is_named_and_the_rest_is_kept(variance):
    belief, problems = after(odometry(TICK - 1, x=3, pose=[0.2, variance]))
    assert belief.mean[0] == pytest.approx(3)
    assert belief.covariance.diagonal() == pytest.approx([0.2, 1.01, 0.5, 0.5], rel=1e-3)
    assert "odometry/filtered states a covariance of y that" in problems


@pytest.mark.parametrize("across", [5, math.nan])
def test_block_that_is_no_covariance_is_named(across):
    belief, problems = after(odometry(TICK - 1, twist=[[1, across], [across, 1]]))
    assert np.linalg.eigvalsh(belief.covariance)[0] > 0
    assert "vx" in problems


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (odometry(TICK // 2, x=3, frame="odom"), "frame 'odom', not map"),
        (odometry(TICK // 2, x=math.nan), "not finite"),
        (odometry(TICK // 2, x=3, yaw=math.nan), "orientation"),
        (odometry(9 * SECOND, x=3), "stamped +8.900 s"),
    ],
)
def test_unusable_message_is_named_and_the_model_is_planned_from(message, words):
    belief, problems = after(message)
    assert not belief.mean.any()
    assert belief.covariance[0, 0] == pytest.approx(1.01, rel=1e-3)
    assert words in problems


def test_other_robot_frame_is_used_and_named():
    belief, problems = after(odometry(TICK - 1, x=3, robot="antenna"))
    assert belief.mean[0] == pytest.approx(3)
    assert "'antenna'" in problems


def test_reading_that_came_after_the_message_is_added_to_it():
    estimate = ExternalEstimate(MODEL, 0)
    estimate.offer(odometry(TICK - 1), TICK - 1)
    estimate.hear(Reading(1, "a", np.zeros(2), 0.5 * np.eye(2)), TICK + 1)
    belief = estimate.belief(TICK + DELAY)
    assert belief.covariance[0, 0] == pytest.approx(0.25)
    assert belief.noise[0][0, 0] == 0.5


def test_estimator_that_does_not_use_the_readings_is_pointed_out():
    estimate = ExternalEstimate(MODEL, 0)
    for now in range(DELAY, 5 * SECOND, TICK):
        estimate.hear(Reading(now, "a", np.zeros(2)), now)
        estimate.offer(odometry(now, pose=[50, 50]), now)
        variance = estimate.belief(now).covariance[0, 0]
        assert now < SECOND or variance > 0.03  # Until then, it may only be late.
        assert now > 3 * SECOND or not estimate.problems(now)["model"]
    assert "variance of x that the model expects" in estimate.problems(now)["model"]


@pytest.mark.parametrize("estimator_runs", [True, False])
@pytest.mark.parametrize("failure", [None, "no fix"])
def test_only_a_dead_sensor_is_quarantined_and_it_comes_back(estimator_runs, failure):
    model = MODEL.with_planner(policy="round_robin")
    scheduler, estimate, quarantined = Scheduler(model), ExternalEstimate(model, 0), []
    for slot in range(200):
        now = slot * TICK + DELAY
        for name in scheduler.commit(scheduler.situation(slot), None):
            value = failure if name == "a" and 50 <= slot < 120 else np.zeros(2)
            if value is not None:
                estimate.hear(Reading(now, name, value), now)
        if estimator_runs:
            estimate.offer(odometry(now), now)
        scheduler.observe(estimate.belief(now))
        quarantined.append(scheduler.quarantined)
    assert not any(quarantined[:50] + quarantined[170:])
    assert quarantined[100:120] == [["a"]] * 20
    assert ("is silent" in estimate.problems(now)["silence"]) != estimator_runs


def test_states_that_odometry_lacks_are_named(cli, model_file):
    text = TEXT.replace("constant_velocity", "constant_acceleration")
    assert missing_states(model_of(text)) == ["ax", "ay"]
    assert missing_states(UNICYCLE) == []
    printed = cli("check", model_file(text.replace("horizon: 4", "policy: greedy")))
    assert "our filter stands in" in printed
    assert "not in its Odometry  ax, ay" in printed


@functools.cache
def fixes_bought(lag):
    """The slots of the fixes for a rover whose estimator fuses each fix `lag` nanoseconds late."""
    model = model_of(ROVER_WITH_ITS_OWN_ESTIMATOR)
    scheduler, estimate, theirs = Scheduler(model), ExternalEstimate(model, 0), Estimator(model, 0)
    prepare(scheduler.policy)
    rng, waiting, fixes = np.random.default_rng(0), [], []
    for now in range(0, 40 * SECOND, TICK // 2):
        slot, phase = divmod(now, 2 * TICK)
        if not phase:
            theirs.advance(now)
            scheduler.observe(estimate.belief(now + DELAY))
            situation = scheduler.situation(slot + 1)
            scheduler.commit(situation, decide(scheduler.policy, situation))
        values = {"wheels": rng.normal([1], 0.05), "gyro": rng.normal([0], 0.01)}
        values = values if now % TICK else {}
        if phase == 3 * TICK // 2 and scheduler.grants.get(slot):
            values["gps"] = rng.normal([now / SECOND, 0], 0.2)
            fixes.append(slot)
        for name, value in values.items():
            estimate.hear(Reading(now, name, value), now)
            waiting.append((now + lag * (name == "gps"), Reading(now, name, value)))
        for reading in [reading for due, reading in waiting if due <= now]:
            theirs.fuse(reading, now)
        waiting = [entry for entry in waiting if entry[0] > now]
        (x, _, yaw, v, _), P = theirs.estimate(now + 1)
        pose, twist = np.zeros((6, 6)), [P[3, 3], 0, 0, 0, 0, P[4, 4]]
        pose[np.ix_([0, 1, 5], [0, 1, 5])] = P[:3, :3]
        estimate.offer(odometry(now + 1, x=x, yaw=yaw, v=v, pose=pose, twist=twist), now + 1)
    return fixes


@pytest.mark.parametrize("lag", [TICK, 4 * TICK])
def test_estimator_that_fuses_late_gets_no_fix_twice(lag):
    prompt, late = fixes_bought(0), fixes_bought(lag)
    assert 5 < len(late) <= len(prompt) + 1
    assert np.diff(late[2:]).min() > 3
