"""Sensor scheduling for Kalman filters. This module exports the public API, which needs no ROS."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sensor_scheduler.errors import InfeasibleError, LimitError, ModelError, SchedulerError
    from sensor_scheduler.model.file.loader import load_model
    from sensor_scheduler.model.linearise import build_problem
    from sensor_scheduler.model.sensor_models import SensorModel
    from sensor_scheduler.model.spec import Model
    from sensor_scheduler.model.syntax.entry import Entry
    from sensor_scheduler.runtime.policies.policy import Policy, Situation
    from sensor_scheduler.solver.periodic import Cycle, find_cycle
    from sensor_scheduler.solver.plan import Plan, solve
    from sensor_scheduler.solver.problem import Problem, Sensor

__all__ = [
    "Cycle", "Entry", "InfeasibleError", "LimitError", "Model", "ModelError", "Plan", "Policy",
    "Problem", "SchedulerError", "Sensor", "SensorModel", "Situation", "build_problem",
    "find_cycle", "load_model", "solve",
]  # fmt: skip

# Imported on first use, so that a gate on a small host never loads the solver.
_NAMES_BY_MODULE = {
    "errors": ("InfeasibleError", "LimitError", "ModelError", "SchedulerError"),
    "model.syntax.entry": ("Entry",),
    "model.linearise": ("build_problem",),
    "model.file.loader": ("load_model",),
    "model.sensor_models": ("SensorModel",),
    "model.spec": ("Model",),
    "runtime.policies.policy": ("Policy", "Situation"),
    "solver.periodic": ("Cycle", "find_cycle"),
    "solver.plan": ("Plan", "solve"),
    "solver.problem": ("Problem", "Sensor"),
}


def __getattr__(name: str) -> Any:
    """Import a public name from its module when it is first used."""
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
