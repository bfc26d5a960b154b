"""A comparison as one self-contained HTML page."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from sensor_scheduler.offline.reports import plots
from sensor_scheduler.offline.trials.compare import Comparison, is_priced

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
    table = [["policy", "rmse", "consistency", energy, "objective"]]
    for name, row in comparison.rows.items():
        spent = row.energy(model) if row.scores else None
        figures = row.rmse, row.mean("consistency"), spent, row.mean("objective")
        table.append([name, *map(number, figures)])
    return table


def to_html(comparison: Comparison, source: str, warnings: Sequence[str]) -> str:
    model, rows = comparison.model, {n: row for n, row in comparison.rows.items() if row.scores}
    scores = {
        name: row.scores[0] for name, row in rows.items() if name in ("receding", "round_robin")
    }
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
        f'<p class="verdict">{escape(comparison.verdict)}</p>',
        _notes([f"Model: {model.path}. Data: {source}.", *warnings, *failures]),
        "<h2>Error, consistency and energy</h2>",
        _table(summary(comparison)),
        _notes([
            f"receding is the planner; all reads every sensor in every slot, as a yardstick. The "
            f"error is over {', '.join(scores['receding'].states)}. Consistency is the squared error "
            "over what the filter expects: 1 is right, more is overconfident. The objective is the "
            "weighted variance plus the price of the readings, per slot."
        ]),
        _image(errors, "Error and its bound over time"),
        "<h2>Error against energy</h2>",
        _image(_trade_off(comparison), "Error against energy for each policy"),
        _notes(["Lower and further left is better. The line is the planner at other prices, free to idle."]),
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
    model, drawing = comparison.model, plots.figure(9, 4)
    axes: Any = drawing.subplots()
    curve = sorted(
        (row.energy(model), row.error)
        for row in [*comparison.trade_off, comparison.rows["receding"]]
    )
    axes.plot(
        *zip(*curve, strict=True), ".-", color=plots.COLOURS[0], alpha=0.5, label="other prices"
    )
    for i, (name, row) in enumerate(comparison.rows.items()):
        if row.scores:
            style = {
                "color": plots.COLOURS[i % len(plots.COLOURS)],
                "mfc": "none",
                "mew": 2,
                "ms": 9,
            }
            axes.plot(
                row.energy(model), row.error, "osD^vP*"[i % 7], label=plots.literal(name), **style
            )
    if min(energy for energy, _ in curve) > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    measured = comparison.rows["receding"].rmse is not None
    plots.tidy(axes, summary(comparison)[0][3], "rmse" if measured else "expected rmse")
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return drawing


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
