"""`init` on the recording of a real robot."""

from contextlib import closing

import numpy as np
import pytest

from sensor_scheduler import load_model
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.runs.replay import replay
from support import data


def test_husky_draft_follows_the_gps_and_states_an_honest_error(cli, tmp_path):
    recording, path = Recording(data("husky") / "test1.bag"), tmp_path / "husky.yaml"
    cli("init", recording.log, "-o", path)
    assert ["facing" in text for text in load_model(path).todos] == [True]
    path.write_text(path.read_text().replace("[1.5708, 0, 0]", "[1.5708, 0, -1.5708]", 1))
    model = load_model(path)
    gps = model.sensors["fix"]
    with closing(Bag(recording.log, [])) as bag:
        datum = Datum(*model.datum)
        fixes = np.array(
            [
                [stamp, *datum.to_local(fix.latitude, fix.longitude, fix.altitude)[:2]]
                for _, stamp, _, fix in bag.messages(["/fix"])
            ]
        )
    held_out = []

    def watch(tick, origin):
        if "fix" not in tick.sensors:
            fix = [np.interp(origin + tick.time, fixes[:, 0], axis) for axis in fixes.T[1:]]
            (z,), (H,) = gps.observe(tick.mean[None])
            surprise = (fix - z) @ np.linalg.solve(H @ tick.covariance @ H.T + gps.R, fix - z)
            held_out.append([np.sum((fix - tick.mean[:2]) ** 2), surprise / 2])

    result = replay(model, recording, watch=watch)
    squared_distance, normalised = np.mean(held_out[20:], axis=0)
    # Its GPS does stray: in one stretch of 15 fixes it outruns the robot's top speed of 1 m/s.
    stretches = fixes[15:] - fixes[:-15]
    assert (np.hypot(*stretches[:, 1:].T) - stretches[:, 0] / 1e9).max() > 3
    assert all(": fix: " in text or "may instead be in fix" in text for text in recording.warnings)
    assert result.counts["fix"].used < len(fixes) / 3
    assert squared_distance**0.5 < model.planner.goal.accuracy < 2.5
    assert normalised == pytest.approx(1, abs=0.5)
