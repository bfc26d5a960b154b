"""Measures plans with several sensors a slot: their time if large, and their loss if small."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from benchmarks.common import finish, peak_megabytes, table
from harness.models import model_from
from sensor_scheduler import Problem, build_problem
from sensor_scheduler.runtime.policies.policy import decide, prepare
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.solver import riccati, stacks
from sensor_scheduler.solver.sequential import Sequential

TICKS, SEEDS = 100, 20


def network(states: int, sensors: int, seed: int, **planner: Any) -> dict[str, Any]:
    """A field that diffuses between random places. Each sensor reads a blend of its neighbours."""
    rng = np.random.default_rng(seed)
    places, posts = rng.random((states, 2)), rng.random((sensors, 2))
    near = np.exp(-3 * np.linalg.norm(places - places[:, None], axis=2))
    A = 0.8 * np.eye(states) + 0.17 * near / near.sum(axis=1, keepdims=True)
    C = np.exp(-states * ((places - posts[:, None]) ** 2).sum(axis=2)).round(3)
    made = {f"s{i}": {"C": [row], "R": rng.uniform(0.05, 0.5)} for i, row in enumerate(C.tolist())}
    motion = {"A": A.round(6).tolist(), "Q": near.round(6).tolist(), "P0": 1}
    return {"tick": 1, "model": motion, "sensors": made, "planner": planner}


def decisions(ticks: int) -> tuple[list[float], list[float]]:
    """The seconds, and the seconds of CPU, of all that a scheduler does in each tick."""
    model = model_from(network(256, 1000, 0, per_slot=10))
    scheduler = Scheduler(model)
    prepare(scheduler.policy)
    seconds, cpu = [], []
    for slot in range(ticks):
        started, used = time.monotonic(), time.process_time()
        situation = scheduler.situation(slot, started + model.planner.seconds(model.tick))
        scheduler.commit(situation, decide(scheduler.policy, situation))
        seconds.append(time.monotonic() - started)
        cpu.append(time.process_time() - used)
    return seconds, cpu


def optimum(problem: Problem) -> float:
    """By costing every schedule of full slots, which are the best where readings are free."""
    terms, members = problem.terms, problem.rules.members
    full, S, costs = members[members[:, -1] >= 0], terms.P0[None], np.zeros(1)
    for k in range(problem.horizon):
        sensors = np.tile(full, (len(S), 1))
        measured = stacks.measure(terms, k, S.repeat(len(full), axis=0), sensors)
        S = riccati.predict(terms, measured, k)
        costs = costs.repeat(len(full)) + riccati.stage_cost(terms, k, measured, S)
    return float(costs.min())


def losses(sensors: int, per_slot: int, horizon: int, minimise: str) -> list[float]:
    """Per seed, how much more than the optimum a plan costs that has a replayed tick's work."""
    found = []
    for seed in range(SEEDS):
        planner = {"per_slot": per_slot, "horizon": horizon, "minimise": minimise}
        model = model_from(network(4, sensors, seed, **planner))
        problem = build_problem(model)
        best = Sequential(2000).plan(problem, 0.01, work=int(model.planner.work))
        found.append(best.cost / optimum(problem) - 1)
    return found


def main() -> None:
    seconds, cpu = decisions(TICKS)
    kept, memory = np.mean(np.array(seconds) < 1), peak_megabytes()
    times = [f"{np.median(t):.2f} / {max(t):.2f}" for t in (seconds, cpu)]
    table(
        ["", "median / longest, s", "of CPU", "within the tick", "MB"],
        [["256 states, 10 of 1,000", *times, f"{kept:.0%}", f"{memory:.0f}"]],
    )
    sizes = [(6, 2, 4, "prediction"), (6, 3, 4, "estimate"), (8, 3, 3, "estimate")]
    found = {size: losses(*size) for size in sizes}
    table(
        ["sensors", "per slot", "horizon", "minimise", "above the optimum: mean", "worst"],
        [[*size, f"{np.mean(loss):.3%}", f"{max(loss):.3%}"] for size, loss in found.items()],
    )
    finish(
        {
            "99 % of the decisions within a tick of 1 s": kept >= 0.99,
            "under 1 GB": memory < 1000,
            "within 1 % of the optimum": max(map(max, found.values())) <= 0.01,
        }
    )


if __name__ == "__main__":
    main()
