"""The filter's diagnostics for each sensor."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.status import Status, refusals
from sensor_scheduler.nodes.estimation.readings import ReadingTopics
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.estimation.monitor import KINDS, refusal
from sensor_scheduler.runtime.gating.heartbeat import GateWatch
from sensor_scheduler.runtime.health.liveness import misses_allowed


class SensorStatuses:
    """Counts each sensor's grants and missed slots, and says why a sensor is not being fused."""

    def __init__(
        self, node: ModelNode, estimator: Estimator, readings: ReadingTopics, gates: GateWatch
    ) -> None:
        self._node, self._estimator, self._readings, self._gates = node, estimator, readings, gates
        self._granted: Counter[str] = Counter()
        self._missed: Counter[str] = Counter()  # Slots since the sensor was last fused.
        self._last_rejection: dict[str, str] = {}
        self._has_fused = False

    def note_grant(self, names: Iterable[str]) -> None:
        """Count one granted slot for each of these sensors."""
        self._granted.update(names)

    def expect_readings(self, granted: Iterable[str], mean: Floats) -> None:
        """Count a new slot as missed, until a reading is fused, for each sensor that should read.

        Those are the granted and the always-on sensors that are in reach of the estimate `mean`.
        """
        model, P = self._node.model, np.zeros((len(mean), len(mean)))
        for name in (*granted, *model.always_on):
            in_reach = model.sensors[name].in_reach(mean[None], P)
            if in_reach is None or in_reach[0]:
                self._missed[name] += 1

    def note_fused(self, name: str) -> None:
        """Clear the sensor's missed slots. The filter's first fused reading is also logged."""
        if not self._has_fused:
            self._node.get_logger().info(f"The first reading, from {name}, is fused")
        self._has_fused = True
        self._missed[name] = 0
        self._last_rejection.pop(name, None)

    def note_rejected(self, name: str, reason: str) -> None:
        """Remember why a reading was rejected, and log each reason once per sensor."""
        self._last_rejection[name] = reason
        self._node.warnings.set((name, reason), refusal(name, reason))

    def report(self) -> Iterator[Status]:
        """Yield the status of each sensor that the filter fuses."""
        for name, sensor in self._node.model.sensors.items():
            if sensor.size:
                yield self._status(name)

    def _status(self, name: str) -> Status:
        node, monitor, counts = self._node, self._estimator.monitor, self._estimator.counts[name]
        problems = [self._readings.warning(name)]
        for kind in KINDS:
            problems.append(node.warnings.set((name, kind), monitor.standing.get((name, kind), "")))
        gate_problem = ""
        if self._missed[name] > misses_allowed(node.model.sensors[name].delivery):
            gate_problem = self._gate_problem(name)
            cause = gate_problem or self._last_rejection.get(name, "nothing arrives")
            problems.append(f"Not fused lately: {cause}")
        values = {
            "granted": self._granted[name],
            "received": counts.received,
            "fused": counts.used,
            **refusals("rejected", counts),
            **{f"{part} rejected": count for part, count in monitor.parts(name).items()},
        }
        error = (name, "frozen") in monitor.standing or bool(gate_problem)
        return Status(name, ". ".join(filter(None, problems)), values, error)

    def _gate_problem(self, name: str) -> str:
        """Say that the sensor's gate is missing or silent, if its readings depend on that gate."""
        needs_gate = not self._node.model.sensors[name].always_on or self._gates.topics.get(name)
        if needs_gate and self._node.discovery_is_over and not self._readings.bypasses_gate(name):
            return self._gates.cause(name)
        return ""
