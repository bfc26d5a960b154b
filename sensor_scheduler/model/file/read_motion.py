"""Reads the `model` section: the motion model and the initial belief."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.motion import Continuous, Discrete, Kinematic, Motion, Unicycle
from sensor_scheduler.model.steady import steady_covariance
from sensor_scheduler.model.syntax.entry import Entry

MAX_STATES = 256
ORDERS = {"random_walk": 0, "constant_velocity": 1, "constant_acceleration": 2}
# The key that selects each form of the section, and the keys that go with it.
_KEYS = {"A": ("Q", "states"), "F": ("Qc", "states"), "motion": ("axes", "process_noise")}


def read_motion(entry: Entry) -> tuple[Motion, Floats, Floats]:
    """Read the `model` section, and return its motion model, x0 and P0."""
    every = dict.fromkeys(key for form, keys in _KEYS.items() for key in (form, *keys))
    entry.allow([*every, "x0", "P0", "mean", "cycles"])
    form = next((form for form in _KEYS if entry[form]), None)
    if form is None:
        raise entry.error("needs one of: A and Q, F and Qc, or motion")
    entry.forbid((key for key in every if key not in (form, *_KEYS[form])), f"together with {form}")
    if form == "motion":
        entry.forbid(("mean", "cycles"), "together with motion")
    motion = _named_motion(entry) if form == "motion" else _from_matrices(entry, form)
    x0 = read_per_state(entry["x0"], motion.states)
    return motion, x0, _initial_covariance(entry["P0"], motion)


def read_per_state(entry: Entry, states: Sequence[str]) -> Floats:
    """Read a number per state: by name, as a list, or one for all. The default is zero."""
    return entry.by_name(states, 0.0) if entry.is_mapping else entry.spread(len(states), 0.0)


def _initial_covariance(entry: Entry, motion: Motion) -> Floats:
    """Read P0: a covariance, variances by name that default to 1, or `steady`."""
    if entry.is_mapping or not entry:
        return np.diag(entry.by_name(motion.states, 1.0, least=0.0))
    if entry.is_list or entry.text() != "steady":
        return entry.covariance(motion.states)
    if not isinstance(motion, Discrete) or np.abs(np.linalg.eigvals(motion.A)).max() >= 1:
        raise entry.error("can be steady only with an A whose eigenvalues are all below 1 in size")
    return steady_covariance(motion.A, motion.Q)


def _from_matrices(entry: Entry, form: str) -> Motion:
    """Read a discrete model if `form` is "A", or a continuous one if it is "F"."""
    matrix = entry[form].matrix()
    n = len(matrix)
    if matrix.shape != (n, n):
        raise entry[form].error(f"is {n} by {matrix.shape[1]}, but must be square")
    if n > MAX_STATES:
        raise entry[form].error(f"has {n} states, above the limit of {MAX_STATES}")
    states = entry["states"].names() if entry["states"] else [f"x{i + 1}" for i in range(n)]
    if len(states) != n:
        raise entry["states"].error(f"has {len(states)} names, but {form} has {n} rows")
    if form == "A":
        return Discrete(states, matrix, entry["Q"].covariance(states))
    return Continuous(states, matrix, entry["Qc"].covariance(states))


def _named_motion(entry: Entry) -> Motion:
    """Read the built-in model that `motion` names, with its axes and process noise."""
    kind, noise = entry["motion"].text(choices=[*ORDERS, "unicycle"]), entry["process_noise"]
    if kind == "unicycle":
        entry.forbid(["axes"], "to a unicycle, which moves in x and y")
        given = noise.vector(1, 2, 3, least=0.0).tolist() if noise else [1.0]
        turn = given[1] if len(given) > 1 else given[0]
        slip = given[2] if len(given) > 2 else 0.0
        return Unicycle(given[0], turn, slip)
    axes = entry["axes"].names() if entry["axes"] else ("x", "y")
    if len(axes) > 3:
        raise entry["axes"].error(f"has {len(axes)} names, but takes one to three; use F for more")
    motion = Kinematic(axes, ORDERS[kind], noise.spread(len(axes), 1.0, least=0.0))
    if len(set(motion.states)) < len(motion.states):
        raise entry["axes"].error(f"gives two states the same name: {', '.join(motion.states)}")
    return motion
