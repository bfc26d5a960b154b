"""Runs independent jobs on several cores, each in a forked process."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_WORKERS = 4  # A comparison has no more starts on a log.


def worker_count() -> int:
    """Return how many processes to use: one per core, and at most `_MOST_WORKERS`.

    Systems other than Linux get one, because forking is unsafe there.
    """
    return min(len(os.sched_getaffinity(0)), _MOST_WORKERS) if sys.platform == "linux" else 1


def in_parallel(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int
) -> Iterator[tuple[Job, Result]]:
    """Run `work` on each job, and yield the job with its result as it finishes.

    A job that raises an error, or whose process dies, is left out. The caller can run it itself to
    learn why. The processes inherit everything, so only the results need to be picklable.
    """
    context, waiting = multiprocessing.get_context("fork"), list(reversed(jobs))
    running: dict[Any, tuple[Job, Any]] = {}
    sys.stdout.flush()  # Each process would otherwise print what is buffered.
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                job, (receiver, sender) = waiting.pop(), context.Pipe(duplex=False)
                process = context.Process(target=_work_and_send, args=(work, job, receiver, sender))
                process.start()
                sender.close()
                running[receiver] = job, process
            for ready in wait(list(running)):
                results = _received(ready)
                job, process = running.pop(ready)
                process.join()
                yield from ((job, result) for result in results)
    finally:
        for _, process in running.values():
            process.kill()
            process.join()


def _work_and_send(
    work: Callable[[Job], Any], job: Job, receiver: Connection, sender: Connection
) -> None:
    """Do one job in a child process and send its result. On an error, close the pipe without one."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback.
    receiver.close()  # So that sending fails, and does not block, if the parent has gone.
    try:
        sender.send(work(job))
    except Exception:
        sender.close()


def _received(receiver: Any) -> list[Any]:
    """Return a list with the child's result, which is empty if the child sent none."""
    with receiver:
        try:
            return [receiver.recv()]
        except (EOFError, OSError):
            return []
