"""A driver that knows nothing of the scheduler: `python -m harness.switched_driver KIND NAME`.

It starts on if it can, and tells its state on the topic `<name>/on`. The kinds `refusing` and
`hanging` are SetBool services that do so.
"""

from __future__ import annotations

import functools
import signal
import sys
import threading
from typing import Any

import rclpy
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool
from std_srvs.srv import Empty, SetBool, Trigger

_STOP = threading.Event()


class Driver(LifecycleNode):
    def __init__(self, kind: str, name: str) -> None:
        super().__init__(name)
        self._kind, self._on = kind, kind != "lifecycle"
        self.declare_parameter("enabled", True)
        self.declare_parameter("hertz", 10.0)
        if kind in ("Empty", "Trigger"):
            service_type = Empty if kind == "Empty" else Trigger
            self.create_service(service_type, "~/start", functools.partial(self._turn, True))
            self.create_service(service_type, "~/stop", functools.partial(self._turn, False))
        else:
            self.create_service(SetBool, "~/power", lambda ask, out: self._turn(ask.data, ask, out))
        self._state = self.create_publisher(Bool, "~/on", 10)
        self.create_timer(0.05, self._tell)

    def on_activate(self, state: Any) -> Any:
        self._on = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        self._on = False
        return TransitionCallbackReturn.SUCCESS

    def _turn(self, on: bool, request: Any, response: Any) -> Any:
        if self._kind == "hanging":
            _STOP.wait()
        if self._kind == "refusing":
            response.message = "too hot"
            return response
        self._on = on
        if self._kind != "Empty":
            response.success = True
        return response

    def _tell(self) -> None:
        values = [self.get_parameter(name).value for name in ("enabled", "hertz")]
        self._state.publish(Bool(data=self._on and all(values)))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, lambda *_: _STOP.set())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    driver = Driver(*sys.argv[1:])
    while not _STOP.is_set():
        rclpy.spin_once(driver, timeout_sec=0.1)
