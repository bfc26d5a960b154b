"""The filter node, which fuses the readings and publishes the estimate and the scheduler's belief."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Any

from std_msgs.msg import Float64MultiArray, Header

from sensor_scheduler.errors import LimitError, SchedulerError
from sensor_scheduler.model.planner_settings import FILTER_GOALS
from sensor_scheduler.model.symmetry import mirror_warnings
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import UNSET, ModelNode
from sensor_scheduler.nodes.common.status import Status
from sensor_scheduler.nodes.conversion.message_types import has_tf
from sensor_scheduler.nodes.conversion.outputs import doubles
from sensor_scheduler.nodes.estimation.estimate_timing import EstimateTiming, waits_for_readings
from sensor_scheduler.nodes.estimation.estimate_topics import EstimateTopics
from sensor_scheduler.nodes.estimation.readings import ReadingTopics
from sensor_scheduler.nodes.estimation.recovery import Recovery
from sensor_scheduler.nodes.estimation.sensor_statuses import SensorStatuses
from sensor_scheduler.nodes.estimation.state_commands import StateCommands
from sensor_scheduler.nodes.gating.clock_check import watch_gates
from sensor_scheduler.nodes.starting.settings import PARAMETERS
from sensor_scheduler.runtime.clock import Jump
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.estimation import backend
from sensor_scheduler.runtime.estimation.biases import filter_model
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import nanoseconds


class FilterNode(ModelNode):
    """Runs an `Estimator` on the sensors' topics. Its parts are in `nodes/estimation/`."""

    def __init__(self) -> None:
        super().__init__("filter")
        self.declare("publish_tf", True, "Publish the transform, where tf2_msgs is installed")
        self.declare(
            "odom_topic",
            "",
            "Odometry whose frame already places the robot in tf; the transform then leads to "
            "that frame instead of the robot's",
        )
        self.declare(
            "transform_tolerance",
            "",
            "Seconds by which the transform is dated ahead. Empty, it covers the next publication "
            "if odom_topic is set, and is 0 otherwise",
        )
        for name in FILTER_GOALS:
            self.declare(
                name, "", "The scheduler's. With a goal, the filter models biases and slip"
            )

    def configure(self) -> None:
        """Check the parameters and message types, and start loading the compiled filter."""
        if self.model.external:
            raise SchedulerError(
                f"{self.model.path}: filter.external takes this node's place; do not start it"
            )
        self._publish_tf = self.setting("publish_tf").flag()
        tolerance, read = self.setting("transform_tolerance"), PARAMETERS["filter"]
        self._tolerance = read["transform_tolerance"](tolerance) if tolerance else None
        if self._tolerance and self._publish_tf and not self.setting("odom_topic"):
            self.get_logger().warning(
                "transform_tolerance is set without odom_topic, so the robot's own pose is dated "
                "ahead, and trails a moving robot by that time"
            )
        if self._publish_tf and self.setting("odom_topic") and not has_tf():
            self.get_logger().warning(
                "odom_topic is set, but no transform is published without the ROS package tf2_msgs"
            )
        self._readings = ReadingTopics(self)
        goal = {name: self.get_parameter(name).value for name in FILTER_GOALS}
        self._model = self.model.with_planner(**{k: v for k, v in goal.items() if v not in UNSET})
        model = filter_model(self._model)
        self._state = self.saved_state(
            model.states, model.x0.tolist(), model.world_frame, model.datum
        )
        for text in mirror_warnings(self.model):
            self.get_logger().warning(text)
        # The plain filter serves until the compiled one is loaded.
        threading.Thread(target=backend.load, daemon=True).start()

    def connect(self) -> None:
        """Make a new estimator, and create its topics and timers."""
        estimator = self._estimator = Estimator(self._model, 0)
        self._topics = EstimateTopics(
            self,
            publish_tf=self._publish_tf,
            odom_topic=self.setting("odom_topic").text(""),
            tolerance=self._tolerance,
        )
        self._belief = self.publisher(Float64MultiArray, "belief", qos.NEWEST)
        self._readings.connect(self._on_reading, batched=not waits_for_readings(self.model))
        self._gates = watch_gates(self)
        self._recovery = Recovery(self, self._state, estimator, self._readings)
        self._timing = EstimateTiming(self.model, self._topics, estimator, self._recovery)
        self._sensor_statuses = SensorStatuses(self, estimator, self._readings, self._gates)
        self.subscribe(Header, "grants", self._on_grant, qos.GRANTS)
        StateCommands(self, estimator, self._readings, self._recovery).connect()
        self.every_slot(self._tick)
        if self.model.rate:
            self.every(nanoseconds(1 / self.model.rate), self._publish_at_rate)
        self.every_slot(self._send_belief, self.slots.delay % self.slots.tick)

    def restart(self, now: int) -> None:
        """Start from x0 and P0, or after a respawn from the saved estimate."""
        self._recovery.restart(now)
        self._readings.restart()
        self._timing.restart(now)

    def resume(self, now: int, jump: Jump) -> None:
        """Keep the estimate across a jump of the clock, and forget the grants and messages."""
        self._recovery.resume(now, jump)
        self._readings.restart()
        self._timing.restart(now)

    def report(self, now: int) -> Iterator[Status]:
        """Save the estimate, and yield the status of the filter and of each sensor."""
        self._recovery.save()
        self._readings.choose_topics(self._gates.topics)
        self._gates.count_second()
        monitor, warn = self._estimator.monitor, self.warnings.set
        no_transform = warn("tf", self._topics.transform_problem if self.discovery_is_over else "")
        error = warn("unlocated", self._recovery.warning) or no_transform
        lost = next((text for (_, kind), text in monitor.standing.items() if kind == "lost"), "")
        yield Status("", error or lost, {"recoveries": monitor.recoveries}, error=bool(error))
        yield from self._sensor_statuses.report()

    def _tick(self, now: int) -> None:
        """Predict to the start of the present slot. A state that overflows resets the filter."""
        self._readings.drain(now)
        try:
            mean, P = self._estimator.advance(now)
        except LimitError as error:
            self.warnings.set("overflow", f"Starting afresh, because {error}")
            self._estimator.reset(now)
            mean, P = self._estimator.advance(now)
        self._timing.open_slot(now, mean, P)
        self._sensor_statuses.expect_readings(self._timing.active_sensors, mean)

    def _publish_at_rate(self, now: int) -> None:
        self._readings.drain(now)
        self._timing.publish_present(now)

    def _send_belief(self, now: int) -> None:
        """Send the scheduler the belief, once the last slot's readings have had time to arrive."""
        self._readings.drain(now)
        self._timing.publish_complete_slots(now)
        numbers = self._estimator.belief(now).pack(self.model)
        self._belief.publish(Float64MultiArray(data=doubles(numbers)))

    def _on_reading(self, reading: Reading, now: int) -> None:
        reason = self._estimator.fuse(reading, now)
        if reason is None:
            self._sensor_statuses.note_fused(reading.sensor)
            self._recovery.note_fused(reading)
        else:
            self._sensor_statuses.note_rejected(reading.sensor, reason)
        self._timing.note_reading(reading, now)

    def _on_grant(self, header: Any, now: int) -> None:
        names = [header.frame_id] if header.frame_id in self.model.sensors else []
        self._sensor_statuses.note_grant(names)
        self._timing.note_grant(self.slots.nearest(stamp_of(header) or 0), names, now)
