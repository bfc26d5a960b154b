"""A fitted network on the live nodes, with hours that pass in a fraction of a second."""

import numpy as np
import pytest

from support import SECOND, data

pytest.importorskip("rclpy")

from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from sensor_scheduler import load_model
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.offline.logs.stations import read_stations
from sensor_scheduler.runtime.decoding.decoder import stamp_of

HOUR = 3600 * SECOND


def test_weather_network_follows_its_table_and_publishes_within_the_slot(rig, cli, tmp_path):
    folder, path = data("weather"), tmp_path / "m.yaml"
    cli("init", folder / "train.csv", "-o", path)
    path.write_text(path.read_text().replace("per_slot: 1", "per_slot: 3"))
    model, table = load_model(path), read_stations(folder / "test.csv", [])
    rig.start_all(path, use_sim_time=True)
    estimates, grants = rig.record(JointState, "estimate"), rig.record(Header, "grants")
    stations = [rig.publisher(JointState, f"raw/{name}") for name in table.headers]
    rig.set_clock(round(table.seconds[0, 0]) * SECOND - 1, readers=3)

    def play(row, silent=False):
        """The estimate of this row's slot, if it comes while the clock stands at half past."""
        start = round(table.seconds[row, 0]) * SECOND
        stamp = start + HOUR // 2
        for time in (start, start + HOUR // 4, stamp):
            rig.set_clock(time)
            rig.spin(0.03)
        holders = [grant.frame_id for grant in grants if stamp_of(grant) == start]
        for name, station, value in zip(table.headers, stations, table.values[row], strict=True):
            if not (silent and name in holders[:1]):
                station.publish(JointState(header=Header(stamp=to_time(stamp)), position=[value]))
        for _ in range(20):
            rig.spin(0.02)
            if estimates and stamp_of(estimates[-1]) == stamp:
                return holders, np.array(estimates[-1].position[: len(stations)])
        return holders, None

    errors, usual, rows = [], [], iter(range(len(table.values)))
    while len(errors) < 24:
        holders, estimate = play(row := next(rows))
        if estimate is not None and len(holders) == 3:
            read = [table.headers.index(name) for name in holders]
            errors.append(estimate - table.values[row])
            assert np.abs(errors[-1][read]).max() < 0.1, (row, holders, rig.log)
            usual.append(model.baseline.at(stamp_of(estimates[-1]), 37) - table.values[row])
    assert np.std(errors) < 1.5
    assert np.mean(np.square(errors)) < 0.5 * np.mean(np.square(usual))

    row = next(rows)
    assert play(row, silent=True)[1] is None
    play(next(rows))
    rig.until(lambda: round(table.seconds[row, 0]) * SECOND // HOUR in slots(estimates))
    assert slots(estimates) == sorted(set(slots(estimates)))


def slots(messages):
    return [stamp_of(message) // HOUR for message in messages]
