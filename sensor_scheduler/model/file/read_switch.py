"""A sensor's `switch`."""

from __future__ import annotations

from dataclasses import replace

from sensor_scheduler.errors import suggest
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.model.spec import Switch
from sensor_scheduler.model.syntax.entry import Entry

_FORMS = (
    "{service: gps/power}, {on: start_motor, off: stop_motor}, {lifecycle: gps_node}, "
    "{node: gps_node, parameter: enabled} or unsubscribe"
)


def read_switch(entry: Entry, *, always_on: bool) -> Switch | None:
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
    if entry.is_list:
        raise entry.error(f"must be like {_FORMS}")
    if not entry.is_mapping:
        if entry.text().lower() in ("true", "false", "on", "off", "yes", "no", "lifecycle"):
            raise entry.error(f"must be like {_FORMS}")
        if entry.text() == "unsubscribe":
            return Switch("unsubscribe", "")
        return Switch("service", _name(entry), "true", "false", "SetBool")
    entry.allow(("service", "on", "off", "type", "lifecycle", "node", "parameter", "when_stopped"))
    if entry["lifecycle"]:
        entry.forbid(("service", "on", "off", "type", "node", "parameter"), "beside lifecycle")
        return Switch("lifecycle", _name(entry["lifecycle"]))
    if entry["parameter"]:
        entry.forbid(("service", "type"), "beside parameter")
        name = entry["parameter"].text()
        return Switch("parameter", _name(entry["node"]), *_values(entry), parameter=name)
    if entry["node"]:
        raise entry["node"].error("needs a parameter beside it; for its lifecycle, write lifecycle")
    if entry["service"]:
        _type(entry["type"], "SetBool")
        on = entry["on"].flag(not entry["off"].flag(False))
        if entry["off"].flag(not on) == on:
            raise entry["off"].error("is the same as on")
        values = str(on).lower(), str(not on).lower()
        return Switch("service", _name(entry["service"]), *values, "SetBool")
    if not (entry["on"] or entry["off"]):
        raise entry.error(f"must be like {_FORMS}")
    on_off = _name(entry["on"]), _name(entry["off"])
    if on_off[0] == on_off[1]:
        raise entry["off"].error("is the same as on; for one SetBool service, write service")
    return Switch("pair", "", *on_off, _type(entry["type"], "Empty", "Trigger"))


def _name(entry: Entry) -> str:
    name = entry.text()
    if not TOPIC.fullmatch(name) or len(name) > 200:
        raise entry.error(f"is not a valid ROS name: {name[:200]!r}")
    return name


def _values(entry: Entry) -> tuple[str, str]:
    if not (entry["on"] or entry["off"]):
        return "true", "false"
    if entry["on"].text() == entry["off"].text():
        raise entry["off"].error("is the same as on")
    return entry["on"].text(), entry["off"].text()


def _type(entry: Entry, *choices: str) -> str:
    name = entry.text("").removeprefix("std_srvs/").removeprefix("srv/")
    if name and name not in choices:
        raise entry.error(f"cannot be {name[:100]!r} here; {suggest(name, choices)}")
    return name
