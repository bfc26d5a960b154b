"""Four sonars that exclude each other and locate a moving robot, while its nodes suffer faults.

Nodes are killed, stalled and run twice, and a simulated clock is stepped and reset.
"""

from __future__ import annotations

import functools
import itertools
import math
import os
import random
import signal
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Range
from std_msgs.msg import Bool, Header

from harness.models import write_model
from harness.rig import Rig
from harness.scenarios import circling
from harness.scenarios.circling import Findings, SharedTime
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of

TICK, GUARD, NAMES = 100_000_000, 10_000_000, "abcd"
PLACES = dict(zip(NAMES, ([-12, -2], [12, -2], [12, 22], [-12, 22]), strict=True))
_NOISE = 0.1  # Metres, of a range.
MODEL = {
    "tick": TICK / 1e9,
    "model": {"motion": "unicycle", "process_noise": [0.1, 0.1, 0.005], "P0": 0.25},
    "sensors": {name: {"range_to": place, "R": _NOISE**2} for name, place in PLACES.items()}
    | {"wheels": circling.WHEELS},
    "planner": {"per_slot": 1},
    "network": {"guard": GUARD / 1e9},
}
LAYOUTS = {"one gate": ("a,b,c,d,wheels",), "a gate per group": ("a,b,wheels", "c,d")}
DRIVERS = ("a,c", "b,d")  # The sensors of each process.
OBEDIENT, CARELESS, ENABLED = "trigger", "trigger, stamp ignored", "enable"
_KILLS = {"SIGKILL": signal.SIGKILL, "SIGINT": signal.SIGINT}
CLOCK_FAULTS = ("an hour ahead", "set back", "skip", "reset")


class Fault(NamedTuple):
    action: str  # SIGKILL, SIGINT, stall or rival; or for the clock, one of CLOCK_FAULTS
    kind: str  # gate, scheduler, filter, drivers or clock
    seconds: float = 0.0  # of a stall, a skip or a step back, or until the restart


class Ping(NamedTuple):
    time: int
    sensor: str


def drive(folder: str, names: str) -> None:
    """Each sensor has three drivers, which note the moment at which they would ping.

    They read the simulation's true time, which `/clock` trails.
    """
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"drivers_{os.getpid()}")
    file, shared = os.open(Path(folder, "pings"), os.O_WRONLY | os.O_APPEND), SharedTime(folder)
    ranges = {name: node.create_publisher(Range, f"raw/{name}", 10) for name in names.split(",")}

    def ping(driver: str, name: str, now: int) -> None:
        os.write(file, f"{now} {name} {driver}\n".encode())

    def on_trigger(name: str, trigger: Any) -> None:
        epoch, now = shared.epoch, time.time_ns()
        if now + epoch.offset <= stamp_of(trigger):
            ping(OBEDIENT, name, epoch.unbroken(now))
            metres = random.gauss(math.dist(epoch.place(now), PLACES[name]), _NOISE)
            header = Header(stamp=to_time(now + epoch.offset))
            ranges[name].publish(Range(header=header, max_range=100.0, range=metres))
        ping(CARELESS, name, epoch.unbroken(now))

    def on_enable(name: str, enable: Any) -> None:
        if enable.data:
            ping(ENABLED, name, shared.epoch.unbroken(time.time_ns()))

    for name in names.split(","):
        topic = f"sensors/{name}"
        node.create_subscription(Header, f"{topic}/trigger", functools.partial(on_trigger, name), 1)
        node.create_subscription(Bool, f"{topic}/enable", functools.partial(on_enable, name), 1)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while True:  # Python runs the signal's handler only between two waits.
        executor.spin_once(timeout_sec=0.1)


def draw_faults(count: int, seed: int, *, simulated: bool = True) -> list[Fault]:
    """Kills, stalls, rival starts and, if it is `simulated`, faults of the clock, as 2 : 2 : 1 : 1."""
    rng, faults = random.Random(seed), []
    for _ in range(count):
        action = rng.choice([*_KILLS, "stall", "stall", "rival", *["clock"] * simulated])
        if action == "clock":
            faults.append(Fault(rng.choice(CLOCK_FAULTS), action, rng.uniform(5, 30)))
            continue
        others = ["filter", "filter", "drivers"] * (action != "rival")
        seconds = 0.02 * 100 ** rng.random() if action == "stall" else rng.random()
        faults.append(Fault(action, rng.choice(["gate", "scheduler"] * 2 + others), seconds))
    return faults


