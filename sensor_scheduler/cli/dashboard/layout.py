"""Lays out a view of the nodes as lines of text: a full screen, or a few plain lines for a log."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from sensor_scheduler.cli.dashboard.node_states import COUNTS, NodesView, SensorRow, Value
from sensor_scheduler.cli.output import printable

_LOGGED = 12  # The most sensors, and the most problems, that the plain lines name.
_LONGEST = 1000  # The most characters that are shown of any one text.


class ScreenLayout:
    """Formats views for an output with the given encoding.

    Our own text is ASCII. In the nodes' text, control characters and whatever the encoding lacks
    are shown as escapes.
    """

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def screen(self, view: NodesView, width: int, height: int, note: str = "") -> list[str]:
        """Return the lines of a screen of at most `width` columns and `height` rows.

        The title, the figures and the schedule come first. The nodes' problems get up to a third of
        the remaining rows, and the table of sensors the rest.
        """
        title = [f"namespace {view.namespace or 'unknown'}", note]
        title += [_named(view, "policy"), _named(view, "tick", " s")]
        head = ["   ".join(filter(None, title)), _figures(view), _schedule(view, width)]
        room = max((height - len(head)) // 3, 1)
        problems = [self._wrapped(text, "! ", width) for text in view.problems[:room]]
        head += _fitted(problems, len(view.problems), room, "problems")
        if view.rows:
            head += ["", *self._table(view, width, height - len(head) - 1)]
        return [_cut(self._safe(line), width).rstrip() for line in head[:height]]

    def log(self, view: NodesView, seconds: float) -> list[str]:
        """Return one plain line with the state and one per problem, each headed by the `seconds`."""
        lines = []
        if view.planner or view.rows or view.slots:
            rows = [
                _marked(Value(f"{row.name} {'/'.join(_counts(row))}", row.stale))
                for row in view.rows[:_LOGGED]
            ]
            if len(view.rows) > _LOGGED:
                rows.append(f"and {len(view.rows) - _LOGGED} more")
            counts = f"{'/'.join(COUNTS)}: {', '.join(rows) or '-'}"
            lines.append(f"{view.namespace}   {_active(view)}   {_figures(view)}   {counts}")
        problems = [*view.problems, *(f"{r.name}: {_problem(r)}" for r in view.rows if r.problems)]
        lines += [f"! {text}" for text in problems[:_LOGGED]]
        if len(problems) > _LOGGED:
            lines.append(f"! and {len(problems) - _LOGGED} more problems")
        return [f"{seconds:5.1f} s  {self._safe(line, 4 * _LONGEST)}" for line in lines]

    def _table(self, view: NodesView, width: int, height: int) -> list[str]:
        """Return the table of sensors: counts, a `#` for each recent slot held, and problems below."""
        rows = view.rows[: max(height, 1)]
        names = ["sensor", *(self._safe(row.name) for row in rows)]
        first = min(max(map(cell_len, names)), max(width // 4, 6))
        counts = [list(COUNTS), *map(_counts, rows)]
        widths = [min(max(map(len, column)), 12) for column in zip(*counts, strict=True)]
        starts = [
            set_cell_size(_cut(name, first), first)
            + "".join(f" {cell:>{size}}" for cell, size in zip(cells, widths, strict=True))
            + "  "
            for name, cells in zip(names, counts, strict=True)
        ]
        room = width - cell_len(starts[0])
        slots = [set(names) for names in view.slots[-room:]] if room > 0 else []
        heading = "stale slots" if view.slots_stale else f"last {len(slots)} slots"
        blocks = []
        for start, row in zip(starts[1:], rows, strict=True):
            strip = "".join("#" if row.name in names else "." for names in slots)
            problem = self._wrapped(_problem(row), "  ! ", width) if row.problems else []
            blocks.append([start + strip, *problem])
        troubled = sum(bool(row.problems) for row in view.rows)
        what = f"sensors; {troubled} of all {len(view.rows)} have problems"
        body = _fitted(blocks, len(view.rows), height - 1, what, least=2)
        return [starts[0] + heading if slots else starts[0], *body]

    def _wrapped(self, text: str, mark: str, width: int) -> list[str]:
        """Wrap a text into at most three lines, of which the first begins with the `mark`."""
        return textwrap.wrap(
            self._safe(text),
            max(width, 20),
            initial_indent=mark,
            subsequent_indent=" " * len(mark),
            max_lines=3,
            placeholder=" ...",
        )

    def _safe(self, text: str, longest: int = _LONGEST) -> str:
        """Shorten a text to `longest` characters, and escape what cannot be shown as it is."""
        shown = printable(text if len(text) <= longest else f"{text[:longest]}...")
        return shown.encode(self._encoding, "backslashreplace").decode(self._encoding)


def _fitted(
    blocks: Sequence[list[str]], total: int, room: int, what: str, least: int = 1
) -> list[str]:
    """Fit blocks of lines, which are the first of `total`, into `room` lines.

    If they do not all fit, each is cut to `least` lines, and a last line counts the `what` left
    out.
    """
    if len(blocks) == total and sum(map(len, blocks)) <= room:
        return [line for block in blocks for line in block]
    lines: list[str] = []
    for shown, block in enumerate(blocks):
        short = block if len(block) <= least else [*block[: least - 1], f"{block[least - 1]} ..."]
        if len(lines) + len(short) > room - (shown < total - 1):
            return [*lines, f"... and {total - shown} more {what}"]
        lines += short
    return lines


def _marked(value: Value, unit: str = "") -> str:
    """Format a value with its unit, and say if it is stale."""
    return f"{value.text}{unit} (stale)" if value.stale else f"{value.text}{unit}"


def _named(view: NodesView, key: str, unit: str = "") -> str:
    """Format one of the planner's values after its key, or return nothing if it has none."""
    return f"{key} {view.planner[key].text}{unit}" if key in view.planner else ""


