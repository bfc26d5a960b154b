"""The multiple-hypothesis filter: a bank of extended Kalman filters over a Gaussian mixture.

A hypothesis says which sensors are faulty, whether the robot was moved, and where it started. Its
weight is its posterior probability. New ones come from `explanations.py`, `transitions.py` and
`splitting.py`, and `Mixture.reduced` prunes and merges them. With a single hypothesis, this is a
plain EKF.
"""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.motion import Unicycle, WithDrift
from sensor_scheduler.model.sensor_models import ANGLES
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import backend, splitting
from sensor_scheduler.runtime.estimation.biases import may_slip
from sensor_scheduler.runtime.estimation.constants import (
    MISALIGNMENT_PROBABILITY,
    SETTLING_READINGS,
    TRANSITION_PERIOD,
    UNKNOWN_ANGLE,
    WIDE_ANGLE,
)
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.explanations import HypothesisGenerator
from sensor_scheduler.runtime.estimation.measurement import (
    FrameHeading,
    Measurement,
    MeasurementModel,
)
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.transitions import transition
from sensor_scheduler.runtime.estimation.update import (
    Innovations,
    gated_update,
    split_round_landmark,
    update_whole,
)
from sensor_scheduler.runtime.slots import nanoseconds


class MultipleHypothesisFilter:
    """Predicts and updates a mixture. Both steps may change the mixture that they are given.

    Attributes:
        inputs: the known changes of the state, by the slot at whose start they happen.
        may_slip: the channels for which the hypothesis of slip is always kept.
        process_factor: multiplies the plant's process noise.
    """

    def __init__(self, model: Model, coverage: Coverage, inputs: dict[int, Floats]) -> None:
        self._model, self._coverage, self.inputs = model, coverage, inputs
        self.process_factor = 1.0
        self._tick, self._discrete = nanoseconds(model.tick), model.plant.discrete
        self._period = max(round(TRANSITION_PERIOD / model.tick), 1)  # In slots.
        drift = model.motion.errors if isinstance(model.motion, WithDrift) else np.ones((2, 0))
        self._errors = np.ascontiguousarray(drift)
        self._densities = model.plant.densities if isinstance(model.plant, Unicycle) else None
        self._origin = np.zeros(len(model.plant.states))
        scales = (sensor.consider_state for sensor in coverage.sensors.values())
        self._scale = next((state for state in scales if state >= 0), -1)
        speeds = [channel for channel in coverage.channels if channel.is_speed]
        self.may_slip = [channel for channel in speeds if channel.sensor in may_slip(model)]
        # Without a sensor of its speed, a unicycle that faces backwards just drives in reverse.
        self._heading = [coverage.heading] if speeds and coverage.heading is not None else []

    def start(self, time: int, mean: Floats, P: Floats) -> Mixture:
        """Return the first belief, which is several hypotheses if the heading is unknown."""
        angles = np.isin(self._model.states, ANGLES) & (not self._model.plant.discrete)
        return self._split_angles(Mixture.of(time, mean, P, angles))

    def predict(self, mixture: Mixture, until: int) -> Mixture:
        """Return the belief at a later time, which is reached in steps of at most one slot.

        Only a stall skips slots. The belief may then be as wide as at the start, and is treated so.
        """
        tick, discrete = self._tick, self._discrete
        if until - mixture.time > 2 * tick:
            mixture.set_metadata(settling=SETTLING_READINGS)
        while (time := mixture.time) < until:
            border = time - time % tick + tick
            end = mixture.time = until if until < border else border
            if not discrete:
                self._move(mixture, (end - time) / 1e9)
            elif end == border:
                self._move(mixture, self._model.tick)
            if end == border:
                mixture = self._open_slot(mixture, end // tick)
        return mixture

    def update(
        self, mixture: Mixture, measurement: Measurement
    ) -> tuple[Mixture, Floats, list[bool]]:
        """Fuse a measurement into a mixture that has been predicted to its stamp.

        Each hypothesis whose outlier gate it passes gets an EKF update. Each of the others is
        replaced by its explanations.

        Returns:
            The new belief, and then the two fields of the `UpdateResult`.
        """
        model = measurement.model
        if measurement.new_frame:
            mixture = self._with_turned_frame(mixture, model.frame)
        if measurement.interval == math.inf:
            mixture = self._with_misalignment(mixture, model)
        settling = model.landmark and mixture.metadata["settling"].any()
        if settling and not measurement.same_landmark:
            mixture = split_round_landmark(mixture, self._model, measurement)
        best, distance, table = update_whole(mixture, measurement)
        fused = [True] * len(measurement.z)
        if distance > model.gate or distance == math.inf:
            failed = (table[:, 0] > model.gate) | (table[:, 0] == math.inf)
            mixture = self._explained(mixture, measurement, failed, best)
            rejected = int(mixture.metadata["rejected"][mixture.best])
            fused = [not rejected & (1 << row) for row in range(len(fused))]
        elif settling:
            mixture = mixture.reduced()
        if settling and not measurement.same_landmark:
            mixture.set_metadata(settling=np.maximum(mixture.metadata["settling"] - 1, 0))
        if mixture.extensions:
            for channel in model.channels:
                offset = channel in mixture.extensions and not channel.is_speed
                if offset and mixture.uses(channel)[mixture.best]:
                    fused = [flag and row not in channel.rows for row, flag in enumerate(fused)]
        return mixture, table[best], fused

    def _move(self, mixture: Mixture, dt: float) -> None:
        """Apply the EKF's time update over dt seconds to every hypothesis, in place."""
        core, factor = backend.for_states(len(mixture.angles)), self.process_factor
        errors, scale = self._errors, self._scale
        if densities := self._densities:
            if factor != 1:
                densities = factor * densities[0], factor * densities[1], factor * densities[2]
            core.predict_unicycle(mixture.means, mixture.covariances, dt, densities, errors, scale)
        else:
            _, A, Q = self._model.plant.step(self._origin, dt)
            A, Q = np.ascontiguousarray(A), np.multiply(factor, Q, order="C")
            core.predict(mixture.means, mixture.covariances, dt, A, Q, errors, scale)

    def _open_slot(self, mixture: Mixture, slot: int) -> Mixture:
        """Apply the slot's input, and in some slots let faults begin and end."""
        if slot in self.inputs:
            mixture.means[:, : len(self.inputs[slot])] += self.inputs[slot]
        if slot % self._period:
            return mixture
        if self.may_slip or mixture.extensions or len(mixture) > 1:
            if not np.isfinite(mixture.log_weights.sum() + mixture.means.sum()):
                return mixture
            seconds = self._period * self._model.tick
            working = [c for c in self.may_slip if c.sensor in self._coverage.first]
            mixture = transition(mixture, seconds, working).reduced()
        return self._split_angles(mixture)

    def _split_angles(self, mixture: Mixture) -> Mixture:
        """Split the hypotheses whose heading, or whose frame's angle, is too uncertain to linearise."""
        frames = [one for one in mixture.extensions if isinstance(one, FrameHeading)]
        for column in (*self._heading, *(mixture.columns(frame).start for frame in frames)):
            if max(mixture.covariances[:, column, column].tolist()) > WIDE_ANGLE:
                wide = mixture.covariances[:, column, column] > WIDE_ANGLE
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
        turned.covariances[:, column, column] = UNKNOWN_ANGLE
        return self._split_angles(Mixture.joined([aligned, turned]))

    def _with_misalignment(self, mixture: Mixture, model: MeasurementModel) -> Mixture:
        """Add hypotheses, before a heading sensor's first reading, in which it has any offset."""
        if not self._coverage.locating or model.gate == math.inf:
            return mixture
        for channel in model.channels:
            if channel.angular and channel.states == self._heading:
                turned = mixture.extended(channel).copy()
                column = turned.columns(channel).start
                turned.covariances[:, column, column] = UNKNOWN_ANGLE
                turned.log_weights += math.log(MISALIGNMENT_PROBABILITY)
                mixture = Mixture.joined([mixture, turned])
        return mixture

    def _explained(
        self, mixture: Mixture, measurement: Measurement, failed: Bools, best: int
    ) -> Mixture:
        """Replace the hypotheses under which the reading has `failed` the gate by their explanations.

        The reading has failed the gate as a whole, so each channel is now tested alone. That way a
        wrong turn rate does not cost the speed that came with it.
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
