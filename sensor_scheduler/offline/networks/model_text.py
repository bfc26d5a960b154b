"""Writes a fitted network as a model file, and words what `init` says about the fit."""

from __future__ import annotations

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.file.writer import scalar
from sensor_scheduler.model.sensor_models import ANGLES
from sensor_scheduler.model.syntax.entry import is_name, name_stem
from sensor_scheduler.offline.logs.stations import DAY
from sensor_scheduler.offline.networks.fit import Network

_REDUNDANT, _ESSENTIAL = 0.9, 0.5  # Shares of a station's variance that the others explain.
# States that the nodes would take for a robot's, and the time column of an estimate.
_RESERVED = {"t", *ANGLES, *itertools.chain(*messages.PARTS.values())}


def network_file(network: Network) -> str:
    """The text of the model file for a fitted network, with the findings as comments at its top.

    A station whose header ROS forbids gets a similar name, and its key `column` keeps the header. A
    state that would mean something for a robot, such as `x`, becomes `station_x`.
    """
    headers, baseline, (A, Q) = network.stations.headers, network.baseline, network.dynamics
    sensors = _names(headers, ())
    reserved = [name for name in sensors if messages.part_for(name) in _RESERVED]
    states = _names(sensors, [*reserved, *(f"sigma_{name}" for name in sensors)])
    lines = [
        "# A network fitted to a table. Edit `planner`, and each sensor's `cost`.",
        *(f"# {line}" for text in findings(network) for line in textwrap.wrap(text, 96)),
        "version: 1",
        f"tick: {network.stations.tick:.12g}  # seconds from one row to the next",
        "planner:",
        "  per_slot: 1  # the most stations that report in one slot",
        "  minimise: estimate  # the error right after a slot's readings",
        "  # On a battery, raise per_slot, and give the cost a second and how much may be saved up:",
        f"  # goal: {{power: {_number(1 / network.stations.tick, 3)}, reserve: 24}}",
        "filter:",
        "  learn: false  # true follows calm and storm, so that a goal can save for the storm",
        "  outlier_sigmas: 0  # rejects nothing, since a sudden change at a station is usually real",
        "sensors:  # under a goal, cost is in your own unit; if all are 0, each reading costs 1",
    ]
    for i, (name, state, header) in enumerate(zip(sensors, states, headers, strict=True)):
        column = "" if header == name == state else f", column: {scalar(header)}"
        lines.append(
            f"  {scalar(name)}: {{measures: [{scalar(state)}], R: {_number(network.R[i], 3)}, "
            f"delivery: {_number(network.delivery[i], 3)}, cost: 0{column}}}"
        )
    lines += [
        "model:  # a station is its mean, plus its cycles, plus a departure x with x' = A x + noise",
        f"  states: [{', '.join(map(scalar, states))}]",
        f"  mean: {_row(baseline.mean, 9)}",
    ]
    if len(baseline.periods):
        lines.append("  cycles:  # periods are in seconds, and count from 1970 in UTC")
    for period, cos, sin in zip(baseline.periods, baseline.cos, baseline.sin, strict=True):
        lines += [
            f"    - period: {period:.12g}",
            f"      cos: {_row(cos, 5)}",
            f"      sin: {_row(sin, 5)}",
        ]
    lines += ["  P0: steady", "  A:", *(f"    - {_row(row, 6)}" for row in A)]
    lines += ["  Q:", *(f"    - {_row(row, 6)}" for row in Q)]
    return "\n".join(lines) + "\n"


def findings(network: Network) -> Iterator[str]:
    """Sentences on a fit's size, its validation errors, and its redundant and essential stations.

    A station is redundant if the others' readings in the same row explain at least 90 % of its
    variance about its cycles, and essential if they explain under half. That holds for one station
    at a time. Stations go by their sensors' names, so the sentences hold no raw text from the
    table.
    """
    stations, validation, periods = network.stations, network.validation, network.baseline.periods
    names = np.array(_names(stations.headers, ()))
    kinds = {"daily": periods <= DAY, "yearly": periods > DAY}
    cycles = [kind for kind, fitted in kinds.items() if fitted.any()]
    yield (
        f"Fitted {len(names)} stations to {len(stations.values)} slots of {stations.tick:.12g} s, "
        f"with {' and '.join(cycles) or 'no'} cycles; {np.isnan(stations.values).mean():.1%} of "
        "the readings are missing."
    )
    model, last, baseline = (
        np.sqrt(np.nanmean(errors)) if np.isfinite(errors).any() else np.nan
        for errors in (validation.model, validation.last_reading, validation.baseline)
    )
    yield (
        f"On the last {validation.rows} rows, which were held back, the RMSE per station one slot ahead "
        f"is {model:.3g}. Repeating the last reading gives {last:.3g}, and the means and cycles "
        f"alone {baseline:.3g}."
    )
    if model > min(last, baseline):
        yield "The model does not beat the better of those two; a longer table may help."
    explained = 1 - validation.from_others / np.maximum(validation.baseline, 1e-300)

    def named(order: Iterable[int]) -> str:
        return listing((f"{names[i]} ({max(explained[i], 0):.0%})" for i in order), 256) or "none"

    order = np.argsort(explained)
    yield (
        f"Redundant, because the other stations explain at least {_REDUNDANT:.0%} of its variance "
        "(which holds only while they all report): "
        f"{named(i for i in order[::-1] if explained[i] >= _REDUNDANT)}."
    )
    essential = [i for i in order if explained[i] < _ESSENTIAL]
    nearest = [i for i in order if explained[i] < _REDUNDANT][:3]
    hardest = f" The hardest to replace: {named(nearest)}." if nearest and not essential else ""
    yield f"Essential, because they explain under {_ESSENTIAL:.0%}: {named(essential)}.{hardest}"
    if np.isnan(explained).any():
        yield f"Not judged, for lack of readings in those rows: {listing(names[np.isnan(explained)])}."
    spread = np.sqrt(network.dynamics.Q.diagonal())
    if spread.max() > 10 * spread.min():
        yield (
            f"{names[spread.argmax()]} varies {spread.max() / spread.min():.0f} times as much as "
            f"{names[spread.argmin()]}; if their units differ, set planner.state_weights."
        )
    if spread.max() > 100 * spread.min():
        yield "If a cell such as 1.250 means 1250, save the table without separators of thousands."


def _names(headers: Sequence[str], barred: Sequence[str]) -> list[str]:
    """A unique name for each header.

    It is the header itself if ROS allows that and it is not barred, and otherwise one like it.
    """
    names, taken = [], {*headers, *barred}
    for header in headers:
        name = header
        if not is_name(header) or header in barred:
            letters = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
            stem = name_stem(letters)
            stem = stem if is_name(stem) and stem not in barred else f"station_{stem}".rstrip("_")
            numbered = (f"{stem}_{k}" for k in itertools.count(2))
            name = next(n for n in itertools.chain([stem], numbered) if n not in taken)
        names.append(name)
        taken.add(name)
    return names


def _number(value: float, digits: int) -> str:
    """A number as YAML. It has a point before any exponent, or other parsers would take it for text."""
    return re.sub(r"^(-?\d)e", r"\1.0e", f"{value:.{digits}g}")


def _row(values: Floats, digits: int) -> str:
    """The values as a YAML list with so many significant digits."""
    return f"[{', '.join(_number(value, digits) for value in values.tolist())}]"
