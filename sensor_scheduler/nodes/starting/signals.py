"""Ctrl-C and its kin as a request to stop, however often they come."""

from __future__ import annotations

import signal
from collections.abc import Callable


def catch_signals() -> Callable[[], bool]:
    """Returns a function that tells whether one has arrived."""
    arrived: set[int] = set()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda caught, _: arrived.add(caught))
    return lambda: bool(arrived)
