"""`sensor-scheduler watch`: running nodes on one screen, or in plain lines without a terminal."""

from __future__ import annotations

import argparse
import math
import sys
import time
from contextlib import closing, nullcontext

from sensor_scheduler.cli.dashboard.layout import ScreenLayout
from sensor_scheduler.cli.dashboard.node_states import NodeStates
from sensor_scheduler.cli.dashboard.screen import Screen, on_terminal
from sensor_scheduler.nodes.starting.process import require_ros
from sensor_scheduler.nodes.starting.signals import catch_signals


def run(options: argparse.Namespace) -> None:
    stop, board = catch_signals(), NodeStates(options.namespace)
    require_ros()
    from sensor_scheduler.nodes.listener import Listener

    duration = math.inf if options.duration is None else options.duration
    with (
        closing(Listener()) as listener,
        Screen(board) if on_terminal() else nullcontext() as screen,
    ):
        listener.hear_statuses(board.hear_statuses)
        if board.namespace:
            listener.hear_slots(board.namespace, board.hear_slot)
        began, due = time.monotonic(), 1
        while (seconds := time.monotonic() - began) < duration and not stop():
            if screen:
                screen.draw()
            elif seconds >= due:
                _log(board, seconds)
                due = int(seconds) + 1
            listener.wait()
            if board.choose() and board.namespace:
                listener.hear_slots(board.namespace, board.hear_slot)
    _log(board, seconds)  # The screen is gone, so this is what stays of it.


def _log(board: NodeStates, seconds: float) -> None:
    for line in ScreenLayout(sys.stdout.encoding or "ascii").log(board.view(), seconds):
        print(line, flush=True)
