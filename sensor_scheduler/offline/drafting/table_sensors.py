"""Infers a robot's sensors from the headers of a table, without a model.

It knows the same headers as a replay does, and also `vx`, `wz` and ranges named like `anchor3`.
"""

from __future__ import annotations

import itertools
import re
import statistics
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sensor_scheduler.model import messages
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.model.syntax.entry import is_name, name_stem
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.logs.table_log import LogFile
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.cells import is_missing
from sensor_scheduler.offline.logs.tables.header import Column, words
from sensor_scheduler.offline.logs.tables.long_form import id_column
from sensor_scheduler.offline.logs.tables.mapping import number_format
from sensor_scheduler.offline.logs.tables.sensor_assignment import names_a_range
from sensor_scheduler.offline.logs.tables.sensor_columns import BARE_PREFIXES
from sensor_scheduler.offline.logs.tables.synonyms import column_of
from sensor_scheduler.offline.logs.tables.table import Table
from sensor_scheduler.runtime.slots import SECOND

# The types of sensor that a table may hold, each with its name if the table gives none.
_DEFAULT_NAMES = {
    messages.RANGE: "range",
    messages.NAV_SAT_FIX: "gps",
    messages.ODOMETRY: "odom",
    messages.POSE: "pose",
    messages.POINT: "position",
    messages.TWIST: "wheels",
    messages.IMU: "gyro",
}
_QUANTITIES = ("range", "latitude", "longitude", "x", "y", "z", "yaw", "qw", "vx", "wz")
# A header such as anchor0 or range_west is a range, and names its sensor. A word that merely begins
# like one, such as district1 or Anchorage, is not.
_NAMED_RANGE = re.compile(
    r"(?i)(anchor|beacon|uwb|range|distance|dist(?!ance))(?!(?-i:[a-z]{2}))"
    r"[\W_]*(?!id$|from)[a-z0-9]+"
)
# An x and a y under one of these are no position.
_NO_PLACE = re.compile(r"acc|gyr|mag|vel|ang|lin|orient|quat|std|sig|cov|err|wind|force|rot")


class TableSensor(NamedTuple):
    """A sensor as a model must describe it to read it from its table."""

    name: str
    type: str
    parts: tuple[str, ...]
    topic: str = ""  # if the headers have one
    column: str = ""  # the id that stands for it, if that is not its name
    anchor: tuple[float, ...] = ()  # what a range is to, if the table gives that beside it


@dataclass
class _Candidate:
    """A possible sensor: the columns under one prefix, in the rows that have one id."""

    prefix: str
    columns: dict[str, Column]
    id: str = ""
    first: dict[str, str] = field(default_factory=dict)  # each quantity's first cell that is filled
    varying: set[str] = field(default_factory=set)  # the quantities whose cells differ

    def add(self, row: list[str]) -> None:
        """Note which quantities a row fills, and which of them have changed."""
        for quantity, column in self.columns.items():
            if quantity not in self.varying and not is_missing(cell := row[column.index]):
                first = self.first.setdefault(quantity, cell)
                if cell != first:
                    self.varying.add(quantity)

    @property
    def twist(self) -> tuple[str, ...]:
        """Those of the speed and the turn rate that its rows hold."""
        return tuple(part for part in ("vx", "wz") if part in self.first)

    @property
    def pose(self) -> tuple[str, ...]:
        """The parts of the robot's pose that its rows hold. A position that never changes is none."""
        if not self._moves("x", "y"):
            return ()
        return ("x", "y", "yaw") if {"yaw", "qw"} & set(self.first) else ("x", "y")

    @property
    def type(self) -> str:
        """The message type of the sensor, or an empty string if the columns make no sensor."""
        pose, twist = self.pose, self.twist
        if self._moves("latitude", "longitude"):
            return messages.NAV_SAT_FIX
        if "range" in self.first and not pose:
            return messages.RANGE
        if "yaw" in pose:
            is_odometry = "vx" in twist or "odom" in f"{self.prefix} {self.id}".lower()
            return messages.ODOMETRY if is_odometry else messages.POSE
        if pose:
            return messages.POINT
        if "vx" in twist:
            return messages.TWIST
        return messages.IMU if twist else ""

    @property
    def parts(self) -> tuple[str, ...]:
        """The parts of the sensor's reading."""
        by_type = {
            messages.NAV_SAT_FIX: ("x", "y"),
            messages.RANGE: ("range",),
            messages.ODOMETRY: self.pose + self.twist,
        }
        return by_type.get(self.type, self.pose or self.twist)

    def _moves(self, *coordinates: str) -> bool:
        """Whether its rows hold all these coordinates, and any of them changes."""
        return set(coordinates) <= set(self.first) and not self.varying.isdisjoint(coordinates)


