"""Compares what the package gives now with what the release gave."""

import math
import os
from pathlib import Path

import numpy as np
import yaml

PINS = Path(__file__).parent / "pins"


class Leading(list):
    """Items that are found by position, so that new ones may only follow."""


class Ordered(list):
    """Items that keep their order, though new ones may stand between them."""


def released(name):
    return yaml.safe_load((PINS / f"{name}.yaml").read_text())


def is_kept(name, now):
    return (PINS / f"{name}.yaml").exists() and not any(breaks(released(name), now, name))


def assert_kept(name, now):
    path = PINS / f"{name}.yaml"
    if os.environ.get("SENSOR_SCHEDULER_RECORD") and not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_text(yaml.dump(plain(now), sort_keys=False, default_flow_style=None, width=100))
    found = list(breaks(released(name), now, name))
    assert not found, "\n".join(found)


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
