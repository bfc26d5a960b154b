"""The terminal as one screen that is redrawn, and handed back as it was."""

from __future__ import annotations

import math
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from sensor_scheduler.cli.dashboard.layout import ScreenLayout
from sensor_scheduler.cli.dashboard.node_states import NodeStates
from sensor_scheduler.cli.output import complain

# The alternate screen, without a cursor and without wrapping; and back.
ENTER, LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[?7h\x1b[?25h\x1b[?1049l"
_PERIOD = 0.25  # Seconds between frames: little enough for a slow link.


def on_terminal() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM", "dumb") not in ("", "dumb", "unknown")


class Screen:
    def __init__(self, board: NodeStates) -> None:
        self._board, self._layout = board, ScreenLayout(sys.stdout.encoding)
        self._drawn, self._exit = -math.inf, ExitStack()

    def __enter__(self) -> Screen:
        if sys.stderr.isatty():
            self._exit.enter_context(_errors_held_back())
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def draw(self, note: str = "") -> None:
        """Call often. The size is read for each frame, which is all that a resize needs."""
        if time.monotonic() - self._drawn < _PERIOD:
            return
        if self._drawn == -math.inf:
            self._take_over()
        self._drawn = time.monotonic()
        columns, rows = os.get_terminal_size(sys.stdout.fileno())
        width, height = columns or 80, rows or 24  # A serial line has no size.
        # The last column stays free, since erasing from there would erase it too.
        lines = self._layout.screen(self._board.view(), max(width - 1, 1), height, note)
        _write("\x1b[H" + "\x1b[K\r\n".join(lines) + "\x1b[J")

    def _take_over(self) -> None:
        self._exit.callback(signal.signal, signal.SIGTSTP, signal.getsignal(signal.SIGTSTP))
        signal.signal(signal.SIGTSTP, self._suspend)
        self._exit.callback(_write, LEAVE)
        _write(ENTER)

    def _suspend(self, *_: object) -> None:
        """Ctrl-Z."""
        _write(LEAVE)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, self._suspend)
        _write(ENTER)


def _write(text: str) -> None:
    """Past the buffer, which a signal handler must not enter."""
    data = text.encode(sys.stdout.encoding)
    while data:
        data = data[os.write(sys.stdout.fileno(), data) :]


@contextmanager
def _errors_held_back() -> Iterator[None]:
    """What this process and its children log would be drawn over, so it is printed afterwards."""
    with tempfile.TemporaryFile("a+", errors="backslashreplace") as held:
        terminal = os.dup(2)
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            sys.stderr.flush()
            os.dup2(terminal, 2)
            os.close(terminal)
            held.seek(0)
            for line in held:
                complain(line.rstrip("\n"))
