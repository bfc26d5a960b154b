"""The progress bar of the long commands."""

import os
import pty
import subprocess
import sys

PROGRAM = """
from sensor_scheduler.cli.output import progress_bar

with progress_bar("replay") as show:
    show(0.5)
    print("[red]" + "x" * 200)
"""


def test_bar_is_drawn_on_a_terminal_and_leaves_the_results_alone():
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as terminal, open(theirs, "wb") as stderr:
        environment = os.environ | {"TERM": "xterm"}
        text = subprocess.check_output(
            [sys.executable, "-c", PROGRAM], stderr=stderr, env=environment, text=True
        )
        stderr.close()  # So that a read past the end fails instead of waiting.
        shown = b""
        while b"50%" not in shown:
            shown += terminal.read(1000)
    assert b"replay" in shown
    assert text == "[red]" + "x" * 200 + "\n"


def test_pipe_gets_no_bar():
    result = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=True)
    assert result.stderr == b""
