"""What every node shares: the model, the lifecycle, the clock and diagnostics."""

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
from sensor_scheduler.nodes.plumbing import qos
from sensor_scheduler.nodes.plumbing.status import Status, Warnings, to_array
from sensor_scheduler.nodes.plumbing.ticker import Ticker
from sensor_scheduler.runtime.slots import ClockWatch, Slots

_WAKE = 0.25  # Seconds between looks at the signals, and so the longest that stopping takes.
DISCOVERY = 3.0  # Seconds for which a publisher may still be unknown, so that silence is no fault.


class ModelNode(LifecycleNode):
    """Configuring reads the model. Topics and timers exist only while the node is active.

    A subclass implements `configure` and `connect`, and `restart` and `report` where it needs them.
    """

    model: Model
    slots: Slots

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.warnings = Warnings(self.get_logger())
        self._configured = self._active = self._running = False
        self._entities = ExitStack()
        self._tickers: list[Ticker] = []
        self._reported = self._activated = 0.0
        self.describe("model", "", "The model file, or the name of a shipped one")
        self.describe("autostart", True, "Configure and activate without being told to")
        for key, text in FRAMES.items():
            self.describe(key, "", f"{text}. Empty, it is the model file's")
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = _refusing(service.callback)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.create_timer(_WAKE, self._keep_house, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def configure(self) -> None:
        """Check whatever could be wrong, and raise a `SchedulerError` if it is."""

    def connect(self) -> None:
        """Create the topics and timers."""

    def restart(self, now: int) -> None:
        """Start afresh at this time: the clock has jumped, or has just begun."""

    def report(self, now: int) -> Iterator[Status]:
        """Called once a second."""
        return iter(())

    def change(self, values: dict[str, Any]) -> None:
        """Take on new parameter values while configured, or raise a `SchedulerError`."""
        if values:
            raise SchedulerError(
                f"{', '.join(values)} can only change while the node is unconfigured"
            )

    def describe(self, name: str, default: Any, description: str) -> None:
        # Any type is let in and read as in a model file, so 10, 10.0 and "1e1" all work.
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
        self.declare_parameter(name, default, descriptor)

    def setting(self, name: str) -> Entry:
        value = self.get_parameter(name).value
        return entry_of(name, None if value == "" else value)

    def publisher(self, message_type: type, topic: str, profile: Any = qos.RELIABLE) -> Any:
        made = self.create_publisher(
            message_type, topic, profile, event_callbacks=qos.publisher_events()
        )
        self.on_disconnect(lambda: self.destroy_publisher(made))
        return made

    def subscribe(
        self, message_type: type, topic: str, callback: Callable[[Any, int], None], profile: Any,
        raw: bool = False,
    ) -> Any:  # fmt: skip
        """The callback gets the message and the time. Until the clock runs, messages are dropped."""

        def timed(message: Any) -> None:
            if (now := self.now()) is not None:
                callback(message, now)

        events = qos.subscription_events()
        made = self.create_subscription(
            message_type, topic, timed, profile, event_callbacks=events, raw=raw
        )
        self.on_disconnect(lambda: self.destroy_subscription(made))
        return made

    def every_slot(self, callback: Callable[[int], None], phase: int = 0) -> None:
        ticker = Ticker(self, self.now, self.slots.tick, phase, callback)
        self._tickers.append(ticker)
        self.on_disconnect(ticker.destroy)

    def on_disconnect(self, action: Callable[[], object]) -> None:
        self._entities.callback(action)

    def now(self) -> int | None:
        """The ROS clock in nanoseconds; None while simulation time has not begun."""
        now: int = self.get_clock().now().nanoseconds
        if now == 0:
            return None
        if self._watch.jumped(now) or not self._running:
            if self._running:
                self.get_logger().info("The clock jumped; starting afresh", throttle_duration_sec=1)
            self._running = True
            for ticker in self._tickers:
                ticker.forget()
            self.restart(now)
        return now

    def on_configure(self, state: Any) -> Any:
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
        def start() -> None:
            self._watch, self._running = ClockWatch(self.slots), False
            self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics")
            self.connect()
            self._active, self._activated = True, time.monotonic()

        return self._attempt(start)

    def on_deactivate(self, state: Any) -> Any:
        self._active = False
        self._tickers.clear()
        self._entities.close()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        self._configured = False
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        return self.on_deactivate(state)

    @property
    def seconds_active(self) -> float:
        return time.monotonic() - self._activated

    def _attempt(self, transition: Callable[[], None]) -> Any:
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
        values = {p.name: p.value for p in parameters if p.name != "use_sim_time"}
        try:
            if self._configured:
                self.change(values)
        except SchedulerError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _keep_house(self) -> None:
        if not self._active or time.monotonic() - self._reported < 1 - _WAKE / 2:
            return
        self._reported, now = time.monotonic(), self.now()
        no_clock = "use_sim_time is set, but nothing arrives on /clock; waiting for it"
        waiting = not self._running and self.seconds_active > DISCOVERY
        self.warnings.set("clock", no_clock if waiting else "")
        statuses = list(self.report(now)) if now is not None else [Status("", no_clock, {})]
        if self._diagnostics.get_subscription_count():
            name = f"{self.get_namespace().rstrip('/')}/{self.get_name()}".lstrip("/")
            self._diagnostics.publish(to_array(name, os.uname().nodename, now or 0, statuses))


def _refusing(change_state: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Before Kilted, rclpy answers a transition that is not open by raising, which ends the node."""

    def guarded(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError:
            response.success = False
            return response

    return guarded
