"""`sensor-scheduler watch`: shows running nodes on one screen, or in plain lines in a pipe."""

from __future__ import annotations

import argparse
import math
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING

from sensor_scheduler.cli.dashboard.layout import ScreenLayout
from sensor_scheduler.cli.dashboard.node_states import NodeStates
from sensor_scheduler.cli.dashboard.screen import Screen, on_terminal
from sensor_scheduler.nodes.starting.process import require_ros
from sensor_scheduler.nodes.starting.signals import catch_signals
from sensor_scheduler.nodes.starting.watchdog import exit_if_stuck

if TYPE_CHECKING:
    from sensor_scheduler.nodes.listener import Listener


def run(options: argparse.Namespace) -> None:
    """Follow the nodes until Ctrl-C or the end of `--duration`.

    It reads only `/diagnostics` and `active_sensor`, so it needs no model file. Without a terminal,
    it prints the state once a second.
    """
    stop, states = catch_signals(), NodeStates(options.namespace)
    require_ros()
    from sensor_scheduler.nodes.listener import Listener

    duration = math.inf if options.duration is None else options.duration
    listener, status = Listener(), 1
    try:
        seconds = _follow(listener, states, duration, stop)
        _print_lines(states, seconds)  # The screen is gone, so this is what stays of it.
        status = 0
    finally:
        with exit_if_stuck(status):
            listener.close()


def _follow(
    listener: Listener, states: NodeStates, duration: float, stop: Callable[[], bool]
) -> float:
    """Show what the listener hears for `duration` or until `stop`, and return the seconds passed."""
    with Screen(states) if on_terminal() else nullcontext() as screen:
        listener.hear_statuses(states.hear_statuses)
        if states.namespace:
            listener.hear_slots(states.namespace, states.hear_slot)
        began, due = time.monotonic(), 1
        while (seconds := time.monotonic() - began) < duration and not stop():
            if screen:
                screen.draw()
            elif seconds >= due:
                _print_lines(states, seconds)
                due = int(seconds) + 1
            listener.wait()
            if states.choose_namespace() and states.namespace:
                listener.hear_slots(states.namespace, states.hear_slot)
    return seconds


def _print_lines(states: NodeStates, seconds: float) -> None:
    for line in ScreenLayout(sys.stdout.encoding or "ascii").log(states.view(), seconds):
        print(line, flush=True)
