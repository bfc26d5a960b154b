"""Works out when each reading of a log arrives, on the clock that live nodes would have had."""

from __future__ import annotations

import itertools
import statistics
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.tables.cells import format_time
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND, UNTIMELY, Slots

_LOOKAHEAD = 16  # Distinct later stamps that must confirm a jump of the clock.
_STRETCH = 1000  # Readings over which the recorder's clock is trusted, or not, as a whole.
# The start of the log, which shows whether a sensor's stamps straddle the edges of the slots.
_FIRST_SLOTS, _FIRST_READINGS = 200, 5000
_FULLER = 1.05  # The factor by which shifted slots must hold more readings, to be preferred.
_FUTURE, _LATE = UNTIMELY

Timed = tuple[int, Reading]  # A reading behind its time of arrival, in nanoseconds.


class Timeline:
    """The clock of a replay.

    It is the recorder's clock wherever all the stamps of at least one sensor agree with that.
    Elsewhere, as in a table or with simulation time recorded on the wall clock, it follows the
    newest stamp, but jumps only if the following stamps jump too. A single wrong stamp thus does
    not move the clock, and its reading is dropped and counted as it would be live.

    Attributes:
        origin: the start of the first slot in nanoseconds, once the first reading has arrived.
    """

    def __init__(self, model: Model, path: Path) -> None:
        self._model, self._slots, self._path = model, Slots(model), path
        self._jump = max(self._slots.window, self._slots.tolerance)
        self._newest: dict[str, int] = {}
        self._dropped: dict[str, Counter[str]] = defaultdict(Counter)
        self._leads: dict[tuple[str, str], deque[int]] = defaultdict(lambda: deque(maxlen=_STRETCH))
        self.origin = 0

    def arrivals(self, readings: Iterable[Reading]) -> Iterator[Timed]:
        """Each reading with the time at which it arrives, which never decreases."""
        timed = self._held_back(self._clocked(iter(readings)))
        first = [next(timed)]
        while len(first) < _FIRST_READINGS and (one := next(timed, None)):
            first.append(one)
            if one[0] - first[0][0] > _FIRST_SLOTS * self._slots.tick:
                break
        self.origin = self._origin(first)
        for now, reading in itertools.chain(first, timed):
            if reason := self.untimely(reading, now):
                self._dropped[reason][reading.sensor] += 1
                self._leads[reason, reading.sensor].append(reading.stamp - now)
            yield now, reading

    def warnings(self) -> Iterator[str]:
        """A warning for each reason to drop readings, with the `time_offset` that would cure it."""
        for reason, counts in self._dropped.items():
            leads = {n: statistics.median(self._leads[reason, n]) / SECOND for n in counts}
            side = "behind" if reason == _LATE else "ahead of"
            sizes = listing(f"{abs(lead):.3f} s for {name}" for name, lead in leads.items())
            name = counts.most_common(1)[0][0]
            offset = self._model.sensors[name].time_offset - leads[name]
            yield (
                f"{listing(counts)}: dropped {sum(counts.values())} readings: {reason}; their stamps "
                f"are {side} the log's clock by {sizes}; {UNTIMELY[reason]}; if a sensor's own clock "
                f"is off, give it a time_offset ({offset:.3f} for {name})"
            )

    def untimely(self, reading: Reading, now: int) -> str | None:
        """Why live nodes would drop a reading that arrives at `now`, or None if they would use it."""
        slots = self._slots
        # The gate cannot pass a reading whose slot has yet to be granted.
        ungranted = reading.stamp > now + (slots.lead + 1) * slots.tick
        if ungranted and not self._model.sensors[reading.sensor].always_on:
            return _FUTURE
        return slots.untimely(reading.stamp, now, slots.window)

    def _origin(self, first: list[Timed]) -> int:
        """The start of the first slot: the first stamp, or half a tick earlier.

        A sensor that reads once a tick would have all its stamps on the edges of slots that start
        at one of them. The least jitter then leaves a quarter of the slots empty. So the slots are
        shifted if that clearly fills more of them. A network's are centred on its rows in any case.
        """
        (now, reading), model, tick = first[0], self._model, self._slots.tick
        origin = now if self.untimely(reading, now) else min(now, reading.stamp)
        scheduled = [r for _, r in first if not model.sensors[r.sensor].always_on]
        filled, shifted = (
            len({(r.sensor, (r.stamp - start) // tick) for r in scheduled})
            for start in (origin, origin - tick // 2)
        )
        clearly = shifted > _FULLER * filled + len(model.scheduled)
        return origin - tick // 2 if clearly and not model.baseline else origin

    def _with_trusted_arrivals(self, readings: Iterator[Reading]) -> Iterator[Reading]:
        """The readings, without their time of recording wherever no sensor's stamps agree with it."""
        # The sensors that disagreed with the recorder's clock while another sensor confirmed it.
        known_off: set[str] = set()
        while stretch := list(itertools.islice(readings, _STRETCH)):
            unsuited = {
                r.sensor for r in stretch if r.arrival is None or self.untimely(r, r.arrival)
            }
            stamped = {reading.sensor for reading in stretch if reading.stamped}
            trusted = bool(stamped - unsuited) or unsuited <= known_off
            known_off = known_off | unsuited if trusted else set()
            for reading in stretch:
                plain = trusted or reading.arrival is None
                yield reading if plain else reading._replace(arrival=None)

    def _clocked(self, readings: Iterator[Reading]) -> Iterator[Timed]:
        """Each reading with the clock's time: its time of recording if it has one, or else by stamps."""
        groups = _same_stamps(self._with_trusted_arrivals(readings))
        ahead = deque(itertools.islice(groups, _LOOKAHEAD))
        if not ahead:
            raise LogError(f"{self._path}: holds no readings")
        stamps = [group[0].stamp for group in ahead]
        typical, now = statistics.median_low(stamps), ahead[0][0].arrival
        if now is None:
            now = next(s for s in stamps if abs(s - typical) <= self._slots.longest_gap)
        while ahead:
            group = ahead.popleft()
            ahead.extend(itertools.islice(groups, 1))
            for reading in group:
                if reading.arrival is None:
                    now = self._by_stamp(now, reading, ahead)
                else:
                    now = max(now, reading.arrival)
                    self._newest[reading.sensor] = reading.stamp
                yield now, reading

    def _by_stamp(self, now: int, reading: Reading, ahead: deque[list[Reading]]) -> int:
        """The clock's time after a reading that has only its stamp.

        `ahead` holds the readings that follow it.

        Raises:
            LogError: the stamps jump back and stay there.
        """
        stamp, jump = reading.stamp, self._jump
        later = (group[0].stamp for group in ahead)
        if stamp < now - jump:
            # A sensor that merely lags is not a reset: its own stamps still rise.
            rewound = stamp < self._newest.get(reading.sensor, stamp) - jump
            if rewound and len(ahead) > 2 and all(other < now - jump for other in later):
                raise LogError(
                    f"{self._path}: time runs backwards, from {format_time(now)} to "
                    f"{format_time(stamp)} at {reading.sensor}; sort the log by time, or split it "
                    "where its clock was reset"
                )
        elif stamp <= now + jump or self._confirms_jump(now, stamp, list(later)):
            self._newest[reading.sensor] = stamp
            return max(now, stamp)
        return now

    def _confirms_jump(self, now: int, stamp: int, later: list[int]) -> bool:
        """Whether the `later` stamps confirm a jump of the clock from `now` to `stamp`."""
        if not later:
            return stamp - now <= self._slots.longest_gap
        return not any(now - self._jump <= other < stamp - self._jump for other in later)

    def _held_back(self, timed: Iterator[Timed]) -> Iterator[Timed]:
        """The readings, with a clock that is made from stamps set back where that saves a late one.

        The newest stamp may be from a sensor whose clock leads. So the clock waits for a sensor
        that trails, unless that would make another reading too early.
        """
        slots, waiting = self._slots, deque[Timed]()
        for now, reading in timed:
            deadline = reading.stamp + slots.window
            waiting.append((now, reading))
            while waiting[0][0] < now - slots.tolerance or len(waiting) > _STRETCH:
                yield waiting.popleft()
            if reading.arrival is None and 0 < now - deadline <= slots.tolerance:
                since = [(time, other) for time, other in waiting if time > deadline]
                fits = all(self.untimely(r, t) or not self.untimely(r, deadline) for t, r in since)
                if fits and not len(since) == len(waiting) == _STRETCH:
                    for _ in since:
                        waiting.pop()
                    waiting.extend((deadline, other) for _, other in since)
        yield from waiting


def _same_stamps(readings: Iterable[Reading]) -> Iterator[list[Reading]]:
    """The readings in groups of consecutive ones with the same stamp, of a bounded size."""
    for _, group in itertools.groupby(readings, key=lambda reading: reading.stamp):
        while part := list(itertools.islice(group, _STRETCH)):
            yield part
