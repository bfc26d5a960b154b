"""The multiple-hypothesis filter: a bank of extended Kalman filters over a Gaussian mixture.

A hypothesis says which sensors are faulty, whether the robot was moved, and where it started. Its
weight is its posterior probability. New ones come from `explanations.py`, `transitions.py` and
`splitting.py`, and `Mixture.reduced` prunes and merges them. With a single hypothesis, this is a
plain EKF.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.sensor_models import ANGLES
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import backend, kalman, splitting
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.biases import may_slip
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.explanations import HypothesisGenerator
from sensor_scheduler.runtime.estimation.linear_batches import LinearBatches
from sensor_scheduler.runtime.estimation.measurement import (
    FrameHeading,
    Measurement,
    MeasurementModel,
    UpdateResult,
)
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.time_update import TimeUpdate
from sensor_scheduler.runtime.estimation.transitions import transition
from sensor_scheduler.runtime.estimation.update import (
    Innovations,
    gated_update,
    split_round_landmark,
)
from sensor_scheduler.runtime.slots import nanoseconds


class MultipleHypothesisFilter:
    """Predicts and updates a mixture. Both steps may change the mixture that they are given.

    Args:
        inputs: the known changes of the state, by the slot at whose start they happen.

    Attributes:
        may_slip: the channels for which the hypothesis of slip is always kept.
        motion: the time update, which holds the factor on the process noise.
    """

    def __init__(self, model: Model, coverage: Coverage, inputs: dict[int, Floats]) -> None:
        self._model, self._coverage, self._inputs = model, coverage, inputs
        self._tick, self._discrete = nanoseconds(model.tick), model.plant.discrete
        self._period = max(round(c.TRANSITION_PERIOD / model.tick), 1)  # In slots.
        scales = (sensor.consider_state for sensor in coverage.sensors.values())
        self.motion = TimeUpdate(model, next((state for state in scales if state >= 0), -1))
        self._batches = LinearBatches(self.motion, self._tick)
        speeds = [channel for channel in coverage.channels if channel.is_speed]
        self.may_slip = [channel for channel in speeds if channel.sensor in may_slip(model)]
        # Without a sensor of its speed, a unicycle that faces backwards just drives in reverse.
        self._heading = [coverage.heading] if speeds and coverage.heading is not None else []

    def start(self, time: int, mean: Floats, P: Floats) -> Mixture:
        """Return the first mixture, which is several hypotheses if the heading is unknown."""
        angles = np.isin(self._model.states, ANGLES) & (not self._model.plant.discrete)
        return self._split_angles(Mixture.of(time, mean, P, angles))

    def predict(self, mixture: Mixture, until: int) -> Mixture:
        """Return the mixture at a later time, which is reached in steps of at most one slot.

        A step of several slots happens only after a stall. The position may then be as uncertain as
        at the start, so the hypotheses count as settling again.
        """
        tick, discrete = self._tick, self._discrete
        if until - mixture.time > 2 * tick:
            mixture.set_metadata(settling=c.SETTLING_READINGS)
        while (time := mixture.time) < until:
            border = time - time % tick + tick
            end = mixture.time = until if until < border else border
            if not discrete:
                self.motion.apply(mixture, (end - time) / 1e9)
            elif end == border:
                self.motion.apply(mixture, self._model.tick)
            if end == border:
                mixture = self._open_slot(mixture, end // tick)
        return mixture

    def fuse(
        self, mixture: Mixture, measurements: Sequence[Measurement | None]
    ) -> tuple[Mixture, list[UpdateResult]]:
        """Predict to the first of some measurements and fuse it, with any that can go in the same batch.

        They are in the order of their stamps, and no batch goes past a None.

        Returns:
            The mixture after the last measurement that was fused, and the result of each.
        """
        first = measurements[0]
        assert first
        if first.adds_hypotheses or first.stamp // self._tick != mixture.time // self._tick:
            mixture = self.predict(mixture, first.stamp)
        if first.new_frame:
            mixture = self._with_turned_frame(mixture, first.model.frame)
        if first.interval == math.inf:
            mixture = self._with_misalignment(mixture, first.model)
        ekf = backend.ekf_for(len(mixture.angles))
        if ekf is kalman or not first.model.linear_form(mixture.extensions):
            mixture, result = self._update(self.predict(mixture, first.stamp), first)
            return mixture, [result]
        results, best, distances = self._batches.fuse(ekf, mixture, measurements)
        last = measurements[len(results) - 1]
        assert last
        return self._finish_update(mixture, last, results[-1], best, distances), results

    def _update(self, mixture: Mixture, measurement: Measurement) -> tuple[Mixture, UpdateResult]:
        """Fuse a measurement of any sensor into a mixture that has been predicted to its stamp."""
        model = measurement.model
        settling = bool(model.landmark and mixture.metadata["settling"].any())
        if settling and not measurement.same_landmark:
            mixture = split_round_landmark(mixture, self._model, measurement)
        best = mixture.best
        E, _, distances, variances = gated_update(mixture, measurement, model.gate)
        result = UpdateResult(E[best].tolist(), variances[best].tolist(), [True] * E.shape[1])
        mixture = self._finish_update(
            mixture, measurement, result, best, distances, reduce=settling
        )
        if settling and not measurement.same_landmark:
            mixture.set_metadata(settling=np.maximum(mixture.metadata["settling"] - 1, 0))
        return mixture, result

    def _finish_update(
        self, mixture: Mixture, measurement: Measurement, result: UpdateResult, best: int,
        distances: Floats, *, reduce: bool = False,
    ) -> Mixture:  # fmt: skip
        """Finish an update: replace each hypothesis that failed the outlier gate by its explanations.

        The others have had their EKF update. Parts that the best hypothesis then leaves out, or gives
        an offset, are marked in the `result`. With `reduce`, the mixture is reduced in any case.
        """
        model, worst = measurement.model, max(distances.tolist())
        if worst > model.gate or worst == math.inf:
            failed = (distances > model.gate) | (distances == math.inf)
            mixture = self._with_explanations(mixture, measurement, failed, best)
            rejected = int(mixture.metadata["rejected"][mixture.best])
            result.fused = [not rejected & (1 << row) for row in range(len(result.fused))]
        elif reduce:
            mixture = mixture.reduced()
        for channel in model.channels if mixture.extensions else ():
            offset = channel in mixture.extensions and not channel.is_speed
            if offset and mixture.uses(channel)[mixture.best]:
                for row in channel.rows:
                    result.fused[row] = False
        return mixture

    def _open_slot(self, mixture: Mixture, slot: int) -> Mixture:
        """Apply the slot's input, and in some slots let faults begin and end."""
        if slot in self._inputs:
            mixture.means[:, : len(self._inputs[slot])] += self._inputs[slot]
        if slot % self._period:
            return mixture
        if self.may_slip or mixture.extensions or len(mixture) > 1:
            if not np.isfinite(mixture.log_weights.sum() + mixture.means.sum()):
                return mixture
            seconds = self._period * self._model.tick
            working = [one for one in self.may_slip if one.sensor in self._coverage.first_stamp]
            mixture = transition(mixture, seconds, working).reduced()
        return self._split_angles(mixture)

    def _split_angles(self, mixture: Mixture) -> Mixture:
        """Split the hypotheses whose heading, or whose frame's angle, is too uncertain to linearise."""
        frames = [one for one in mixture.extensions if isinstance(one, FrameHeading)]
        for column in (*self._heading, *(mixture.columns(frame).start for frame in frames)):
            if max(mixture.covariances[:, column, column].tolist()) > c.WIDE_ANGLE:
                wide = mixture.covariances[:, column, column] > c.WIDE_ANGLE
                parts = splitting.by_angle(mixture.take(wide), column)
                mixture = Mixture.joined([mixture.take(~wide), parts]).reduced()
        return mixture

    def _with_turned_frame(self, mixture: Mixture, frame: FrameHeading) -> Mixture:
        """Add hypotheses, at equal odds, in which an odometry frame is turned against the world.

        Where no sensor gives a position, that frame is the world's by definition.
        """
        if not (self._coverage.locating and {"x", "y", "vx", "vy"} <= set(self._model.states)):
            return mixture
        aligned = mixture.extended(frame)
        turned, column = aligned.copy(), aligned.columns(frame).start
        turned.covariances[:, column, column] = c.UNKNOWN_ANGLE
        return self._split_angles(Mixture.joined([aligned, turned]))

    def _with_misalignment(self, mixture: Mixture, model: MeasurementModel) -> Mixture:
        """Add hypotheses, before a heading sensor's first reading, in which it has any offset."""
        if not self._coverage.locating or model.gate == math.inf:
            return mixture
        for channel in model.channels:
            if channel.angular and channel.states == self._heading:
                turned = mixture.extended(channel).copy()
                column = turned.columns(channel).start
                turned.covariances[:, column, column] = c.UNKNOWN_ANGLE
                turned.log_weights += math.log(c.MISALIGNMENT_PROBABILITY)
                mixture = Mixture.joined([mixture, turned])
        return mixture

    def _with_explanations(
        self, mixture: Mixture, measurement: Measurement, failed: Bools, best: int
    ) -> Mixture:
        """Replace the hypotheses under which the reading has `failed` the gate by their explanations.

        The reading has failed the gate as a whole, so each channel is now tested alone. That way a
        wrong turn rate is left out, and the speed that came with it is still fused.
        """
        mixture.set_metadata(rejected=0)
        rest, best_failed = mixture.take(failed), bool(failed[best])
        for channel in measurement.model.channels:
            rest = rest.take(np.argsort(-rest.log_weights, kind="stable"))
            found = gated_update(rest, measurement, channel.gate, channel)
            outside = (found.distances > channel.gate) | (found.distances == math.inf)
            if outside.any():
                parents, theirs = rest.take(outside), Innovations(*(a[outside] for a in found))
                generator = HypothesisGenerator(
                    self._model, self._coverage, measurement, channel, parents, theirs
                )
                children = generator.explanations(includes_best=best_failed and bool(outside[0]))
                rest = Mixture.joined([rest.take(~outside), *children]).pruned()
        return Mixture.joined([mixture.take(~failed), rest]).reduced()
