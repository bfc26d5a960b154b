"""Randomly damaged inputs end in a result or in a `SchedulerError`, never in a crash."""

import random

import pytest

from harness.recordings import ranges_to_bag
from harness.scenarios import fuzz
from sensor_scheduler.cli.main import main


def test_mutated_models_and_logs_end_in_a_result_or_our_error():
    outcomes = fuzz.run(800)
    assert len(outcomes) == 4
    assert min(outcomes.values()) > 40


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_damaged_bags_end_in_a_result_or_our_error(recorded, tmp_path, storage):
    model, log, _ = recorded
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:30]))
    bag, statuses = ranges_to_bag(log, tmp_path / "bag", storage), set()
    for seed in range(60):
        rng = random.Random(seed)
        file = rng.choice(sorted(bag.iterdir()))
        whole = file.read_bytes()
        damaged = bytearray(whole)
        for _ in range(rng.choice([1, 20])):
            damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        file.write_bytes(damaged)
        statuses.add(main(["replay", str(model), str(bag), "--policy", "round_robin"]))
        file.write_bytes(whole)
    assert statuses == {0, 2}