def is_robot_table(recording: Recording) -> bool:
    """Whether the recording's tables hold a robot's readings, and not a network of stations.

    They do if there are several, or if a latitude or longitude changes. Other quantities of a
    robot, such as `x` or `range`, count only if the user names their columns, if the table has no
    other columns, or if its rows are at most a second apart.
    """
    if len(recording.tables) > 1 or recording.tables[0].sensor:
        return True
    with closing(_open(recording, recording.tables[0])) as table:
        candidates = _candidates(table)
        read = {column.index for candidate in candidates for column in candidate.columns.values()}
        given = {column.index for column in table.header.given.values()}
        has_fix = any(candidate.type == messages.NAV_SAT_FIX for candidate in candidates)
        if not candidates or has_fix or read & given:
            return bool(candidates)
        others = set(table.header.free) - read - {*table.clock.indices, _id_index(table)}
        return not others or _row_spacing(table) <= 1


def sensors_in(recording: Recording, file: LogFile) -> list[TableSensor]:
    """The sensors of one of the recording's tables, with names by which a replay finds them."""
    with closing(_open(recording, file)) as table:
        found, index = _candidates(table), _id_index(table)
        id_header = "sensor" if index is None else table.header.texts[index]
        named = [candidate for candidate in found if candidate.prefix not in BARE_PREFIXES]
        for candidate in found:
            if candidate.prefix in BARE_PREFIXES and (
                text := _naming_advice(table, candidate, bool(named))
            ):
                recording.warnings.append(f"{file.path}: {text}")
        file_sensor = file.sensor
        if not file_sensor and len(recording.tables) > 1:
            file_sensor = _as_name(
                re.sub(r"(\.\w{1,3})?(\.(gz|bz2|xz))?$", "", file.path.name, count=1)
            )
        sensors: dict[str, TableSensor] = {}
        for candidate in named or found:
            sensor = _sensor(table, candidate, id_header, file_sensor)
            # Ids that differ only in letters which ROS does not allow would get the same name.
            name = f"{sensor.name}_{len(sensors)}" if sensor.name in sensors else sensor.name
            sensors[name] = sensor._replace(
                name=name, column="" if name == candidate.id else candidate.id
            )
        return list(sensors.values())


def _naming_advice(table: Table, candidate: _Candidate, others_are_named: bool) -> str:
    """A warning with the `--column` flags without which some columns would be left out of a draft.

    That happens to headers that name no sensor if others do, or if they hold a position and a twist.
    """
    places = (messages.NAV_SAT_FIX, messages.POINT, messages.RANGE)
    kind = candidate.type
    twist = candidate.twist if kind in places else ()
    if not (twist or others_are_named):
        return ""
    flags = (
        f"--column '{_DEFAULT_NAMES[messages.TWIST if q in twist else kind]}.{q}={table.header[column]}'"
        for q, column in candidate.columns.items()
    )
    cause = "only some headers name their sensor" if others_are_named else "holds two sensors"
    return f"{cause}; to draft them all, give {' '.join(flags)}"


def _open(recording: Recording, file: LogFile) -> Table:
    """Open a table and discard its warnings, which are given when its readings are read."""
    return Table(file.path, replace(recording.naming, types=_DEFAULT_NAMES), [])


def _id_index(table: Table) -> int | None:
    """The index of the column that names each row's sensor. One called `sensor` always counts."""
    named = table.header.find("sensor")
    return named.index if named else id_column(table)


def _candidates(table: Table) -> list[_Candidate]:
    """The candidates that are sensors. It reads the whole file, unless no header suggests a robot."""
    by_prefix = dict(_columns_by_prefix(table))
    if not by_prefix:
        return []
    # In anchor_id, anchor_x, anchor_y, range, the place belongs to the anchor of each row.
    positions = (prefix for prefix, columns in by_prefix.items() if set(columns) <= set("xyz"))
    owner = next((prefix for prefix in positions if prefix not in BARE_PREFIXES), None)
    index = _id_index(table) if set(by_prefix) <= {*BARE_PREFIXES, owner} else None
    if owner and index is not None:
        named = words(table.header.texts[index])[:1] == words(owner)
        if named and "range" in by_prefix.get("", ()):
            by_prefix[""] |= by_prefix.pop(owner)
        else:
            index = None
    by_id: dict[str, list[_Candidate]] = defaultdict(list)
    for _, row in table.rows():
        id_ = "" if index is None else row[index].strip()
        if id_ not in by_id:
            by_id[id_] = [_Candidate(prefix, columns, id_) for prefix, columns in by_prefix.items()]
        for candidate in by_id[id_]:
            candidate.add(row)
    ids = [id_ for id_ in sorted(by_id) if id_ or index is None]
    return [candidate for id_ in ids for candidate in by_id[id_] if candidate.type]


