"""When each reading of a log arrives, on the clock that live nodes would have had."""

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

_LOOKAHEAD = 16  # Distinct stamps.
_STRETCH = 1000  # Readings that are judged together.
_FUTURE, _LATE = UNTIMELY

Timed = tuple[int, Reading]


class Timeline:
    """The clock is the recorder's wherever that suits every reading of some sensor with stamps.

    Elsewhere, as in a CSV file or with simulation time recorded on the wall clock, it follows the
    newest stamp, but leaps only if the stamps after it leap as well. An odd stamp thus stays odd,
    and is dropped and counted as it would be live.
    """

    def __init__(self, model: Model, path: Path) -> None:
        self._model, self._slots, self._path = model, Slots(model), path
        self._leap = max(self._slots.window, self._slots.tolerance)
        self._newest: dict[str, int] = {}
        self._dropped: dict[str, Counter[str]] = defaultdict(Counter)
        self._leads: dict[tuple[str, str], deque[int]] = defaultdict(lambda: deque(maxlen=_STRETCH))
        self.origin = 0  # The start of the first slot, once a reading has come.

    def arrivals(self, readings: Iterable[Reading]) -> Iterator[Timed]:
        """Each reading with the time at which it arrives, which never decreases."""
        timed = self._held_back(self._clocked(iter(readings)))
        for count, (now, reading) in enumerate(timed):
            reason = self.untimely(reading, now)
            if not count:
                self.origin = now if reason else min(now, reading.stamp)
            if reason:
                self._dropped[reason][reading.sensor] += 1
                self._leads[reason, reading.sensor].append(reading.stamp - now)
            yield now, reading

    def warnings(self) -> Iterator[str]:
        """One per kind of odd stamp, with how far off each sensor's were."""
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
        slots = self._slots
        # The gate cannot pass a reading whose slot has yet to be granted.
        ungranted = reading.stamp > now + (slots.lead + 1) * slots.tick
        if ungranted and not self._model.sensors[reading.sensor].always_on:
            return _FUTURE
        return slots.untimely(reading.stamp, now, slots.window)

    def _judged(self, readings: Iterator[Reading]) -> Iterator[Reading]:
        """Takes the recorder's time from the readings where it is not on the stamps' clock."""
        known_off: set[str] = (
            set()
        )  # The sensors that were off while another bore the recorder out.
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
        groups = _same_stamps(self._judged(readings))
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
        stamp, leap = reading.stamp, self._leap
        later = (group[0].stamp for group in ahead)
        if stamp < now - leap:
            # A sensor that merely lags is not a reset: its own stamps still rise.
            rewound = stamp < self._newest.get(reading.sensor, stamp) - leap
            if rewound and len(ahead) > 2 and all(other < now - leap for other in later):
                raise LogError(
                    f"{self._path}: time runs backwards, from {format_time(now)} to "
                    f"{format_time(stamp)} at {reading.sensor}; sort the log by time, or split it "
                    "where its clock was reset"
                )
        elif stamp <= now + leap or _leaps(now, stamp, list(later), self._slots):
            self._newest[reading.sensor] = stamp
            return max(now, stamp)
        return now

    def _held_back(self, timed: Iterator[Timed]) -> Iterator[Timed]:
        """The newest stamp may be from a sensor that leads, so a clock made of it waits for a
        reading that trails, if that makes no other reading early.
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


def _leaps(now: int, stamp: int, later: list[int], slots: Slots) -> bool:
    """Whether the stamps that follow bear out a leap from `now` to `stamp`."""
    leap = max(slots.window, slots.tolerance)
    if not later:
        return stamp - now <= slots.longest_gap
    return not any(now - leap <= other < stamp - leap for other in later)


def _same_stamps(readings: Iterable[Reading]) -> Iterator[list[Reading]]:
    for _, group in itertools.groupby(readings, key=lambda reading: reading.stamp):
        while part := list(itertools.islice(group, _STRETCH)):
            yield part
