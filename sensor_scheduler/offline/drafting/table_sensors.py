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
from sensor_scheduler.offline.logs.tables.sensor_columns import BARE
from sensor_scheduler.offline.logs.tables.synonyms import column_of
from sensor_scheduler.offline.logs.tables.table import Table

# The standard type of each kind of sensor, and what it is called if the table does not say.
KINDS = {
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
_RANGER = re.compile(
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

    def kind(self) -> tuple[str, tuple[str, ...]] | None:
        """The message type and the parts of the sensor, or None if the columns make no sensor.

        A position that never changes is not the robot's. Beside a range, it is the anchor.
        """
        has, moving = set(self.first), self.varying
        placed = {"x", "y"} <= has and bool({"x", "y"} & moving)
        pose: tuple[str, ...] = ()
        if placed:
            pose = ("x", "y", "yaw") if {"yaw", "qw"} & has else ("x", "y")
        twist = tuple(part for part in ("vx", "wz") if part in has)
        if {"latitude", "longitude"} <= has and {"latitude", "longitude"} & moving:
            return messages.NAV_SAT_FIX, ("x", "y")
        if "range" in has and not placed:
            return messages.RANGE, ("range",)
        if "yaw" in pose and ("vx" in has or "odom" in f"{self.prefix} {self.id}".lower()):
            return messages.ODOMETRY, pose + twist
        if pose:
            return messages.POSE if "yaw" in pose else messages.POINT, pose
        return (messages.TWIST if "vx" in has else messages.IMU, twist) if twist else None


def is_robot_table(recording: Recording) -> bool:
    """Whether the recording's tables hold a robot's readings, and not a network of stations.

    They do if there are several, or if a latitude or longitude changes. Other quantities of a
    robot, such as `x` or `range`, count only if the user names their columns, if the table has no
    other columns, or if its rows are at most a second apart.
    """
    if len(recording.tables) > 1 or recording.tables[0].sensor:
        return True
    with closing(_open(recording, recording.tables[0])) as table:
        groups = [group for group in _groups(table) if group.kind()]
        kinds = {kind[0] for group in groups if (kind := group.kind())}
        read = {column.index for group in groups for column in group.columns.values()}
        given = {column.index for column in table.header.given.values()}
        if not groups or messages.NAV_SAT_FIX in kinds or read & given:
            return bool(groups)
        others = set(table.header.free) - read - {*table.clock.indices, _id_index(table)}
        return not others or _row_spacing(table) <= 1


def sensors_in(recording: Recording, file: LogFile) -> list[TableSensor]:
    """The sensors of one of the recording's tables, with names by which a replay finds them."""
    with closing(_open(recording, file)) as table:
        found = [(group, sort) for group in _groups(table) if (sort := group.kind())]
        index = _id_index(table)
        id_header = "sensor" if index is None else table.header.texts[index]
        named = [pair for pair in found if pair[0].prefix not in BARE]
        for group, (kind, _) in found:
            if group.prefix in BARE and (text := _undrafted(table, group, kind, bool(named))):
                recording.warnings.append(f"{file.path}: {text}")
        file_sensor = file.sensor
        if not file_sensor and len(recording.tables) > 1:
            file_sensor = _as_name(
                re.sub(r"(\.\w{1,3})?(\.(gz|bz2|xz))?$", "", file.path.name, count=1)
            )
        sensors: dict[str, TableSensor] = {}
        for group, sort in named or found:
            sensor = _sensor(table, group, *sort, id_header, file_sensor)
            # Ids that differ only in letters which ROS does not allow would get the same name.
            name = f"{sensor.name}_{len(sensors)}" if sensor.name in sensors else sensor.name
            sensors[name] = sensor._replace(name=name, column="" if name == group.id else group.id)
        return list(sensors.values())


def _undrafted(table: Table, group: _Candidate, kind: str, others_are_named: bool) -> str:
    """A warning with the flags that name every sensor, if some bare columns are not drafted without.

    That is so if other headers name their sensor, or if the bare ones hold both a place and a twist.
    """
    places = (messages.NAV_SAT_FIX, messages.POINT, messages.RANGE)
    twist = [part for part in ("vx", "wz") if part in group.first and kind in places]
    if not (twist or others_are_named):
        return ""
    flags = (
        f"--column '{KINDS[messages.TWIST if q in twist else kind]}.{q}={table.header[column]}'"
        for q, column in group.columns.items()
    )
    cause = "only some headers name their sensor" if others_are_named else "holds two sensors"
    return f"{cause}; to draft them all, give {' '.join(flags)}"


def _open(recording: Recording, file: LogFile) -> Table:
    """Open a table and discard its warnings, which are given when its readings are read."""
    return Table(file.path, replace(recording.naming, types=KINDS), [])


def _id_index(table: Table) -> int | None:
    """The index of the column that names each row's sensor. One called `sensor` always counts."""
    named = table.header.find("sensor")
    return named.index if named else id_column(table)


def _groups(table: Table) -> list[_Candidate]:
    """The possible sensors of a table. It reads the whole file, unless no header suggests a robot."""
    layouts = dict(_layouts(table))
    if not layouts:
        return []
    # In anchor_id, anchor_x, anchor_y, range, the place belongs to the anchor of each row.
    owner = next((p for p in layouts if p not in BARE and set(layouts[p]) <= set("xyz")), None)
    index = _id_index(table) if set(layouts) <= {*BARE, owner} else None
    if owner and index is not None:
        named = words(table.header.texts[index])[:1] == words(owner)
        if named and "range" in layouts.get("", ()):
            layouts[""] |= layouts.pop(owner)
        else:
            index = None
    by_id: dict[str, list[_Candidate]] = defaultdict(list)
    for _, row in table.rows():
        id_ = "" if index is None else row[index].strip()
        if id_ not in by_id:
            by_id[id_] = [_Candidate(prefix, columns, id_) for prefix, columns in layouts.items()]
        for group in by_id[id_]:
            group.add(row)
    return [group for id_ in sorted(by_id) if id_ or index is None for group in by_id[id_]]


def _layouts(table: Table) -> Iterator[tuple[str, dict[str, Column]]]:
    """Each prefix that has columns of a robot's quantities, with those columns by quantity.

    A column that fits several prefixes goes to the shortest.
    """
    header, taken = table.header, set(table.clock.indices)
    names = {index: units.without_unit(header.texts[index]) for index in header.free}
    starts = {
        name[: gap.start()]
        for name in (*header.given, *(name for name, _ in names.values()))
        for gap in re.finditer(r"(?<=\w)[\W_]+(?=\w)", name[:200])
    }
    for prefix in dict.fromkeys([*BARE, *sorted(starts, key=lambda text: (len(text), text))]):
        columns = {q: c for q in _QUANTITIES if (c := column_of(header, prefix, q))}
        columns = {q: column for q, column in columns.items() if column.index not in taken}
        if any(_NO_PLACE.match(word) for word in words(prefix)):
            columns = {q: column for q, column in columns.items() if q not in ("x", "y", "z")}
        spoken = [p for p in names if p not in taken and names_a_range(header.texts[p])]
        if len(spoken) == 1:  # The only header that speaks of a range, such as distanceFromTag.
            name, unit = names[spoken[0]]
            bare_prefix = "field" if name.startswith("field.") else ""
            if prefix == bare_prefix and not _RANGER.fullmatch(name):
                columns.setdefault("range", Column(spoken[0], unit))
        if columns:
            taken.update(column.index for column in columns.values())
            yield prefix, columns
    for index, (name, unit) in names.items():
        if index not in taken and _RANGER.fullmatch(name) and _is_a_reading(name):
            yield name, {"range": Column(index, unit)}


def _is_a_reading(name: str) -> bool:
    """Whether a header such as `anchor3` is a range, and not its limit, its error or a coordinate."""
    return names_a_range(f"range {name}") and words(name)[-1] not in ("x", "y", "z")


def _sensor(
    table: Table,
    group: _Candidate,
    kind: str,
    parts: tuple[str, ...],
    id_header: str,
    file_sensor: str,
) -> TableSensor:
    """The description of a group's sensor, named after its id, its prefix or else its file or kind.

    Args:
        id_header: the header of the id column, which goes before an id that is a number.
        file_sensor: the name for a sensor that has the file to itself, or an empty string.
    """
    topic = ""
    if group.id:
        name = _as_name(group.id if group.id[0].isalpha() else f"{id_header}_{group.id}")
    elif group.prefix in BARE:
        name = file_sensor or KINDS[kind]
    else:
        name = _as_name(group.prefix)
        if "/" in group.prefix and TOPIC.fullmatch(group.prefix):
            topic = group.prefix
    anchor = _anchor(table, group) if kind == messages.RANGE else ()
    return TableSensor(name, kind, parts, topic, anchor=anchor)


def _anchor(table: Table, group: _Candidate) -> tuple[float, ...]:
    """The constant x, y and any z beside a range, in metres. It is empty unless x and y are known."""
    axes = [axis for axis in "xyz" if axis in group.first and axis not in group.varying]
    if axes[:2] != ["x", "y"]:
        return ()
    # The ranges vary, so they show a thousands separator where a few constants cannot.
    cells = number_format(table, [group.columns[name].index for name in ("range", *axes)])
    position = []
    for axis in axes:
        try:
            number = cells.number(group.first[axis])
        except ValueError:
            number = None
        if number is None:
            break
        position.append(table.header.mapped(group.columns[axis], axis, axis).converted(number))
    return tuple(position) if len(position) > 1 else ()


def _as_name(text: str) -> str:
    """A name that ROS allows, and that differs from the text only in punctuation if it can."""
    name = name_stem(text)
    return name if is_name(name) else f"sensor_{name}".rstrip("_")


def _row_spacing(table: Table) -> float:
    """The usual seconds between the first rows. Dates that cannot be read yet count as far apart."""
    times = sorted(set(table.sample_times()))
    steps = [(later - earlier) / 1e9 for earlier, later in itertools.pairwise(times)]
    return statistics.median(steps) if steps else float("inf")
