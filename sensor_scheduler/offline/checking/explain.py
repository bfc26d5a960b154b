"""Works out what a model means: what it can observe, whom it schedules, and how long that takes."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import orth

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LimitError, listing
from sensor_scheduler.model.linearise import Lineariser, build_problem
from sensor_scheduler.model.messages import VECTOR
from sensor_scheduler.model.sensor_models import Range
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.symmetry import mirror_warnings
from sensor_scheduler.offline.checking.goal_check import check_goal
from sensor_scheduler.offline.checking.steady_run import steady_run
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.solver.periodic import Cycle, find_cycle

# Decisions are timed for so many seconds, within these limits on their number.
_TIMED_SECONDS, _FEWEST_TIMED, _MOST_TIMED = 0.5, 3, 200


@dataclass
class Findings:
    """What `check` finds about a model. If the simulated run fails, its figures keep their defaults."""

    unobserved: list[str]  # the states that no sensor reveals
    slots: int = 0  # of the simulated run
    verdict: str = "There is no verdict, because the simulated run failed."
    shares: dict[str, float] = field(default_factory=dict)  # of the slots, per scheduled sensor
    decision_seconds: list[float] = field(default_factory=list)
    accuracy: float | None = None  # that the simulated run kept in 95 % of its later slots
    goal_met: float | None = None  # the share of those that met the accuracy goal
    power: float | None = None  # cost per second
    cycle: Cycle | None = None  # what `periodic` would play; only for a model without a goal
    problems: list[str] = field(default_factory=list)

    @property
    def never_scheduled(self) -> list[str]:
        """The scheduled sensors that got no slot in the simulated run."""
        return [name for name, share in self.shares.items() if not share]


def explain(model: Model) -> Findings:
    """Inspect a model for mistakes, and simulate its policy to find its accuracy, power and timing."""
    problem = build_problem(model)
    found = Findings(unobserved_states(model))
    found.problems += [*model.todos, *_shared_sources(model), *_coincident_anchors(model)]
    found.problems += mirror_warnings(model)
    found.problems += [
        f"{name}: {cause}"
        for name, sensor in model.sensors.items()
        if (cause := sensor.mount_problem())
    ]
    try:
        run = steady_run(model)
        score, check = run.score, check_goal(model, run)
        found.slots, found.verdict = score.slots, check.verdict
        found.accuracy, found.power, found.goal_met = run.accuracy, run.power, run.goal_met
        found.problems += check.problems
        found.shares = {name: score.usage.granted[name] / score.slots for name in model.scheduled}
        found.decision_seconds = _decision_seconds(model)
        if not model.planner.goal:  # A cycle minimises the priced cost, and knows no goal.
            found.cycle = find_cycle(problem)
    except LimitError as error:
        found.problems.append(str(error))
    return found


def _decision_seconds(model: Model) -> list[float]:
    """Return the time that each decision of a short simulation takes on a live node's budget."""
    seconds: list[float] = []
    end = time.monotonic() + _TIMED_SECONDS
    simulate(
        model,
        _MOST_TIMED,
        0,
        timed=True,
        watch=lambda result, _: seconds.append(result.seconds),
        until=lambda: len(seconds) >= _FEWEST_TIMED and time.monotonic() > end,
    )
    return seconds


def _shared_sources(model: Model) -> list[str]:
    """Return a problem for each group of sensors that read the same fields of the same messages."""
    readers: dict[object, list[str]] = {}
    for name, sensor in model.sensors.items():
        if sensor.size:
            source = sensor.source
            readers.setdefault((source.topic, source.parts, source.match), []).append(name)
    return [
        f"{listing(names)} read the same numbers from one topic; tell them apart with match"
        + (" or by their names" if model.sensors[names[0]].source.type == VECTOR else "")
        for names in readers.values()
        if len(names) > 1
    ]


def _coincident_anchors(model: Model) -> Iterator[str]:
    """Yield a problem if all ranges go to one point, as in a draft whose TODO comments were lost."""
    ranges = {n: s.model for n, s in model.sensors.items() if isinstance(s.model, Range)}
    places = {(*r.point.tolist(), *r.mount.position) for r in ranges.values()}
    if len(ranges) > 1 and len(places) == 1 and "y" in model.states and not model.todos:
        point = list(places.pop()[:3])
        yield f"{listing(ranges)} all range to {point}; give each the place of its own anchor"


def unobserved_states(model: Model) -> list[str]:
    """Return the states that lie partly outside the observable subspace of all sensors together."""
    linear = model.motion.linear and all(sensor.model.linear for sensor in model.sensors.values())
    seen = _observable_subspace(model) if linear else _observable_along_a_path(model)
    hidden = 1 - (seen**2).sum(axis=1)
    return [name for name, share in zip(model.plant.states, hidden, strict=False) if share > 1e-6]


def _observable_subspace(model: Model) -> Floats:
    """Return an orthonormal basis of a linear model's observable subspace, as columns.

    It is the row space of H, H A, H A**2 and so on. It is grown one orthonormal step at a time and
    with A - I for A, since the powers of an A near I are ill-conditioned.
    """
    terms = Lineariser(model, 1).template.terms
    change = terms.A[0] - np.eye(len(model.states))
    change /= np.abs(change).max() or 1.0
    seen = _span(terms.H[0], 1e-9)
    while (wider := _span(np.vstack([seen.T, seen.T @ change]), 1e-9)).shape[1] > seen.shape[1]:
        seen = wider
    return seen


def _observable_along_a_path(model: Model) -> Floats:
    """Return a basis of what the readings along a path reveal of its start, for a nonlinear model.

    That is the row space of the observability matrix of the linearisations. The path starts a
    little way from x0, where a robot often stands still and nothing reveals its heading.
    """
    n = len(model.states)
    x, transition, rows = model.x0 + np.random.default_rng(0).uniform(0.3, 0.7, n), np.eye(n), []
    for _ in range(30):
        rows += [sensor.observe(x[None])[1][0] @ transition for sensor in model.sensors.values()]
        x, A, _ = model.motion.step(
            x, model.tick if model.motion.discrete else max(model.tick, 0.5)
        )
        transition = A @ transition
    return _span(np.nan_to_num(np.vstack(rows)), 1e-7)


def _span(rows: Floats, tolerance: float) -> Floats:
    """Return an orthonormal basis of the rows, as columns. Rows of mere rounding error do not count."""
    sizes = np.abs(rows).max(axis=1, keepdims=True, initial=0.0)
    rows = (rows / np.maximum(sizes, 1e-300))[sizes[:, 0] > 1e-12 * sizes.max(initial=0.0)]
    return orth(rows.T, rcond=tolerance) if len(rows) else rows.T
