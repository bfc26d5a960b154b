"""The scheduler's ROS parameters that override the model's `planner` section."""

from __future__ import annotations

from typing import Any

from rclpy.parameter import Parameter

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.planner_settings import TUNABLE
from sensor_scheduler.nodes.common.base import UNSET, ModelNode
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler


class PlannerParameters:
    """Declares the `TUNABLE` parameters, and keeps them and the scheduler's settings the same.

    They may change while the node runs. Such changes are saved, so that a respawned scheduler keeps
    them, while a new launch starts from the model.
    """

    def __init__(self, node: ModelNode) -> None:
        self._node = node
        for name, (_, description) in TUNABLE.items():
            node.declare(name, None, f"{description}. Unset, it is the model file's")
        self._at_launch = self._values()
        self._from_model: dict[str, Any] = {}  # What `attach` copied into unset parameters.
        self._changes: dict[str, str] = {}  # What was set after the launch.
        self._restored = False

    def given(self) -> dict[str, Any]:
        """Return the parameters that the user has set, without those that only show the model's."""
        return {
            name: value
            for name, value in self._values().items()
            if value not in (*UNSET, self._from_model.get(name))
        }

    def attach(self, scheduler: Scheduler) -> None:
        """Take charge of a scheduler that was made with `given`. Call it from `configure`.

        The first call restores the changes from before a respawn. Every parameter is then set to
        the value in force, so that `ros2 param get` shows it.
        """
        node, given = self._node, self.given()
        self._scheduler, self._state = scheduler, node.saved_state(self._at_launch)
        self._changes = {k: str(v) for k, v in given.items() if v != self._at_launch[k]}
        if not self._restored:
            self._restored = True
            self._restore_changes()
        self._state.save(self._changes)
        values = {name: scheduler.model.planner.value_of(name) for name in TUNABLE}
        self._from_model = {k: v for k, v in values.items() if k not in given | self._changes}
        node.set_parameters([Parameter(name, value=value) for name, value in values.items()])

    def change(self, values: dict[str, Any]) -> None:
        """Apply and save new values. A bad one raises a `SchedulerError`, and changes nothing."""
        self._scheduler.configure(self._scheduler.model.with_planner(**values).planner)
        self._changes |= {name: str(value) for name, value in values.items()}
        self._state.save(self._changes)

    def _values(self) -> dict[str, Any]:
        return {name: self._node.get_parameter(name).value for name in TUNABLE}

    def _restore_changes(self) -> None:
        """Apply again what was set before this node was respawned, unless it has been set since."""
        saved, logger = self._state.load() or {}, self._node.get_logger()
        if changes := {k: v for k, v in saved.items() if k not in self._changes}:
            listed = ", ".join(f"{name}: {value}" for name, value in changes.items())
            try:
                self.change(changes)
                logger.info(f"Keeping what was set before the restart ({listed})")
            except SchedulerError as error:
                logger.error(f"What was set before the restart is lost ({listed}): {error}")
