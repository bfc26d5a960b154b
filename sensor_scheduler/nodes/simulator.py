"""The simulator node: the model as a plant, with raw topics and ground truth."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import JointState

from sensor_scheduler.arrays import Floats, square_root
from sensor_scheduler.errors import ModelError
from sensor_scheduler.model.spec import SensorSpec, Source
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import DISCOVERY, ModelNode
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.conversion.encode import Encoder
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.nodes.conversion.paths import to_path
from sensor_scheduler.runtime.clock import Jump
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.simulation.plant import Plant, Sample
from sensor_scheduler.runtime.slots import nanoseconds

_WAIT_FOR_FILTER = 3.0


class SimulatorNode(ModelNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        self.describe("seed", 0, "The seed of all noise")

    def configure(self) -> None:
        self._seed = self.setting("seed").integer(most=2**32)
        self._encoder = Encoder(self.model)
        self._plant = Plant(self.model, self._seed)

    def connect(self) -> None:
        self._writer = outputs.StateWriter(self.model, covariance=False)
        self._input = self.publisher(JointState, "input")
        self._filter_heard = False
        self._estimates = OnDemand(self, JointState, "estimate", self._on_estimate, qos.NEWEST)
        self._truth = [(self.publisher(JointState, "ground_truth/state"), self._writer.write)]
        if outputs.has_pose(self.model):
            write = outputs.OdometryWriter(self.model).write
            self._truth.append((self.publisher(Odometry, "ground_truth"), write))
        if self.model.planner.path and self._plant.route:
            self._paths = self.publisher(Path, self.model.planner.path)
        self._send: dict[str, Callable[[Floats, int], None]] = {}
        self._undetected: dict[str, deque[tuple[int, Floats]]] = {}
        for name, sensor in self.model.sensors.items():
            self._send[name] = self._sender(name, sensor.gated)
            if sensor.fuse_from:  # Stands in for the detector behind the gate.
                self._undetected[name] = deque(maxlen=100)
                detect = functools.partial(self._detect, name, self._sender(name, sensor.fuse_from))
                gated = message_class(self.model, name, sensor.gated)
                self.subscribe(gated, f"gated/{name}", detect, qos.BEST_EFFORT)
        self.every_slot(self._tick, self._plant.phase)
        if (most := max(sensor.per_slot for sensor in self.model.sensors.values())) > 1.001:
            self.every(nanoseconds(max(self.model.tick / most, 0.005)), lambda _: self._send_due())

    def restart(self, now: int) -> None:
        self._next: int | None = None
        self._waiting: deque[tuple[int, str, Floats]] = deque()
        self._poses: dict[str, tuple[int, Floats]] = {}
        self._jitter = np.random.default_rng(self._seed)

    def carry_on(self, now: int, jump: Jump) -> None:
        self._waiting.clear()
        self._poses = {name: (now, pose) for name, (_, pose) in self._poses.items()}
        if self._next is not None:
            self._next = self.slots.of(now - self._plant.phase) + 1

    def _sender(self, name: str, source: Source) -> Callable[[Floats, int], None]:
        message_type = message_class(self.model, name, source)
        publisher, message = self.publisher(message_type, source.topic), message_type()
        try:  # With a negative number, which noise may make of any reading.
            self._encoder.write(message_type(), source, -np.ones(len(source.parts)), 0)
        except (AssertionError, AttributeError, IndexError, OverflowError, TypeError, ValueError):
            raise ModelError(
                f"{self.model.path}: sensors.{name}.fields cannot be simulated: they are unsigned, "
                "or cannot hold the value of its match"
            ) from None
        return lambda z, stamp: publisher.publish(self._encoder.write(message, source, z, stamp))

    def _tick(self, now: int) -> None:
        slot = self.slots.of(now - self._plant.phase)
        if self._next is None:
            if self._awaits_filter():
                return
            self._next = slot
            self._plant = Plant(self.model, self._seed, self.slots.start(slot))
        for due in range(self._next, slot + 1):
            self._publish(self.slots.start(due), self._plant.step())
        self._next = slot + 1

    def _awaits_filter(self) -> bool:
        """The plant holds still until the filter listens, so that it starts within P0.

        A filter that is known here may not know this node yet, and would miss the first inputs,
        which are the largest. Only a message from it shows that discovery has gone both ways.
        """
        known = self._input.get_subscription_count() > 0
        listens = known and (self._filter_heard or bool(self.model.external))
        waits = not listens and self.seconds_active < _WAIT_FOR_FILTER + known * DISCOVERY
        self._estimates.want(waits)
        return waits

    def _on_estimate(self, message: Any, now: int) -> None:
        self._filter_heard = True

    def _publish(self, start: int, sample: Sample) -> None:
        for name, phase, z in sample.readings:
            if self.model.sensors[name].differential:
                z = self._pose(self.model.sensors[name], start + phase, sample.nearest(phase))
            if name in self._undetected:
                self._undetected[name].append((start + phase, z))
            self._waiting.append((start + phase, name, z))
        self._send_due()
        if sample.path is not None:
            self._paths.publish(to_path(sample.path, start, self.model.world_frame))
        if sample.input is not None:
            self._input.publish(self._writer.write(start + self.slots.tick, sample.input))
        for publisher, write in self._truth:
            if publisher.get_subscription_count():
                publisher.publish(write(start, sample.start))

    def _send_due(self) -> None:
        """A sensor that is faster than the tick reads all through the slot."""
        now = self.now()
        while now is not None and self._waiting and self._waiting[0][0] <= now:
            stamp, name, z = self._waiting.popleft()
            self._send[name](z, stamp)

    def _pose(self, sensor: SensorSpec, stamp: int, state: Floats) -> Floats:
        """What a differential sensor sends: its velocity summed up, with the noise of one pose."""
        differential = sensor.differential
        assert differential
        since, pose = self._poses.get(sensor.name, (stamp, np.zeros(len(differential.pose))))
        pose = differential.moved(pose, sensor.observe(state[None])[0][0], (stamp - since) / 1e9)
        self._poses[sensor.name] = stamp, pose
        return pose + square_root(differential.R) @ self._jitter.standard_normal(len(pose))

    def _detect(
        self, name: str, send: Callable[[Floats, int], None], message: Any, now: int
    ) -> None:
        stamp = stamp_of(message)
        seen = stamp + self.model.sensors[name].shift if stamp else now
        earlier = [(stamp, z) for stamp, z in self._undetected[name] if stamp <= seen]
        if earlier:
            send(earlier[-1][1], earlier[-1][0])
