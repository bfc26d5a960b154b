"""A replay's estimate and schedule as CSV."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.cells import format_time
from sensor_scheduler.offline.trials.loop import Tick
from sensor_scheduler.runtime.slots import nanoseconds
from sensor_scheduler.textfile import whole_text


@contextmanager
def exporting(
    model: Model, estimate: Path | None, schedule: Path | None
) -> Iterator[Callable[[Tick, int], None]]:
    """Gives the `watch` of a replay. Times are the log's own."""
    with ExitStack() as stack:
        estimates, slots = (
            csv.writer(stack.enter_context(whole_text(path)), lineterminator="\n") if path else None
            for path in (estimate, schedule)
        )
        if estimates:
            names = _headers(model)
            estimates.writerow(["t", *names, *(f"sigma_{name}" for name in names)])
        if slots:
            slots.writerow(["t", "sensors"])

        def write(tick: Tick, origin: int) -> None:
            if estimates:
                numbers = [*tick.mean, *np.sqrt(np.abs(tick.covariance.diagonal()))]
                estimates.writerow(
                    [format_time(origin + tick.time), *(f"{n:.10g}" for n in numbers)]
                )
            if slots:
                time = tick.time if model.baseline else tick.slot * nanoseconds(model.tick)
                slots.writerow([format_time(origin + time), ",".join(tick.sensors)])

        yield write


def _headers(model: Model) -> list[str]:
    """Each state's column of the table, unless that would be ambiguous or a spreadsheet's formula."""
    names = [model.columns.get(state, state) for state in model.states]
    taken = {"t", *model.states, *(f"sigma_{name}" for name in names)}
    return [
        state if name in taken or name[0] in "=+-@" else name
        for state, name in zip(model.states, names, strict=True)
    ]
