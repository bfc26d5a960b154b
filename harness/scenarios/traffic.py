"""Every frame that five hosts send, with and without gating, under each kind of discovery."""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import rclpy
from geometry_msgs.msg import PointStamped

from harness import ROOT, network
from harness.models import write_model
from harness.scenarios.hosts import MODEL, NAMES, PAYLOAD, driver_command, gate_command
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.starting.process import NodeGroup, node_command
from sensor_scheduler.nodes.starting.signals import catch_signals

MULTICAST, ALL_PEERS = "multicast", "static peers, all list all"
BASE_PEER, RARE = "static peers, hosts list the base", "the same, announcing every 6 s"
KINDS = ("readings", "control", "acknowledgements", "announcements", "other")
_HOSTS = range(len(NAMES) + 1)
_DATA, _ANNOUNCER = 0x15, bytes.fromhex("000100c2")  # In RTPS.


class Traffic(NamedTuple):
    total: float  # bytes a second, by the counters of the bridge's ports
    kinds: dict[str, float]  # the same by kind, from a capture
    readings: list[float]  # a second, from each sensor host


def settings(discovery: str, host: int) -> list[str]:
    """Only ever for a command inside the namespaces, which multicast cannot leave."""
    if discovery == MULTICAST:
        return ["ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "ROS_STATIC_PEERS="]
    peers = _HOSTS if discovery == ALL_PEERS else [0] * (host > 0)
    listed = ";".join(map(network.address, peers))
    static = ["ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST", f"ROS_STATIC_PEERS={listed}"]
    profile = ROOT / "harness" / "rare_announcements.xml"
    rare = [f"{name}_DEFAULT_PROFILES_FILE={profile}" for name in ("FASTDDS", "FASTRTPS")]
    return static + rare * (discovery == RARE)


def kind_of(frame: bytes) -> str:
    if PAYLOAD.encode() in frame:
        return "readings"
    if frame[12:14] == b"\x08\x00" and frame[23] == socket.IPPROTO_ICMP:
        return "announcements"  # The echo of one, from a port where no participant listens.
    if frame[42:46] != b"RTPS":
        return "other"
    at = 62
    while at + 16 <= len(frame):
        if frame[at] == _DATA:
            return "announcements" if frame[at + 12 : at + 16] == _ANNOUNCER else "control"
        at += 4 + int.from_bytes(frame[at + 2 : at + 4], "little")
    return "acknowledgements"


def frames(seconds: float) -> Iterator[tuple[int, bytes]]:
    """Each frame once, with its sender, as it enters the bridge."""
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3)) as wire:
        wire.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**24)
        wire.settimeout(0.02)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            try:
                frame, (port, _, way, *_) = wire.recvfrom(65536)
            except TimeoutError:
                continue
            if port.startswith("h") and way != socket.PACKET_OUTGOING:
                yield int(port[1:]), frame


def _sent() -> int:
    rows = [line.split() for line in Path("/proc/net/dev").read_text().splitlines()]
    return sum(int(row[1]) for row in rows if row[0].startswith("h"))


def capture(seconds: float) -> Traffic:
    kinds, readings = Counter[str](), Counter[int]()
    before, start = _sent(), time.monotonic()
    for host, frame in frames(seconds):
        kind = kind_of(frame)
        kinds[kind] += len(frame)
        readings[host] += kind == "readings"
    total, seconds = _sent() - before, time.monotonic() - start
    return Traffic(
        total / seconds,
        {kind: kinds[kind] / seconds for kind in KINDS},
        [readings[host] / seconds for host in _HOSTS[1:]],
    )


def on_bridge(seconds: float) -> Traffic:
    """Measures once every host delivers, and the burst of discovery is over."""
    for _ in range(45):
        if min(capture(2).readings) >= 1.5:
            capture(4)
            return capture(seconds)
    raise TimeoutError("some host sends no readings")


def consume() -> None:
    """The least that an ungated base can be: one process, which acknowledges nothing."""
    stop = catch_signals()
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node("consumer")
    for name in NAMES:
        node.create_subscription(PointStamped, f"raw/{name}", lambda _: None, qos.BEST_EFFORT)
    while not stop():
        rclpy.spin_once(node, timeout_sec=0.2)


def measure(discovery: str, gated: bool, seconds: float) -> Traffic:
    this = [sys.executable, "-m", __spec__.name]
    with network.hosts(len(_HOSTS)) as prefix, tempfile.TemporaryDirectory() as folder:
        model = write_model(Path(folder, "model.yaml"), MODEL)
        placed = [(host, driver_command(name)) for host, name in enumerate(NAMES, 1)]
        if gated:
            parameters = {"model": str(model), "policy": "round_robin", "triggers": False}
            placed += [(host, gate_command(model, name)) for host, name in enumerate(NAMES, 1)]
            placed += [(0, node_command(kind, parameters)) for kind in ("filter", "scheduler")]
        else:
            placed += [(0, [*this, "consume"])]
        plain = ["env", f"--chdir={ROOT}", *(f"-u{v}" for v in os.environ if "_PROFILES_" in v)]
        commands = {
            str(number): network.on_host(
                prefix, host, [*plain, "ROS_DOMAIN_ID=7", *settings(discovery, host), *command]
            )
            for number, (host, command) in enumerate(placed)
        }
        with NodeGroup(commands):
            sniffer = ["ip", "netns", "exec", f"{prefix}switch", *this, str(seconds)]
            return Traffic(*json.loads(subprocess.check_output(sniffer, cwd=ROOT)))


def targets(gated: Traffic, ungated: Traffic) -> dict[str, bool]:
    shares = [a / b for a, b in zip(gated.readings, ungated.readings, strict=True)]
    return {
        "each sensor sends a quarter of its readings": all(0.2 < s < 0.3 for s in shares),
        f"all traffic is lower gated ({gated.total / ungated.total:.2f})": (
            gated.total < ungated.total
        ),
    }


if __name__ == "__main__":
    if sys.argv[1] == "consume":
        consume()
    else:
        print(json.dumps(on_bridge(float(sys.argv[1]))))
