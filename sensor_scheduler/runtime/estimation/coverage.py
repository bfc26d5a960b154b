"""Which sensors are being read, and which states they measure or depend on."""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np

from sensor_scheduler.arrays import Bools
from sensor_scheduler.errors import listing
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.measurement import Channel, Measurement, MeasurementModel


class Coverage:
    """Knows which sensors are being read, and which of them can check each other's readings.

    Attributes:
        sensors: each sensor's measurement model.
        channels: the channels of all sensors, in the order of their numbers.
        locating: those channels that depend on the position.
        first_stamp: the stamp of the first reading of each sensor that has been read.
        latest_stamp: the newest stamp of each such sensor.
        heading: the index of the state `yaw` if the model is a unicycle, or else None.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.sensors = {name: MeasurementModel(model, s) for name, s in model.sensors.items()}
        self.channels = [channel for sensor in self.sensors.values() for channel in sensor.channels]
        for number, channel in enumerate(self.channels):
            channel.number = number
        self.locating = [channel for channel in self.channels if channel.locates]
        self.first_stamp: dict[str, int] = {}
        self.latest_stamp: dict[str, int] = {}
        self.heading = model.states.index("yaw") if isinstance(model.plant, Unicycle) else None

    def note(self, sensor: str, stamp: int) -> None:
        """Record that a sensor has been read."""
        if stamp > self.latest_stamp.setdefault(sensor, stamp):
            self.latest_stamp[sensor] = stamp
        self.first_stamp.setdefault(sensor, stamp)

    def forget(self) -> None:
        """Start afresh, as if no sensor had been read."""
        self.first_stamp.clear()
        self.latest_stamp.clear()

    def channels_read(self, within: float = np.inf) -> list[Channel]:
        """Return the channels read within so many seconds of the newest reading, the latest first."""
        stamps = self.latest_stamp
        names = sorted(stamps, key=stamps.__getitem__, reverse=True)
        recent = (name for name in names if (stamps[names[0]] - stamps[name]) / 1e9 <= within)
        return [channel for name in recent for channel in self.sensors[name].channels]

    def peers(self, channel: Channel, within: float = c.RECENT) -> list[Channel]:
        """Return the channels of other recently read sensors that measure some of the same states."""
        others = (other for other in self.channels_read(within) if other.sensor != channel.sensor)
        return [other for other in others if set(other.states) & set(channel.states)]

    def is_first(self, measurement: Measurement, channel: Channel) -> bool:
        """Return whether this is the first reading, by any sensor, of the channel's states."""
        return measurement.interval == np.inf and not any(
            self.first_stamp[peer.sensor] <= measurement.stamp
            for peer in self.peers(channel, np.inf)
        )

    def measured(self, beside: Channel, suspect: Channel | None = None) -> Bools:
        """Mark the states that are measured by recently read channels other than these two."""
        flags = np.zeros(len(self._model.plant.states), dtype=bool)
        for channel in self.channels_read(c.RECENT):
            flags[channel.states] |= channel not in (beside, suspect)
        return flags

    def unchecked(self, channel: Channel, suspect: Channel | None) -> Bools:
        """Mark the states whose errors can reach the channel's without another channel showing them.

        The readings of the `suspect` do not count as a check.
        """
        return self.upstream(channel, self.measured(channel, suspect))

    def upstream(self, channel: Channel, checked: Bools | None = None) -> Bools:
        """Mark the channel's states, and all that drive them other than through `checked` states."""
        flags = np.zeros(len(self._drives), dtype=bool)
        flags[channel.states] = True
        free = True if checked is None else ~checked
        while ((wider := flags | ((flags @ self._drives) & free)) != flags).any():
            flags = wider
        return flags

    def suspects(self, channel: Channel) -> list[Channel]:
        """Return the other channels whose faults would make the prediction of this one wrong."""
        upstream = self.upstream(channel)
        others = (o for o in self.channels_read() if o is not channel and upstream[o.states].any())
        return list(itertools.islice(others, c.MAX_SUSPECTS))

    def compared_with(self, channel: Channel) -> str:
        """Name what a channel is checked against: its peers, linked sensors, or the motion model."""
        peers = listing(dict.fromkeys(peer.sensor for peer in self.peers(channel)))
        if peers:
            return peers
        linked = {other.sensor for other in self._linked(channel)}
        return listing(sorted(linked)) or "the motion model"

    def sole_cross_check(self, channel: Channel) -> Channel | None:
        """Return the only channel that can contradict this one, if a fault in either looks the same.

        That is a lone peer, or for a speed a lone sensor of the position, which may drift.
        """
        peers, linked = self.peers(channel), self._linked(channel)
        if channel.is_speed:
            linked = peers = [other for other in linked if other.locates or other in peers]
        return peers[0] if peers and len({other.sensor for other in linked}) == 1 else None

    def _linked(self, channel: Channel) -> list[Channel]:
        """Return the channels of other recently read sensors that the motion links to this one."""
        others = (other for other in self.channels_read(c.RECENT) if other.sensor != channel.sensor)
        upstream = self.upstream(channel)
        return [
            other
            for other in others
            if upstream[other.states].any() or self.upstream(other)[channel.states].any()
        ]

    @cached_property
    def _drives(self) -> Bools:
        """The Jacobian's pattern: entry (i, j) says whether state j drives state i.

        It is taken a little way from x0, because some entries vanish for a robot that stands still.
        """
        model = self._model
        x = model.x0[: len(model.plant.states)] + 0.5
        return np.asarray(model.plant.step(x, model.tick)[1] != 0)
