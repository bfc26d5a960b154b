"""The starts that every policy of a comparison gets: seeds of a simulation, or delays into a log."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.parallel import in_parallel
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.offline.runs.replay import Replay, replay
from sensor_scheduler.offline.runs.score import Score
from sensor_scheduler.offline.runs.simulate import simulate

_DELAY = 3  # Slots between starts on a log. It is odd, so that they fall on other phases of a pace.
_WORTH_A_PROCESS = 0.2  # Seconds. A shorter run gains little from another core.


class Starts:
    """Runs settings of one model from `count` starts, each with a `planner.seed` of its own.

    Scores are kept, so no run is made twice. `progress` is called with the number of runs so far,
    which may have a fraction. Subclasses say in `_run` what a start is.
    """

    independent = True  # Whether the starts have different noise, and are not parts of one log.

    def __init__(self, model: Model, count: int, skip: float) -> None:
        # Whatever a goal adds to the filter, a setting without that goal gets it too.
        self.model, self.count, self._skip = model.with_planner(), count, skip
        self.progress: Progress = lambda runs: None
        self.workers = 1  # The processes that may share the runs. The results do not depend on it.
        self._scores: dict[tuple[str, int], Score] = {}
        self._seconds = 0.0  # that the last run in this process took

    @property
    def reduced_count(self) -> int:
        """The number of starts for figures that the verdict does not rest on.

        A simulation uses all its seeds, and a log only its first start.
        """
        return self.count if self.independent else 1

    def runs(self, setting: Setting, count: int | None = None) -> PolicyRuns:
        """Return a setting's runs from the first `count` starts, or from all."""
        self.run_ahead([setting], count or self.count)
        scores = [self._score(setting, start) for start in range(count or self.count)]
        return PolicyRuns(setting.policy, scores, setting=setting)

    def try_each(self, settings: Sequence[Setting]) -> Iterator[PolicyRuns]:
        """Yield each setting's runs from `reduced_count` starts. A policy's error goes into `failed`."""
        self.run_ahead(settings, self.reduced_count)
        for setting in settings:
            try:
                yield self.runs(setting, self.reduced_count)
            except SchedulerError as error:
                yield PolicyRuns(setting.policy, (), str(error))

    def run_ahead(self, settings: Sequence[Setting], count: int) -> None:
        """Run these settings from the first `count` starts in parallel, if that is quicker.

        A run that fails is left for `runs`, which raises its error.
        """
        jobs = {_key(s, start): (s, start) for s in settings for start in range(count)}
        due = [job for key, job in jobs.items() if key not in self._scores]
        if self.workers < 2 or len(due) < 2 or self._seconds < _WORTH_A_PROCESS:
            return
        for (setting, start), score in in_parallel(self._run_in_child, due, self.workers):
            score.model = self._model_for(setting, start)
            self._scores[_key(setting, start)] = score
            self.progress(len(self._scores))

    def _run_in_child(self, job: tuple[Setting, int]) -> Score:
        """Make one run in a child process, which leaves the progress bar to its parent."""
        self.progress = lambda runs: None
        score = self._score(*job)
        del score.model  # It cannot be pickled, so the parent puts it back.
        return score

    def _score(self, setting: Setting, start: int) -> Score:
        key = _key(setting, start)
        if key not in self._scores:
            began = time.process_time()
            self._scores[key] = self._run(self._model_for(setting, start), start)
            self._seconds = time.process_time() - began
            self.progress(len(self._scores))
        return self._scores[key]

    def _model_for(self, setting: Setting, start: int) -> Model:
        seed = self.model.planner.seed + start
        planner = replace(self.model.planner, seed=seed, **setting._asdict())
        return replace(self.model, planner=planner).priced()

    def _run(self, model: Model, start: int) -> Score:
        """Run the model's policy from the start with this number, and return its score."""
        raise NotImplementedError


def _key(setting: Setting, start: int) -> tuple[str, int]:
    """Return what identifies a run.

    A power goal that was turned into a spending per slot and back may differ in its last bits. That
    is the same run, since the token bucket allows for far more rounding error.
    """
    if power := setting.goal.power:
        setting = setting._replace(goal=setting.goal._replace(power=float(f"{power:.13g}")))
    return repr(setting), start


class Seeds(Starts):
    """Starts that are seeds of a simulation of so many slots. A seed gives every policy the same noise."""

    def __init__(self, model: Model, count: int, slots: int, *, skip: float = 0.0) -> None:
        super().__init__(model, count, skip)
        self._slots = slots

    def _run(self, model: Model, start: int) -> Score:
        return simulate(model, self._slots, start, skip=self._skip)


class Delays(Starts):
    """Starts that are replays of one log, each beginning a few slots after the one before.

    The very first replay is kept as `first`, and only its warnings go to the recording. A robot may
    have left `x0` by a later start, so `P0` is widened to cover where that replay had it then.
    """

    independent = False

    def __init__(self, model: Model, count: int, recording: Recording, *, skip: float) -> None:
        super().__init__(model, count, skip)
        self._recording = recording
        self._variances: dict[int, Floats] = {}  # per slot, of the plant's states about x0
        self.first: Replay | None = None

    def _run(self, model: Model, start: int) -> Score:
        done, delay = len(self._scores), start * _DELAY
        if delay in self._variances and start:
            lacking = self._variances[delay] - model.P0.diagonal()[: len(model.plant.states)]
            wider = np.pad(np.maximum(lacking, 0.0), (0, len(model.states) - len(lacking)))
            model = replace(model, P0=model.P0 + np.diag(wider))
        replayed = replay(
            model,
            self._recording,
            skip=self._skip,
            delay=delay,
            watch=self._note_variance,
            progress=lambda share: self.progress(done + share),
            warn=not self.first,
        )
        self.first = self.first or replayed
        return replayed.score

    def _note_variance(self, result: SlotResult, _origin: int) -> None:
        """Record the second moment about `x0` of the first replay's estimate in one of its early slots."""
        model = self.model
        if self.first or model.baseline:  # A network's P0 always holds.
            return
        if result.slot < self.count * _DELAY:
            squares = model.wrapped(result.mean - model.x0) ** 2 + result.covariance.diagonal()
            self._variances[result.slot] = squares[: len(model.plant.states)]
