"""The simulator node, which runs the model as a plant and publishes readings and ground truth."""

from __future__ import annotations

from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import JointState

from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.conversion.paths import to_path
from sensor_scheduler.nodes.simulated_sensors import SimulatedSensors
from sensor_scheduler.nodes.simulation_start import SimulationStart
from sensor_scheduler.runtime.clock import Jump
from sensor_scheduler.runtime.simulation.plant import Plant, Sample
from sensor_scheduler.runtime.slots import nanoseconds

_SHORTEST_PERIOD = 0.005  # Seconds, of the timer that publishes fast sensors.


class SimulatorNode(ModelNode):
    """Steps a `Plant` once per slot, and publishes its readings, inputs, path and true state."""

    def __init__(self) -> None:
        super().__init__("simulator")
        self.declare("seed", 0, "The seed of all noise")

    def configure(self) -> None:
        """Read the seed, and check that the model can be simulated."""
        self._seed = self.setting("seed").integer(most=2**32)
        self._plant = Plant(self.model, self._seed)

    def connect(self) -> None:
        """Create the topics of the sensors and of the truth, and the timers."""
        self._writer = outputs.StateWriter(self.model, covariance=False)
        self._input = self.publisher(JointState, "input")
        self._start = SimulationStart(self, self._input, self._tick)
        self._truth = [(self.publisher(JointState, "ground_truth/state"), self._writer.write)]
        if outputs.has_pose(self.model):
            write = outputs.OdometryWriter(self.model).write
            self._truth.append((self.publisher(Odometry, "ground_truth"), write))
        if self.model.planner.path and self._plant.route:
            self._paths = self.publisher(Path, self.model.planner.path)
        self._sensors = SimulatedSensors(self, self._seed)
        self.every_slot(self._tick, self._plant.phase)
        per_slot = max(sensor.per_slot for sensor in self.model.sensors.values())
        if per_slot > 1.001:  # A sensor that is faster than the tick reads all through the slot.
            period = max(self.model.tick / per_slot, _SHORTEST_PERIOD)
            self.every(nanoseconds(period), lambda _: self._sensors.publish_due())

    def restart(self, now: int) -> None:
        """Let the next tick start a new plant."""
        self._next_slot: int | None = None  # None until the plant has started.
        self._sensors.restart()

    def resume(self, now: int, jump: Jump) -> None:
        """Keep the plant where it is, and go on with the next slot of the new time."""
        self._sensors.resume(now)
        if self._next_slot is not None:
            self._next_slot = self.slots.of(now - self._plant.phase) + 1

    def _tick(self, now: int) -> None:
        """Step the plant through every slot up to the present one."""
        slot = self.slots.of(now - self._plant.phase)
        if self._next_slot is None:
            if not self._start.is_due():
                return
            self._next_slot = slot
            self._plant = Plant(self.model, self._seed, self.slots.start(slot))
        for due in range(self._next_slot, slot + 1):
            self._publish(self.slots.start(due), self._plant.step())
        self._next_slot = slot + 1

    def _publish(self, start: int, sample: Sample) -> None:
        """Publish what the plant did in the slot that begins at `start`."""
        self._sensors.add(start, sample)
        self._sensors.publish_due()
        if sample.path is not None:
            self._paths.publish(to_path(sample.path, start, self.model.world_frame))
        if sample.input is not None:
            self._input.publish(self._writer.write(start + self.slots.tick, sample.input))
        for publisher, write in self._truth:
            if publisher.get_subscription_count():
                publisher.publish(write(start, sample.start))
