"""Prints results to standard output, and progress, warnings and errors to standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

_PROGRESS_STEP = 0.01  # The share of the work after which a progress bar is redrawn.


def printable(text: str) -> str:
    """Escape the control characters in a text, so that a user's file cannot control the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def complain(text: str) -> None:
    """Print one line to standard error, with its control characters escaped."""
    print(printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    """Print each distinct warning once, to standard error."""
    for text in dict.fromkeys(warnings):
        complain(f"warning: {text}")


def print_json(result: Mapping[str, object]) -> None:
    """Print a result as strict JSON on one line. NaN and infinity raise `ValueError`."""
    print(json.dumps(result, allow_nan=False))


def print_table(rows: Sequence[Sequence[object]], *, left: int = 1) -> None:
    """Print rows as a table whose first `left` columns are aligned left, and the rest right."""
    print(*table_lines(rows, left=left), sep="\n")


def table_lines(rows: Sequence[Sequence[object]], *, left: int = 1) -> Iterator[str]:
    """Yield the lines of a table whose first `left` columns are aligned left, and the rest right.

    Columns are at least two spaces apart, and no line is wrapped or cut, so programs can parse it.
    """
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{'<' if i < left else '>'}{widths[i]}}" for i, cell in enumerate(row))
        yield "  ".join(padded).rstrip()


def slot_names(schedule: Iterable[Sequence[str]]) -> list[str | None]:
    """Return each slot's sensors as one comma-separated text, or None for an idle slot."""
    return [",".join(names) or None for names in schedule]


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar if standard error is a terminal, and erase it afterwards.

    The context gives a function to call with the share of the work that is done, from 0 to 1.
    """
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # It redraws only when it is told to, since `compare` forks, which is unsafe beside a thread.
    with Progress(
        console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
    ) as bar:
        bar.console.show_cursor()  # A process that is killed or suspended could not show it again.
        task = bar.add_task(label, total=1.0)

        def show(share: float) -> None:
            if share >= bar.tasks[0].completed + _PROGRESS_STEP:
                bar.update(task, completed=share, refresh=True)

        yield show


def load_kernels(*, with_filter: bool = True) -> None:
    """Load the solver and the filter, and explain the wait if that means compiling them."""
    from sensor_scheduler.solver import search
    from sensor_scheduler.solver.kernels import jit

    if jit.cache_is_cold("sensor_scheduler.solver"):
        complain(
            "Compiling the solver, once. That takes about 20 s, or minutes on a small computer."
        )
    search.load_kernels()
    if with_filter:
        from sensor_scheduler.runtime.estimation import backend

        backend.load()
