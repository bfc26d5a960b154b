"""The closed loop of scheduler, gate and filter in one process, with the timing of the live nodes."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LimitError
from sensor_scheduler.model import linearise
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.differences import Differences
from sensor_scheduler.runtime.estimation import backend
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.gating.gate import Gate
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.policies.policy import decide, prepare
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.slots import Slots


class SlotResult(NamedTuple):
    """What happened in one finished slot. Times are nanoseconds on the loop's clock."""

    slot: int
    sensors: Names  # that it was granted to
    prior: tuple[Floats, Floats]  # the estimate at its start, which the live filter publishes
    time: int  # of its last fused reading, or else its start; in a network, of its row
    mean: Floats  # at that time
    covariance: Floats  # at that time
    seconds: float  # spent on the decision that was made during it
    awake: Names = ()  # the sensors that were kept powered, granted or not


class Loop:
    """Drives a scheduler, a gate and a filter on a clock that the caller moves.

    Time is in nanoseconds and starts at zero. Call `advance` to move it and `offer` with each
    reading. Each finished slot goes to `on_slot`.

    - With `timed`, a decision gets the seconds that a live node has, and not the model's work budget.
    - With `poses`, a differential sensor's readings are still poses, as its messages are.
    - `origin` is the calendar time of time zero.
    - `phase` is how far into a slot without readings its estimate is reported.
    """

    def __init__(
        self,
        model: Model,
        on_slot: Callable[[SlotResult], None],
        *,
        timed: bool = False,
        poses: bool = False,
        origin: int = 0,
        phase: int = 0,
    ) -> None:
        self.slots, self.scheduler, self.gate = Slots(model), Scheduler(model), Gate(model)
        self._estimator = Estimator(model, 0, origin)
        self._passed: list[tuple[int, Reading]] = []  # by the gate, and not yet fused
        self._model, self._on_slot, self._poses = model, on_slot, poses
        self._budget = model.planner.seconds(model.tick) if timed else None
        self._latest: int | None = None
        self._report: int | None = None  # When the scheduler is next to hear the filter.
        self._phase, self._seconds = phase, 0.0
        self.path_problems: Counter[str] = Counter()  # each with the slots that it lasted
        # The time and the text of the planner's first warning that it will miss the goal.
        self.first_warning: tuple[int, str] | None = None
        backend.load()
        linearise.load_kernels(model)
        prepare(self.scheduler.policy)
        self._begin(0)

    @property
    def estimator(self) -> Estimator:
        """The filter, with every reading that has been offered.

        Readings wait until it is asked for, since it takes them several times faster together.
        """
        if passed := self._passed:
            self._passed = []
            for (now, reading), reason in zip(
                passed, self._estimator.fuse_all(passed), strict=True
            ):
                if not reason:
                    self._note_stamp(reading.stamp, now)
        return self._estimator

    def restart(self, now: int) -> None:
        """Go on at another time, as the nodes do when a simulated clock jumps and is not rewound."""
        self.estimator.resume(self.estimator.snapshot(self.now), None, now)
        self._begin(now)

    def _begin(self, now: int) -> None:
        """Reset scheduler and gate, and open the slot that this time lies in."""
        self.now, self._slot = now, self.slots.of(now)
        self.scheduler.reset()
        self.gate.reset()
        self._differences = Differences(self._model)
        self._next = self._slot
        self._grant(self._slot - 1)
        self._open_slot()

    def advance(self, now: int) -> None:
        """Move the clock to `now`, finishing each slot on the way. After a long gap, restart there."""
        if now - self.now > self.slots.longest_gap:
            self.finish()
            self.restart(now)
        while True:
            if self._report is not None and self._report <= now:
                self.scheduler.observe(self.estimator.belief(self._report))
                self._report = None
            if now < self._start + self.slots.tick:
                break
            self.finish()
            self._slot, self.now = self._slot + 1, self._start + self.slots.tick
            self._open_slot()
        if now > self.now:
            self.now = now

    def offer(self, reading: Reading) -> None:
        """Hand a reading to the gate, and to the filter if it passes."""
        name, stamp = reading.sensor, reading.stamp
        if self._model.baseline:  # A table's row is scored at its own time, whoever read.
            self._note_stamp(stamp, self.now)
        if self.gate.admit(name, stamp, self.now) or not self._model.sensors[name].size:
            return
        if self._poses and self._model.sensors[name].differential:
            reading = self._differences.convert(reading)
        self._passed.append((self.now, reading))

    def announce(self, path: Announcement) -> None:
        """Give the scheduler the path that the robot plans to drive, if the model follows one."""
        if self.scheduler.tracker:
            self.scheduler.tracker.offer(path)

    def finish(self) -> None:
        """Pass the present slot to `on_slot`. The caller does so for the last slot, which never ends."""
        estimator = self.estimator  # That fuses the readings which `_latest` goes by.
        at = self._start + self._phase if self._latest is None else self._latest
        mean, P = estimator.estimate(at + 1)
        sensors = self.scheduler.grants[self._slot]
        self._on_slot(
            SlotResult(self._slot, sensors, self._prior, at, mean, P, self._seconds, self.awake)
        )

    def _note_stamp(self, stamp: int, now: int) -> None:
        """Remember the latest timely stamp in the present slot, at which that slot will be scored."""
        newest = self._start if self._latest is None else self._latest
        if stamp >= newest and not self.slots.untimely(stamp, now, self.slots.window):
            self._latest = stamp

    def _open_slot(self) -> None:
        """Do what gate, filter and scheduler do at the start of a slot."""
        self._start, self._latest = self.slots.start(self._slot), None
        # The scheduler hears the filter once per slot, as long into it as a live one does.
        self._report = self._start + self.slots.delay % self.slots.tick
        self.gate.advance(self.now)
        self._prior = self.estimator.advance(self.now)
        self.awake = self.scheduler.awake(self._slot)
        self._grant(self._slot)

    def _grant(self, present: int) -> None:
        """Decide the slots that a node decides during the `present` one, and tell the gate the grants."""
        while self._next <= present + 1 + self.scheduler.lead:
            self._decide(self._next)
            self._next += 1
        grant_window = self.scheduler.grant_window(
            "loop", range(present + 1, present + self.slots.lead + 2)
        )
        # A gate follows only a scheduler that is ahead of it, so the first grants come early.
        self.gate.hear(grant_window, min(self.now, self.slots.start(present + 1) - 1))

    def _decide(self, slot: int) -> None:
        """Have the policy decide one slot, commit its choice, and note the time taken and any warning."""
        started = time.monotonic()
        deadline = None if self._budget is None else started + self._budget
        situation = self.scheduler.situation(slot, deadline)
        try:
            choice = decide(self.scheduler.policy, situation)
        except LimitError:  # As in the node, greedy stands in. The filter reports an overflow.
            choice = None
        self.scheduler.commit(situation, choice)
        self._seconds = time.monotonic() - started
        if self.scheduler.tracker and self.scheduler.tracker.problem:
            self.path_problems[self.scheduler.tracker.problem] += 1
        if not self.first_warning and (warning := self.scheduler.policy.anticipated.warning):
            self.first_warning = self.now, warning
