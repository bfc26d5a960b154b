"""The simulator's stand-ins for drivers, which publish the plant's readings as messages."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats, square_root
from sensor_scheduler.errors import ModelError
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.conversion.encode import Encoder
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.simulation.plant import Sample


class SimulatedSensors:
    """Publishes each sensor's readings on its driver's topic, when their stamps are due.

    Make it in `connect`. For a sensor with `fuse_from`, it also stands in for the detector behind
    the gate.
    """

    def __init__(self, node: ModelNode, seed: int) -> None:
        self._node, self._seed, self._encoder = node, seed, Encoder(node.model)
        self._send: dict[str, Callable[[Floats, int], None]] = {}
        # The recent stamps and readings of each sensor that has a detector.
        self._undetected: dict[str, deque[tuple[int, Floats]]] = {}
        for name, sensor in node.model.sensors.items():
            self._send[name] = self._sender(name, sensor.gated)
            if sensor.fuse_from:
                self._undetected[name] = deque(maxlen=100)
                detect = functools.partial(self._detect, name, self._sender(name, sensor.fuse_from))
                gated = message_class(node.model, name, sensor.gated)
                node.subscribe(gated, f"gated/{name}", detect, qos.BEST_EFFORT)

    def restart(self) -> None:
        """Drop the waiting readings, and put the differential sensors back at their origin."""
        self._waiting: deque[tuple[int, str, Floats]] = deque()
        self._poses: dict[str, tuple[int, Floats]] = {}  # Of differential sensors, with stamps.
        self._jitter = np.random.default_rng(self._seed)

    def resume(self, now: int) -> None:
        """Drop the waiting readings after a jump of the clock, but keep the differential poses."""
        self._waiting.clear()
        self._poses = {name: (now, pose) for name, (_, pose) in self._poses.items()}

    def add(self, start: int, sample: Sample) -> None:
        """Queue the readings of the slot that begins at `start`."""
        for name, phase, z in sample.readings:
            sensor, stamp = self._node.model.sensors[name], start + phase
            if sensor.differential:
                z = self._pose(sensor, stamp, sample.nearest(phase))
            if name in self._undetected:
                self._undetected[name].append((stamp, z))
            self._waiting.append((stamp, name, z))

    def publish_due(self) -> None:
        """Publish the queued readings whose stamps the clock has reached."""
        now = self._node.now()
        while now is not None and self._waiting and self._waiting[0][0] <= now:
            stamp, name, z = self._waiting.popleft()
            self._send[name](z, stamp)

    def _sender(self, name: str, source: Source) -> Callable[[Floats, int], None]:
        """Create a source's publisher, and return a function that sends a reading with a stamp.

        Raises:
            ModelError: the message's fields cannot hold a simulated reading.
        """
        message_type = message_class(self._node.model, name, source)
        publisher, message = self._node.publisher(message_type, source.topic), message_type()
        try:  # Try it with a negative number, which noise may make of any reading.
            self._encoder.write(message_type(), source, -np.ones(len(source.parts)), 0)
        except (AssertionError, AttributeError, IndexError, OverflowError, TypeError, ValueError):
            raise ModelError(
                f"{self._node.model.path}: sensors.{name}.fields cannot be simulated: "
                "they are unsigned, or cannot hold the value of its match"
            ) from None
        return lambda z, stamp: publisher.publish(self._encoder.write(message, source, z, stamp))

    def _pose(self, sensor: SensorSpec, stamp: int, state: Floats) -> Floats:
        """Return what a differential sensor sends: its integrated velocity, with one pose's noise."""
        differential = sensor.differential
        assert differential
        since, pose = self._poses.get(sensor.name, (stamp, np.zeros(len(differential.pose))))
        pose = differential.moved(pose, sensor.observe(state[None])[0][0], (stamp - since) / 1e9)
        self._poses[sensor.name] = stamp, pose
        return pose + square_root(differential.R) @ self._jitter.standard_normal(len(pose))

    def _detect(
        self, name: str, send: Callable[[Floats, int], None], message: Any, now: int
    ) -> None:
        """Answer a message that passed the gate with the reading that was taken at its stamp."""
        stamp = stamp_of(message)
        seen = stamp + self._node.model.sensors[name].shift if stamp else now
        earlier = [(stamp, z) for stamp, z in self._undetected[name] if stamp <= seen]
        if earlier:
            send(earlier[-1][1], earlier[-1][0])
