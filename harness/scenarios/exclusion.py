"""Four sonars that exclude each other, while their nodes are killed, stalled and run twice."""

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
from std_msgs.msg import Bool, Header

from harness.models import write_model
from harness.rig import Rig
from sensor_scheduler.runtime.decoding.decoder import stamp_of

TICK, GUARD, NAMES = 100_000_000, 10_000_000, "abcd"
MODEL = {
    "tick": TICK / 1e9,
    "model": {"motion": "constant_velocity"},
    "sensors": {name: {"range_to": [x, 3], "R": 0.01} for x, name in enumerate(NAMES)},
    "planner": {"per_slot": 1},
    "network": {"guard": GUARD / 1e9},
}
LAYOUTS = {"one gate": ("a,b,c,d",), "a gate per group": ("a,b", "c,d")}
DRIVERS = ("a,c", "b,d")  # The sensors of each process.
OBEDIENT, CARELESS, ENABLED = "trigger", "trigger, stamp ignored", "enable"
_KILLS = {"SIGKILL": signal.SIGKILL, "SIGINT": signal.SIGINT}


class Fault(NamedTuple):
    action: str  # SIGKILL, SIGINT, stall or rival
    kind: str  # gate, scheduler or drivers
    seconds: float = 0.0  # of a stall, or until the restart


class Ping(NamedTuple):
    time: int
    sensor: str


def drive(log: str, names: str) -> None:
    """Each sensor has three drivers, which note the moment at which they would ping."""
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"drivers_{os.getpid()}")
    file = os.open(log, os.O_WRONLY | os.O_APPEND)

    def ping(driver: str, name: str, now: int) -> None:
        os.write(file, f"{now} {name} {driver}\n".encode())

    def on_trigger(name: str, trigger: Any) -> None:
        now = time.time_ns()
        if now <= stamp_of(trigger):
            ping(OBEDIENT, name, now)
        ping(CARELESS, name, now)

    def on_enable(name: str, enable: Any) -> None:
        if enable.data:
            ping(ENABLED, name, time.time_ns())

    for name in names.split(","):
        topic = f"sensors/{name}"
        node.create_subscription(Header, f"{topic}/trigger", functools.partial(on_trigger, name), 1)
        node.create_subscription(Bool, f"{topic}/enable", functools.partial(on_enable, name), 1)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while True:  # Python runs the signal's handler only between two waits.
        executor.spin_once(timeout_sec=0.1)


def draw_faults(count: int, seed: int) -> list[Fault]:
    """About a third each of kills, stalls and rival starts."""
    rng, faults = random.Random(seed), []
    for _ in range(count):
        action = rng.choice([*_KILLS, "stall", "stall", "rival", "rival"])
        kind = rng.choice(["gate", "scheduler"] * 2 + ["drivers"] * (action != "rival"))
        seconds = 0.02 * 100 ** rng.random() if action == "stall" else rng.random()
        faults.append(Fault(action, kind, seconds))
    return faults


class Robot:
    """The processes of each role, oldest first. A rival stays, so that later faults meet it."""

    def __init__(self, rig: Rig, folder: Path, gates: Sequence[str], seed: int) -> None:
        self._rig, self._rng, self._numbers = rig, random.Random(seed), itertools.count()
        self._model, self._log = write_model(folder / "model.yaml", MODEL), folder / "pings"
        self._log.touch()
        self._read = 0
        self.pings: dict[str, list[Ping]] = defaultdict(list)
        roles = {"gate": gates, "scheduler": [""], "drivers": DRIVERS}
        self._roles: dict[tuple[str, str], list[str]] = {
            (kind, sensors): [] for kind in roles for sensors in roles[kind]
        }
        rig.watch_diagnostics()
        for role in self._roles:
            self._start(*role)

    def suffer(self, fault: Fault) -> None:
        rig = self._rig
        role = self._rng.choice([role for role in self._roles if role[0] == fault.kind])
        running = self._roles[role]
        rig.spin(self._rng.random() * TICK / 1e9)  # So that it strikes anywhere in a slot.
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
        nodes = [name for name in rig.processes if not name.startswith("drivers")]
        rig.until(lambda: {status.split(":")[0] for status in rig.statuses}.issuperset(nodes))
        since = time.time_ns()

        def all_pinged() -> bool:
            self._collect()
            return len({p.sensor for p in self.pings[OBEDIENT][-100:] if p.time > since}) == len(
                NAMES
            )

        rig.until(all_pinged)

    def _start(self, kind: str, sensors: str, rival: bool = False) -> None:
        name = f"{kind}_{next(self._numbers)}"
        if kind == "drivers":
            self._rig.spawn(name, [sys.executable, "-m", __spec__.name, str(self._log), sensors])
        elif kind == "gate":
            # A rival may come from a launch file that knows nothing of the groups.
            served = "" if rival and self._rng.random() < 0.5 else sensors
            self._rig.start(kind, self._model, name, sensors=served)
        else:
            policy = self._rng.choice(["round_robin", "random"]) if rival else "round_robin"
            self._rig.start(kind, self._model, name, policy=policy)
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


def run(rig: Rig, layout: str, faults: Sequence[Fault], seed: int) -> Outcome:
    struck: list[tuple[int, str]] = []
    with tempfile.TemporaryDirectory() as folder:
        robot = Robot(rig, Path(folder), LAYOUTS[layout], seed)
        robot.recover()
        for fault in faults:
            struck.append((time.time_ns(), f"{fault.kind}, {fault.action}"))
            robot.suffer(fault)
            robot.recover()
    if any(rig.stop(*rig.processes)) or "Traceback" in rig.log:
        raise RuntimeError(f"a process failed by itself:\n{rig.log}")
    longest: dict[str, float] = defaultdict(float)
    for seconds, end in silences(robot.pings[OBEDIENT]):
        if causes := [name for moment, name in struck if moment < end]:
            longest[causes[-1]] = max(longest[causes[-1]], seconds)
    return Outcome({d: judge(robot.pings[d]) for d in (OBEDIENT, CARELESS, ENABLED)}, longest)


def targets(outcome: Outcome) -> dict[str, bool]:
    obedient = outcome.verdicts[OBEDIENT]
    return {
        "no slot with two sensors": obedient.shared == 0,
        "no sensor pings twice in a slot": obedient.repeated == 0,
        "two sensors' pings are at least both guard times apart": obedient.gap >= 2 * GUARD / 1e9,
        "drivers that ignore the stamp are caught": outcome.verdicts[CARELESS].shared > 0,
    }


if __name__ == "__main__":
    drive(*sys.argv[1:])
