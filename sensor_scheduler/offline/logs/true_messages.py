"""The true states in the messages of one topic of a bag."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.sensor_models import POSE
from sensor_scheduler.model.spec import Model, Source
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.custom_types import layout_of, unit_of
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable


class TrueMessages:
    """A topic with a position, a pose or a fix, in a standard type or in a driver's own.

    Attributes:
        states: those of the `wanted` states that the topic has, or else all that it has.
    """

    def __init__(
        self,
        path: Path,
        topic: str | None,
        model: Model,
        wanted: Sequence[str],
        decoder: Decoder,
        warnings: list[str],
    ) -> None:
        bag = self._bag = Bag(path, warnings)
        self.close, self._decoder = bag.close, decoder
        try:
            found = bag.find(topic) if topic else None
            parts = _parts(bag, found) if found else {}
            offered = tuple(name for name in model.plant.states if name in parts and name in POSE)
            self.states = tuple(name for name in offered if name in wanted) or offered
            if not found or not self.states:
                raise LogError(
                    f"{path}: --truth-topic must name a topic with a position or pose; the bag has "
                    f"{listing(bag.types)}"
                )
        except LogError:
            bag.close()
            raise
        self._source = Source(found, bag.types[found], tuple(parts[name] for name in self.states))
        self._factors = np.array([_factor(bag, found, part) for part in self._source.parts])

    def rows(self) -> Iterator[tuple[int, Floats]]:
        """The stamp and the states of each message that holds any."""
        for _, stamp, _, message in self._bag.messages([self._source.topic]):
            try:
                yield (
                    stamp,
                    self._decoder.read(self._source, message, noise=False)[0] * self._factors,
                )
            except Unusable:
                continue


def _factor(bag: Bag, topic: str, part: messages.Part) -> float:
    """What brings a part to metres. A driver's own type may state another unit."""
    if bag.types[topic] in messages.PARTS or part.kind != "number":
        return 1.0
    return units.factor(unit_of(part.path, bag.definition(topic)), "x", as_is=True)


def _parts(bag: Bag, topic: str) -> dict[str, messages.Part]:
    if bag.types[topic] in messages.PARTS:
        return messages.PARTS[bag.types[topic]]
    first = next(bag.messages([topic]), None)
    layout = first and layout_of(first[-1])
    return layout.parts if layout else {}
