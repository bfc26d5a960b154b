"""Jobs that run in forked processes."""

import os

from sensor_scheduler.offline.comparison.parallel import in_parallel


def test_each_job_runs_in_a_process_of_its_own():
    results = dict(in_parallel(lambda job: (job**2, os.getpid()), range(5), 2))
    assert {job: square for job, (square, _) in results.items()} == {k: k**2 for k in range(5)}
    assert len({pid for _, pid in results.values()} - {os.getpid()}) == 5


def test_job_that_fails_or_dies_is_left_out():
    def work(job):
        return os._exit(1) if job == 2 else 1 / job

    assert dict(in_parallel(work, [0, 1, 2, 4], 2)) == {1: 1.0, 4: 0.25}
