"""The filter: fuses readings in the order of their stamps, whatever order they arrive in."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.estimation import headings
from sensor_scheduler.runtime.estimation.track import Moment, Track
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver.riccati import require_bounded

# Seconds after which a noise that a message reported is forgotten. Otherwise one bad moment would
# keep a sensor from ever being asked again.
_NOISE_MEMORY = 10.0


class Estimator:
    """Follows one track, or several while the heading is unknown. The likeliest is the first."""

    def __init__(self, model: Model, now: int) -> None:
        self._model, self._slots = model, Slots(model)
        self._splits = headings.can_face_backwards(model)
        self.counts = {name: Counts() for name in model.sensors}
        self.recoveries = 0
        self.reset(now)

    def reset(self, now: int) -> None:
        """Start again from x0 and P0, in the present slot."""
        self._inputs: dict[int, Floats] = {}
        self._start(Moment(self._slots.start(self._slots.of(now)), self._model.x0, self._model.P0))

    def _start(self, first: Moment) -> None:
        track = Track(self._model, first, self._inputs)
        self._tracks: list[Track] = headings.split(track) if self._splits else [track]
        self._heard = dict.fromkeys(self._model.sensors, UNHEARD)
        self._noise: dict[str, Floats] = {}

    def set_states(self, now: int, values: dict[str, float], block: Floats) -> None:
        """Replace some states and their covariance, in which a zero variance stands for P0's."""
        mean, P = (part.copy() for part in self.estimate(now))
        chosen = [self._model.states.index(name) for name in values]
        mean[chosen], P[chosen, :], P[:, chosen] = list(values.values()), 0.0, 0.0
        unstated = self._model.P0.diagonal()[chosen] * (block.diagonal() == 0)
        P[np.ix_(chosen, chosen)] = block + np.diag(unstated)
        self._start(Moment(now, mean, P))

    def fuse(self, name: str, stamp: int, z: Floats, R: Floats | None, now: int) -> str | None:
        """None if the reading was fused, and otherwise the reason why not."""
        reason = self._slots.untimely(stamp, now, self._slots.window)
        if reason is None:
            sensor = self._model.sensors[name]
            with np.errstate(all="ignore"):
                reason = self._offer(sensor, stamp, z, sensor.R if R is None else R)
        return self.counts[name].note(reason)

    def add_input(self, slot: int, change: Floats, now: int) -> None:
        """A known change of the state at the start of a slot."""
        start = self._slots.start(slot)
        if self._began < start <= now + self._slots.tolerance + 2 * self._slots.tick:
            self._inputs[slot] = change
            for track in self._tracks:
                track.redo_from(start)

    def advance(self, now: int) -> tuple[Floats, Floats]:
        """Call once per slot. Returns the estimate at its start, before its own readings.

        Raises:
            LimitError: a state has overflowed.
        """
        slots, start = self._slots, self._slots.start(self._slots.of(now))
        oldest = min(now - slots.window, start - slots.delay - slots.tick)
        with np.errstate(all="ignore"):
            beliefs = [track.advance(start, oldest) for track in self._tracks]
            mean, P = headings.combined(self._model, self._tracks, beliefs)
        require_bounded(P, self._model.states, "in the filter")
        if not np.abs(mean).max() < LARGEST:
            state = self._model.states[int(np.nan_to_num(np.abs(mean), nan=np.inf).argmax())]
            raise LimitError(f"the estimate of state {state} overflows: it is unstable")
        if len(self._tracks) > 1:
            self._tracks = headings.survivors(self._tracks, beliefs)
        elif self._splits:
            self._tracks = headings.split(self._tracks[0])
        forgotten = slots.of(min(track.oldest.time for track in self._tracks))
        for slot in [slot for slot in self._inputs if slot <= forgotten]:
            del self._inputs[slot]
        return mean, P

    def estimate(self, time: int) -> tuple[Floats, Floats]:
        """The mean and covariance at a time, given the readings stamped before it."""
        beliefs = [track.estimate(time) for track in self._tracks]
        return headings.combined(self._model, self._tracks, beliefs)

    def belief(self, now: int) -> Belief:
        """For the scheduler: the start of the last slot whose past readings have had time to come."""
        slot = max(self._slots.of(now - self._slots.delay), self._slots.of(self._began))
        stale = slot - self._slots.spanning(_NOISE_MEMORY, 20)
        self._noise = {name: R for name, R in self._noise.items() if self._heard[name] >= stale}
        noise = [self._noise.get(name, sensor.R) for name, sensor in self._model.sensors.items()]
        mean, P = self.estimate(self._slots.start(slot))
        return Belief(slot, mean, P, list(self._heard.values()), noise)

    @property
    def _began(self) -> int:
        """The earliest time that every track still knows."""
        return max(track.oldest.time for track in self._tracks)

    def _offer(self, sensor: SensorSpec, stamp: int, z: Floats, noise: Floats) -> str | None:
        """Every track judges the reading for itself, and the likeliest one's verdict counts."""
        rivals = len(self._tracks) > 1
        verdicts = {t: t.fuse(sensor, stamp, z, noise, weigh=rivals) for t in self._tracks}
        self._tracks.sort(key=lambda track: -track.evidence)
        best = self._tracks[0]
        if best.gave_way:  # None of them was right. Its heading is wide again, and is split anew.
            self.recoveries, self._tracks = self.recoveries + 1, [best]
        if verdicts[best] is None:
            self._heard[sensor.name] = max(self._heard[sensor.name], self._slots.of(stamp))
            self._noise[sensor.name] = noise
        return verdicts[best]
