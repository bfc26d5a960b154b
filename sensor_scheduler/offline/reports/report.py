"""A comparison as one self-contained HTML page."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.compare import Comparison
from sensor_scheduler.offline.comparison.matched_comparison import MatchedComparison
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, unit_of, zone_table
from sensor_scheduler.offline.reports import plots
from sensor_scheduler.offline.runs.replay import Replay
from sensor_scheduler.offline.runs.score import percent
from sensor_scheduler.offline.runs.spending import is_priced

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


def summary(comparison: Comparison) -> list[list[str]]:
    """The main table with its header, for the page and the terminal."""

    def number(value: float | None) -> str:
        return "-" if value is None else f"{value:.4g}"

    model = comparison.model
    energy = "energy/slot" if is_priced(model) else "readings/slot"
    has_goal = bool(model.planner.goal.accuracy)
    table = [["policy", "rmse", "consistency", energy, "objective", *["goal met"] * has_goal]]
    for name, row in comparison.rows.items():
        spent = row.energy(model) if row.scores else None
        figures = row.rmse, row.mean("consistency"), spent, row.mean("objective")
        met = "-" if row.held is None else percent(row.held)
        table.append([name, *map(number, figures), *[met] * has_goal])
    return table


def scope(comparison: Comparison) -> str:
    """What the rmse of the main table is."""
    states = comparison.rows["receding"].scores[0].states
    unit = unit_of(states)
    return f"The rmse is over {listing(states)}{unit and f', in {unit}'}."


def standings(contest: MatchedComparison) -> list[list[str]]:
    """Planning and its rivals at the same spending or the same accuracy, with the header."""
    planned, on_energy = contest.planned, contest.on_energy
    table = [
        [
            "at the same accuracy" if on_energy else "at the same spending",
            _error_label(planned),
            _power_label(contest.model),
            *["goal met"] * on_energy,
            "planning's energy" if on_energy else "planning's error",
        ]
    ]
    for row in planned, *contest.rivals.values():
        change = ""
        if row is not planned and not contest.counts(row):
            change = "(meets it less often)" if on_energy else "(spends more)"
        elif row is not planned and contest.figure(row):
            change = f"{-100 * contest.gain(row):+.1f} %"
        met = [percent(row.held or 0.0)] * on_energy
        table.append([row.policy, f"{row.error:.4g}", f"{row.power:.4g}", *met, change])
    return table


def terms(contest: MatchedComparison) -> str:
    """What the figures of `standings` are taken over."""
    kind = "seed" if contest.independent else "start"
    count = len(contest.planned.scores)
    return (
        f"These are means over {count} {kind}{'s' * (count > 1)}, without the first "
        f"{100 * contest.start_up:.0f} % of each run, in which the policies settle."
    )


def to_html(
    comparison: Comparison, source: str, warnings: Sequence[str], own: Replay | None
) -> str:
    """`own` is the planner's replay, if there is a log."""
    model, rows = comparison.model, {n: row for n, row in comparison.rows.items() if row.scores}
    contest = comparison.contest
    shown = [rows["receding"], (contest and contest.best) or rows.get("fixed_rate")]
    scores = {row.policy: row.scores[0] for row in shown if row}
    shares = [["sensor", *rows]]
    shares += [
        [name, *(f"{row.share(name):.0%}" for row in rows.values())] for name in model.scheduled
    ]
    failures = [
        f"{name} failed: {row.failed}" for name, row in comparison.rows.items() if row.failed
    ]
    track, errors = plots.figure(9, 5), plots.figure(9, 3.4)
    plots.draw_track(track.subplots(), scores["receding"])
    plots.draw_error(errors.subplots(), scores, "")
    timelines = plots.figure(9, len(scores) * min(1.2 + 0.17 * len(model.scheduled), 5))
    for place, (name, score) in enumerate(scores.items(), 1):
        plots.draw_timeline(timelines.add_subplot(len(scores), 1, place), score, name)
    body = [
        "<h1>Does planning pay?</h1>",
        f'<p class="verdict">{escape(comparison.verdict.text)}</p>',
        _notes([f"Model: {model.path}. Data: {source}."]),
        _warnings([*warnings, *failures]),
        "<h2>Error against power</h2>",
        _image(_trade_off(comparison), "Error against power, with planning and with simple policies"),
        _notes([
            "Lower and further left is better. Each point of a line is a run under a power goal. "
            "The ringed points are the two of the verdict."
            if contest else "Each policy as the model has it. These points support no ranking."
        ]),
        _table(standings(contest)) + _notes([terms(contest)]) if contest else "",
        "<h2>In the zones</h2>" + _table(zone_table([row for row in shown if row]))
        if model.zones else "",
        "<h2>Each policy as the model has it</h2>",
        _table(summary(comparison)),
        _notes([
            "receding is the planner; all reads every sensor in every slot, as a yardstick. "
            f"{scope(comparison)} Consistency is the squared error over what the filter expects: 1 "
            "is right, more is overconfident. The objective is the weighted variance plus the price "
            "of the readings, per slot."
        ]),
        _image(errors, "Error and its bound over time"),
        "<h2>The planner's readings</h2>" + _table(_readings(own)) if own else "",
        "<h2>Each sensor's share of the slots</h2>",
        _table(shares),
        "<h2>The schedule</h2>",
        _image(timelines, "Which sensor holds each slot"),
        "<h2>The planner's track</h2>",
        _image(track, "The estimate and the truth"),
    ]  # fmt: skip
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
        "style-src 'unsafe-inline'\">\n"
        f"<title>Sensor schedules for {escape(model.path)}</title><style>{_STYLE}</style></head>\n"
        "<body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _trade_off(comparison: Comparison) -> Figure:
    model, drawing = comparison.model, plots.figure(9, 4.4)
    axes: Any = drawing.subplots()

    def points(rows: Iterable[PolicyRuns]) -> Floats:
        return np.array(sorted((row.power, row.error) for row in rows)).T

    for (name, rows), colour in zip(comparison.curves.items(), plots.COLOURS, strict=False):
        axes.plot(*points(rows), "o-", color=colour, lw=2, label=_CURVES[name])
    # A rival is drawn as it was tuned for the verdict, and any other policy as the model has it.
    shown = {name: row for name, row in comparison.rows.items() if row.scores}
    if contest := comparison.contest:
        shown = {name: row.since(contest.start_up) for name, row in shown.items()} | contest.rivals
        ringed = points([contest.planned, contest.best or contest.planned])
        axes.plot(*ringed, "o", color="#1b1b1b", mfc="none", ms=14)
    on_curves = [row for rows in comparison.curves.values() for row in rows]
    others = [
        row
        for name, row in shown.items()
        if name != "receding" or not contest
        if not any(row is other for other in on_curves)
    ]
    for i, row in enumerate(others):
        style = {"color": plots.COLOURS[3 + i % 4], "mfc": "none", "mew": 1.5, "ms": 7}
        axes.plot(*points([row]), "sD^vP*X"[i % 7], label=plots.literal(row.policy), **style)
    drawn = points([*others, *on_curves])
    for values, axis, scale in zip(
        drawn, (axes.xaxis, axes.yaxis), (axes.set_xscale, axes.set_yscale), strict=True
    ):
        if 0 < 4 * values.min() < values.max():
            scale("log")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    plots.tidy(axes, _power_label(model), _error_label(comparison.rows["receding"]))
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return drawing


def _error_label(row: PolicyRuns) -> str:
    return plots.labelled("expected error" if row.rmse is None else "true error", row.unit)


def _power_label(model: Model) -> str:
    return "cost per second" if is_priced(model) else "readings per second"


def _readings(own: Replay) -> list[list[str]]:
    table = [["sensor", "fused", "rejected"]]
    for name, counts in own.counts.items():
        rejected = [f"{count} {reason}" for reason, count in counts.refused.items()]
        rejected += [f"{count} of {part} alone" for part, count in own.rejected_parts[name].items()]
        table.append([name, str(counts.used), ", ".join(rejected) or "0"])
    return table


def _warnings(texts: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return items and f"<h2>Warnings</h2><ul>{items}</ul>"


def _notes(texts: Iterable[str]) -> str:
    return "".join(f'<p class="note">{escape(text)}</p>' for text in texts)


def _table(table: list[list[str]]) -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in table[0])
    rows = (
        f"<tr><th>{escape(label)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for label, *cells in table[1:]
    )
    inside = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    return f'<div class="scroll"><table>{inside}</table></div>'


def _image(drawing: Figure, description: str) -> str:
    svg = io.BytesIO()
    drawing.savefig(svg, format="svg", metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'
