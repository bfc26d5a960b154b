"""Finds and checks the message classes that a model names, and reads stamps from raw messages."""

from __future__ import annotations

import glob
import importlib
import importlib.util
import numbers
import re
import struct
from collections.abc import Callable
from typing import Any

from rclpy.serialization import deserialize_message

from sensor_scheduler.errors import ModelError, suggest
from sensor_scheduler.model.messages import EACH, Path, number_in, path_text
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.slots import SECOND

_STAMPS = ("std_msgs/Header", "builtin_interfaces/Time")


def message_class(model: Model, sensor: str, source: Source) -> Any:
    """Return the class of a source's messages.

    Raises:
        ModelError: the type is not installed, or `fields` or `match` do not fit it.
    """
    package, _, name = source.type.split("/")
    where = f"{model.path}: sensors.{sensor}"
    # Only what ROS generated is imported: a model file must not be able to run any other module.
    found = _interface(package, name)
    if found is None:
        raise ModelError(f"{where}.type is {source.type}, which is not an installed message type")
    for part in source.parts:
        is_number = source.fields or part.kind == "number"
        if is_number and (problem := _field_problem(found(), part.path, None)):
            raise ModelError(f"{where}.fields: in {source.type}, {problem}")
    for path, text in source.match:
        if problem := _field_problem(found(), path, text):
            raise ModelError(f"{where}.match: in {source.type}, {problem}")
    return found


def has_tf() -> bool:
    """Return whether the optional ROS package `tf2_msgs` is installed."""
    return importlib.util.find_spec("tf2_msgs") is not None


def check_mount(model: Model, sensor: SensorSpec) -> None:
    """Raise a `ModelError` if the sensor has `mount: tf`, but `tf2_msgs` is not installed."""
    if sensor.mount.from_tf and not has_tf():
        raise ModelError(
            f"{model.path}: sensors.{sensor.name}.mount is tf, which needs the ROS package "
            "tf2_msgs; install it, or give mount and facing as numbers"
        )


def _interface(package: str, name: str) -> Any:
    """Import a message class from a package that rosidl generated, or return None."""
    spec = importlib.util.find_spec(package)
    folders = (spec and spec.submodule_search_locations) or []
    if not any(glob.glob(f"{glob.escape(folder)}/*rosidl_typesupport*") for folder in folders):
        return None
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name, None)
    except ImportError:
        return None


def blank_element(holder: Any, name: str) -> Any:
    """Return a new, zero element for the list in the field `name` of the message `holder`."""
    kind = re.sub(r"^sequence<|[<>,\[].*", "", holder.get_fields_and_field_types()[name])
    if "/" in kind:
        package, *_, message = kind.split("/")
        return getattr(importlib.import_module(f"{package}.msg"), message)()
    blanks = {"string": "", "wstring": "", "boolean": False, "octet": b"\0"}
    return blanks.get(kind, 0.0 if kind in ("float", "double") else 0)


def _field_problem(value: Any, path: Path, wanted: str | None) -> str | None:
    """Say why a path does not lead to a usable field of the message `value`, or return None.

    `wanted` is the value of a `match`, or None for a field that is read as a number.
    """
    holder, name = value, ""
    for step in path:
        if isinstance(step, int) or step == EACH:
            if isinstance(value, (str, bytes)) or not hasattr(value, "__len__"):
                return f"[{step}] indexes something that is not an array"
            if isinstance(step, int) and 0 < len(value) <= step:
                return f"[{step}] is beyond an array of {len(value)}"
            # A sequence is empty here: its length is only known per message.
            value = value[0] if len(value) else blank_element(holder, name)
        else:
            fields: dict[str, str] = getattr(value, "get_fields_and_field_types", dict)()
            if step not in fields:
                advice = suggest(step, fields) if fields else "remove it"
                return f"there is no field {step}; {advice}"
            holder, name, value = value, step, getattr(value, step)
    if wanted is None:
        return None if isinstance(value, numbers.Real) else f"{path_text(path)} is not a number"
    if not isinstance(value, (str, bytes, numbers.Real)):
        return f"{path_text(path)} is neither a number nor text"
    if not isinstance(value, str) and number_in(wanted) is None:
        return f"{path_text(path)} is a number, which {wanted[:60]!r} is not"
    return None


def stamp_reader(message_type: Any) -> Callable[[bytes], int | None]:
    """Return a function that gives a serialised message's stamp, or None if the type has none.

    Where the stamp comes first, as it nearly always does, the rest of the message is not decoded.
    """
    name, kind = next(iter(message_type.get_fields_and_field_types().items()), ("", ""))
    if name in ("header", "stamp") and kind in _STAMPS:
        return _leading_stamp
    if stamp_of(message_type()) is None:
        return lambda data: None
    return lambda data: stamp_of(deserialize_message(data, message_type))


def _leading_stamp(data: bytes) -> int | None:
    if len(data) < 12:
        return None
    # Four bytes of CDR encapsulation come first; the second one gives the byte order.
    sec, nanosec = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
    return int(sec * SECOND + nanosec)
