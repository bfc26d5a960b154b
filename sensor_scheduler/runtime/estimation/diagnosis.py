"""What the posterior says is wrong: faulty sensors, a lost estimate, and biases.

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
from sensor_scheduler.runtime.estimation.mixture import NEVER, Mixture
from sensor_scheduler.runtime.slots import nanoseconds

Finding = tuple[str, str, str]  # the sensor, the kind of warning, and its text
_CHECK = "its geometry, mount, units, time_offset and R"


class Diagnosis:
    """Reads one run of the filter.

    Attributes:
        suspected: the channels that are plausibly faulty, each with its stamp when that began.
        restarts: how often the best hypothesis has given up the estimate for a reading.
    """

    def __init__(self, model: Model, coverage: Coverage) -> None:
        self._model, self._coverage = model, coverage
        self.suspected: dict[Channel, int] = {}
        self.restarts = 0
        self._restarted = self._noticed = NEVER
        self._reporting = False  # A fault that is being reported need only stay plausible.
        self._restart_findings: list[Finding] = []

    def findings(self, belief: Mixture) -> list[Finding]:
        """The warnings that hold under this belief. Call it a few times a second."""
        self._note_restart(belief)
        faults = list(self._faults(belief))
        self._reporting = bool(faults)
        recent = belief.time - self._noticed <= nanoseconds(c.RECENT)
        return [*self._restart_findings * recent, *faults, *self._biases(belief)]

    def _note_restart(self, belief: Mixture) -> None:
        """Notices that the best hypothesis has given up the estimate for a reading."""
        notes = belief.notes[belief.best]
        if (stamp := int(notes["restarted"])) <= self._restarted:
            return
        self._restarted, self.restarts = stamp, self.restarts + 1
        channel = self._coverage.channels[notes["restarted_by"]]
        if self._model.state_weights[channel.states].any():
            self._restart_findings, self._noticed = (
                list(self._restart(belief, channel)),
                belief.time,
            )

    def _restart(self, belief: Mixture, channel: Channel) -> Iterator[Finding]:
        """The warning for a restart from a channel, which names the dead reckoning if that failed."""
        name, faulty = channel.sensor, self._faulty(belief).items()
        causes = [one for one, flags in faulty if flags[belief.best] and not one.locates]
        if self._restarted == self._coverage.first[name]:
            yield (
                name,
                "lost",
                f"{name}: its first reading is far from x0, so the filter starts from that reading "
                "instead; set x0 near it, or check the origin and P0",
            )
        elif causes:
            yield from self._fault(belief, causes[0], causes[1:])
        else:
            yield (
                name,
                "lost",
                f"{name}: the filter was lost and gave way to it; unless the robot was moved, "
                f"check x0, P0 and process_noise, and {_CHECK}",
            )

    def _faulty(self, belief: Mixture) -> dict[Channel, Bools]:
        """Per channel, the hypotheses under which it was faulty when it was last tested."""
        channels = [one for one in belief.extensions if isinstance(one, Channel)]
        ended, whose = belief.notes["recovered"], belief.notes["recovered_by"]
        return {
            one: belief.uses(one) | (whose == one.number) & (ended > self._tested(one))
            for one in dict.fromkeys([*channels, *self.suspected])
        }

    def _tested(self, channel: Channel) -> int:
        """The stamp of the last reading that could show the channel's fault. Slip takes a fix."""
        coverage = self._coverage
        witnesses = channel.is_speed and (coverage.locating or coverage.peers(channel))
        return max(coverage.latest.get(one.sensor, NEVER) for one in witnesses or [channel])

    def _faults(self, belief: Mixture) -> Iterator[Finding]:
        """The channels that are plausibly faulty, once it is likely that something is wrong."""
        if not (belief.extensions or self.suspected):
            return
        faulty, p = self._faulty(belief), belief.probabilities
        chances = {channel: float(p @ flags) for channel, flags in faulty.items()}
        chances = {channel: chance for channel, chance in chances.items() if chance >= c.PLAUSIBLE}
        lost = float(p @ (belief.notes["restarted"] > self._restarted))
        if not self._reporting and sum(chances.values()) + lost < c.LIKELY:
            chances = {}
        self.suspected = {one: self.suspected.get(one, self._tested(one)) for one in chances}
        unsure = [channel for channel, chance in chances.items() if chance < c.LIKELY]
        for channel, since in self.suspected.items():
            confirmed = self._tested(channel) > since  # By a second reading.
            if confirmed and belief.time - since >= nanoseconds(c.PERSISTENCE):
                others = [one for one in unsure if one is not channel and channel in unsure]
                yield from self._fault(belief, channel, others)

    def _fault(self, belief: Mixture, channel: Channel, others: list[Channel]) -> Iterator[Finding]:
        """The warning for a channel whose fault may instead be in some `others`."""
        against = self._coverage.opponents(channel)
        text = f"{channel.label}: disagrees with {against}, and is taken to be faulty; "
        if channel.is_speed:
            text = (
                f"{channel.label}: the speed disagrees with {against}, as when wheels slip or the "
                "robot is stuck; otherwise check its sign, scale and axes"
            )
        elif channel.angular and not channel.locates and channel in belief.extensions:
            text += f"if that lasts, set offset: {self._offset(belief, channel)}"
        else:
            is_gps = self._model.sensors[channel.sensor].source.type == NAV_SAT_FIX
            text += f"unless that passes, check {_CHECK}" + ", and filter.datum" * is_gps
        if not others and (lone := self._coverage.lone_witness(channel)):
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

    def _offset(self, belief: Mixture, channel: Channel) -> str:
        """The `offset` that would remove a faulty angle's error."""
        sensor, row = self._model.sensors[channel.sensor], channel.rows[0]
        x = belief.means[np.where(belief.uses(channel), belief.log_weights, -np.inf).argmax()]
        offset = sensor.offset.copy()
        offset[row] += sum(x[bias.state] for bias in sensor.biases if bias.rows == (row,))
        offset[row] = wrap(offset[row] + x[belief.columns(channel)][0])
        return _written(offset)

    def _biases(self, belief: Mixture) -> Iterator[Finding]:
        """The nuisance states that are notably and significantly away from their prior of zero.

        An error d in the heading shortens the way by 1 - cos d, which an EKF puts down to the scale
        of the speed. So that scale must also exceed the heading's variance.
        """
        x, variances = belief.means[belief.best].tolist(), belief.variances[belief.best].tolist()
        shortfall = 0.0 if self._coverage.heading is None else variances[self._coverage.heading]
        for name in self._coverage.latest:
            sensor = self._model.sensors[name]
            values: dict[str, Floats] = {}
            for key, rows, state, notable in sensor.biases:
                sigma = abs(variances[state]) ** 0.5
                size = abs(x[state]) - shortfall * (key == "scale" and not sensor.ranger)
                if size > max(notable + sigma, c.SIGNIFICANT * sigma):
                    numbers = values.setdefault(key, getattr(sensor, key).copy())
                    numbers[list(rows)] += x[state] * (numbers[list(rows)] if key == "scale" else 1)
            if values and all(channel.sensor != name for channel in self.suspected):
                keys = " and ".join(f"{key}: {_written(found)}" for key, found in values.items())
                yield (
                    name,
                    "bias",
                    f"{name}: has a steady error, which the filter estimates and allows for; to "
                    f"start from it, set {keys}",
                )


def _written(values: Floats) -> str:
    """Numbers as a model file has them."""
    texts = [f"{value:.4g}" for value in values.tolist()]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"
