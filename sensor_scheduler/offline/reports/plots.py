"""Draws tracks, schedules and errors, for the report and for the demo's picture."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.zones import Zone
from sensor_scheduler.offline.comparison.policy_runs import unit_of
from sensor_scheduler.offline.runs.score import Score
from sensor_scheduler.textfile import whole_file

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#777777")
_MOST_LABELS = 24  # More names than this would overlap.
_ANNOTATION = {"textcoords": "offset points", "ha": "center", "fontsize": 8}


def figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches. It needs neither pyplot nor a display."""
    return Figure(figsize=(width, height), constrained_layout=True)


def literal(text: str) -> str:
    """Escape a text so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def labelled(name: str, unit: str) -> str:
    """Return an axis label, with the unit in brackets if there is one."""
    return f"{name} ({unit})" if unit else name


def tidy(axes: Any, x: str, y: str, title: str = "") -> None:
    """Give the axes their labels, their title and the style that all plots share."""
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(literal(title), loc="left")
    axes.grid(alpha=0.25)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def draw_track(axes: Any, score: Score) -> None:
    """Draw estimate and truth: y against x if both are scored, and else the first state over time."""
    planar = {"x", "y"} <= set(score.states)
    columns = [score.states.index(name) for name in (("x", "y") if planar else score.states[:1])]
    times = np.array([point.seconds for point in score.plot_data.trace])
    for label, style in (
        ("truth", {"color": "#999999", "lw": 2.5}),
        ("mean", {"color": COLOURS[0], "lw": 1}),
    ):
        values = np.array([getattr(point, label)[columns] for point in score.plot_data.trace])
        if np.isfinite(values).any():
            name = "estimate" if label == "mean" else label
            axes.plot(values[:, 0] if planar else times, values[:, -1], label=name, **style)
    if planar:
        _draw_landmarks(axes, score)
        _draw_zones(axes, score)
        axes.margins(0.14)
        axes.set_aspect("equal", adjustable="datalim")
    first = labelled(literal(score.states[0]), unit_of(score.states[:1]))
    tidy(axes, *(("x (m)", "y (m)") if planar else ("time (s)", first)), "Track")
    axes.legend(frameon=False, fontsize=8)


def _draw_landmarks(axes: Any, score: Score) -> None:
    """Mark the fixed points that sensors measure to, and name them unless they are too many."""
    fixed = {n: s.model for n, s in score.model.sensors.items() if isinstance(s.model, Landmark)}
    for name, landmark in fixed.items():
        axes.plot(*landmark.point[:2], "^", color=COLOURS[5])
        if len(fixed) <= _MOST_LABELS:
            axes.annotate(name, landmark.point[:2], (0, 6), **_ANNOTATION)


def _draw_zones(axes: Any, score: Score) -> None:
    """Draw the zones, and a dot in the sensor's colour wherever it was read."""
    for zone in score.model.zones:
        colour = COLOURS[6] if zone.without else COLOURS[2]
        axes.fill(*zone.polygon.T, color=colour, alpha=0.2, lw=0)
        top = zone.polygon[:, 0].mean(), zone.polygon[:, 1].max()
        axes.annotate(literal(_zone_label(zone)), top, (0, 3), **_ANNOTATION)
    for row, name in enumerate(score.model.scheduled[:_MOST_LABELS]):
        if places := [place for sensor, place in score.plot_data.places if sensor == name]:
            colour, label = _sensor_colour(row), f"a reading of {name}"
            axes.plot(*np.transpose(places), ".", color=colour, ms=7, label=label)


def _sensor_colour(row: int) -> str:
    """Return the colour of the sensor in this row. The first comes last, since the estimate has it."""
    return COLOURS[(row + 1) % len(COLOURS)]


def _zone_label(zone: Zone) -> str:
    effects = [f"{zone.accuracy:g} m"] if zone.accuracy else []
    effects += [*(f"no {name}" for name in zone.without), *(f"{name} on" for name in zone.keep_on)]
    return f"{zone.name}: {', '.join(effects)}"


