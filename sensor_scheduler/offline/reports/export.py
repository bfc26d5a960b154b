"""Writes a replay's estimates and its schedule as CSV files."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.tables.cells import format_time
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.offline.runs.replay import Watch
from sensor_scheduler.runtime.slots import nanoseconds
from sensor_scheduler.textfile import whole_text


@contextmanager
def exporting(model: Model, estimate: Path | None, schedule: Path | None) -> Iterator[Watch]:
    """Open the files that are named, and give the `watch` function for `replay` that fills them.

    Each slot gets one row, with the log's own time. A file appears whole, or after an error not at
    all.
    """
    with ExitStack() as stack:
        estimates, slots = (
            csv.writer(stack.enter_context(whole_text(path)), lineterminator="\n") if path else None
            for path in (estimate, schedule)
        )
        if estimates:
            estimates.writerow(_headers(model))
        if slots:
            slots.writerow(["t", "sensors"])

        def write(result: SlotResult, origin: int) -> None:
            if estimates:
                numbers = [*result.mean, *np.sqrt(np.abs(result.covariance.diagonal()))]
                estimates.writerow(
                    [format_time(origin + result.time), *(f"{n:.10g}" for n in numbers)]
                )
            if slots:
                time = result.time if model.baseline else result.slot * nanoseconds(model.tick)
                slots.writerow([format_time(origin + time), ",".join(result.sensors)])

        yield write


def _headers(model: Model) -> list[str]:
    """Return the estimate's column names: the time, each state, and each state's deviation.

    A state is named as its column in the log, unless that is ambiguous or a spreadsheet's formula.
    A name that the time, a deviation or an earlier state has taken gets `state_` in front.
    """
    columns = [model.columns.get(state, state) for state in model.states]
    ambiguous = {"t", *model.states, *(f"sigma_{column}" for column in columns)}
    wanted = [
        state if column in ambiguous or column[0] in "=+-@" else column
        for state, column in zip(model.states, columns, strict=True)
    ]
    taken, names = {"t"}, {}
    # Shortest first, so that x keeps its sigma_x whatever the order of the states.
    for i, name in sorted(enumerate(wanted), key=lambda item: len(item[1])):
        while {name, f"sigma_{name}"} & taken or (name != wanted[i] and name in wanted):
            name = f"state_{name}"
        names[i] = name
        taken |= {name, f"sigma_{name}"}
    states = [names[i] for i in range(len(wanted))]
    return ["t", *states, *(f"sigma_{name}" for name in states)]
