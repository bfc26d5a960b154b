"""A clock for a log, which has nothing but stamps, and some of those wrong."""

from __future__ import annotations

import itertools
import statistics
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.logs.cells import format_time
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import UNTIMELY, Slots

_LOOKAHEAD = 16  # Distinct stamps.
_MOST_AT_ONCE = 1000


def timeline(
    readings: Iterable[Reading], slots: Slots, path: Path
) -> Iterator[tuple[int, Reading]]:
    """Each reading with the time at which it arrives.

    The clock follows the newest stamp, but leaps only if the stamps after it leap as well. An odd
    stamp thus stays odd, and is dropped and counted as it would be live.
    """
    groups = _same_stamps(readings)
    ahead = deque(itertools.islice(groups, _LOOKAHEAD))
    if not ahead:
        raise LogError(f"{path}: holds no readings")
    leap = max(slots.window, slots.tolerance)
    typical = statistics.median_low(group[0].stamp for group in ahead)
    now = next(g[0].stamp for g in ahead if abs(g[0].stamp - typical) <= slots.longest_gap)
    newest: dict[str, int] = {}
    while ahead:
        group = ahead.popleft()
        ahead.extend(itertools.islice(groups, 1))
        stamp = group[0].stamp
        if stamp < now - leap:
            # A sensor that merely lags is not a reset: its own stamps still rise.
            rewound = stamp < newest.get(group[0].sensor, stamp) - leap
            if rewound and len(ahead) > 2 and all(later[0].stamp < now - leap for later in ahead):
                raise LogError(
                    f"{path}: time runs backwards, from {format_time(now)} to {format_time(stamp)} "
                    f"at {group[0].sensor}; sort the log by time, or split it where its clock was reset"
                )
        elif stamp <= now + leap or _leaps(now, stamp, [later[0].stamp for later in ahead], slots):
            now = max(now, stamp)
            newest.update((reading.sensor, stamp) for reading in group)
        for reading in group:
            yield now, reading


def untimely_warnings(refused: Mapping[str, Counter[str]]) -> Iterator[str]:
    """One per kind of odd stamp, from each sensor's count of refusals by reason."""
    for reason, remedy in UNTIMELY.items():
        if counts := {
            name: reasons[reason] for name, reasons in refused.items() if reasons[reason]
        }:
            yield f"{listing(counts)}: dropped {sum(counts.values())} readings: {reason}; {remedy}"


def _leaps(now: int, stamp: int, later: list[int], slots: Slots) -> bool:
    """Whether the stamps that follow bear out a leap from `now` to `stamp`."""
    leap = max(slots.window, slots.tolerance)
    if not later:
        return stamp - now <= slots.longest_gap
    return not any(now - leap <= other < stamp - leap for other in later)


def _same_stamps(readings: Iterable[Reading]) -> Iterator[list[Reading]]:
    for _, group in itertools.groupby(readings, key=lambda reading: reading.stamp):
        while part := list(itertools.islice(group, _MOST_AT_ONCE)):
            yield part