def _columns_by_prefix(table: Table) -> Iterator[tuple[str, dict[str, Column]]]:
    """Each prefix that has columns of a robot's quantities, with those columns by quantity.

    A column that fits several prefixes goes to the shortest.
    """
    header, taken = table.header, set(table.clock.indices)
    names = {index: units.without_unit(header.texts[index]) for index in header.free}
    for prefix in _prefixes([*header.given, *(name for name, _ in names.values())]):
        columns = {q: c for q in _QUANTITIES if (c := column_of(header, prefix, q))}
        columns = {q: column for q, column in columns.items() if column.index not in taken}
        if any(_NO_PLACE.match(word) for word in words(prefix)):
            columns = {q: column for q, column in columns.items() if q not in ("x", "y", "z")}
        ranges = [i for i in names if i not in taken and names_a_range(header.texts[i])]
        if len(ranges) == 1:  # The only header that speaks of a range, such as distanceFromTag.
            name, unit = names[ranges[0]]
            bare_prefix = "field" if name.startswith("field.") else ""
            if prefix == bare_prefix and not _NAMED_RANGE.fullmatch(name):
                columns.setdefault("range", Column(ranges[0], unit))
        if columns:
            taken.update(column.index for column in columns.values())
            yield prefix, columns
    for index, (name, unit) in names.items():
        if index not in taken and _NAMED_RANGE.fullmatch(name) and _is_a_reading(name):
            yield name, {"range": Column(index, unit)}


def _prefixes(names: list[str]) -> list[str]:
    """The bare prefixes, and then each start of a name up to a punctuation mark, shortest first."""
    gap = re.compile(r"(?<=\w)[\W_]+(?=\w)")
    starts = {name[: found.start()] for name in names for found in gap.finditer(name[:200])}
    return [
        *BARE_PREFIXES,
        *sorted(starts - set(BARE_PREFIXES), key=lambda text: (len(text), text)),
    ]


def _is_a_reading(name: str) -> bool:
    """Whether a header such as `anchor3` is a range, and not its limit, its error or a coordinate."""
    return names_a_range(f"range {name}") and words(name)[-1] not in ("x", "y", "z")


def _sensor(table: Table, candidate: _Candidate, id_header: str, file_sensor: str) -> TableSensor:
    """The description of a candidate's sensor, named after its id, its prefix or else its file or kind.

    Args:
        id_header: the header of the id column, which goes before an id that is a number.
        file_sensor: the name for a sensor that has the file to itself, or an empty string.
    """
    topic = ""
    if candidate.id:
        name = _as_name(
            candidate.id if candidate.id[0].isalpha() else f"{id_header}_{candidate.id}"
        )
    elif candidate.prefix in BARE_PREFIXES:
        name = file_sensor or _DEFAULT_NAMES[candidate.type]
    else:
        name = _as_name(candidate.prefix)
        if "/" in candidate.prefix and TOPIC.fullmatch(candidate.prefix):
            topic = candidate.prefix
    anchor = _anchor(table, candidate) if candidate.type == messages.RANGE else ()
    return TableSensor(name, candidate.type, candidate.parts, topic, anchor=anchor)


def _anchor(table: Table, candidate: _Candidate) -> tuple[float, ...]:
    """The constant x, y and any z beside a range, in metres. It is empty unless x and y are known."""
    axes = [axis for axis in "xyz" if axis in candidate.first and axis not in candidate.varying]
    if axes[:2] != ["x", "y"]:
        return ()
    # The ranges vary, so they show a thousands separator where a few constants cannot.
    cells = number_format(table, [candidate.columns[name].index for name in ("range", *axes)])
    position = []
    for axis in axes:
        try:
            number = cells.number(candidate.first[axis])
        except ValueError:
            number = None
        if number is None:
            break
        position.append(table.header.mapped(candidate.columns[axis], axis, axis).converted(number))
    return tuple(position) if len(position) > 1 else ()


def _as_name(text: str) -> str:
    """A name that ROS allows, and that differs from the text only in punctuation if it can."""
    name = name_stem(text)
    return name if is_name(name) else f"sensor_{name}".rstrip("_")


def _row_spacing(table: Table) -> float:
    """The usual seconds between the first rows. Dates that cannot be read yet count as far apart."""
    times = sorted(set(table.sample_times()))
    steps = [(later - earlier) / SECOND for earlier, later in itertools.pairwise(times)]
    return statistics.median(steps) if steps else float("inf")
