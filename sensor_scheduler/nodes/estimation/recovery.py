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
    """What the filter saves, so that it can resume after a respawn."""

    clock: ClockReading  # the mean and covariance hold at its latest time
    mean: Floats
    covariance: Floats
    datum: tuple[float, float, float] | None
    located: bool  # False while the filter waits for a reading of the position

    def pack(self) -> list[Any]:
        """Return the checkpoint as values for JSON.

        The covariance is in base 64, since it may be too large to print as numbers every second.
        """
        covariance = base64.b64encode(self.covariance.tobytes()).decode()
        return [self.clock, self.mean.tolist(), covariance, self.datum, self.located]

    @staticmethod
    def unpack(values: Any) -> Checkpoint | None:
        """Return the checkpoint that `pack` wrote, or None if it is invalid or not finite."""
        try:
            clock, mean, covariance, datum, located = values
            P = np.frombuffer(base64.b64decode(covariance)).reshape(len(mean), len(mean)).copy()
            saved = Checkpoint(ClockReading(*clock), np.array(mean, float), P, datum, located)
        except (TypeError, ValueError):
            return None
        return saved if np.isfinite(saved.mean).all() and np.isfinite(P).all() else None


class Recovery:
    """Saves the estimate, and restores it after an interruption. Make it in `connect`.

    The filter predicts over the time for which it was away. After more than `Slots.longest_gap` a
    robot may be anywhere, so the estimate is withheld until a reading of the position is fused, a
    pose is set or the filter is reset.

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
    def warning(self) -> str:
        """Why the estimate is withheld, or empty if it is not."""
        return "" if self.located else _UNLOCATED

    def restart(self, now: int) -> None:
        """Start from x0 and P0, or from the checkpoint if the node has just been respawned.

        If the clock was rewound meanwhile, only the checkpoint's datum is kept.
        """
        self._estimator.reset(now)
        self.located = True
        node, clock, saved = self._node, self._node.ros_clock, self._checkpoint
        self._checkpoint = None  # It serves only the first start.
        if not (saved and clock.watch.last):
            return
        self._readings.datum = saved.datum
        steady = clock.watch.last.steady
        clock.watch = ClockWatch(node.slots, saved.clock)
        jump = clock.watch.check(now, steady)
        if jump and jump.rewound:
            return
        gap = jump.elapsed if jump else max(now - saved.clock.latest, 0)
        if gap is None:  # Whatever its clock did, this node was away.
            gap = node.slots.longest_gap + 1
        self._estimator.resume((saved.mean, saved.covariance), gap, now)
        self.located = saved.located and not self._is_too_long(gap)
        node.get_logger().info("Resuming from the estimate that was saved before the restart")

    def resume(self, now: int, jump: Jump) -> None:
        """Move the estimate from before a jump of the clock to the new time."""
        self._estimator.resume(self._estimator.snapshot(jump.before), jump.elapsed, now)
        self.located &= not self._is_too_long(jump.elapsed or 0)

    def note_fused(self, name: str) -> None:
        """Note a fused reading, which may locate the robot. A new datum is saved at once."""
        self.located = self.located or self._estimator.locates(name)
        if self._readings.datum != self._saved_datum:
            self.save()

    def note_placed(self) -> None:
        """Note that the user has set the pose or reset the filter, which locates the robot."""
        self.located = True
        self.save()

    def save(self) -> None:
        """Save a checkpoint of the newest estimate. Call it once a second."""
        if clock := self._node.ros_clock.watch.last:
            mean, P = self._estimator.snapshot(clock.latest)
            self._saved_datum = self._readings.datum
            self._state.save(Checkpoint(clock, mean, P, self._saved_datum, self.located).pack())

    def _is_too_long(self, gap: int) -> bool:
        """Return whether a robot may be anywhere after `gap` nanoseconds without a filter."""
        return "x" in self._node.model.states and gap > self._node.slots.longest_gap
