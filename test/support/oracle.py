"""The objective and the constraints straight from their definitions, sharing no code with the solver."""

import itertools
import math

import numpy as np

from sensor_scheduler import Sensor

FEATURES = (
    "plain", "varying", "singular", "cost", "cooldown", "warmup", "max_gap", "available",
    "delivery", "per_slot", "always_on", "all",
)  # fmt: skip


def random_case(seed, feature):
    """The arguments of a `Problem`."""
    rng = np.random.default_rng([seed, FEATURES.index(feature)])

    def has(name):
        return feature == name or (feature == "all" and rng.random() < 0.5)

    def covariance(size, rank):
        root = rng.normal(size=(size, rank))
        return root @ root.T

    n, per_slot = int(rng.integers(1, 4)), 2 if has("per_slot") else 1
    horizon = 4 if per_slot == 2 else 5
    depth, sensors = horizon if has("varying") else 1, []
    for name in "abcd" if has("always_on") else "abc":
        rows = int(rng.integers(1, 3))
        terms = {
            "cost": rng.uniform(0, 2) * (has("cost") or feature == "warmup"),
            "delivery": rng.uniform(0.3, 1) if has("delivery") else 1.0,
        }
        if name == "d":
            terms["always_on"] = True
        else:
            terms["cooldown"] = int(rng.integers(0, 3)) * has("cooldown")
            terms["warmup"] = int(rng.integers(0, 3)) * has("warmup")
            terms["warmup_cost"] = rng.uniform(0, 3)
            terms["max_gap"] = int(rng.integers(2, 6)) if has("max_gap") else None
            terms["available"] = rng.random(horizon) < 0.7 if has("available") else None
        R = np.array([covariance(rows, rows) + 0.1 * np.eye(rows) for _ in range(depth)])
        sensors.append(Sensor(name, rng.normal(size=(depth, rows, n)), R, **terms))
    rank = n - 1 if has("singular") else n
    return {
        "A": rng.normal(size=(depth, n, n)) * 0.7,
        "Q": np.array([covariance(n, max(rank, 1)) for _ in range(depth)]),
        "P0": covariance(n, rank),
        "sensors": sensors,
        "horizon": horizon,
        "step_weights": rng.uniform(0, 2, horizon) * (rng.random(horizon) < 0.85),
        "state_weights": covariance(n, n),
        "allow_idle": bool(any(s.cost for s in sensors) and rng.random() < 0.7),
        "per_slot": per_slot,
        "exclusive": [["a", "b"]] if per_slot == 2 else [],
    }


def _offered(sensor, k):
    return k >= sensor.warmup and (sensor.available is None or sensor.available[k])


def is_feasible(case, schedule):
    scheduled = [s for s in case["sensors"] if not s.always_on]
    for k, names in enumerate(schedule):
        idle_by_choice = not names and any(_offered(s, k) for s in scheduled)
        clash = any(len(set(group) & set(names)) > 1 for group in case["exclusive"])
        if (idle_by_choice and not case["allow_idle"]) or clash or len(names) > case["per_slot"]:
            return False
    for s in scheduled:
        uses = [k for k, names in enumerate(schedule) if s.name in names]
        if not all(_offered(s, k) for k in uses) or (np.diff(uses) <= s.cooldown).any():
            return False
        starts = range(s.warmup, len(schedule) - s.max_gap + 1) if s.max_gap else ()
        if not all(any(start <= k < start + s.max_gap for k in uses) for start in starts):
            return False
    return True


def cost_of(case, schedule, limit=math.inf, penalty=0.0):
    S, total = case["P0"], 0.0
    for k, names in enumerate(schedule):
        for s in sorted(case["sensors"], key=lambda s: not s.always_on):
            if s.always_on or s.name in names:
                C, R = s.C[k % len(s.C)], s.R[k % len(s.R)]
                S = S - s.delivery * S @ C.T @ np.linalg.solve(C @ S @ C.T + R, C @ S)
                total += s.cost
        A, estimate = case["A"][k % len(case["A"])], S
        S = A @ S @ A.T + case["Q"][k % len(case["Q"])]
        weighed = estimate if case.get("minimise") == "estimate" else S
        error = np.trace(case["state_weights"] @ weighed)
        total += case["step_weights"][k] * error + penalty * max(0.0, error - limit)
    for s in case["sensors"]:
        uses = {k for k, names in enumerate(schedule) if s.name in names}
        warming = {k - ahead for k in uses for ahead in range(1, s.warmup + 1)} - uses
        total += len(warming) * (s.warmup_cost or 0.0)
    return total


def optimum(case, **goal):
    """By trying every schedule; infinite if none is feasible."""
    names = [s.name for s in case["sensors"] if not s.always_on]
    options = [
        c for size in range(case["per_slot"] + 1) for c in itertools.combinations(names, size)
    ]
    schedules = itertools.product(options, repeat=case["horizon"])
    return min(
        (cost_of(case, s, **goal) for s in schedules if is_feasible(case, s)), default=math.inf
    )
