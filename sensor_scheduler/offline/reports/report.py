"""Renders a comparison as one self-contained HTML page."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from sensor_scheduler.arrays import Floats
from sensor_scheduler.offline.comparison.compare import Comparison
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns
from sensor_scheduler.offline.reports import plots, tables
from sensor_scheduler.offline.runs.replay import Replay
from sensor_scheduler.offline.runs.score import Score

_CURVES = {"receding": "planning", "paced": "even pace", "fixed_rate": "fixed rates"}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 58rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2.2rem }
.verdict { font-size: 1.15rem; background: #eef5fa; border-left: 4px solid #0072b2; padding: .8rem 1rem }
.note { color: #555; font-size: .9rem } .scroll { overflow-x: auto } img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .3rem .8rem; text-align: right; border-bottom: 1px solid #ddd }
th:first-child { text-align: left } tbody th { font-weight: normal }
"""


def to_html(
    comparison: Comparison, source: str, warnings: Sequence[str], planner_replay: Replay | None
) -> str:
    """Return the page, which loads nothing and shows all of the user's text as text.

    `source` says what the policies ran on. There is a `planner_replay` only if that was a log.
    """
    model = comparison.model
    # The planner and one simple policy are shown in detail.
    detailed = [comparison.policies["receding"]]
    best = comparison.matched.best if comparison.matched else None
    if (simple := best or comparison.policies["fixed_rate"]).scores:
        detailed.append(simple)
    scores = {runs.policy: runs.scores[0] for runs in detailed}
    body = [
        "<h1>Does planning pay?</h1>",
        f'<p class="verdict">{escape(comparison.verdict.text)}</p>',
        _note(f"Model: {model.path}. Data: {source}."),
        _warnings([*warnings, *comparison.failures.values()]),
        *_trade_off_section(comparison),
        "<h2>In the zones</h2>" + _table(tables.zone_table(detailed)) if model.zones else "",
        *_policies_section(comparison, scores),
        _readings_section(planner_replay) if planner_replay else "",
        *_schedule_section(comparison, scores),
    ]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">\n"
        f"<title>Sensor schedules for {escape(model.path)}</title><style>{_STYLE}</style></head>\n"
        "<body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _trade_off_section(comparison: Comparison) -> Iterator[str]:
    """Yield the picture of error against power, and the table that the verdict rests on."""
    yield "<h2>Error against power</h2>"
    yield _image(
        _trade_off(comparison), "Error against power, with planning and with simple policies"
    )
    if matched := comparison.matched:
        yield _note(
            "Lower and further left is better. Each point of a line is a run under a power goal. "
            "The ringed points are the two of the verdict."
        )
        yield _table(tables.matched_table(matched)) + _note(tables.matched_note(matched))
    else:
        yield _note("Each policy as the model has it. These points support no ranking.")


def _policies_section(comparison: Comparison, scores: Mapping[str, Score]) -> Iterator[str]:
    """Yield the table of all policies, and the errors of these runs over time."""
    yield "<h2>Each policy as the model has it</h2>"
    yield _table(tables.policy_table(comparison))
    yield _note(
        "receding is the planner; all reads every sensor in every slot, as a yardstick. "
        f"{tables.policy_note(comparison)} Consistency is the squared error over what the filter "
        "expects: 1 is right, more is overconfident. The objective is the weighted variance plus the "
        "price of the readings, per slot."
    )
    errors = plots.figure(9, 3.4)
    plots.draw_error(errors.subplots(), scores)
    yield _image(errors, "Error and its bound over time")


def _readings_section(replay: Replay) -> str:
    """Return the table of the readings that the filter fused and rejected."""
    rows = [[n, str(c.used), tables.rejections(replay, n)] for n, c in replay.counts.items()]
    return "<h2>The planner's readings</h2>" + _table([["sensor", "fused", "rejected"], *rows])


def _schedule_section(comparison: Comparison, scores: Mapping[str, Score]) -> Iterator[str]:
    """Yield each sensor's share of the slots, the schedules of these runs and the planner's track."""
    sensors = comparison.model.scheduled
    ran = {name: runs for name, runs in comparison.policies.items() if runs.scores}
    shares = [[name, *(f"{runs.share(name):.0%}" for runs in ran.values())] for name in sensors]
    yield "<h2>Each sensor's share of the slots</h2>"
    yield _table([["sensor", *ran], *shares])
    schedules = plots.figure(9, len(scores) * min(1.2 + 0.17 * len(sensors), 5))
    for place, (name, score) in enumerate(scores.items(), 1):
        plots.draw_schedule(schedules.add_subplot(len(scores), 1, place), score, name)
    yield "<h2>The schedule</h2>"
    yield _image(schedules, "Which sensor holds each slot")
    track = plots.figure(9, 5)
    plots.draw_track(track.subplots(), scores["receding"])
    yield "<h2>The planner's track</h2>"
    yield _image(track, "The estimate and the truth")


def _trade_off(comparison: Comparison) -> Figure:
    """Draw error against power: the curves, a marker for each other policy, and the verdict's two."""
    model, drawing = comparison.model, plots.figure(9, 4.4)
    axes: Any = drawing.subplots()

    def points(policies: Iterable[PolicyRuns]) -> Floats:
        return np.array(sorted((runs.power, runs.error) for runs in policies)).T

    for (name, curve), colour in zip(comparison.curves.items(), plots.COLOURS, strict=False):
        axes.plot(*points(curve), "o-", color=colour, lw=2, label=_CURVES[name])
    # A simple policy is drawn as it was tuned for the verdict, and any other as the model has it.
    shown = {name: runs for name, runs in comparison.policies.items() if runs.scores}
    if matched := comparison.matched:
        shown = {n: runs.since(matched.start_up) for n, runs in shown.items() if n != "receding"}
        shown |= matched.simple
        ringed = points([matched.planned, matched.best or matched.planned])
        axes.plot(*ringed, "o", color="#1b1b1b", mfc="none", ms=14)
    on_curves = [runs for curve in comparison.curves.values() for runs in curve]
    others = [runs for runs in shown.values() if not any(runs is other for other in on_curves)]
    for i, runs in enumerate(others):
        style = {"color": plots.COLOURS[3 + i % 4], "mfc": "none", "mew": 1.5, "ms": 7}
        axes.plot(*points([runs]), "sD^vP*X"[i % 7], label=plots.literal(runs.policy), **style)
    drawn = points([*others, *on_curves])
    for values, axis, scale in zip(
        drawn, (axes.xaxis, axes.yaxis), (axes.set_xscale, axes.set_yscale), strict=True
    ):
        if 0 < 4 * values.min() < values.max():
            scale("log")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    plots.tidy(axes, tables.power_label(model), tables.error_label(comparison.policies["receding"]))
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return drawing


def _warnings(texts: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return items and f"<h2>Warnings</h2><ul>{items}</ul>"


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _table(table: tables.Rows) -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in table[0])
    rows = (
        f"<tr><th>{escape(label)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for label, *cells in table[1:]
    )
    inside = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    return f'<div class="scroll"><table>{inside}</table></div>'


def _image(drawing: Figure, description: str) -> str:
    """Return an `img` element that embeds the drawing as SVG."""
    svg = io.BytesIO()
    drawing.savefig(svg, format="svg", metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'
