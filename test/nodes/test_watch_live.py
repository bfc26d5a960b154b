"""`watch` on real nodes, through a pipe and on a terminal."""

import contextlib
import fcntl
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios

import pytest

from sensor_scheduler.cli.dashboard.screen import ENTER, LEAVE
from support import PLANE

WATCH = [sys.executable, "-m", "sensor_scheduler", "watch"]


@pytest.fixture
def terminal():
    """`watch` on a terminal with an ASCII locale: the process, its output so far, and a resize."""
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "TERM": "xterm"}
    process = subprocess.Popen(WATCH, stdout=theirs, stderr=theirs, env=os.environ | ascii_only)
    seen = bytearray()

    def read():
        with contextlib.suppress(BlockingIOError):
            seen.extend(os.read(ours, 1 << 16))
        return seen.decode("ascii")

    def resize(rows, columns):
        fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    yield process, read, resize
    process.kill()
    process.wait()
    os.close(ours)
    os.close(theirs)


def test_watch_follows_nodes_from_before_their_start_to_after_their_end(rig, model_file, terminal):
    process, read, resize = terminal

    def frame():
        whole = read().split("\x1b[H")[1:-1]
        return re.sub(r"\x1b\[[JK]|\r", "", whole[-1]) if whole else ""

    rig.until(lambda: "Waiting for a scheduler" in frame())
    model = model_file(PLANE.replace("horizon: 4", "policy: round_robin"))
    rig.start_all(model, "simulator")
    rig.until(lambda: re.search(r"(?m)^b( +[1-9]\d*){4}  .*#\.\.#", frame()))
    rig.until(lambda: re.search(r"accuracy [\d.]+   spending 0/s\n", frame()))

    with subprocess.Popen(WATCH, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as pipe:
        try:
            for _, line in zip(range(60), pipe.stdout, strict=False):
                if re.search(r"active: [abc] .* a \d+/\d+/\d+/\d+", line):
                    break
            pipe.stdout.close()
            assert pipe.wait(60) == 141
            assert "Error" not in pipe.stderr.read()
        finally:
            pipe.kill()
    assert re.fullmatch(r" +[\d.]+ s  /   active: [abc] [ -~]*\n", line)

    rig.stop("filter")
    rig.until(lambda: "filter: silent" in frame() and "Nothing comes from the filter" in frame())
    assert re.search(r"accuracy [\d.]+ \(stale\)", frame())
    resize(5, 30)
    rig.until(lambda: frame().count("\n") < 5 and max(map(len, frame().splitlines())) < 30)
    process.send_signal(signal.SIGINT)
    rig.until(lambda: read() and process.poll() is not None and LEAVE in read())
    assert process.returncode == 0
    assert ENTER in read()
    assert not re.search("\x1b|Traceback", read().partition(LEAVE)[2])
