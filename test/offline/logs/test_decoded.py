"""A log that is decoded once gives what reading it again would."""

import numpy as np

from sensor_scheduler import load_model
from sensor_scheduler.offline.logs.decoded import decode
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.logs.spool import Spool
from sensor_scheduler.offline.runs.replay import replay
from sensor_scheduler.offline.runs.score import states_of_interest


def test_spool_gives_its_rows_back_in_passes_that_overlap():
    rows = [(k, "no fix" if k % 7 == 0 else np.arange(k % 3 + 1.0) + k) for k in range(9000)]
    spool = Spool(rows, 1)
    assert len(spool) == len(rows)
    for row, first, second in zip(rows, spool, spool, strict=True):
        assert row[0] == first[0] == second[0]
        assert np.array_equal(row[1], first[1])


def test_decoded_log_replays_alike_without_its_files(recorded):
    path, log, truth = recorded
    model = load_model(path)
    expected = replay(model, Recording(log, truth)).score
    decoded = decode(Recording(log, truth), model, states_of_interest(model), lambda share: None)
    log.unlink()
    truth.unlink()
    for _ in range(2):
        score = replay(model, decoded).score
        assert (score.rmse, score.usage.granted) == (expected.rmse, expected.usage.granted)
