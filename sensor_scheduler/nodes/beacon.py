"""The beacon node, which simulates ranges and bearings to fixed points.

Gazebo has no such sensor.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.conversion.encode import Encoder
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.nodes.conversion.outputs import pose_values
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.simulation.plant import read


class BeaconNode(ModelNode):
    """Turns the true pose on `ground_truth` into noisy readings, once per slot.

    It serves every sensor that has a fixed point and no `topic` of its own.
    """

    def __init__(self) -> None:
        super().__init__("beacon")
        self.declare("seed", 0, "The seed of the noise")

    def configure(self) -> None:
        """Seed the noise, and prepare the encoding of readings."""
        self._rng = np.random.default_rng(self.setting("seed").integer(most=2**32))
        self._encoder = Encoder(self.model)

    def connect(self) -> None:
        """Create a publisher for each sensor that it serves, and subscribe to the true pose."""
        self._beacons = []
        for name, sensor in self.model.sensors.items():
            if isinstance(sensor.model, Landmark) and sensor.gated.topic == f"raw/{name}":
                message_type = message_class(self.model, name, sensor.gated)
                publisher = self.publisher(message_type, sensor.gated.topic)
                self._beacons.append((sensor, publisher, message_type()))
        self.subscribe(Odometry, "ground_truth", self._on_truth, qos.NEWEST)

    def restart(self, now: int) -> None:
        """Forget which slot was last served."""
        self._last_slot: int | None = None

    def _on_truth(self, truth: Any, now: int) -> None:
        """Publish the readings for the first pose of each slot that is outside the guard time."""
        stamp = stamp_of(truth) or now
        if self.slots.of(stamp) == self._last_slot or self.slots.in_guard(stamp):
            return
        self._last_slot = self.slots.of(stamp)
        pose = pose_values(truth.pose.pose)
        x = np.array([pose.get(name, 0.0) for name in self.model.states])
        for sensor, publisher, message in self._beacons:
            if (z := read(sensor, x, self._rng)) is not None:
                publisher.publish(self._encoder.write(message, sensor.gated, z, stamp))
