"""Reads a sensor's `switch`, which says how its driver is turned on and off."""

from __future__ import annotations

from dataclasses import replace

from sensor_scheduler.errors import suggest
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.model.switch import Switch
from sensor_scheduler.model.syntax.entry import Entry

_FORMS = (
    "{service: gps/power}, {on: start_motor, off: stop_motor}, {lifecycle: gps_node}, "
    "{node: gps_node, parameter: enabled} or unsubscribe"
)
# Valid names of a service, but far more likely a mistake about the form.
_NOT_SERVICES = ("true", "false", "on", "off", "yes", "no", "lifecycle")


def read_switch(entry: Entry, *, always_on: bool) -> Switch | None:
    """Read a `switch` in any of its forms, or return None if the sensor has none."""
    if not entry:
        return None
    switch = _read_kind(entry)
    if not (entry.is_mapping and (stopped := entry["when_stopped"])):
        return switch
    if stopped.text().lower() not in ("on", "off", "true", "false"):
        raise stopped.error(f"must be on or off, not {stopped.text()[:40]!r}")
    if always_on and not stopped.flag():
        raise stopped.error("cannot be off: a sensor that is always_on is never switched off")
    return replace(switch, on_when_stopped=stopped.flag())


def _read_kind(entry: Entry) -> Switch:
    """Read all of a switch but `when_stopped`. The keys that it has tell its kind."""
    if not entry.is_mapping:
        return _short_form(entry)
    entry.allow(("service", "on", "off", "type", "lifecycle", "node", "parameter", "when_stopped"))
    if entry["lifecycle"]:
        entry.forbid(("service", "on", "off", "type", "node", "parameter"), "beside lifecycle")
        return Switch("lifecycle", _ros_name(entry["lifecycle"]))
    if entry["parameter"]:
        entry.forbid(("service", "type"), "beside parameter")
        parameter, node = entry["parameter"].text(), _ros_name(entry["node"])
        return Switch("parameter", node, *_parameter_values(entry), parameter=parameter)
    if entry["node"]:
        raise entry["node"].error("needs a parameter beside it; for its lifecycle, write lifecycle")
    return _service(entry) if entry["service"] else _service_pair(entry)


def _short_form(entry: Entry) -> Switch:
    """Read a switch that is one word: `unsubscribe`, or the name of a SetBool service."""
    if entry.is_list or entry.text().lower() in _NOT_SERVICES:
        raise entry.error(f"must be like {_FORMS}")
    if entry.text() == "unsubscribe":
        return Switch("unsubscribe", "")
    return Switch("service", _ros_name(entry), "true", "false", "SetBool")


def _service(entry: Entry) -> Switch:
    """Read a switch that is one SetBool service. `on: false` or `off: true` inverts it."""
    _service_type(entry["type"], "SetBool")
    on = entry["on"].flag(not entry["off"].flag(False))
    if entry["off"].flag(not on) == on:
        raise entry["off"].error("is the same as on")
    return Switch(
        "service", _ros_name(entry["service"]), str(on).lower(), str(not on).lower(), "SetBool"
    )


def _service_pair(entry: Entry) -> Switch:
    """Read a switch that is two Empty or Trigger services, `on` and `off`."""
    if not (entry["on"] or entry["off"]):
        raise entry.error(f"must be like {_FORMS}")
    on_off = _ros_name(entry["on"]), _ros_name(entry["off"])
    if on_off[0] == on_off[1]:
        raise entry["off"].error("is the same as on; for one SetBool service, write service")
    return Switch("pair", "", *on_off, _service_type(entry["type"], "Empty", "Trigger"))


def _ros_name(entry: Entry) -> str:
    name = entry.text()
    if not TOPIC.fullmatch(name) or len(name) > 200:
        raise entry.error(f"is not a valid ROS name: {name[:200]!r}")
    return name


def _parameter_values(entry: Entry) -> tuple[str, str]:
    """Read the values that turn a parameter on and off, by default true and false."""
    if not (entry["on"] or entry["off"]):
        return "true", "false"
    if entry["on"].text() == entry["off"].text():
        raise entry["off"].error("is the same as on")
    return entry["on"].text(), entry["off"].text()


def _service_type(entry: Entry, *choices: str) -> str:
    """Read a service type that must be one of the choices; "" if none is given."""
    name = entry.text("").removeprefix("std_srvs/").removeprefix("srv/")
    if name and name not in choices:
        raise entry.error(f"cannot be {name[:100]!r} here; {suggest(name, choices)}")
    return name
