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
        return _attributes(s, "topic type reliable") | {"fields": fields}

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
    return {
        "motion": {"from": x, "to": mean, "A": A, "Q": Q},
        "sensor_order": list(model.sensors),
        "sensors": sensors,
        "planner": _attributes(model.planner, PLANNER)
        | {"budget": model.planner.seconds(model.tick)},
        "settings": _attributes(model, MODEL),
    }


def _plans(model):
    problem = build_problem(model)
    greedy, in_turn = solve(problem, "greedy"), solve(problem, "round_robin")
    return {
        "greedy_cost": greedy.cost,
        "round_robin_cost": in_turn.cost,
        "round_robin": [",".join(names) for names in in_turn.schedule],
    }


def _attributes(holder, names):
    return {name: getattr(holder, name) for name in names.split()}