def _figures(view: NodesView) -> str:
    """Format the accuracy and the spending, each beside its goal."""
    parts = []
    for key, unit, goal in (("accuracy", "", "accuracy goal"), ("spending", "/s", "power goal")):
        text = _marked(view.planner[key], unit) if key in view.planner else "unknown"
        aim = f", goal {view.planner[goal].text}{unit}" if goal in view.planner else ""
        parts.append(f"{key} {text}{aim}")
    return "   ".join(parts)


def _holders(names: Sequence[str]) -> str:
    """Format the sensors of a slot: up to three names and a count of the rest, or `-` if idle."""
    shown = ",".join(names[:3]) or "-"
    return f"{shown},+{len(names) - 3}" if len(names) > 3 else shown


def _active(view: NodesView) -> str:
    return (
        f"active: {'unknown' if view.slots_stale or not view.slots else _holders(view.slots[-1])}"
    )


def _schedule(view: NodesView, width: int) -> str:
    """Name the sensors of this slot and of those before it, since many sensors may have no row."""
    earlier = view.slots if view.slots_stale else view.slots[:-1]
    names = " ".join(_holders(names) for names in earlier[: -width // 2 - 1 : -1])
    label = "stale" if view.slots_stale else "before"
    return f"{_active(view):24}   {label}: {names}" if names else _active(view)


def _counts(row: SensorRow) -> list[str]:
    """Format a sensor's counts in the order of `COUNTS`. A stale one stands in brackets."""
    counts = (row.counts.get(key, Value("-", False)) for key in COUNTS)
    return [f"({count.text})" if count.stale else count.text for count in counts]


def _problem(row: SensorRow) -> str:
    return "; ".join(f"(stale) {text}" if stale else text for text, stale in row.problems)


def _cut(text: str, width: int) -> str:
    """Cut a text to so many columns. A `~` marks the cut, so that a number is never taken for whole."""
    text = text.rstrip()
    return text if cell_len(text) <= width else f"{set_cell_size(text, width - 1)}~"
