"""Turns a stream of messages into readings. `decoder.py` reads the numbers of a single message.

This adds what has to be remembered between messages: which of them belong to which sensor, the mounts
from `/tf_static`, and the warnings about frames.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import messages
from sensor_scheduler.model.mount import Mount
from sensor_scheduler.model.sensor_models import Linear
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.decoding import frames, matching
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable
from sensor_scheduler.runtime.decoding.transforms import StaticTransforms, frame_name
from sensor_scheduler.runtime.reading import Reading

NO_TRANSFORM = "its mount is not in /tf_static"
# Columns: forward, left and up, in the axes of an optical frame.
_FROM_OPTICAL = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]])


class Interpreter:
    """Reads the messages of all of a model's sensors, and notes where they contradict the model.

    It also writes the poses from `/tf_static` into the mounts of the sensors that have `mount: tf`.
    """

    def __init__(self, model: Model, decoder: Decoder) -> None:
        self._model, self._decoder, self._transforms = model, decoder, StaticTransforms()
        for sensor in model.sensors.values():
            if sensor.mount.from_tf:
                sensor.mount.forget()  # It may have been placed by another recording.
        self.restart()

    def restart(self) -> None:
        """Forget earlier readings, but not the transforms, which are sent only once."""
        self._readers = {
            name: _SensorReader(self._model, sensor, self._decoder, self._transforms)
            for name, sensor in self._model.sensors.items()
            if sensor.size
        }

    def add_transforms(self, message: Any) -> None:
        """Take in a TFMessage from `/tf_static`. Each sensor looks its mount up again when next read."""
        self._transforms.add(message)
        for reader in self._readers.values():
            reader.looked_up = False

    def read(
        self, name: str, message: Any, stamp: int, arrival: int | None = None
    ) -> Reading | None:
        """Return the reading in a message, or None if the message fails the sensor's `match`.

        An unusable message gives a reading whose value is the reason. The sensor's `time_offset` is
        added to the stamp. A differential sensor's reading is still a pose, for `Differences` to
        convert.
        """
        return self._readers[name].read(message, stamp, arrival)

    def warnings(self, name: str) -> list[str]:
        """Return how a sensor's messages so far contradict the model. Each text starts with its name."""
        reader = self._readers.get(name)
        return [f"{name}: {text}" for text in reader.warnings() if text] if reader else []


