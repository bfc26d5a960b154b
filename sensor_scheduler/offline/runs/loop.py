"""The closed loop of scheduler, gate and filter in one process, with the timing of the live nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import linearise
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.buffered_filter import BufferedFilter
from sensor_scheduler.offline.runs.dispatcher import Dispatcher
from sensor_scheduler.runtime.decoding.differences import Differences
from sensor_scheduler.runtime.estimation import backend
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.gating.gate import Gate
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.policies.policy import prepare
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.slots import Slots


class SlotResult(NamedTuple):
    """What happened in one finished slot. Times are nanoseconds on the loop's clock."""

    slot: int
    sensors: Names  # to which the slot was granted
    prior: tuple[Floats, Floats]  # the estimate at its start, which the live filter publishes
    time: int  # of its last fused reading, or else its start; in a network, of its row
    mean: Floats  # at that time
    covariance: Floats  # at that time
    seconds: float  # spent on the decision that was made during it
    awake: Names = ()  # the sensors that were kept powered, granted or not


@dataclass
class OpenSlot:
    """The slot that the loop's clock is in. `prior` and `awake` are as in its `SlotResult`."""

    slot: int
    end: int
    prior: tuple[Floats, Floats]
    awake: Names
    belief_due: int | None  # when the scheduler is to get the filter's belief; None once it has


class Loop:
    """Drives a scheduler, a gate and a filter on a clock that the caller moves.

    Time is in nanoseconds and starts at zero. Call `advance` to move it and `offer` with each
    reading. Each finished slot goes to `on_slot`.

    - With `timed`, a decision gets the seconds that a live node has, and not the model's work budget.
    - With `poses`, a differential sensor's readings are still poses, as its messages are.
    - `origin` is the calendar time of time zero.
    - `phase` is how far into a slot without readings its estimate is reported.
    """

    now: int
    present: OpenSlot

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
        self._model, self._on_slot, self._poses = model, on_slot, poses
        self.slots, self.scheduler, self.gate = Slots(model), Scheduler(model), Gate(model)
        budget = model.planner.seconds(model.tick) if timed else None
        self.dispatcher = Dispatcher(self.scheduler, self.gate, budget)
        self._filter = BufferedFilter(model, origin, phase)
        backend.load()
        linearise.load_kernels(model)
        prepare(self.scheduler.policy)
        self._begin(0)

    @property
    def estimator(self) -> Estimator:
        """The filter, with every reading that has been offered."""
        return self._filter.flushed()

    def restart(self, now: int) -> None:
        """Go on at another time, as the nodes do when a simulated clock jumps and is not rewound."""
        self.estimator.resume(self.estimator.snapshot(self.now), None, now)
        self._begin(now)

    def advance(self, now: int) -> None:
        """Move the clock to `now`, finishing each slot on the way. After a long gap, restart there."""
        if now - self.now > self.slots.longest_gap:
            self.finish()
            self.restart(now)
        while True:
            present = self.present
            if present.belief_due is not None and present.belief_due <= now:
                self.scheduler.observe(self.estimator.belief(present.belief_due))
                present.belief_due = None
            if now < present.end:
                break
            self.finish()
            self.now = present.end
            self._open_slot()
        if now > self.now:
            self.now = now

    def offer(self, reading: Reading) -> None:
        """Hand a reading to the gate, and to the filter if it passes."""
        name, stamp = reading.sensor, reading.stamp
        if self._model.baseline:  # A table's row is scored at its own time, whoever read.
            self._filter.note_stamp(stamp, self.now)
        if self.gate.admit(name, stamp, self.now):
            return
        sensor = self._model.sensors[name]
        if not sensor.size:
            return
        if self._poses and sensor.differential:
            reading = self._differences.convert(reading)
        self._filter.add(reading, self.now)

    def announce(self, path: Announcement) -> None:
        """Give the scheduler the path that the robot plans to drive, if the model follows one."""
        if self.scheduler.tracker:
            self.scheduler.tracker.offer(path)

    def finish(self) -> None:
        """Pass the present slot to `on_slot`. The caller does so for the last slot, which never ends."""
        slot, prior, awake = self.present.slot, self.present.prior, self.present.awake
        time, mean, P = self._filter.slot_estimate()
        sensors, seconds = self.scheduler.grants[slot], self.dispatcher.seconds
        self._on_slot(SlotResult(slot, sensors, prior, time, mean, P, seconds, awake))

    def _begin(self, now: int) -> None:
        """Reset all but the filter, and open the slot that this time lies in."""
        self.now = now
        self._differences = Differences(self._model)
        self.dispatcher.restart(now)
        self._open_slot()

    def _open_slot(self) -> None:
        """Do what gate, filter and scheduler do at the start of a slot."""
        slots, slot = self.slots, self.slots.of(self.now)
        self.gate.advance(self.now)
        self.present = OpenSlot(
            slot,
            end=slots.start(slot + 1),
            prior=self._filter.open_slot(self.now),
            awake=self.scheduler.awake(slot),
            # The scheduler hears the filter once per slot, as long into it as a live one does.
            belief_due=slots.start(slot) + slots.delay % slots.tick,
        )
        self.dispatcher.dispatch(slot, self.now)
