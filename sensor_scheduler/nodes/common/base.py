"""The base class of the nodes: a lifecycle node that loads a model and publishes diagnostics."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import load_model
from sensor_scheduler.model.frame_names import FRAMES, with_frames
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.syntax.entry import Entry, entry_of
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.node_clock import NodeClock
from sensor_scheduler.nodes.common.saved_state import SavedState
from sensor_scheduler.nodes.common.status import Status, Warnings, to_array
from sensor_scheduler.runtime.clock import Jump
from sensor_scheduler.runtime.slots import Slots

# Seconds between the wake-ups of an idle node. It checks for signals then, so this bounds stopping.
_WAKE_PERIOD = 0.25
_NO_CLOCK = "use_sim_time is set, but nothing arrives on /clock; waiting for it"
UNSET = (None, "", "null")  # ROS reads the `null` of a dumped parameter as text.
DISCOVERY = 3.0  # Seconds for which a publisher may still be unknown, so that silence is no fault.


class ModelNode(LifecycleNode):
    """A lifecycle node that reads the model when it is configured.

    Topics and timers exist only while the node is active. Those made through this class are
    destroyed when it deactivates. A subclass implements `configure` and `connect`, and `restart`,
    `resume`, `report` and `change` where it needs them. Times are nanoseconds on the ROS clock.
    """

    model: Model
    slots: Slots
    ros_clock: NodeClock

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.warnings = Warnings(self.get_logger())
        self._configured = self._active = False
        self._entities = ExitStack()
        self._reported_at = self._activated_at = 0.0
        self._saved: SavedState | None = None
        self.declare("model", "", "The model file, or the name of a shipped one")
        self.declare("autostart", True, "Configure and activate without being told to")
        for key, text in FRAMES.items():
            self.declare(key, "", f"{text}. Empty, it is the model file's")
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = _refusing_invalid_transitions(service.callback)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.create_timer(_WAKE_PERIOD, self._publish_diagnostics, clock=steady_clock())

    def configure(self) -> None:
        """Prepare whatever depends on `model`, and raise a `SchedulerError` if any of it is wrong."""

    def connect(self) -> None:
        """Create the node's topics, services and timers. It is called at each activation."""

    def restart(self, now: int) -> None:
        """Start afresh at `now`, because the clock has just begun or was rewound."""

    def resume(self, now: int, jump: Jump) -> None:
        """Continue after a jump of the clock that did not reset the world.

        By default the node restarts. One that holds an estimate or a simulated plant keeps it.
        """
        self.restart(now)

    def report(self, now: int) -> Iterator[Status]:
        """Do the node's once-a-second work, and yield its statuses for `/diagnostics`."""
        return iter(())

    def change(self, values: dict[str, Any]) -> None:
        """Apply parameters that were set while the node is configured.

        Raises:
            SchedulerError: the values are refused, which by default they all are.
        """
        if values:
            raise SchedulerError(
                f"{', '.join(values)} can only change while the node is unconfigured"
            )

    def declare(self, name: str, default: Any, description: str) -> None:
        """Declare a parameter that takes a value of any type.

        `setting` reads it as in a model file, so 10, 10.0 and "1e1" all work.
        """
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
        self.declare_parameter(name, default, descriptor)

    def setting(self, name: str) -> Entry:
        """Return a parameter as an `Entry`, which checks its type. Empty text counts as unset."""
        value = self.get_parameter(name).value
        return entry_of(name, None if value == "" else value)

    def publisher(self, message_type: type, topic: str, profile: Any = qos.RELIABLE) -> Any:
        """Create a publisher that lasts until the node deactivates."""
        made = self.create_publisher(
            message_type, topic, profile, event_callbacks=qos.publisher_events()
        )
        self.on_disconnect(lambda: self.destroy_publisher(made))
        return made

    def subscribe(
        self, message_type: type, topic: str, callback: Callable[[Any, int], None], profile: Any,
        **options: Any,
    ) -> Any:  # fmt: skip
        """Create a subscription that lasts until the node deactivates.

        The callback gets the message and the time. The options are those of `create_subscription`.
        """
        options.setdefault("event_callbacks", qos.subscription_events())
        made = self.create_subscription(
            message_type, topic, self.with_time(callback), profile, **options
        )
        self.on_disconnect(lambda: self.destroy_subscription(made))
        return made

    def with_time(self, callback: Callable[[Any, int], None]) -> Callable[[Any], None]:
        """Wrap a callback so that it also gets the time.

        Until the clock runs, messages are dropped.
        """

        def timed(message: Any) -> None:
            if (now := self.now()) is not None:
                callback(message, now)

        return timed

    def every_slot(self, callback: Callable[[int], None], phase: int = 0) -> None:
        """Call back with the time once per slot, `phase` nanoseconds after the slot starts."""
        self.every(self.slots.tick, callback, phase)

    def every(self, period: int, callback: Callable[[int], None], phase: int = 0) -> None:
        """Call back with the time once per `period` of the ROS clock, also after it has jumped."""
        ticker = self.ros_clock.add_ticker(period, phase, callback)
        self.on_disconnect(lambda: self.ros_clock.remove_ticker(ticker))

    def saved_state(self, *setup: object) -> SavedState:
        """Open the file in which this node keeps its state for a respawn.

        Call it from `configure`. What was saved with another model file or another `setup` is
        ignored.
        """
        earlier, self._saved = self._saved, SavedState(self, (self.model.path, setup))
        if earlier:
            earlier.close()
        return self._saved

    def on_disconnect(self, action: Callable[[], object]) -> None:
        """Run `action` when the node deactivates.

        Actions run in the reverse order of these calls.
        """
        self._entities.callback(action)

    def now(self) -> int | None:
        """Return the ROS time, or None while simulation time has not begun.

        If the clock has jumped, this first calls `restart` or `resume`.
        """
        return self.ros_clock.now()

    def destroy_node(self) -> None:
        """Destroy the node and its lifecycle state machine, which rclpy leaves to the interpreter.

        That would keep the DDS participant alive. Its peers would then take the exit for a crash,
        and its shared memory would stay in /dev/shm.
        """
        super().destroy_node()
        self._state_machine.destroy_when_not_in_use()

    def on_configure(self, state: Any) -> Any:
        """Load the model with the frames that the parameters give, and call `configure`."""

        def load() -> None:
            if not self.setting("model"):
                raise SchedulerError(
                    "the parameter model is not set; give the path of a model file, under /** in a "
                    "parameter file so that it survives renaming"
                )
            frames = {key: self.setting(key) for key in FRAMES}
            self.model = with_frames(load_model(self.setting("model").text()), frames)
            self.slots = Slots(self.model)
            self.configure()
            self._configured = True

        return self._attempt(load)

    def on_activate(self, state: Any) -> Any:
        """Start the clock and the diagnostics, and call `connect`."""

        def start() -> None:
            self.ros_clock = NodeClock(self, self.slots, self.restart, self.resume)
            self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics")
            self.connect()
            self._active, self._activated_at = True, time.monotonic()

        return self._attempt(start)

    def on_deactivate(self, state: Any) -> Any:
        """Destroy the topics and timers, and run the other actions given to `on_disconnect`."""
        self._active = False
        self._entities.close()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        """Become unconfigured, so that every parameter may change again."""
        self._configured = False
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        """Release everything, as deactivating does."""
        return self.on_deactivate(state)

    @property
    def seconds_active(self) -> float:
        """The seconds of real time since the node was last activated."""
        return time.monotonic() - self._activated_at

    @property
    def discovery_is_over(self) -> bool:
        """Whether the node has been active for long enough to know every other publisher."""
        return self.seconds_active > DISCOVERY

    @property
    def uses_sim_time(self) -> bool:
        """Whether the node follows `/clock`."""
        return bool(self.get_parameter("use_sim_time").value)

    def _attempt(self, transition: Callable[[], None]) -> Any:
        """Run a lifecycle transition. If it raises, log the error, undo its work and fail."""
        try:
            transition()
        except Exception as error:  # rclpy would swallow it without a word.
            self.get_logger().error(
                str(error) if isinstance(error, SchedulerError) else repr(error)
            )
            self.on_deactivate(None)
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _on_parameters(self, parameters: list[Any]) -> Any:
        """Pass the parameters whose values are new to `change`, and answer with its verdict."""
        # `ros2 param load` sets every parameter of a dump, the unchanged ones too.
        values = {
            p.name: p.value
            for p in parameters
            if p.name != "use_sim_time"
            and not (self.has_parameter(p.name) and self.get_parameter(p.name).value == p.value)
        }
        try:
            if self._configured:
                self.change(values)
        except SchedulerError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _publish_diagnostics(self) -> None:
        """Call `report` and publish its statuses, if a second has passed since the last time."""
        if not self._active or time.monotonic() - self._reported_at < 1 - _WAKE_PERIOD / 2:
            return
        self._reported_at = time.monotonic()
        now = self.now()
        lacks_clock = not self.ros_clock.has_started and self.discovery_is_over
        self.warnings.set("clock", _NO_CLOCK if lacks_clock else "")
        self.warnings.set("saving", self._saved.warning if self._saved else "")
        if now is None:
            statuses = [Status("", _NO_CLOCK, {"clock": "missing"}, error=lacks_clock)]
        else:
            statuses = list(self.report(now))
        if self._diagnostics.get_subscription_count():
            name = f"{self.get_namespace().rstrip('/')}/{self.get_name()}".lstrip("/")
            self._diagnostics.publish(to_array(name, os.uname().nodename, now or 0, statuses))


def steady_clock() -> Any:
    """Return a clock for timers that must run while simulation time stands still."""
    return Clock(clock_type=ClockType.STEADY_TIME)


def _refusing_invalid_transitions(
    change_state: Callable[[Any, Any], Any],
) -> Callable[[Any, Any], Any]:
    """Wrap the `change_state` service so that it answers an invalid transition with a failure.

    Before Kilted, rclpy raises an error instead, which ends the node.
    """

    def guarded(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError:
            response.success = False
            return response

    return guarded
