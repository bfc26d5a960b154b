"""Measures the CPU time of gate and filter under a 200 Hz IMU and 50 Hz odometry, against a bare node.

The bare node is rclpy's own executor with two subscriptions that do nothing. All run at once.
"""

from __future__ import annotations

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil
import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Header

from benchmarks.common import finish, table
from harness.models import write_model
from harness.rig import Rig
from harness.scenarios import slow_gps
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time

SECONDS, SETTLING, MOST = 40, 10, 2
GYRO = {"topic": "imu", "type": "Imu", "measures": ["wz"], "R": 1e-4, "always_on": True}


def listen() -> None:
    rclpy.init(args=[])
    node, executor = rclpy.create_node("bare"), SingleThreadedExecutor()
    for message_type, topic in (Imu, "imu"), (Odometry, "odom"):
        node.create_subscription(message_type, topic, lambda _: None, qos.BEST_EFFORT)
    executor.add_node(node)
    executor.spin()


def drive(rig: Rig) -> Counter[str]:
    """East at 1 m/s, with a GPS at 5 Hz. Returns the growing count of each topic's messages."""
    sent = Counter[str]()
    imu, wheels, fix, began = Imu(), Odometry(child_frame_id="base_link"), NavSatFix(), rig.now()
    imu.linear_acceleration.z, fix.altitude = 9.81, 400.0

    def sender(message: object, topic: str):
        publisher = rig.node.create_publisher(type(message), topic, 10)

        def send() -> None:
            imu.angular_velocity.z = random.gauss(0, 0.01)
            wheels.twist.twist.linear.x = random.gauss(1, 0.1)
            fix.latitude = 47 + random.gauss(0, 0.5) / 111_178
            fix.longitude = 8 + random.gauss((rig.now() - began) / 1e9, 0.5) / 76_061
            message.header = Header(stamp=to_time(rig.now()))
            publisher.publish(message)
            sent[topic] += 1

        return send

    for rate, message, topic in (200, imu, "imu"), (50, wheels, "odom"), (5, fix, "gps/fix"):
        rig.node.create_timer(1 / rate, sender(message, topic))
    return sent


def measure(goal: dict[str, float]) -> dict[str, float]:
    """Each process's share of a core, and the share of the IMU's readings that were fused."""
    document = slow_gps.document(0, **goal) | {"tick": 0.1}
    sensors = document["sensors"]
    del sensors["gps"]["switch"]
    sensors["wheels"] |= {"measures": ["vx"], "R": 0.01, "rate": 50}
    sensors["gyro"] = GYRO | {"rate": 200}
    with tempfile.TemporaryDirectory() as folder, Rig() as rig:
        rig.watch_diagnostics()
        rig.record(Odometry, "odometry/filtered")
        rig.start_all(write_model(Path(folder, "model.yaml"), document))
        rig.spawn("bare", [sys.executable, "-m", __spec__.name, "listen"])
        sent = drive(rig)
        rig.until(lambda: rig.count("filter: gps", "fused"))
        rig.spin(SETTLING)

        def used() -> dict[str, float]:
            rig.statuses.clear()
            rig.until(lambda: rig.status("filter: gyro"))
            times = {
                n: sum(psutil.Process(p.pid).cpu_times()[:2]) for n, p in rig.processes.items()
            }
            return times | {"fused": rig.count("filter: gyro", "fused"), "sent": sent["imu"]}

        before, started = used(), time.monotonic()
        rig.spin(SECONDS)
        after, elapsed = used(), time.monotonic() - started
    rates = {name: (after[name] - before[name]) / elapsed for name in before}
    return rates | {"fused": rates["fused"] / rates["sent"]}


def main() -> None:
    runs = {"An accuracy": measure({"accuracy": 1.0}), "None": measure({})}
    names = ("bare", "gate", "filter", "fused")
    rows = [[goal, *(f"{shares[name]:.1%}" for name in names)] for goal, shares in runs.items()]
    table(["Goal", "Bare node", "Gate", "Filter", "IMU readings fused"], rows)
    targets = {}
    for goal, shares in runs.items():
        ratio = (shares["gate"] + shares["filter"]) / shares["bare"]
        targets[f"{goal}: gate and filter at most {MOST} bare nodes ({ratio:.2f})"] = ratio <= MOST
        targets[f"{goal}: at least 95 % of the readings fused"] = shares["fused"] >= 0.95
    finish(targets)


if __name__ == "__main__":
    listen() if sys.argv[1:] == ["listen"] else main()
