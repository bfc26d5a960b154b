"""Turns the posterior into warnings about faulty sensors, a lost estimate, and biases.

Each warning begins with the sensor that is the likely cause.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.errors import listing
from sensor_scheduler.model.messages import NAV_SAT_FIX
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.measurement import Channel
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.slots import LONG_AGO, nanoseconds

SensorWarning = tuple[str, str, str]  # the sensor, the kind of warning, and its text
_CHECK = "its geometry, mount, units, time_offset and R"


class Diagnosis:
    """Derives warnings from the weights and states of the hypotheses, over one run of the filter.

    Attributes:
        suspected: the channels that are plausibly faulty, each with the stamp since which it is.
        reinitialisations: how often the best hypothesis has been reinitialised from a reading.
    """

    def __init__(self, model: Model, coverage: Coverage) -> None:
        self._model, self._coverage = model, coverage
        self.suspected: dict[Channel, int] = {}
        self.reinitialisations = 0
        # The stamp of the last reinitialisation, and the time at which it was noticed here.
        self._reinitialised = self._noticed = LONG_AGO
        self._reporting = False  # A fault that is being reported need only stay plausible.
        self._lost_warnings: list[SensorWarning] = []

    def warnings(self, mixture: Mixture) -> list[SensorWarning]:
        """Return the warnings that hold under this mixture. Call it a few times a second."""
        self._note_reinitialisation(mixture)
        faults = list(self._faults(mixture))
        self._reporting = bool(faults)
        recent = mixture.time - self._noticed <= nanoseconds(c.RECENT)
        lost = self._lost_warnings if recent else []
        return [*lost, *faults, *self._biases(mixture)]

    def _note_reinitialisation(self, mixture: Mixture) -> None:
        """Count a new reinitialisation of the best hypothesis. Warn if its states have any weight."""
        metadata = mixture.metadata[mixture.best]
        if (stamp := int(metadata["reinitialised"])) <= self._reinitialised:
            return
        self._reinitialised, self.reinitialisations = stamp, self.reinitialisations + 1
        channel = self._coverage.channels[metadata["reinitialised_by"]]
        if self._model.state_weights[channel.states].any():
            self._lost_warnings = self._lost(mixture, channel)
            self._noticed = mixture.time

    def _lost(self, mixture: Mixture, channel: Channel) -> list[SensorWarning]:
        """Return the warning that this channel reinitialised the filter, or those of the cause."""
        name, faulty = channel.sensor, self._faulty(mixture).items()
        causes = [one for one, flags in faulty if flags[mixture.best] and not one.locates]
        if self._reinitialised == self._coverage.first_stamp[name]:
            text = (
                f"{name}: its first reading is far from x0, so the filter starts from that reading "
                "instead; set x0 near it, or check the origin and P0"
            )
        elif causes:
            return list(self._fault(mixture, causes[0], causes[1:]))
        else:
            text = (
                f"{name}: the filter was lost and gave way to it; unless the robot was moved, "
                f"check x0, P0 and process_noise, and {_CHECK}"
            )
        return [(name, "lost", text)]

    def _faulty(self, mixture: Mixture) -> dict[Channel, Bools]:
        """Mark, for each channel, the hypotheses under which it was faulty when it was last tested."""
        channels = [one for one in mixture.extensions if isinstance(one, Channel)]
        ended, whose = mixture.metadata["fault_ended"], mixture.metadata["fault_channel"]
        return {
            one: mixture.uses(one) | ((whose == one.number) & (ended > self._last_tested(one)))
            for one in dict.fromkeys([*channels, *self.suspected])
        }

    def _last_tested(self, channel: Channel) -> int:
        """Return the stamp of the last reading that could show the channel's fault.

        Slip shows not in the wheels' own readings, but in a fix or in another sensor of the speed.
        """
        coverage = self._coverage
        checks = [channel]
        if channel.is_speed:
            checks = coverage.locating or coverage.peers(channel) or checks
        return max(coverage.latest_stamp.get(one.sensor, LONG_AGO) for one in checks)

    def _faults(self, mixture: Mixture) -> Iterator[SensorWarning]:
        """Yield warnings for the plausibly faulty channels, once it is likely that something is wrong.

        A channel is named only after a second reading has tested it and `PERSISTENCE` has passed.
        """
        if not (mixture.extensions or self.suspected):
            return
        faulty, p = self._faulty(mixture), mixture.probabilities
        chances = {channel: float(p @ flags) for channel, flags in faulty.items()}
        chances = {channel: chance for channel, chance in chances.items() if chance >= c.PLAUSIBLE}
        lost = float(p @ (mixture.metadata["reinitialised"] > self._reinitialised))
        if not self._reporting and sum(chances.values()) + lost < c.LIKELY:
            chances = {}
        self.suspected = {one: self.suspected.get(one, self._last_tested(one)) for one in chances}
        unsure = [channel for channel, chance in chances.items() if chance < c.LIKELY]
        for channel, since in self.suspected.items():
            confirmed = self._last_tested(channel) > since  # By a second reading.
            if confirmed and mixture.time - since >= nanoseconds(c.PERSISTENCE):
                others = [one for one in unsure if one is not channel and channel in unsure]
                yield from self._fault(mixture, channel, others)

    def _fault(
        self, mixture: Mixture, channel: Channel, others: list[Channel]
    ) -> Iterator[SensorWarning]:
        """Yield the warning for a faulty channel, which names any `others` that may be the cause.

        If no third sensor can tell two apart, each gets a warning that names the other.
        """
        text = self._fault_text(mixture, channel)
        if not others and (lone := self._coverage.sole_cross_check(channel)):
            others = [lone]  # Only the priors prefer one of the two.
            yield (
                lone.sensor,
                "witness",
                f"{lone.label}: disagrees with {channel.label}, which is the likelier cause; "
                "no third sensor can tell which of the two is wrong",
            )
        if others:
            text += f"; the fault may instead be in {listing(one.label for one in others)}"
        yield channel.sensor, "fault", text

    def _fault_text(self, mixture: Mixture, channel: Channel) -> str:
        """Say what a faulty channel disagrees with, and what the user should check or set."""
        against = self._coverage.compared_with(channel)
        if channel.is_speed:
            return (
                f"{channel.label}: the speed disagrees with {against}, as when wheels slip or the "
                "robot is stuck; otherwise check its sign, scale and axes"
            )
        text = f"{channel.label}: disagrees with {against}, and is taken to be faulty"
        if channel.angular and not channel.locates and channel in mixture.extensions:
            return f"{text}; if that lasts, set offset: {self._offset(mixture, channel)}"
        is_fix = self._model.sensors[channel.sensor].source.type == NAV_SAT_FIX
        return f"{text}; unless that passes, check {_CHECK}{', and filter.datum' if is_fix else ''}"

    def _offset(self, mixture: Mixture, channel: Channel) -> str:
        """Return the value for the model's `offset` that would remove a faulty angle's error."""
        sensor, row = self._model.sensors[channel.sensor], channel.rows[0]
        x = mixture.means[np.where(mixture.uses(channel), mixture.log_weights, -np.inf).argmax()]
        offset = sensor.offset.copy()
        offset[row] += sum(x[bias.state] for bias in sensor.biases if bias.rows == (row,))
        offset[row] = wrap(offset[row] + x[mixture.columns(channel)][0])
        return _as_yaml(offset)

    def _biases(self, mixture: Mixture) -> Iterator[SensorWarning]:
        """Yield warnings for the nuisance states that are notably and significantly away from zero.

        An error d in the heading shortens the way by 1 - cos d, which an EKF puts down to the scale
        of the speed. So that scale must also exceed the heading's variance.
        """
        x = mixture.means[mixture.best].tolist()
        variances = mixture.variances[mixture.best].tolist()
        shortfall = 0.0 if self._coverage.heading is None else variances[self._coverage.heading]
        for name in self._coverage.latest_stamp:
            sensor = self._model.sensors[name]
            values: dict[str, Floats] = {}
            for key, rows, state, notable in sensor.biases:
                sigma = abs(variances[state]) ** 0.5
                size = abs(x[state])
                if key == "scale" and not sensor.measures_distance:
                    size -= shortfall
                if size > max(notable + sigma, c.SIGNIFICANT * sigma):
                    numbers = values.setdefault(key, getattr(sensor, key).copy())
                    numbers[list(rows)] += x[state] * (numbers[list(rows)] if key == "scale" else 1)
            if values and all(channel.sensor != name for channel in self.suspected):
                keys = " and ".join(f"{key}: {_as_yaml(found)}" for key, found in values.items())
                yield (
                    name,
                    "bias",
                    f"{name}: has a steady error, which the filter estimates and allows for; to "
                    f"start from it, set {keys}",
                )


def _as_yaml(values: Floats) -> str:
    """Write numbers as a model file has them: one alone, or several as a list."""
    texts = [f"{value:.4g}" for value in values.tolist()]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"
