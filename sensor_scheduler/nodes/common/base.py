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
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.saved_state import SavedState
from sensor_scheduler.nodes.common.status import Status, Warnings, to_array
from sensor_scheduler.nodes.common.ticker import Ticker
from sensor_scheduler.runtime.clock import ClockWatch, Jump
from sensor_scheduler.runtime.slots import Slots

_WAKE = 0.25  # Seconds between looks at the signals, and so the longest that stopping takes.
_AT_ONCE = 500_000  # Nanoseconds within which two clocks count as read together.
UNSET = (None, "", "null")  # ROS reads the `null` of a dumped parameter as text.
DISCOVERY = 3.0  # Seconds for which a publisher may still be unknown, so that silence is no fault.


class ModelNode(LifecycleNode):
    """Configuring reads the model. Topics and timers exist only while the node is active.

    A subclass implements `configure` and `connect`, and `restart` and `report` where it needs them.
    """

    model: Model
    slots: Slots
    watch: ClockWatch

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.warnings = Warnings(self.get_logger())
        self._configured = self._active = self._running = False
        self._entities = ExitStack()
        self._tickers: list[Ticker] = []
        self._reported = self._activated = 0.0
        self._saved: SavedState | None = None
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
        """Start afresh at this time: the clock has just begun, or was rewound."""

    def carry_on(self, now: int, jump: Jump) -> None:
        """The clock has jumped, but the world has not. A node that knows of the world keeps that."""
        self.restart(now)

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
        **options: Any,
    ) -> Any:  # fmt: skip
        """The callback gets the message and the time. Until the clock runs, messages are dropped.

        The options are those of `create_subscription`.
        """

        def timed(message: Any) -> None:
            if (now := self.now()) is not None:
                callback(message, now)

        options.setdefault("event_callbacks", qos.subscription_events())
        made = self.create_subscription(message_type, topic, timed, profile, **options)
        self.on_disconnect(lambda: self.destroy_subscription(made))
        return made

    def every_slot(self, callback: Callable[[int], None], phase: int = 0) -> None:
        self.every(self.slots.tick, callback, phase)

    def every(self, period: int, callback: Callable[[int], None], phase: int = 0) -> None:
        """A timer on the ROS clock that outlasts its jumps. Times are in nanoseconds."""
        ticker = Ticker(self, self.now, period, phase, callback)
        self._tickers.append(ticker)
        self.on_disconnect(ticker.destroy)

    def saved_state(self, *setup: object) -> SavedState:
        """Call while configuring. What was saved with another model file or `setup` is ignored."""
        earlier, self._saved = self._saved, SavedState(self, (self.model.path, setup))
        if earlier:
            earlier.close()
        return self._saved

    def on_disconnect(self, action: Callable[[], object]) -> None:
        self._entities.callback(action)

    def now(self) -> int | None:
        """The ROS clock in nanoseconds; None while simulation time has not begun."""
        now, steady = self._read_clocks()
        if now == 0:
            return None
        jump = self.watch.check(now, steady)
        if jump or not self._running:
            running, self._running = self._running, True
            for ticker in self._tickers:
                ticker.forget()
            if running and jump:
                self.get_logger().info(_jumped(now, jump), throttle_duration_sec=1)
            if running and jump and not jump.rewound:
                self.carry_on(now, jump)
            else:
                self.restart(now)
        return now

    def _read_clocks(self) -> tuple[int, int | None]:
        """The ROS clock, and unless that is simulated, the steady clock at the same moment."""
        clock = self.get_clock()
        while not clock.ros_time_is_active:
            before, now, after = _steady(), clock.now().nanoseconds, _steady()
            if after - before < _AT_ONCE:  # Otherwise a stall here would pass for a step.
                return now, after
        return clock.now().nanoseconds, None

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
            self.watch, self._running = ClockWatch(self.slots), False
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

    def _keep_house(self) -> None:
        if not self._active or time.monotonic() - self._reported < 1 - _WAKE / 2:
            return
        self._reported, now = time.monotonic(), self.now()
        no_clock = "use_sim_time is set, but nothing arrives on /clock; waiting for it"
        waiting = not self._running and self.seconds_active > DISCOVERY
        self.warnings.set("clock", no_clock if waiting else "")
        self.warnings.set("saving", self._saved.problem if self._saved else "")
        without_clock = Status("", no_clock, {"clock": "missing"}, error=waiting)
        statuses = [without_clock] if now is None else list(self.report(now))
        if self._diagnostics.get_subscription_count():
            name = f"{self.get_namespace().rstrip('/')}/{self.get_name()}".lstrip("/")
            self._diagnostics.publish(to_array(name, os.uname().nodename, now or 0, statuses))


def _steady() -> int:
    """Nanoseconds on a clock that cannot be set, and that runs on while the computer sleeps."""
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _jumped(now: int, jump: Jump) -> str:
    if jump.rewound:
        return "The clock was rewound; starting afresh"
    return f"The clock jumped by {(now - jump.before) / 1e9:+.1f} s; carrying on"


def _refusing(change_state: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Before Kilted, rclpy answers a transition that is not open by raising, which ends the node."""

    def guarded(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError:
            response.success = False
            return response

    return guarded
