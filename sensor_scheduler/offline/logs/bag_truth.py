"""Reads the true states from the messages of one topic of a bag."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.sensor_models import POSE
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.custom_types import layout_of, unit_of
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable


class BagTruth:
    """A topic that gives the true position, pose or fix, in a standard or a custom message type.

    Attributes:
        states: the `wanted` states that the topic has, or all that it has if none of them is
            wanted.
    """

    def __init__(
        self, bag: Bag, topic: str | None, model: Model, wanted: Sequence[str], decoder: Decoder
    ) -> None:
        self._bag, self._decoder = bag, decoder
        found = bag.find(topic) if topic else None
        parts = _parts(bag, found) if found else {}
        offered = tuple(name for name in model.plant.states if name in parts and name in POSE)
        self.states = tuple(name for name in offered if name in wanted) or offered
        if not found or not self.states:
            raise LogError(
                f"{bag.path}: --truth-topic must name a topic with a position or pose; the bag has "
                f"{listing(bag.types)}"
            )
        self._source = Source(found, bag.types[found], tuple(parts[name] for name in self.states))
        self._factors = np.array([_factor(bag, found, part) for part in self._source.parts])

    def rows(self) -> Iterator[tuple[int, Floats]]:
        """The stamp in nanoseconds and the true states of each usable message."""
        for _, stamp, _, message in self._bag.messages([self._source.topic]):
            try:
                values = self._decoder.read(self._source, message, noise=False)[0]
            except Unusable:
                continue
            yield stamp, values * self._factors


def _factor(bag: Bag, topic: str, part: messages.Part) -> float:
    """The factor that converts a part to metres, since a custom type may state another unit."""
    if bag.types[topic] in messages.PARTS or part.kind != "number":
        return 1.0
    return units.factor(unit_of(part.path, bag.definition(topic)), "x", as_is=True)


def _parts(bag: Bag, topic: str) -> dict[str, messages.Part]:
    """The parts that a topic offers, by name. For a custom type, its first message shows them."""
    if bag.types[topic] in messages.PARTS:
        return messages.PARTS[bag.types[topic]]
    first = next(bag.messages([topic]), None)
    layout = layout_of(first[-1]) if first else None
    return layout.parts if layout else {}
