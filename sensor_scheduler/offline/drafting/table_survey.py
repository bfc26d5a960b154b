"""Sorts the rows of a robot's tables into streams, one for each possible sensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.file.loader import model_from_text
from sensor_scheduler.model.file.writer import scalar, to_yaml
from sensor_scheduler.offline.drafting.selection import SensorSelection
from sensor_scheduler.offline.drafting.stream import RecordedStream
from sensor_scheduler.offline.drafting.table_sensors import TableSensor, sensors_in
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.table_log import LogFile
from sensor_scheduler.runtime.slots import SECOND

_TICK = 1.0  # Seconds. The draft's own is not known yet.


class TableSurvey:
    """The possible sensors of a robot's tables, with their readings.

    The tables are read through a provisional model, so that a replay of the draft reads them the
    same way.

    Attributes:
        streams: one for each sensor that has readings.
        left_out: the reason for each sensor that has none.
        types: the message type of each sensor, by its topic.
        datum: the first GNSS fix, if there is one.
    """

    def __init__(self, recording: Recording, progress: Progress) -> None:
        sensors: dict[str, TableSensor] = {}
        self._recording, self._names = recording, dict[LogFile, set[str]]()
        for file in recording.tables:
            if not (found := sensors_in(recording, file)):
                raise LogError(
                    f"{file.path}: has no columns of a fix, a position, a range, a speed or a turn "
                    "rate; name them, as in --column latitude=HEADER or --column west.range=HEADER; "
                    "for a network of stations, put them all into one table"
                )
            sensors |= {sensor.name: sensor for sensor in found}
            self._names[file] = {sensor.name for sensor in found}
        streams = self._read(sensors, progress)
        self.streams = [stream for stream in streams if stream.received]
        self.left_out = {s.topic: "it holds no readings" for s in streams if not s.received}
        self.types = {stream.topic: stream.type for stream in streams}
        ignored = [text for found in recording.maps.values() for text in found.ignored]
        if ignored and not any("x" in s.parts or "range" in s.parts for s in sensors.values()):
            recording.warnings.append(
                f"{recording.name}: no column seems to tell the robot's place; if one is a range, "
                f"name it, as in --column 'west.range={ignored[0]}'"
            )

    def _read(self, sensors: dict[str, TableSensor], progress: Progress) -> list[RecordedStream]:
        """Read the tables into a stream for each sensor, and note the datum."""
        entries = {name: _provisional(sensor) for name, sensor in sensors.items()}
        document = {"tick": _TICK, "model": {"motion": "unicycle"}, "sensors": entries}
        model = model_from_text(to_yaml(document), str(self._recording.name))
        streams, origin = {name: _stream(sensor) for name, sensor in sensors.items()}, None
        with self._recording.opened(model, ()) as (log, _):
            log.checks_time_step = False
            for stamp, name, value, noise, *_rest in log.readings():
                origin, parts = stamp if origin is None else origin, sensors[name].parts
                values = [math.nan] * len(parts) if isinstance(value, str) else value
                # The variance of the speed, or else of the first part, stands for the reading's.
                main = parts.index("vx") if "vx" in parts else 0
                stated = 0.0 if noise is None else noise[main, main]
                streams[name].add((stamp - origin) / SECOND, 0.0, [*values, stated])
                progress(log.progress())
            self.datum = log.decoder.datum
        return list(streams.values())

    def recording_of(self, streams: Sequence[RecordedStream]) -> Recording:
        """The recording with only the files and `--column` names that these streams need."""
        kept = {stream.name for stream in streams}
        dropped = set[str]().union(*self._names.values()) - kept
        given = self._recording.columns.items()
        return replace(
            self._recording,
            files=[file for file, names in self._names.items() if names & kept],
            columns={name: text for name, text in given if name.partition(".")[0] not in dropped},
        )

    def warn_of_left_out(self, selection: SensorSelection) -> None:
        """Warn of each sensor that a draft leaves out, and of the files that it then cannot replay."""
        recording = self._recording
        for stream, reason in selection.left_out.items():
            recording.warnings.append(f"{recording.name}: leaving out {stream.name}: {reason}")
        needed = self.recording_of([sensor.stream for sensor in selection.sensors]).files
        if unused := listing(str(file.path) for file in self._names if file not in needed):
            recording.warnings.append(
                f"the draft reads nothing from {unused}; omit that in a replay"
            )


def _provisional(sensor: TableSensor) -> dict[str, object]:
    """An entry of a model file that reads all the parts of the sensor."""
    entry: dict[str, object] = {"type": sensor.type, "R": 1}
    ranger = sensor.type == messages.RANGE
    entry |= (
        {"range_to": list(sensor.anchor) or [0, 0]} if ranger else {"measures": list(sensor.parts)}
    )
    return entry | {key: text for key in ("topic", "column") if (text := getattr(sensor, key))}


def _stream(sensor: TableSensor) -> RecordedStream:
    """An empty stream for a sensor, with the keys of its entry that the table settles."""
    keys = {"column": scalar(sensor.column)} if sensor.column else {}
    if sensor.anchor:
        place = ", ".join(f"{value:.12g}" for value in sensor.anchor)
        keys["range_to"] = f"[{place}]  # the place that the table gives beside each range"
    topic, labels = sensor.topic or sensor.name, (*sensor.parts, "stated")
    return RecordedStream(topic, sensor.type, {}, labels, "", "", name=sensor.name, keys=keys)
