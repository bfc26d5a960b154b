"""The two sources of the scheduler's beliefs: our filter, and the estimator of `filter.external`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray

from sensor_scheduler.errors import listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.source import Source
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.inputs import explain_silence
from sensor_scheduler.nodes.common.status import Status
from sensor_scheduler.nodes.estimation.readings import ReadingTopics
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.decoding.differences import FIRST_POSE
from sensor_scheduler.runtime.external.estimate import ExternalEstimate
from sensor_scheduler.runtime.external.odometry import missing_states
from sensor_scheduler.runtime.reading import Reading


class FilterBeliefs:
    """Beliefs that the filter node publishes on `belief`."""

    def __init__(self, node: ModelNode) -> None:
        self._node = node

    def connect(self, observe: Callable[[Belief], None]) -> None:
        """Subscribe, and pass each belief that fits the model to `observe`."""

        def on_belief(message: Any, now: int) -> None:
            belief = Belief.unpack(self._node.model, np.array(message.data))
            if belief is None:
                self._node.warnings.set(
                    "model", "Ignoring beliefs that do not fit: the filter has another model"
                )
            else:
                observe(belief)

        self._node.subscribe(Float64MultiArray, "belief", on_belief, qos.NEWEST)

    def restart(self, now: int) -> None:
        """Do nothing, since the filter sees a jump of the clock for itself."""

    def report(self, now: int) -> list[Status]:
        """Return no statuses, since the filter publishes its own."""
        return []


class ExternalBeliefs:
    """Beliefs that are made from another estimator's Odometry on `topic`.

    It also reads the sensors' topics, to learn which readings arrive. Those are the topics that our
    filter would read, so never a camera's images, only its `fuse_from`.
    """

    def __init__(self, node: ModelNode, topic: str) -> None:
        self._node, self._readings = node, ReadingTopics(node)
        self._source = Source(topic, messages.ODOMETRY, ())
        self._missing = missing_states(node.model)

    def connect(self, observe: Callable[[Belief], None]) -> None:
        """Subscribe to the estimator and the sensors, and pass one belief per slot to `observe`."""
        node = self._node
        self._readings.connect(self._on_reading)
        self._odometry = node.subscribe(
            Odometry,
            self._source.topic,
            lambda message, now: self._estimate.offer(message, now),
            qos.BEST_EFFORT,
        )
        node.every_slot(
            lambda now: observe(self._estimate.belief(now)), node.slots.delay % node.slots.tick
        )
        if self._missing:
            node.get_logger().warning(
                f"filter.external: Odometry has no {listing(self._missing)}, so the model's "
                "variance is planned from there"
            )

    def restart(self, now: int) -> None:
        """Forget all earlier messages, because the clock has begun or has jumped."""
        self._estimate = ExternalEstimate(self._node.model, now)
        self._readings.restart()

    def report(self, now: int) -> list[Status]:
        """Return the status `estimator`, which says why its messages are missing or not used."""
        self._readings.choose_topics({})
        node, topic, problems = self._node, self._odometry.topic_name, self._estimate.problems(now)
        if not node.discovery_is_over:
            problems["silence"] = ""
        elif problems["silence"]:
            problems["silence"] += f": {explain_silence(node, topic, self._source)}"
        texts = [node.warnings.set(("external", kind), text) for kind, text in problems.items()]
        values = {
            "topic": topic,
            "used": self._estimate.used,
            "states from the model": ",".join(self._missing),
        }
        error = bool(problems["silence"] or problems["message"])
        return [Status("estimator", "; ".join(filter(None, texts)), values, error)]

    def _on_reading(self, reading: Reading, now: int) -> None:
        reason = self._estimate.hear(reading, now)
        if reason and reason != FIRST_POSE:
            name = reading.sensor
            self._node.warnings.set((name, reason), f"{name}: readings count as missed: {reason}")
