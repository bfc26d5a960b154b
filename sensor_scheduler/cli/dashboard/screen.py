"""Takes over the terminal as one screen that is redrawn, and hands it back as it was."""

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

# Escape sequences that enter the alternate screen, without a cursor or wrapping, and that leave it.
ENTER, LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[?7h\x1b[?25h\x1b[?1049l"
_PERIOD = 0.25  # Seconds between frames: little enough for a slow link.


def on_terminal() -> bool:
    """Return whether standard output is a terminal that understands cursor movements."""
    return sys.stdout.isatty() and os.environ.get("TERM", "dumb") not in ("", "dumb", "unknown")


class Screen:
    """A context manager that draws the nodes' states on the terminal's alternate screen.

    It restores the terminal at the end and on Ctrl-Z. Standard error is held back until the end.
    """

    def __init__(self, states: NodeStates) -> None:
        self._states, self._layout = states, ScreenLayout(sys.stdout.encoding)
        self._drawn, self._exit = -math.inf, ExitStack()

    def __enter__(self) -> Screen:
        if sys.stderr.isatty():
            self._exit.enter_context(_errors_held_back())
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def draw(self, note: str = "") -> None:
        """Redraw the screen if a frame is due, with the `note` in its title. It may be called often.

        The terminal's size is read for each frame, which is all that a resize needs.
        """
        if time.monotonic() - self._drawn < _PERIOD:
            return
        if self._drawn == -math.inf:
            self._take_over()
        self._drawn = time.monotonic()
        columns, rows = os.get_terminal_size(sys.stdout.fileno())
        width, height = columns or 80, rows or 24  # A serial line has no size.
        # The last column stays free, since erasing from there would erase it too.
        lines = self._layout.screen(self._states.view(), max(width - 1, 1), height, note)
        _write("\x1b[H" + "\x1b[K\r\n".join(lines) + "\x1b[J")

    def _take_over(self) -> None:
        self._exit.callback(signal.signal, signal.SIGTSTP, signal.getsignal(signal.SIGTSTP))
        signal.signal(signal.SIGTSTP, self._suspend)
        self._exit.callback(_write, LEAVE)
        _write(ENTER)

    def _suspend(self, *_: object) -> None:
        """Handle Ctrl-Z: restore the terminal, stop the process, and take over again once it resumes."""
        _write(LEAVE)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, self._suspend)
        _write(ENTER)


def _write(text: str) -> None:
    """Write to the terminal without Python's buffer, which a signal handler must not enter."""
    data = text.encode(sys.stdout.encoding)
    while data:
        data = data[os.write(sys.stdout.fileno(), data) :]


@contextmanager
def _errors_held_back() -> Iterator[None]:
    """Collect standard error, the children's too, and print it once it cannot be drawn over."""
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
