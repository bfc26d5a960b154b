"""Compares what the package gives now with what the releases gave."""

import math
import os
from pathlib import Path

import numpy as np
import yaml

PINS = Path(__file__).parent / "pins"
VERSIONS = ("0.1.0", "0.2.0")
RECORDING = os.environ.get("SENSOR_SCHEDULER_RECORD")
_NOTHING = object()


class Leading(list):
    """Items that are found by position, so that new ones may only follow."""


class Ordered(list):
    """Items that keep their order, though new ones may stand between them."""


def released(name):
    """The pins of this name by version, oldest first. Each holds what its release added."""
    found = {v: PINS / v / f"{name}.yaml" for v in VERSIONS}
    return {v: yaml.safe_load(path.read_text()) for v, path in found.items() if path.exists()}


def is_kept(name, now):
    return not _is_to_record(name) and not _all_breaks(name, now)


def assert_kept(name, now):
    if _is_to_record(name):
        _record(name, now)
    found = _all_breaks(name, now)
    assert not found, "\n".join(found)


def _all_breaks(name, now):
    if not (pins := released(name)):
        return [f"no release has pinned {name}"]
    return [line for v, then in pins.items() for line in breaks(then, now, f"{v}/{name}")]


def _is_to_record(name):
    return RECORDING and RECORDING not in released(name)


def _record(name, now):
    assert RECORDING in VERSIONS, f"add {RECORDING} to VERSIONS"
    for then in released(name).values():
        if (now := _added(then, now)) is _NOTHING:
            return
    path = PINS / RECORDING / f"{name}.yaml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.dump(plain(now), sort_keys=False, default_flow_style=None, width=100))


def _added(then, now):
    """The part of `now` that the pin `then` does not hold."""
    if isinstance(then, dict) and isinstance(now, dict):
        parts = {key: _added(then[key], item) if key in then else item for key, item in now.items()}
        return {key: part for key, part in parts.items() if part is not _NOTHING} or _NOTHING
    if isinstance(now, set):
        return now - set(then) or _NOTHING
    return _NOTHING if _same(then, plain(now)) else now


def breaks(then, now, where):
    """A line for each. Mappings and sets may grow; all else must be equal, up to rounding."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from breaks(value, now[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is gone"
    elif isinstance(now, set):
        yield from (f"{where} has lost {item}" for item in then if item not in now)
    elif not _same(then, _comparable(then, now)):
        yield f"{where} was {then}, but is {plain(now)}"


def _comparable(then, now):
    if isinstance(now, Leading):
        return plain(now[: len(then)])
    return plain([item for item in now if item in then] if isinstance(now, Ordered) else now)


def _same(then, now):
    if isinstance(then, list) and isinstance(now, list):
        return len(then) == len(now) and all(map(_same, then, now))
    if isinstance(then, float) and isinstance(now, int | float):
        return math.isclose(then, now, rel_tol=1e-6, abs_tol=1e-12)
    return then == now


def plain(value):
    """As YAML can hold it, with eight digits."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [plain(item) for item in (sorted(value) if isinstance(value, set) else value)]
    return float(f"{value:.8g}") + 0.0 if isinstance(value, float) else value
