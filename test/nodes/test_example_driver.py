"""The drivers of the example package and of the manual fire only when they are told to."""

import sys

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range
from std_msgs.msg import Bool, Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import SECOND, TICK, blocks
from support.example import install_example


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    return install_example(tmp_path, monkeypatch)


def sonar(prefix, *arguments):
    return [str(prefix / "lib/sonar_example/sonar"), "--ros-args", *arguments]


def test_driver_fires_until_the_triggers_stamp_and_no_later(rig, prefix):
    pings, now = rig.record(Range, "raw/north"), 50 * SECOND
    rig.spawn("driver", sonar(prefix, "-p", "use_sim_time:=true"))
    triggers = rig.publisher(Header, "sensors/north/trigger")

    def fires_at(time, stamp):
        rig.set_clock(time)
        triggers.publish(Header(stamp=to_time(stamp)))
        rig.spin(0.01)
        return pings and stamp_of(pings[-1]) == time

    rig.until(lambda: fires_at(now, now))
    assert not any(fires_at(now + 1, now) for _ in range(30))
    rig.until(lambda: fires_at(now + 2, now + TICK))
    assert now + 1 not in map(stamp_of, pings)


def test_example_finds_its_place_and_pings_only_in_its_slots(rig, prefix):
    params = str(prefix / "share/sonar_example/config/params.yaml")
    grants, poses = rig.record(Header, "grants"), rig.record(Odometry, "odometry/filtered")
    pings = {name: rig.record(Range, f"raw/{name}") for name in ("east", "north")}
    rig.spawn("run", [sys.executable, "-m", "sensor_scheduler", "run", "--params-file", params])
    for name in pings:
        rig.spawn(name, sonar(prefix, "--params-file", params, "-r", f"__node:={name}_sonar"))
    rig.matched(grants, poses, *pings.values())
    first = stamp_of(grants[-1]) // TICK
    rig.until(lambda: all(sum(stamp_of(p) > first * TICK for p in m) > 3 for m in pings.values()))
    slots = [(stamp_of(ping) // TICK, name) for name in pings for ping in pings[name]]
    rig.until(lambda: stamp_of(grants[-1]) // TICK > max(slots)[0])
    holders = {stamp_of(grant) // TICK: grant.frame_id for grant in grants}
    assert all(holders[slot] == name for slot, name in slots if slot >= first)
    place = rig.more(poses, 1)[0].pose.pose.position
    assert (place.x, place.y) == pytest.approx((1, 0.5), abs=0.1)


def test_documented_driver_pings_once_for_each_enable(rig):
    pings = rig.record(Range, "raw/north")
    rig.spawn("driver", [sys.executable, "-c", blocks("docs/plugins.md", "python")[-1]])
    enable = rig.publisher(Bool, "sensors/north/enable", qos.LATCHED)

    def answers():
        enable.publish(Bool(data=True))
        rig.spin(0.05)
        return pings

    rig.until(answers)
    assert rig.stop("driver") == [0]
    assert pings[0].range == 3.0
