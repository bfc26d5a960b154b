"""What a model file means, as plain values."""

import numpy as np

from sensor_scheduler import build_problem, solve

MODEL = "outlier_sigmas late_window datum world_frame robot_frame delay guard repeats route speed"
PLANNER = (
    "policy horizon state_weights step_weights allow_idle per_slot exclusive work epsilon absolute "
    "terminal_cost seed options"
)
SENSOR = (
    "R message_noise cost cooldown warmup warmup_cost max_gap available delivery rate always_on"
)
RANGES = np.array([0.1, 1, 2, 4, 8, 16])
TIMES = (0, 1_700_000_000 * 10**9)  # Nanoseconds at which a mean and its cycles are read.


def meaning(model):
    return _attributes(model, "states tick x0 P0") | _internals(model) | {"plans": _plans(model)}


def _internals(model):
    """The only use of attributes that are not public. Adapt it when they move; the pins stay."""

    def source(s):
        # How a body vector is turned into the world frame is not pinned, only where it is read.
        fields = [
            ".".join(map(str, p.path))
            + (f":{p.kind}{p.axis}" if p.kind in ("euler", "enu") else "")
            for p in s.parts
        ]
        match = {".".join(map(str, path)): value for path, value in s.match}
        return _attributes(s, "topic type reliable") | {"fields": fields} | _given(match=match)

    x = np.cos(1.0 + np.arange(len(model.states)))
    mean, A, Q = model.motion.step(x, model.tick)
    places, sensors = np.vstack([np.outer(RANGES, abs(x)), np.outer(RANGES, -x)]), {}
    for name, s in model.sensors.items():
        (reading,), (jacobian,) = s.observe(x[None])
        reach = s.in_reach(places, np.zeros_like(A))
        sensors[name] = source(s.gated) | _attributes(s, SENSOR)
        sensors[name] |= {
            "fuse_from": s.fuse_from and source(s.fuse_from),
            "parts": s.model.parts,
            "reading": reading,
            "jacobian": jacobian,
            "in_reach": None if reach is None else reach.astype(int),
        }
        sensors[name] |= _given(
            **_attributes(s, "relative_noise time_offset column"),
            mount=s.mount.stated
            and ("tf" if s.mount.from_tf else _attributes(s.mount, "position rotation")),
            differential=s.differential and _attributes(s.differential, "pose R"),
            switch=s.switch and _attributes(s.switch, "kind name on off type parameter"),
        )
    return {
        "motion": {"from": x, "to": mean, "A": A, "Q": Q},
        "sensor_order": list(model.sensors),
        "sensors": sensors,
        "planner": _attributes(model.planner, PLANNER)
        | {"budget": model.planner.seconds(model.tick), "minimise": model.planner.minimise}
        | _given(
            goal=model.planner.goal and _attributes(model.planner.goal, "accuracy power reserve")
        ),
        "settings": _attributes(model, MODEL)
        | _attributes(model, "learn rate external parking")
        | _given(
            outages=model.outages,
            todos=len(model.todos),
            baseline=model.baseline and [model.baseline.at(time, len(x)) for time in TIMES],
        ),
    }


def _plans(model):
    problem = build_problem(model)
    greedy, in_turn = solve(problem, "greedy"), solve(problem, "round_robin")
    return {
        "problem": _attributes(problem, "names states horizon"),
        "greedy_cost": greedy.cost,
        "round_robin_cost": in_turn.cost,
        "round_robin": [",".join(names) for names in in_turn.schedule],
    }


def _attributes(holder, names):
    return {name: getattr(holder, name) for name in names.split()}


def _given(**values):
    """Those of the values that a file has set, so that a pin does not list every unused key."""
    return {key: v for key, v in values.items() if isinstance(v, np.ndarray) or v}
