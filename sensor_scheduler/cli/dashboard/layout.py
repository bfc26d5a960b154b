"""A view of the nodes as lines of text: a screenful, or a few for a log. Our own text is ASCII."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Sequence

from sensor_scheduler.cli.dashboard.node_states import COUNTS, Figure, SensorRow, View
from sensor_scheduler.cli.output import printable

_LOGGED = 12  # Sensors and problems in a log's lines.
_LONGEST = 1000  # Characters of any one text.


class ScreenLayout:
    """Every line is printable, and within the encoding."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def screen(self, view: View, width: int, height: int, note: str = "") -> list[str]:
        title = [f"namespace {view.namespace or 'unknown'}", note]
        title += [_named(view, "policy"), _named(view, "tick", " s")]
        head = ["   ".join(filter(None, title)), _figures(view), _schedule(view, width)]
        room = max((height - len(head)) // 3, 1)
        problems = [self._wrapped(text, "! ", width) for text in view.problems[:room]]
        head += _fitted(problems, len(view.problems), room, "problems")
        if view.rows:
            head += ["", *self._table(view, width, height - len(head) - 1)]
        return [_cut(self._safe(line), width).rstrip() for line in head[:height]]

    def log(self, view: View, seconds: float) -> list[str]:
        lines = []
        if view.planner or view.rows or view.slots:
            rows = [
                f"{row.name} {'/'.join(_count(row, key) for key in COUNTS)}{' (stale)' * row.stale}"
                for row in view.rows[:_LOGGED]
            ]
            rows += [f"and {len(view.rows) - _LOGGED} more"] * (len(view.rows) > _LOGGED)
            counts = f"{'/'.join(COUNTS)}: {', '.join(rows) or '-'}"
            lines.append(f"{view.namespace}   {_active(view)}   {_figures(view)}   {counts}")
        problems = [*view.problems, *(f"{r.name}: {_problem(r)}" for r in view.rows if r.problems)]
        lines += [f"! {text}" for text in problems[:_LOGGED]]
        lines += [f"! and {len(problems) - _LOGGED} more problems"] * (len(problems) > _LOGGED)
        return [f"{seconds:5.1f} s  {self._safe(line, 4 * _LONGEST)}" for line in lines]

    def _table(self, view: View, width: int, height: int) -> list[str]:
        rows = view.rows[: max(height, 1)]
        names = ["sensor", *(self._safe(row.name) for row in rows)]
        first = min(max(map(_cells, names)), max(width // 4, 6))
        counts = [list(COUNTS), *([_count(row, key) for key in COUNTS] for row in rows)]
        widths = [min(max(map(len, column)), 12) for column in zip(*counts, strict=True)]
        starts = [
            _padded(_cut(name, first), first)
            + "".join(f" {cell:>{size}}" for cell, size in zip(cells, widths, strict=True))
            + "  "
            for name, cells in zip(names, counts, strict=True)
        ]
        room = width - _cells(starts[0])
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
        return [starts[0] + heading * bool(slots), *body]

    def _wrapped(self, text: str, mark: str, width: int) -> list[str]:
        return textwrap.wrap(
            self._safe(text),
            max(width, 20),
            initial_indent=mark,
            subsequent_indent=" " * len(mark),
            max_lines=3,
            placeholder=" ...",
        )

    def _safe(self, text: str, longest: int = _LONGEST) -> str:
        shown = printable(text if len(text) <= longest else f"{text[:longest]}...")
        return shown.encode(self._encoding, "backslashreplace").decode(self._encoding)


def _fitted(
    blocks: Sequence[list[str]], total: int, room: int, what: str, least: int = 1
) -> list[str]:
    """The first of `total` blocks in so many lines: whole, or else cut to `least` lines each."""
    if len(blocks) == total and sum(map(len, blocks)) <= room:
        return [line for block in blocks for line in block]
    lines: list[str] = []
    for shown, block in enumerate(blocks):
        short = block if len(block) <= least else [*block[: least - 1], f"{block[least - 1]} ..."]
        if len(lines) + len(short) > room - (shown < total - 1):
            return [*lines, f"... and {total - shown} more {what}"]
        lines += short
    return lines


def _marked(figure: Figure, unit: str = "") -> str:
    return f"{figure.text}{unit}{' (stale)' * figure.stale}"


def _named(view: View, key: str, unit: str = "") -> str:
    return f"{key} {view.planner[key].text}{unit}" if key in view.planner else ""


def _figures(view: View) -> str:
    parts = []
    for key, unit, goal in (("accuracy", "", "accuracy goal"), ("spending", "/s", "power goal")):
        text = _marked(view.planner[key], unit) if key in view.planner else "unknown"
        aim = f", goal {view.planner[goal].text}{unit}" if goal in view.planner else ""
        parts.append(f"{key} {text}{aim}")
    return "   ".join(parts)


def _holders(names: Sequence[str]) -> str:
    return (",".join(names[:3]) or "-") + f",+{len(names) - 3}" * (len(names) > 3)


def _active(view: View) -> str:
    return (
        f"active: {'unknown' if view.slots_stale or not view.slots else _holders(view.slots[-1])}"
    )


def _schedule(view: View, width: int) -> str:
    """By name as well, since with many sensors most have no row."""
    earlier = view.slots if view.slots_stale else view.slots[:-1]
    names = " ".join(_holders(names) for names in earlier[: -width // 2 - 1 : -1])
    label = "stale" if view.slots_stale else "before"
    return f"{_active(view):24}" + f"   {label}: {names}" * bool(names)


def _count(row: SensorRow, key: str) -> str:
    """A count that is no longer reported is in brackets."""
    count = row.counts.get(key, Figure("-", False))
    return f"({count.text})" if count.stale else count.text


def _problem(row: SensorRow) -> str:
    return "; ".join(f"{'(stale) ' * problem.stale}{problem.text}" for problem in row.problems)


def _cells(text: str) -> int:
    """How many columns of a terminal the text fills."""
    if text.isascii():
        return len(text)
    return sum(
        0
        if unicodedata.category(c) in ("Mn", "Me")
        else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def _cut(text: str, width: int) -> str:
    """A cut is marked, so that a part of a number is never taken for the whole."""
    if _cells(text.rstrip()) <= width:
        return text.rstrip()
    text = text[:width]
    while text and _cells(text) >= width:
        text = text[:-1]
    return f"{text}~"


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _cells(text))
