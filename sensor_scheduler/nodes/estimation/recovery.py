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
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import LONG_AGO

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
    """

    def __init__(
        self, node: ModelNode, state: SavedState, estimator: Estimator, readings: ReadingTopics
    ) -> None:
        self._node, self._state, self._estimator, self._readings = node, state, estimator, readings
        self._checkpoint, self._saved_datum = Checkpoint.unpack(state.load()), readings.datum
        # The stamp of the reading that has located the robot. It is None until there is one, and
        # `LONG_AGO` if none is needed.
        self._located_at: int | None = LONG_AGO
        node.on_disconnect(self.save)

    def is_located(self, time: int) -> bool:
        """Return whether the estimate from the readings stamped before a time may be published."""
        return self._located_at is not None and self._located_at < time

    @property
    def warning(self) -> str:
        """Why the estimate is withheld, or empty if it is not."""
        return _UNLOCATED if self._located_at is None else ""

    def restart(self, now: int) -> None:
        """Start from x0 and P0, or from the checkpoint if the node has just been respawned.

        If the clock was rewound meanwhile, only the checkpoint's datum is kept.
        """
        self._estimator.reset(now)
        self._located_at = LONG_AGO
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
        self._continue_after(gap, was_located=saved.located)
        node.get_logger().info("Resuming from the estimate that was saved before the restart")

    def resume(self, now: int, jump: Jump) -> None:
        """Move the estimate from before a jump of the clock to the new time."""
        self._estimator.resume(self._estimator.snapshot(jump.before), jump.elapsed, now)
        self._continue_after(jump.elapsed or 0, was_located=self.is_located(jump.before))

    def note_fused(self, reading: Reading) -> None:
        """Note a fused reading, which may locate the robot. A new datum is saved at once."""
        if self._located_at is None and self._estimator.locates(reading.sensor):
            self._located_at = reading.stamp
        if self._readings.datum != self._saved_datum:
            self.save()

    def note_placed(self) -> None:
        """Note that the user has set the pose or reset the filter, which locates the robot."""
        self._located_at = LONG_AGO
        self.save()

    def save(self) -> None:
        """Save a checkpoint of the newest estimate. Call it once a second."""
        if clock := self._node.ros_clock.watch.last:
            mean, P = self._estimator.snapshot(clock.latest)
            self._saved_datum, located = self._readings.datum, self.is_located(clock.latest)
            self._state.save(Checkpoint(clock, mean, P, self._saved_datum, located).pack())

    def _continue_after(self, gap: int, *, was_located: bool) -> None:
        """Decide whether the robot's place is known after `gap` nanoseconds without a filter."""
        too_long = "x" in self._node.model.states and gap > self._node.slots.longest_gap
        self._located_at = LONG_AGO if was_located and not too_long else None
