"""The `model` section: the motion, and where it starts."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.motion import Continuous, Discrete, Kinematic, Motion, Unicycle
from sensor_scheduler.model.steady import steady_covariance
from sensor_scheduler.model.syntax.entry import Entry

MAX_STATES = 256
ORDERS = {"random_walk": 0, "constant_velocity": 1, "constant_acceleration": 2}
_KEYS = {"A": ("Q", "states"), "F": ("Qc", "states"), "motion": ("axes", "process_noise")}


def read_motion(entry: Entry) -> tuple[Motion, Floats, Floats]:
    """The motion, x0 and P0."""
    every = dict.fromkeys(key for form, keys in _KEYS.items() for key in (form, *keys))
    entry.allow([*every, "x0", "P0", "mean", "cycles"])
    form = next((form for form in _KEYS if entry[form]), None)
    if form is None:
        raise entry.error("needs one of: A and Q, F and Qc, or motion")
    entry.forbid((key for key in every if key not in (form, *_KEYS[form])), f"together with {form}")
    if form == "motion":
        entry.forbid(("mean", "cycles"), "together with motion")
    motion = _named(entry) if form == "motion" else _from_matrices(entry, form)
    states, n = motion.states, len(motion.states)
    x0, P0 = entry["x0"], entry["P0"]
    mean = x0.by_name(states, np.zeros(n)) if x0.is_mapping else x0.spread(n, 0.0)
    if not (P0.is_list or P0.is_mapping) and P0.text("") == "steady":
        if not isinstance(motion, Discrete) or np.abs(np.linalg.eigvals(motion.A)).max() >= 1:
            raise P0.error("can be steady only with an A whose eigenvalues are all below 1 in size")
        return motion, mean, steady_covariance(motion.A, motion.Q)
    if P0 and not P0.is_mapping:
        return motion, mean, P0.covariance(states)
    return motion, mean, np.diag(P0.by_name(states, np.ones(n), least=0.0))


def _from_matrices(entry: Entry, form: str) -> Motion:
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


def _named(entry: Entry) -> Motion:
    kind, noise = entry["motion"].text(choices=[*ORDERS, "unicycle"]), entry["process_noise"]
    if kind == "unicycle":
        entry.forbid(["axes"], "to a unicycle, which moves in x and y")
        given = noise.vector(1, 2, 3, least=0.0).tolist() if noise else [1.0]
        return Unicycle(
            given[0], given[min(1, len(given) - 1)], given[2] if len(given) > 2 else 0.0
        )
    axes = entry["axes"].names() if entry["axes"] else ("x", "y")
    if len(axes) > 3:
        raise entry["axes"].error(f"has {len(axes)} names, but takes one to three; use F for more")
    motion = Kinematic(axes, ORDERS[kind], noise.spread(len(axes), 1.0, least=0.0))
    if len(set(motion.states)) < len(motion.states):
        raise entry["axes"].error(f"gives two states the same name: {', '.join(motion.states)}")
    return motion
