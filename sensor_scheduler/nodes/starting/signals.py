"""Turns SIGINT and SIGTERM into a request to stop, however often they come."""

from __future__ import annotations

import signal
from collections.abc import Callable


def catch_signals() -> Callable[[], bool]:
    """Install the handlers, and return a function that tells whether a signal has arrived."""
    arrived: set[int] = set()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda caught, _: arrived.add(caught))
    return lambda: bool(arrived)