def draw_schedule(axes: Any, score: Score, title: str) -> None:
    """Draw the schedule, with a row for each sensor and a bar for each slot that it held."""
    names, tick = score.model.scheduled, score.model.tick
    for row, name in enumerate(names):
        spans = [(start, tick) for start, holders in score.plot_data.schedule if name in holders]
        axes.broken_barh(spans, (row - 0.4, 0.8), color=_sensor_colour(row), linewidth=0.6)
    stride = len(names) // _MOST_LABELS + 1
    axes.set_yticks(range(0, len(names), stride))
    axes.set_yticklabels(names[::stride], fontsize=8)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    tidy(axes, "time (s)", "", title)


def draw_error(axes: Any, scores: Mapping[str, Score]) -> None:
    """Draw each run's true error, and as a dashed line twice the error that its filter expects."""
    highest = 0.0
    for (label, score), colour in zip(scores.items(), COLOURS, strict=False):
        times, errors, sigmas = np.array(
            [(p.seconds, p.error, p.sigma) for p in score.plot_data.trace]
        ).T
        if np.isfinite(errors).any():
            axes.plot(times, errors, color=colour, lw=1, label=f"{label}: error")
        axes.plot(times, 2 * sigmas, "--", color=colour, lw=1, label=f"{label}: 2 sigma bound")
        # The first moments, before the filter has settled, would flatten the rest.
        highest = max(highest, np.fmax(errors, 2 * sigmas)[len(times) // 20 :].max())
    axes.set_ylim(0, 1.35 * highest or 1.0)
    tidy(axes, "time (s)", labelled("error", unit_of(next(iter(scores.values())).states)))
    axes.legend(frameon=False, fontsize=8, ncol=2, loc="upper right")


def draw_accuracy(axes: Any, scores: Mapping[str, Score]) -> None:
    """Draw the error that the filter states in each of three runs, and the accuracy goal."""
    for (label, score), colour in zip(
        scores.items(), (COLOURS[0], COLOURS[3], COLOURS[6]), strict=True
    ):
        times, sigmas = np.array([(p.seconds, p.sigma) for p in score.plot_data.trace]).T
        axes.plot(times, sigmas, color=colour, lw=1, label=label.partition(":")[0])
    times, goals = np.array(
        [(p.seconds, p.goal) for p in next(iter(scores.values())).plot_data.trace]
    ).T
    axes.plot(times, goals, color=COLOURS[5], ls="--", lw=1, label="goal")
    axes.set_ylim(0, 1.3 * goals.max())
    tidy(axes, "time (s)", "m", "Stated accuracy")
    axes.legend(frameon=False, fontsize=8, ncol=4, loc="upper right")


def save_overview(scores: Mapping[str, Score], path: Path) -> None:
    """Save the demo's picture of three runs: the first one's track, and all schedules and accuracies.

    A run's label is the title of its schedule, and up to a colon its name in the legend. The file
    is SVG or PDF if its suffix says so, and otherwise PNG.
    """
    picture = figure(11, 5.2)
    grid = picture.add_gridspec(4, 2, width_ratios=(1, 1.3), height_ratios=(1, 1, 1, 4.5))
    draw_track(picture.add_subplot(grid[:, 0]), next(iter(scores.values())))
    accuracy = picture.add_subplot(grid[3, 1])
    draw_accuracy(accuracy, scores)
    for row, (label, score) in enumerate(scores.items()):
        axes = picture.add_subplot(grid[row, 1], sharex=accuracy)
        draw_schedule(axes, score, label)
        axes.set_xlabel("")
    kind = path.suffix.lower()[1:]
    with whole_file(path) as scratch:
        picture.savefig(scratch, format=kind if kind in ("svg", "pdf") else "png", dpi=100)
