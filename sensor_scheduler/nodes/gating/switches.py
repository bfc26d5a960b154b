"""Turns drivers on and off through their `switch`."""

from __future__ import annotations

import functools
import time
from typing import Any

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.switch import Switch
from sensor_scheduler.nodes.common.base import DISCOVERY, ModelNode, steady_clock
from sensor_scheduler.nodes.gating.driver_client import DriverClient
from sensor_scheduler.nodes.gating.switch_calls import dialogue, is_command
from sensor_scheduler.runtime.gating.switchboard import Switchboard

_GRAPH_PERIOD = 0.2  # Seconds between checks of who offers the services.
# Seconds that drivers get for their last answers. `ros2 launch` signals again after five.
_STOP_TIMEOUT = 4.0


class Switches:
    """Makes the service calls that a `Switchboard` asks for, and reports their results to it.

    Make it in `connect`. It acts only for sensors that have been `set` and not released. It never
    waits for a driver, except as the node stops. A driver that starts late or restarts is brought
    to the wanted state.
    """

    def __init__(self, node: ModelNode) -> None:
        self._node, self._board = node, Switchboard(node.model)
        self._drivers: dict[Switch, DriverClient] = {}
        self._since: dict[str, float] = {}  # When each sensor was first set.
        if any(s.switch and not s.switch.unsubscribes for s in node.model.sensors.values()):
            self._timer = node.create_timer(_GRAPH_PERIOD, self._check_graph, clock=steady_clock())
            node.on_disconnect(self._close)

    def set(self, name: str, on: bool) -> None:
        """Ask for a sensor's driver to be on or off. A sensor without a switch is ignored."""
        sensor = self._node.model.sensors[name]
        if sensor.switch and self._board.want(name, on):
            self._since.setdefault(name, time.monotonic())
            if sensor.switch not in self._drivers:
                self._drivers[sensor.switch] = DriverClient(self._node, sensor.switch)
            self._start_due_calls()

    def release(self, name: str) -> None:
        """Leave the driver to its next owner. If it has yet to turn off, it is asked once more."""
        switch, owed = self._node.model.sensors[name].switch, self._board.release(name)
        if switch and switch in self._drivers and not self._board.drives(switch):
            self._drivers[switch].cancel()
            if owed:
                self._drivers[switch].send_last_off()

    def wait_for_answers(self) -> None:
        """Block until the calls under way are answered, or a timeout has passed.

        It is for a node that stops, whose executor no longer spins.
        """
        end, next_check = time.monotonic() + _STOP_TIMEOUT, 0.0
        while self._board.busy and (now := time.monotonic()) < end:
            for switch, driver in self._drivers.items():
                if driver.poll_response():
                    self._continue_dialogue(switch, driver.future)
            if now >= next_check:  # A driver that ends at the same time is not waited for.
                self._check_graph()
                next_check = now + _GRAPH_PERIOD
            time.sleep(0.002)
        for switch, driver in self._drivers.items():
            if driver.future is not None:
                self._node.get_logger().warning(
                    f"Stopping without an answer from {switch} after {_STOP_TIMEOUT:g} s"
                )

    def note_message(self, name: str) -> None:
        """Note that a sensor has published, which shows whether its driver is really off."""
        if name in self._since:
            self._board.heard(name, time.monotonic())

    def keeps_publishing(self, name: str) -> bool:
        """Return whether the sensor's driver publishes although it is switched off."""
        return self._board.runs_on(name)

    def is_broken(self, name: str) -> bool:
        """Return whether the sensor's switch is absent or fails, and is not merely slow."""
        return self._board.is_broken(name)

    def warning(self, name: str) -> str:
        """Say what is wrong with a sensor's switch, or return empty text if nothing is.

        A driver is not reported as absent until discovery has had time to find it.
        """
        now, switch = time.monotonic(), self._node.model.sensors[name].switch
        if switch is None or name not in self._since:
            return ""
        if self._drivers[switch].absent and now - self._since[name] < DISCOVERY + 2 * _GRAPH_PERIOD:
            return ""
        return self._board.warning(name, now)

    def _check_graph(self) -> None:
        """Tell the switchboard of drivers that came, went or restarted, and make the calls due."""
        for switch, driver in self._drivers.items():
            if driver.check_graph():
                driver.cancel()
                self._board.found(switch, driver.absent)
        self._start_due_calls()

    def _start_due_calls(self) -> None:
        for switch, on in self._board.due(time.monotonic()):
            self._drivers[switch].cancel()
            self._drivers[switch].dialogue = dialogue(switch, on)
            self._continue_dialogue(switch, None)

    def _continue_dialogue(self, switch: Switch, future: Any) -> None:
        """Give the driver's dialogue the response in `future`, and send its next request.

        A `future` of None starts the dialogue. When it ends, the switchboard gets the result.
        """
        driver, failure = self._drivers[switch], ""
        if future is not driver.future:  # It was given up, or has been dealt with.
            return
        driver.future = None
        try:
            request = driver.dialogue.send(None if future is None else future.result())
            driver.send(*request)
            if is_command(request):
                self._board.commanded(switch)
            driver.future.add_done_callback(functools.partial(self._continue_dialogue, switch))
            return
        except StopIteration as end:
            driver.off_request = end.value
        except (SchedulerError, RuntimeError) as error:
            failure = str(error)
        self._board.answer(switch, time.monotonic(), failure)
        if future is not None:
            self._start_due_calls()

    def _close(self) -> None:
        self._node.destroy_timer(self._timer)
        for name in self._since:
            self.release(name)
        for driver in self._drivers.values():
            driver.close()
