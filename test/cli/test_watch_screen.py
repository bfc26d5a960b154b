"""What `watch` knows and shows, without ROS."""

import importlib.util
import re

import pytest

from sensor_scheduler import SchedulerError
from sensor_scheduler.cli.dashboard.layout import ScreenLayout
from sensor_scheduler.cli.dashboard.node_states import GONE, SETTLING, STALE, NodeStates
from sensor_scheduler.runtime.statuses import HeardStatus

NASTY = "\x1b[2J\x1b]0;x\x07\x9b1m\r\n\u202e[red]{0}%s"


class Robot:
    """Says what the nodes would, on a clock that the test moves."""

    def __init__(self, namespace=None, sensors=("gps", "sonar")):
        self.time, self.sensors = 0.0, sensors
        self.states = NodeStates(namespace, lambda: self.time)

    def say(self, node, statuses, host="pi"):
        heard = [HeardStatus(f"{node}: {s}" if s else node, host, p, v) for s, p, v in statuses]
        self.states.hear_statuses(heard, 1 + int(self.time * 1e9))
        self.states.choose_namespace()

    def scheduler(self, node="scheduler", problem="", **more):
        values = {"late decisions": "0", "tick": "0.1", "sensors": ",".join(self.sensors)}
        values |= {"accuracy": "0.25", "spending": "1.5"} | more
        self.say(node, [("planner", problem, values)])

    def gate(self, node="gate", sensors=None, problems=(), host="pi", received="40"):
        counts = {"received": received, "forwarded": "9"}
        rows = [(name, dict(problems).get(name, ""), counts) for name in sensors or self.sensors]
        self.say(node, [("", "", {"stray grants": "0"}), ("clock", "", {}), *rows], host)

    def filter(self):
        rows = [(n, "", {"granted": "10", "received": "9", "fused": "8"}) for n in self.sensors]
        self.say("filter", [("", "", {"recoveries": "0"}), *rows])

    def all(self):
        self.scheduler(), self.gate(), self.filter()
        return self

    def screen(self, width=79, height=24, encoding="utf-8"):
        return "\n".join(ScreenLayout(encoding).screen(self.states.view(), width, height))

    def log(self, encoding="utf-8"):
        return "\n".join(ScreenLayout(encoding).log(self.states.view(), self.time))


def test_screen_has_schedule_counts_problems_accuracy_and_spending():
    robot = Robot().all()
    robot.time = 1
    robot.gate(problems={"sonar": "sonar: nobody publishes /sonar"})
    for names in ("gps", "", "gps,sonar", "sonar"):
        robot.states.hear_slot(names)
    assert robot.screen().splitlines() == [
        "namespace /   tick 0.1 s",
        "accuracy 0.25   spending 1.5/s",
        "active: sonar              before: gps,sonar - gps",
        "",
        "sensor granted received forwarded fused  last 4 slots",
        "sonar       10       40         9     8  ..##",
        "  ! nobody publishes /sonar",
        "gps         10       40         9     8  #.#.",
    ]
    assert robot.log().splitlines() == [
        "  1.0 s  /   active: sonar   accuracy 0.25   spending 1.5/s   "
        "granted/received/forwarded/fused: sonar 10/40/9/8, gps 10/40/9/8",
        "  1.0 s  ! sonar: nobody publishes /sonar",
    ]


def test_status_of_the_path_is_the_schedulers_and_gets_no_row_among_the_sensors():
    robot = Robot()
    planner = {"late decisions": "0", "sensors": "gps"}
    robot.say("scheduler", [("planner", "", planner), ("path", "No path", {"received": "0"})])
    view = robot.states.view()
    assert [row.name for row in view.rows] == ["gps"]
    assert view.problems == ["scheduler: No path"]


def test_goals_are_shown_and_an_absent_accuracy_is_unknown():
    robot = Robot()
    robot.scheduler(accuracy="", **{"accuracy goal": "0.3", "power goal": "2"})
    assert "accuracy unknown, goal 0.3   spending 1.5/s, goal 2/s" in robot.screen()


def test_nothing_of_stopped_nodes_is_shown_as_current():
    robot = Robot().all()
    robot.states.hear_slot("gps")
    robot.time = STALE + 1
    for text in (robot.screen(), robot.log()):
        assert "accuracy 0.25 (stale)   spending 1.5/s (stale)" in text
        assert "active: unknown" in text
        assert "gate: silent for 4 s" in text
        assert re.search(r"\(10\)\W+\(40\)\W+\(9\)\W+\(8\)", text)
    robot.all().states.hear_slot("sonar")
    assert not re.search("stale|silent|before", robot.screen())


@pytest.mark.parametrize("filter_was_seen", [True, False])
def test_accuracy_is_stale_without_the_filter(filter_was_seen):
    robot = Robot()
    if filter_was_seen:
        robot.filter()
    robot.time = STALE + 1
    robot.scheduler(belief="fresh" if filter_was_seen else "stale")
    assert "accuracy 0.25 (stale)   spending 1.5/s\n" in robot.screen()


def test_long_tick_is_no_silence():
    robot = Robot("/")
    robot.states.hear_slot("gps")
    for robot.time, active in ((50, "gps"), (130, "unknown")):
        robot.scheduler(tick="60")
        assert f"active: {active}" in robot.screen()


