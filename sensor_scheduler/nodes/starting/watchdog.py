"""A watchdog that ends the process if shutting ROS down hangs.

The Fast DDS of the wheels can loop for ever when a participant is deleted during one of its discovery
callbacks, as happens when several nodes stop together. The loop holds Python's global interpreter
lock, so no Python thread or signal handler could end it. A POSIX timer that calls C's `_exit` can,
and unlike `faulthandler` or an alarm, it keeps the exit status.
"""

from __future__ import annotations

import ctypes
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

SHUTDOWN_TIMEOUT = 3  # Seconds. `ros2 launch` sends a stronger signal after five.
_SIGEV_THREAD = 2


class _SigEvent(ctypes.Structure):
    """Linux's `struct sigevent`: the function that a timer calls, and the value that it passes."""

    _fields_ = (
        ("value", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 48),
    )


@contextmanager
def exit_if_stuck(status: int, seconds: int = SHUTDOWN_TIMEOUT) -> Iterator[None]:
    """End the process with `status` if the `with` block lasts longer than `seconds`.

    Nothing else runs then, so finish all other work first. Without POSIX timers there is no limit.
    """
    sys.stdout.flush()
    libc, timer = ctypes.CDLL(None), ctypes.c_void_p()
    event = _SigEvent(status, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    create = getattr(libc, "timer_create", None)
    if not create or create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) != 0:
        yield
        return
    once = (ctypes.c_long * 4)(0, 0, seconds, 0)  # A `struct itimerspec` without an interval.
    libc.timer_settime(timer, 0, once, None)
    try:
        yield
    finally:
        libc.timer_delete(timer)