class Robot:
    """The processes of each role, oldest first. A rival stays, so that later faults meet it."""

    def __init__(
        self, rig: Rig, folder: Path, gates: Sequence[str], seed: int, simulated: bool
    ) -> None:
        self._rig, self._rng, self._numbers = rig, random.Random(seed), itertools.count()
        self._model, self._log = write_model(folder / "model.yaml", MODEL), folder / "pings"
        self._log.touch()
        self._read = 0
        self.pings: dict[str, list[Ping]] = defaultdict(list)
        self._folder, self._simulated = folder, simulated
        self._time = SharedTime.create(folder, TICK, simulated=simulated)
        rig.spawn("robot", [sys.executable, "-m", circling.__name__, str(folder)])
        roles = {"gate": gates, "scheduler": [""], "filter": [""], "drivers": DRIVERS}
        self._roles: dict[tuple[str, str], list[str]] = {
            (kind, sensors): [] for kind in roles for sensors in roles[kind]
        }
        rig.watch_diagnostics()
        for role in self._roles:
            self._start(*role)

    def suffer(self, fault: Fault) -> None:
        rig = self._rig
        rig.spin(self._rng.random() * TICK / 1e9)  # So that it strikes anywhere in a slot.
        if fault.kind == "clock":
            self._strike_the_clock(fault)
            return
        role = self._rng.choice([role for role in self._roles if role[0] == fault.kind])
        running = self._roles[role]
        if fault.action == "stall":
            process = rig.processes[running[0]]
            process.send_signal(signal.SIGSTOP)
            try:
                rig.spin(fault.seconds)
            finally:
                process.send_signal(signal.SIGCONT)
        elif fault.action == "rival":
            if len(running) > 1:
                rig.stop(running.pop())
            self._start(*role, rival=True)
        else:
            rig.stop(running.pop(0), how=_KILLS[fault.action])
            if not running:
                rig.spin(fault.seconds)
                self._start(*role)

    def recover(self) -> None:
        """Wait until every node has reported, and every sensor has pinged since."""
        rig = self._rig
        nodes = [name for name in rig.processes if not name.startswith(("drivers", "robot"))]
        rig.statuses.clear()

        def silent() -> set[str]:
            return set(nodes) - {status.split(":")[0] for status in rig.statuses}

        try:
            rig.until(lambda: not silent())
        except TimeoutError as error:
            raise TimeoutError(f"no report from {silent()}") from error
        since = self.now()

        def all_pinged() -> bool:
            self._collect()
            return len({p.sensor for p in self.pings[OBEDIENT][-100:] if p.time > since}) == len(
                NAMES
            )

        rig.until(all_pinged)

    def now(self) -> int:
        """On the clock of the pings."""
        return self._time.epoch.unbroken(time.time_ns())

    def set_off(self) -> None:
        """The robot has stood at x0 until now."""
        self._time.set_off()

    def _strike_the_clock(self, fault: Fault) -> None:
        step = round(fault.seconds * 1e9 / TICK) * TICK
        if fault.action == "reset":
            self._time.reset()
        elif fault.action == "skip":  # The simulation has run on unseen.
            self._time.step(step, moving=True)
        elif fault.action == "set back" and self._time.since_reset > 3 * step:
            self._time.step(-step)
        else:  # Near its beginning, a step back would be a reset.
            self._time.step(3600 * 10**9)

    def _start(self, kind: str, sensors: str, rival: bool = False) -> None:
        name = kind if kind == "filter" else f"{kind}_{next(self._numbers)}"
        start = functools.partial(
            self._rig.start, kind, self._model, name, use_sim_time=self._simulated
        )
        if kind == "drivers":
            self._rig.spawn(name, [sys.executable, "-m", __spec__.name, str(self._folder), sensors])
        elif kind == "gate":
            # A rival may come from a launch file that knows nothing of the groups.
            start(sensors="" if rival and self._rng.random() < 0.5 else sensors)
        elif kind == "scheduler":
            start(policy=self._rng.choice(["round_robin", "random"]) if rival else "round_robin")
        else:
            start()
        self._roles[kind, sensors].append(name)

    def _collect(self) -> None:
        with self._log.open("rb") as file:
            file.seek(self._read)
            lines = file.read().split(b"\n")[:-1]
        for line in lines:
            self._read += len(line) + 1
            moment, sensor, driver = line.decode().split(" ", 2)
            self.pings[driver].append(Ping(int(moment), sensor))


