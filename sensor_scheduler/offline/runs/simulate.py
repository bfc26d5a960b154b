"""Runs scheduler, gate and filter on a simulated plant, as fast as they will go."""

from __future__ import annotations

from collections.abc import Callable

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.loop import Loop, SlotResult
from sensor_scheduler.offline.runs.score import Score, states_of_interest
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.simulation.plant import Plant, Sample


def simulate(
    model: Model,
    slots: int,
    seed: int,
    *,
    skip: float = 0.0,
    timed: bool = False,
    watch: Callable[[SlotResult, Sample], None] | None = None,
    until: Callable[[], bool] = lambda: False,
    plant: Plant | None = None,
) -> Score:
    """Run the model's policy for so many slots, or until `until` returns true, and return the score.

    One seed gives every policy the same noise. `watch` is called with each slot and the plant's
    sample for it. `timed` is as for `Loop`, and a `plant` stands in for the model's own.
    """
    score, plant = Score(model, states_of_interest(model), skip), plant or Plant(model, seed)

    def on_slot(result: SlotResult) -> None:
        truth = sample.nearest(result.time - loop.slots.start(result.slot))
        score.add(result, truth[score.columns])
        if watch:
            watch(result, sample)

    loop = Loop(model, on_slot, timed=timed)
    for slot in range(slots):
        sample, start = plant.step(), loop.slots.start(slot)
        if sample.input is not None:
            loop.estimator.add_input(slot + 1, sample.input, loop.now)
        if sample.path is not None:
            loop.announce(Announcement(start, model.world_frame, sample.path))
        for name, phase, value in sample.readings:
            loop.advance(start + phase)
            loop.offer(Reading(start + phase, name, value))
        loop.advance(loop.slots.start(slot + 1))
        if until():
            break
    return score
