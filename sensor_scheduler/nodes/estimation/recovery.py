"""Carries the filter's estimate through a respawn, a long stall or a jump of the clock."""

from __future__ import annotations

import base64
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.saved_state import SavedState
from sensor_scheduler.nodes.estimation.readings import ReadingTopics
from sensor_scheduler.runtime.clock import ClockReading, ClockWatch, Jump
from sensor_scheduler.runtime.estimation.estimator import Estimator

_UNLOCATED = (
    "The filter was away for too long to know where the robot is. It publishes nothing until a "
    "reading of the position, an initial pose or a reset"
)


class Checkpoint(NamedTuple):
    clock: ClockReading  # the mean and covariance hold at its latest time
    mean: Floats
    covariance: Floats
    datum: tuple[float, float, float] | None
    located: bool  # False while the filter waits for a reading of the position

    def pack(self) -> list[Any]:
        """As values for JSON. The covariance may be too large to print as numbers every second."""
        covariance = base64.b64encode(self.covariance.tobytes()).decode()
        return [self.clock, self.mean.tolist(), covariance, self.datum, self.located]

    @staticmethod
    def unpack(values: Any) -> Checkpoint | None:
        """None unless the values are those of `pack`, and are finite."""
        try:
            clock, mean, covariance, datum, located = values
            P = np.frombuffer(base64.b64decode(covariance)).reshape(len(mean), len(mean)).copy()
            saved = Checkpoint(ClockReading(*clock), np.array(mean, float), P, datum, located)
        except (TypeError, ValueError):
            return None
        return saved if np.isfinite(saved.mean).all() and np.isfinite(P).all() else None


class Recovery:
    """Make one in `connect`.

    Attributes:
        located: whether the estimate may be published.
    """

    def __init__(
        self, node: ModelNode, state: SavedState, estimator: Estimator, readings: ReadingTopics
    ) -> None:
        self._node, self._state, self._estimator, self._readings = node, state, estimator, readings
        self._checkpoint, self._saved_datum = Checkpoint.unpack(state.load()), readings.datum
        self.located = True
        node.on_disconnect(self.save)

    @property
    def problem(self) -> str:
        return "" if self.located else _UNLOCATED

    def restart(self, now: int) -> None:
        """From x0 and P0, unless the node has just been respawned and its clock was not rewound."""
        self._estimator.reset(now)
        node, saved, self._checkpoint, self.located = self._node, self._checkpoint, None, True
        if not (saved and node.watch.last):
            return
        self._readings.datum = saved.datum
        steady, node.watch = node.watch.last.steady, ClockWatch(node.slots, saved.clock)
        jump = node.watch.check(now, steady)
        if jump and jump.rewound:
            return
        gap = jump.elapsed if jump else max(now - saved.clock.latest, 0)
        if gap is None:  # Whatever its clock did, this node was away.
            gap = node.slots.longest_gap + 1
        self._estimator.resume((saved.mean, saved.covariance), gap, now)
        self.located = saved.located and not self._is_too_long(gap)
        node.get_logger().info("Resuming from the estimate that was saved before the restart")

    def carry_on(self, now: int, jump: Jump) -> None:
        self._estimator.resume(self._estimator.snapshot(jump.before), jump.elapsed, now)
        self.located &= not self._is_too_long(jump.elapsed or 0)

    def note_fused(self, name: str) -> None:
        """A first fix sets the datum, which is saved at once."""
        self.located = self.located or self._estimator.locates(name)
        if self._readings.datum != self._saved_datum:
            self.save()

    def note_placed(self) -> None:
        """The user has set the pose, or has reset the filter."""
        self.located = True
        self.save()

    def save(self) -> None:
        """Call once a second."""
        if clock := self._node.watch.last:
            mean, P = self._estimator.snapshot(clock.latest)
            self._saved_datum = self._readings.datum
            self._state.save(Checkpoint(clock, mean, P, self._saved_datum, self.located).pack())

    def _is_too_long(self, gap: int) -> bool:
        """Whether a robot may be anywhere after so long without a filter."""
        return "x" in self._node.model.states and gap > self._node.slots.longest_gap
