"""The true states at any time, from a CSV file or a topic in a bag."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.sensor_models import ANGLES, POSE
from sensor_scheduler.model.spec import Model, Source
from sensor_scheduler.offline.logs.bag import Bag, is_bag
from sensor_scheduler.offline.logs.cells import format_time
from sensor_scheduler.offline.logs.table import Table
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE, Decoder, Unusable

_KEPT_ROWS, _MOST_BEHIND = 2000, 10


class Truth:
    """Interpolates linearly. It streams, so the times asked for may step back only a little."""

    def __init__(
        self,
        path: Path,
        topic: str | None,
        model: Model,
        wanted: Sequence[str],
        decoder: Decoder,
        warnings: list[str],
    ) -> None:
        self._path, self._longest_gap = path, max(2 * 10**9, round(20e9 * model.tick))
        if is_bag(path):
            self._rows = self._open_bag(Bag(path, warnings), topic, model, wanted, decoder)
        elif topic:
            raise LogError(f"{path}: is not a bag, so it has no topic {topic}")
        else:
            table = Table(path, {name: name for name in model.plant.states}, model.tick, warnings)
            self.close = table.close
            self.states = tuple(name for name in model.plant.states if name in table.keys)
            if table.ignored and (lacking := {"x", "y", "z"} & set(wanted) - set(self.states)):
                warnings.append(
                    f"{path}: has no column {listing(sorted(lacking))}; ignoring {listing(table.ignored)}"
                )
            order = [table.keys.index(name) for name in self.states]
            self._rows = ((time, np.array(row, dtype=float)[order]) for time, row in table.rows())
        self._angular = np.isin(self.states, ANGLES) & (not model.plant.discrete)
        self._times: list[int] = []
        self._values: list[Floats] = []

    def at(self, time: int) -> tuple[Floats, Floats] | None:
        """The states and their rates of change. None outside the truth, or in a gap of it."""
        times = self._times
        while (len(times) < 2 or times[-1] < time) and self._read_row():
            pass
        if not times or not times[0] <= time <= times[-1]:
            return None
        if len(times) == 1:
            return self._values[0], np.zeros(len(self.states))
        after = max(bisect.bisect_left(times, time), 1)
        start, end = times[after - 1 : after + 1]
        if end - start > self._longest_gap and start < time < end:
            return None
        change = self._values[after] - self._values[after - 1]
        change = np.where(self._angular, wrap(change), change)
        share = (time - start) / (end - start)
        return self._values[after - 1] + change * share, change * (1e9 / (end - start))

    def _read_row(self) -> bool:
        """Rows that are incomplete or a little out of order are passed over."""
        behind = 0
        for time, values in self._rows:
            if self._times and time < self._times[-1]:
                if (behind := behind + 1) > _MOST_BEHIND:
                    raise LogError(
                        f"{self._path}: time runs backwards at {format_time(time)}; sort the rows"
                    )
            elif (np.abs(values) < MAX_VALUE).all() and time not in self._times[-1:]:
                if len(self._times) == 2 * _KEPT_ROWS:
                    del self._times[:_KEPT_ROWS], self._values[:_KEPT_ROWS]
                self._times.append(time)
                self._values.append(values)
                return True
        if not self._times:
            raise LogError(f"{self._path}: no row has a value for each of {listing(self.states)}")
        return False

    def _open_bag(
        self, bag: Bag, topic: str | None, model: Model, wanted: Sequence[str], decoder: Decoder
    ) -> Iterator[tuple[int, Floats]]:
        self.close = bag.close
        found = bag.find(topic) if topic else None
        parts = messages.PARTS.get(bag.types[found], {}) if found else {}
        offered = tuple(name for name in model.plant.states if name in parts and name in POSE)
        self.states = tuple(name for name in offered if name in wanted) or offered
        if not found or not self.states:
            bag.close()
            raise LogError(
                f"{self._path}: --truth-topic must name a topic with a position or pose; the bag has "
                f"{listing(bag.types)}"
            )
        source = Source(found, bag.types[found], tuple(parts[name] for name in self.states))
        return _decoded(bag, source, decoder)


def _decoded(bag: Bag, source: Source, decoder: Decoder) -> Iterator[tuple[int, Floats]]:
    for _, stamp, _, message in bag.messages([source.topic]):
        try:
            yield stamp, decoder.read(source, message, noise=False)[0]
        except Unusable:
            continue