class Verdict(NamedTuple):
    pings: int
    shared: int  # slots in which two sensors pinged
    repeated: int  # pings of a sensor that had pinged in that slot already
    gap: float  # the least seconds between pings of two sensors
    silence: float  # the most seconds without any ping,
    sensor_silence: float  # and without one of some sensor


def silences(pings: Sequence[Ping]) -> list[tuple[float, int]]:
    """The length in seconds and the end of each."""
    return [((b.time - a.time) / 1e9, b.time) for a, b in itertools.pairwise(sorted(pings))]


def judge(pings: Sequence[Ping]) -> Verdict:
    held = {(ping.time // TICK, ping.sensor) for ping in pings}
    shared = {a[0] for a, b in itertools.pairwise(sorted(held)) if a[0] == b[0]}
    gaps = [b.time - a.time for a, b in itertools.pairwise(sorted(pings)) if a.sensor != b.sensor]
    each = [s for name in NAMES for s in silences([p for p in pings if p.sensor == name])]
    return Verdict(
        len(pings),
        len(shared),
        len(pings) - len(held),
        min(gaps, default=math.inf) / 1e9,
        max(silences(pings))[0],
        max(each)[0],
    )


class Outcome(NamedTuple):
    verdicts: dict[str, Verdict]  # by the kind of driver
    silences: dict[str, float]  # the longest of obedient drivers, by the fault that it followed
    findings: Findings  # of the robot's own process


def run(
    rig: Rig, layout: str, faults: Sequence[Fault], seed: int, *, simulated: bool = True
) -> Outcome:
    struck: list[tuple[int, str]] = []
    with tempfile.TemporaryDirectory() as folder:
        robot = Robot(rig, Path(folder), LAYOUTS[layout], seed, simulated)
        robot.recover()
        robot.set_off()
        for fault in faults:
            struck.append((robot.now(), f"{fault.kind}, {fault.action}"))
            robot.suffer(fault)
            robot.recover()
        failed = any(rig.stop(*(name for name in rig.processes if name != "robot")))
        if any(rig.stop("robot")) or failed or "Traceback" in rig.log:
            raise RuntimeError(f"a process failed by itself:\n{rig.log}")
        findings = circling.findings(folder)
    longest: dict[str, float] = defaultdict(float)
    for seconds, end in silences(robot.pings[OBEDIENT]):
        if causes := [name for moment, name in struck if moment < end]:
            longest[causes[-1]] = max(longest[causes[-1]], seconds)
    verdicts = {d: judge(robot.pings[d]) for d in (OBEDIENT, CARELESS, ENABLED)}
    return Outcome(verdicts, longest, findings)


def targets(outcome: Outcome) -> dict[str, bool]:
    obedient, findings = outcome.verdicts[OBEDIENT], outcome.findings
    return {
        "no slot with two sensors": obedient.shared == 0,
        "no sensor pings twice in a slot": obedient.repeated == 0,
        "two sensors' pings are at least both guard times apart": obedient.gap >= 2 * GUARD / 1e9,
        "drivers that ignore the stamp are caught": outcome.verdicts[CARELESS].shared > 0,
        "the always-on driver is switched on, and never off": findings.on > 0 == findings.off,
        "no pose is off by over 2 m and four sigmas": findings.poses > 0 == findings.misleading,
    }


if __name__ == "__main__":
    drive(*sys.argv[1:])
