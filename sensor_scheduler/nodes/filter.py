"""The filter node."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from std_srvs.srv import Trigger

from sensor_scheduler.arrays import covariance
from sensor_scheduler.errors import LimitError, SchedulerError
from sensor_scheduler.model.planner_settings import FILTER_GOALS
from sensor_scheduler.model.sensor_models import POSE
from sensor_scheduler.model.symmetry import mirror_warnings
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import DISCOVERY, UNSET, ModelNode
from sensor_scheduler.nodes.common.status import Status, refusals
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.estimation.estimate_topics import EstimateTopics
from sensor_scheduler.nodes.estimation.readings import ReadingTopics
from sensor_scheduler.nodes.estimation.recovery import Recovery
from sensor_scheduler.nodes.gating.clock_check import watch_gates
from sensor_scheduler.nodes.starting.settings import PARAMETERS
from sensor_scheduler.runtime.clock import Jump
from sensor_scheduler.runtime.decoding.decoder import Unusable, checked, stamp_of
from sensor_scheduler.runtime.estimation import backend
from sensor_scheduler.runtime.estimation.biases import filter_model
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.estimation.monitor import KINDS, refusal
from sensor_scheduler.runtime.estimation.rounds import Rounds
from sensor_scheduler.runtime.health.liveness import misses_allowed
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import nanoseconds


class FilterNode(ModelNode):
    def __init__(self) -> None:
        super().__init__("filter")
        self.describe("publish_tf", True, "Publish the transform, where tf2_msgs is installed")
        self.describe(
            "odom_topic",
            "",
            "Odometry whose frame already places the robot in tf; the transform then leads to "
            "that frame instead of the robot's",
        )
        self.describe(
            "transform_tolerance",
            "",
            "Seconds by which the transform is dated ahead. Empty, it covers the next publication "
            "if odom_topic is set, and is 0 otherwise",
        )
        for name in FILTER_GOALS:
            self.describe(
                name, "", "The scheduler's. With a goal, the filter models biases and slip"
            )

    def configure(self) -> None:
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
        self._estimator, self._fusing = Estimator(self._model, 0), False
        self._granted: Counter[str] = Counter()
        self._missed: Counter[str] = Counter()
        self._last_refusal: dict[str, str] = {}
        self._topics = EstimateTopics(
            self,
            publish_tf=self._publish_tf,
            odom_topic=self.setting("odom_topic").text(""),
            tolerance=self._tolerance,
        )
        self._belief = self.publisher(Float64MultiArray, "belief", qos.NEWEST)
        # Such an estimate goes out as soon as its slot's readings are in.
        self._prompt = self.model.planner.minimise == "estimate" and not self.model.rate
        self._readings.connect(self._on_reading, batched=not self._prompt)
        self._gates = watch_gates(self)
        self._recovery = Recovery(self, self._state, self._estimator, self._readings)
        self.subscribe(Header, "grants", self._on_grant, qos.GRANTS)
        self.subscribe(JointState, "input", self._on_input, qos.BEST_EFFORT)
        if outputs.has_pose(self.model):
            self.subscribe(PoseWithCovarianceStamped, "initialpose", self._on_pose, qos.BEST_EFFORT)
        service = self.create_service(Trigger, "reset", self._on_reset)
        self.on_disconnect(lambda: self.destroy_service(service))
        self.every_slot(self._tick)
        if self.model.rate:
            self.every(nanoseconds(1 / self.model.rate), self._publish_now)
        self.every_slot(self._send_belief, self.slots.delay % self.slots.tick)

    def restart(self, now: int) -> None:
        self._recovery.restart(now)
        self._forget_slots(now)

    def carry_on(self, now: int, jump: Jump) -> None:
        self._recovery.carry_on(now, jump)
        self._forget_slots(now)

    def _forget_slots(self, now: int) -> None:
        self._readings.restart()
        self._published = 0
        self._rounds = Rounds(self.model, now) if self._prompt else None
        self._active_sensors: list[str] = []
        self._holders: dict[int, list[str]] = {}

    def _tick(self, now: int) -> None:
        slot = self.slots.of(now)
        self._readings.drain(now)
        try:
            mean, P = self._estimator.advance(now)
        except LimitError as error:
            self.warnings.set("overflow", f"Starting afresh, because {error}")
            self._estimator.reset(now)
            mean, P = self._estimator.advance(now)
        self._active_sensors = self._holders.get(slot, [])
        if self._rounds:
            self._publish_ready(now)
        elif self._recovery.located and not self.model.rate:
            self._topics.publish(self.slots.start(slot), mean, P, self._active_sensors)
        for name in (*self._active_sensors, *self.model.always_on):
            reach = self.model.sensors[name].in_reach(mean[None], np.zeros_like(P))
            self._missed[name] += reach is None or bool(reach[0])
        self._holders = {later: names for later, names in self._holders.items() if later > slot}

    def _publish_now(self, now: int) -> None:
        """The estimate at this moment, from all that has arrived."""
        self._readings.drain(now)
        if now > self._published:
            self._publish(now, now)

    def _publish_ready(self, now: int) -> None:
        """The estimate of each slot that has all the readings that it will get."""
        for time in self._rounds.ready(now) if self._rounds else ():
            self._publish(time, time + 1)

    def _publish(self, stamp: int, until: int) -> None:
        with np.errstate(all="ignore"):
            mean, P = self._estimator.estimate(until)
        if self._recovery.located and np.isfinite(P).all() and np.isfinite(mean).all():
            self._topics.publish(stamp, mean, P, self._active_sensors)
            self._published = stamp

    def _send_belief(self, now: int) -> None:
        self._readings.drain(now)
        self._publish_ready(now)
        self._belief.publish(
            Float64MultiArray(data=outputs.doubles(self._estimator.belief(now).pack(self.model)))
        )

    def _on_reading(self, reading: Reading, now: int) -> None:
        name, reason = reading.sensor, self._estimator.fuse(reading, now)
        if reason is None:
            if not self._fusing:
                self.get_logger().info(f"The first reading, from {name}, is fused")
            self._fusing = True
            self._missed[name] = 0
            self._last_refusal.pop(name, None)
            self._recovery.note_fused(name)
        else:
            self._last_refusal[name] = reason
            self.warnings.set((name, reason), refusal(name, reason))
        if self._rounds:
            self._rounds.heard(name, reading.stamp, now)
            self._publish_ready(now)

    def _on_grant(self, header: Any, now: int) -> None:
        slot, name = self.slots.nearest(stamp_of(header) or 0), header.frame_id
        names = [name] * (name in self.model.sensors)
        self._granted.update(names)
        if slot - self.slots.of(now) <= 2 * self.slots.lead + 2:
            if slot > self.slots.of(now):
                self._holders.setdefault(slot, []).extend(names)
            if self._rounds:
                self._rounds.granted(slot, names)

    def _on_input(self, message: Any, now: int) -> None:
        change = np.zeros(len(self.model.states))
        try:
            change[[self.model.states.index(name) for name in message.name]] = message.position
            self._estimator.add_input(
                self.slots.nearest(stamp_of(message) or 0), checked(change), now
            )
        except (ValueError, Unusable):
            self.warnings.set("input", "Ignoring inputs that lack a finite position per state name")

    def _on_pose(self, message: Any, now: int) -> None:
        frame, world = message.header.frame_id.lstrip("/"), self.model.world_frame
        chosen = [i for i, name in enumerate(POSE) if name in self.model.states]
        try:
            if frame not in ("", world):
                raise ValueError(f"it is in the frame {frame}, not {world}")
            with np.errstate(all="ignore"):
                pose = outputs.pose_values(message.pose.pose)
            values = {POSE[i]: pose[POSE[i]] for i in chosen}
            checked(np.array(list(values.values())))
            block = checked(np.reshape(message.pose.covariance, (6, 6))[np.ix_(chosen, chosen)])
            self._readings.drain(now)
            self._estimator.set_states(now, values, covariance(block))
            self._recovery.note_placed()
        except (ValueError, Unusable) as error:
            self.get_logger().warning(
                f"Ignoring the initial pose: {error}", throttle_duration_sec=1
            )

    def _on_reset(self, request: Any, response: Any) -> Any:
        now = self.now()
        response.success = now is not None
        response.message = "Back at x0 and P0" if response.success else "The clock has not begun"
        if now is not None:
            self._estimator.reset(now)
            self._recovery.note_placed()
        return response

    def report(self, now: int) -> Iterator[Status]:
        self._recovery.save()
        self._readings.choose_topics(self._gates.topics)
        self._gates.count_second()
        untransformed = self._topics.transform_problem if self.seconds_active > DISCOVERY else ""
        problem, standing = self.warnings.set("tf", untransformed), self._estimator.monitor.standing
        lost = next((text for (_, kind), text in standing.items() if kind == "lost"), "")
        problem = self.warnings.set("unlocated", self._recovery.problem) or problem
        values: dict[str, object] = {"recoveries": self._estimator.monitor.recoveries}
        yield Status("", problem or lost, values, error=bool(problem))
        for name, sensor in self.model.sensors.items():
            if not sensor.size:
                continue
            counts, problems = self._estimator.counts[name], [self._readings.doubt(name)]
            problems += [self.warnings.set((name, k), standing.get((name, k), "")) for k in KINDS]
            unfused = self._missed[name] > misses_allowed(sensor.delivery)
            if unfused:
                problems.append(f"Not fused lately: {self._why_unfused(name)}")
            values = {
                "granted": self._granted[name],
                "received": counts.received,
                "fused": counts.used,
                **refusals("rejected", counts),
                **{f"{k} rejected": n for k, n in self._estimator.monitor.parts(name).items()},
            }
            error = (name, "frozen") in standing or (unfused and self._lacks_gate(name))
            yield Status(name, ". ".join(filter(None, problems)), values, error)

    def _lacks_gate(self, name: str) -> bool:
        needs_one = not self.model.sensors[name].always_on or self._gates.topics.get(name)
        missing = self.seconds_active > DISCOVERY and self._gates.cause(name)
        return bool(needs_one and missing) and not self._readings.bypasses_gate(name)

    def _why_unfused(self, name: str) -> str:
        if self._lacks_gate(name):
            return self._gates.cause(name)
        return self._last_refusal.get(name, "nothing arrives")