class _SensorReader:
    """Reads the messages of one sensor, and keeps its warnings.

    Attributes:
        looked_up: whether its mount has been looked up since the transforms last changed.
    """

    def __init__(
        self, model: Model, sensor: SensorSpec, decoder: Decoder, transforms: StaticTransforms
    ) -> None:
        self._model, self._sensor, self._decoder = model, sensor, decoder
        self._transforms, self.looked_up = transforms, False
        self._layout = matching.ArrayLayout(sensor, model.plant.states)
        self._gravity = frames.GravityCheck(model, sensor)
        self._frames: tuple[str, str] | None = None  # the header's and the sensor's, at first
        self._warnings = dict.fromkeys(("match", "mount", "frame"), "")
        self._unmatched = 0  # Messages on its topic that were other sensors'.
        source = sensor.source
        turned = source.type == messages.ODOMETRY and any(
            part.kind == "world" and part.axis < 2 for part in source.parts
        )
        differenced = (
            source.type in messages.PLACES
            and sensor.differential is not None
            and sensor.differential.in_plane
        )
        # Whether its vx and vy are in the axes of the header's frame, which need not be the world.
        self._in_header_frame = turned or differenced

    def read(self, message: Any, stamp: int, arrival: int | None) -> Reading | None:
        """Return the reading in a message, as `Interpreter.read` describes."""
        sensor, stamp = self._sensor, stamp + self._sensor.shift
        index = matching.element(sensor.source, message) if sensor.source.match else 0
        if index is None:
            self._unmatched += 1
            return None
        header, own = frames.header_frame(message), frames.sensor_frame(sensor, message)
        try:
            if (header, own) != self._frames:
                self._follow_frames(header, own, message)
            if sensor.mount.from_tf and not (self.looked_up and sensor.mount.known):
                self._place_mount(own)
            if self._gravity.matters:
                self._gravity.add(message)
            source = self._layout.source(message, index)
            z, R = self._decoder.read(source, message, noise=sensor.message_noise)
        except Unusable as reason:
            return Reading(stamp, sensor.name, str(reason), arrival=arrival)
        if not self.looked_up:
            self._compare_mount(own, sensor.R if R is None else R)
        world = frame_name(self._model.world_frame)
        unaligned = self._in_header_frame and header not in ("", world)
        return Reading(stamp, sensor.name, z, R, unaligned, arrival)

    def warnings(self) -> Iterator[str]:
        """Yield this sensor's warnings, with an empty text for each check that has found nothing."""
        if self._unmatched and self._frames is None:
            yield matching.unmatched(self._sensor.source, self._unmatched)
        yield from self._warnings.values()
        yield self._layout.warning
        if not self._warnings["mount"]:  # That warning says the same, and more exactly.
            yield self._gravity.warning()

    def _follow_frames(self, header: str, own: str, message: Any) -> None:
        """Check the frames of the first message, and warn if a later message has other ones.

        Raises:
            Unusable: the sensor has `mount: tf`, and this message is from another frame.
        """
        sensor, model = self._sensor, self._model
        if self._frames is None or (not any(self._frames) and (header or own)):
            self._frames, self.looked_up = (header, own), False
            self._warnings["frame"] = frames.frame_warning(
                sensor, message, frame_name(model.world_frame)
            ) or frames.twist_warning(model, sensor, message)
        for first, now in zip(self._frames, (header, own), strict=True):
            several = first and now and first != now
            if several and (sensor.mount.from_tf or not sensor.source.match):
                key = "header.frame_id" if first == self._frames[0] else "child_frame_id"
                self._warnings["match"] = self._warnings["match"] or (
                    f"{sensor.source.topic} carries several frames, such as {first[:60]!r} and "
                    f"{now[:60]!r}; if they are different sensors, say which is this one with "
                    f"match: {{{key}: ...}}"
                )
        if sensor.mount.from_tf and own != self._frames[1]:
            raise Unusable("in another frame than its mount")

    def _look_up(self, frame: str, mount: Mount) -> bool:
        """Place a mount where `/tf_static` has a frame on the robot, and return whether it has one."""
        self.looked_up = True
        pose = self._transforms.pose(frame, frame_name(self._model.robot_frame)) if frame else None
        if pose is not None:
            # A bearing or a field of view is about the camera's up, not about its line of sight.
            optical = frame.endswith(frames.OPTICAL) and not isinstance(self._sensor.model, Linear)
            mount.place(
                pose[:3, 3].tolist(), pose[:3, :3] @ (_FROM_OPTICAL if optical else np.eye(3))
            )
        return pose is not None

    def _place_mount(self, frame: str) -> None:
        """Place a sensor that has `mount: tf`, or raise `Unusable` if its frame is not linked yet."""
        sensor, robot = self._sensor, self._model.robot_frame
        if not self._look_up(frame, sensor.mount):
            sensor.mount.forget()
            cause = (
                f"/tf_static does not link its frame {frame[:60]!r} to {robot} (filter.robot_frame)"
                if frame
                else "its messages name no frame"
            )
            self._warnings["mount"] = f"is not fused, because it has mount: tf and {cause}"
            raise Unusable(NO_TRANSFORM)
        self._warnings["mount"] = sensor.mount_problem()

    def _compare_mount(self, frame: str, R: Floats) -> None:
        """Warn if `/tf_static` has the sensor's frame at a pose that the model ignores."""
        true, self._warnings["mount"] = Mount(), self._sensor.mount_problem()
        if self._look_up(frame, true) and not self._warnings["mount"]:
            self._warnings["mount"] = frames.mount_warning(
                self._model, self._sensor, frame, true, R
            )