@pytest.mark.parametrize(("node", "host"), [("left", "pi"), ("gate", "other"), ("gate", "pi")])
def test_each_of_several_gates_goes_stale_alone(node, host):
    robot = Robot("/")
    robot.gate(node, ["sonar"], host=host, received="7")
    robot.time = STALE + 1
    robot.gate(sensors=["gps"])
    assert "sonar -/(7)/(9)/- (stale), gps -/40/9/-" in robot.log()
    robot.gate("spare", ["sonar"], received="2")
    assert "sonar -/2/9/-" in robot.log()


def test_figures_are_not_those_of_a_rival_that_stands_by():
    robot = Robot()
    robot.scheduler()
    robot.scheduler(problem="Another grants; this one stands by", role="standby", spending="0")
    assert "spending 1.5/s" in robot.screen()
    assert "stands by" in robot.screen()


def test_simulation_time_that_is_paused_or_has_not_begun_is_named():
    robot = Robot()
    waiting = HeardStatus("one/scheduler", "pi", "nothing arrives on /clock", {"clock": "missing"})
    robot.states.hear_statuses([waiting], 0)
    assert robot.states.choose_namespace()
    assert "scheduler: nothing arrives on /clock" in robot.screen()
    robot.scheduler("one/scheduler")
    assert "clock" not in robot.screen()
    robot.scheduler("one/scheduler")
    assert "The clock stands still" in robot.screen()


def test_node_with_nothing_to_say_once_it_has_a_clock_is_not_called_silent():
    robot = Robot("/")
    robot.states.hear_statuses([HeardStatus("simulator", "pi", "waiting", {"clock": "missing"})], 0)
    assert "simulator" in robot.screen()
    robot.time = STALE + 1
    assert "simulator" not in robot.all().screen()


def test_only_scheduler_is_found_whatever_its_name():
    robot = Robot()
    robot.say("camera", [("temperature", "hot", {"received": "1"})])
    assert "Waiting for a scheduler" in robot.log()
    robot.gate("elsewhere/gate")
    robot.scheduler("fleet/one/brain")
    assert robot.states.namespace == "/fleet/one"
    assert [row.counts for row in robot.states.view().rows] == [{}, {}]
    robot.time = SETTLING + 1
    robot.scheduler("two/scheduler")
    assert robot.states.namespace == "/fleet/one"
    assert "/two too" in robot.screen()


def test_several_schedulers_are_listed():
    robot = Robot()
    robot.scheduler("one/scheduler")
    with pytest.raises(SchedulerError, match="--namespace /, --namespace /one"):
        robot.scheduler()
    robot = Robot("typo")
    robot.scheduler("one/scheduler")
    assert "Waiting for a scheduler; there are nodes in /one" in robot.screen()


@pytest.mark.parametrize("count", [100, 1000])
def test_sensors_with_problems_come_first_and_the_rest_are_counted(count):
    robot = Robot(sensors=[f"s{i}" for i in range(count)]).all()
    robot.time = 1
    robot.gate(problems={f"s{count - 1}": "dead"})
    robot.scheduler(benched="s77")
    lines = robot.screen().splitlines()
    shown = [line.split()[0] for line in lines if re.match(r"s\d", line)]
    assert len(lines) == 24
    assert shown[:3] == ["s77", f"s{count - 1}", "s0"]
    assert lines[-1].startswith(f"... and {count - len(shown)} more sensors; 2 of all {count}")
    assert len(robot.log()) < 1000


@pytest.mark.parametrize("encoding", ["ascii", "latin-1", "utf-8"])
@pytest.mark.parametrize("size", [(79, 24), (200, 60), (40, 10), (20, 5), (1, 1)])
def test_any_text_stays_text_and_fits(encoding, size):
    robot = Robot(sensors=[NASTY, "温度" * 40, "é" * 3000]).all()
    robot.time = 1
    robot.gate(NASTY, problems=dict.fromkeys(robot.sensors, NASTY * 500), host=NASTY)
    robot.scheduler(problem=NASTY, policy=NASTY, accuracy=NASTY, tick=NASTY)
    robot.states.hear_slot(NASTY)
    layout, view = ScreenLayout(encoding), robot.states.view()
    screen, log = layout.screen(view, *size), layout.log(view, 0)
    assert len(screen) <= size[1]
    assert all(len(line) + len(re.findall("[温度]", line)) <= size[0] for line in screen)
    assert all(line.encode(encoding).decode(encoding).isprintable() for line in screen + log)
    assert r"\x1b[2J\x1b]0;x\x07\x9b1m\r\n\u202e[red]{0}%s" in log[0]


def test_bad_namespace_and_missing_ros_are_clear_errors(cli, monkeypatch):
    monkeypatch.setattr("sensor_scheduler.cli.commands.watch.catch_signals", lambda: None)
    assert "not a valid ROS namespace" in cli("watch", "--namespace", "a b", status=2)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "need ROS 2" in cli("watch", status=2)


def test_node_that_is_gone_for_good_is_forgotten():
    robot = Robot().all()
    robot.gate("gate_gps", ["gps"], host="mast")
    robot.time = STALE + 1
    assert "gate_gps on mast: silent" in robot.all().screen()
    robot.time = GONE + 1
    assert "silent" not in robot.all().screen()
