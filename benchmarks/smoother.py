"""Compares the smoothed track with the filter's, at one reading in eight slots, on every recording.

The arguments are the data folder, then the recordings if not all are wanted.
"""

from __future__ import annotations

import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import finish
from benchmarks.comparisons import STARTS, header, line, selected
from benchmarks.recordings import RECORDINGS, at_rate
from sensor_scheduler.offline.runs.replay import replay

# The true error over the stated one should be 1. The smoother may be off by this much more.
MOST_INCONSISTENT = 1.25


def measured(name, folder):
    with tempfile.TemporaryDirectory() as scratch:
        path, recording, skip = RECORDINGS[name](folder / name, Path(scratch))
        model = at_rate(path, "1/8").with_planner(policy="paced")
        runs = [replay(model, recording, skip=skip, delay=d, smooth=True) for d in range(STARTS)]
    scale = 1 / math.sqrt(len(model.scheduled) if model.baseline else 1)
    scores = [(run.score, run.smoothed) for run in runs]
    errors = scale * np.array([[score.rmse for score in pair] for pair in scores])
    ratios = np.array(
        [[score.rmse / score.errors.expected_rmse for score in pair] for pair in scores]
    )
    line(name, *(f"{c.mean():.3g} ± {c.std(ddof=1):.2g}" for c in (*errors.T, *ratios.T)))
    lower, (before, after) = (errors[:, 1] < errors[:, 0]).sum(), np.abs(np.log(ratios.mean(0)))
    return {
        f"{name}: the true error is lower (in {lower} of {STARTS} starts)": np.diff(errors.mean(0))
        < 0,
        f"{name}: the stated error is as honest": after <= before + math.log(MOST_INCONSISTENT),
    }


def main() -> None:
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir():
        sys.exit("usage: python -m benchmarks.smoother FOLDER [RECORDING]...")
    names, targets = selected(sys.argv[2:], RECORDINGS, "smoother FOLDER"), {}
    header("Recording", "True error: filter", "Smoother", "True over stated: filter", "Smoother")
    for name in names:
        targets |= measured(name, Path(sys.argv[1]))
    print()
    finish(targets)


if __name__ == "__main__":
    main()
