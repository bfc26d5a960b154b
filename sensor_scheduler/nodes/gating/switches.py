"""Turns drivers on and off through their `switch`, and waits for them only when it stops."""

from __future__ import annotations

import contextlib
import functools
import time
from typing import Any

from rclpy.clock import Clock, ClockType

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Switch
from sensor_scheduler.nodes.common.base import DISCOVERY, ModelNode
from sensor_scheduler.nodes.gating.switch_calls import (
    Dialogue,
    Request,
    dialogue,
    is_command,
    services,
)
from sensor_scheduler.runtime.gating.switchboard import Switchboard

_LOOK = 0.2  # Seconds between looks at who offers the services.
# Seconds that drivers get for their last answers. `ros2 launch` signals again after five.
_LAST_WAIT = 4.0


class Switches:
    """Make one in `connect`. It acts only for sensors that have been `set` and not released."""

    def __init__(self, node: ModelNode) -> None:
        self._node, self._board = node, Switchboard(node.model)
        self._drivers: dict[Switch, _Driver] = {}
        self._since: dict[str, float] = {}
        if any(s.switch and not s.switch.unsubscribes for s in node.model.sensors.values()):
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self._timer = node.create_timer(_LOOK, self._look, clock=steady)
            node.on_disconnect(self._close)

    def set(self, name: str, on: bool) -> None:
        sensor = self._node.model.sensors[name]
        if sensor.switch and self._board.want(name, on):
            self._since.setdefault(name, time.monotonic())
            if sensor.switch not in self._drivers:
                self._drivers[sensor.switch] = _Driver(self._node, sensor.switch)
            self._call()

    def release(self, name: str) -> None:
        """Leave the driver to its next owner. If it has yet to turn off, it is asked once more."""
        switch, owed = self._node.model.sensors[name].switch, self._board.release(name)
        if switch and switch in self._drivers and not self._board.holds(switch):
            self._drivers[switch].hang_up()
            if owed:
                self._drivers[switch].part()

    def settle(self) -> None:
        """Wait, with a bound, until the drivers have answered. No executor spins meanwhile."""
        end, look = time.monotonic() + _LAST_WAIT, 0.0
        while self._board.busy and (now := time.monotonic()) < end:
            for switch, driver in self._drivers.items():
                if driver.take_answer():
                    self._go_on(switch, driver.future)
            if now >= look:  # A driver that ends at the same time is not waited for.
                self._look()
                look = now + _LOOK
            time.sleep(0.002)
        for switch, driver in self._drivers.items():
            if driver.future is not None:
                self._node.get_logger().warning(
                    f"Stopping without an answer from {switch} after {_LAST_WAIT:g} s"
                )

    def heard(self, name: str) -> None:
        if name in self._since:
            self._board.heard(name, time.monotonic())

    def runs_on(self, name: str) -> bool:
        return self._board.runs_on(name)

    def is_broken(self, name: str) -> bool:
        return self._board.is_broken(name)

    def problem(self, name: str) -> str:
        """A sentence that starts with the sensor's name; empty if all is well."""
        now, switch = time.monotonic(), self._node.model.sensors[name].switch
        if switch is None or name not in self._since:
            return ""
        if self._drivers[switch].absent and now - self._since[name] < DISCOVERY + 2 * _LOOK:
            return ""
        return self._board.problem(name, now)

    def _look(self) -> None:
        for switch, driver in self._drivers.items():
            if driver.changed():
                driver.hang_up()
                self._board.found(switch, driver.absent)
        self._call()

    def _call(self) -> None:
        for switch, on in self._board.due(time.monotonic()):
            self._drivers[switch].hang_up()
            self._drivers[switch].talk = dialogue(switch, on)
            self._go_on(switch, None)

    def _go_on(self, switch: Switch, future: Any) -> None:
        driver, failure = self._drivers[switch], ""
        if future is not driver.future:  # It was given up, or has been dealt with.
            return
        driver.future = None
        try:
            request = driver.talk.send(None if future is None else future.result())
            driver.ask(*request)
            if is_command(request):
                self._board.commanded(switch)
            driver.future.add_done_callback(functools.partial(self._go_on, switch))
            return
        except StopIteration as end:
            driver.off = end.value
        except (SchedulerError, RuntimeError) as error:
            failure = str(error)
        self._board.answer(switch, time.monotonic(), failure)
        if future is not None:
            self._call()

    def _close(self) -> None:
        self._node.destroy_timer(self._timer)
        for name in self._since:
            self.release(name)
        for driver in self._drivers.values():
            driver.close()


class _Driver:
    """The clients for one switch."""

    talk: Dialogue

    def __init__(self, node: ModelNode, switch: Switch) -> None:
        self._node, self._types = node, services(switch)
        self._clients: dict[str, Any] = {}
        self._servers: set[bytes] = set()
        self._asked: Request = "", {}
        self.future: Any = None
        self.off: Request | None = None
        self.absent = "has not been found yet"

    def changed(self) -> bool:
        """Whether the driver has come, gone or started again since the last look."""
        absent = next(filter(None, [self._connect(name) for name in self._types]), "")
        # A killed driver stays in the graph for a while, so its successor shows only as one more
        # writer of replies. Where the middleware is not DDS there are none, and none linger.
        replies = f"rr{self._node.resolve_service_name(next(iter(self._types)))}Reply"
        writers = self._node.get_publishers_info_by_topic(replies, no_mangle=True)
        servers = {bytes(writer.endpoint_gid) for writer in writers}
        changed = absent != self.absent or bool(servers - self._servers)
        self.absent, self._servers = absent, servers
        return changed

    def ask(self, service: str, fields: dict[str, Any]) -> None:
        self._asked, client = (service, fields), self._clients[service]
        self.future = client.call_async(client.srv_type.Request(**fields))

    def take_answer(self) -> bool:
        """Do the executor's work for the request under way. Returns whether it has its answer."""
        if self.future is not None and not self.future.done():
            client = self._clients[self._asked[0]]
            with client.handle:
                header, response = client.handle.take_response(client.srv_type.Response)
            if header is not None:
                with contextlib.suppress(KeyError):  # It answers a request that was given up.
                    client.get_pending_request(header.request_id.sequence_number).set_result(
                        response
                    )
        return self.future is not None and self.future.done()

    def part(self) -> None:
        """Ask it to turn off, unless that was the last thing asked, and wait for no answer."""
        if self.off and self.off != self._asked:
            self.ask(*self.off)
            self.hang_up()

    def hang_up(self) -> None:
        if self.future is not None and not self.future.done():
            self._clients[self._asked[0]].remove_pending_request(self.future)
        self.future = None

    def close(self) -> None:
        self.hang_up()
        while self._clients:
            self._node.destroy_client(self._clients.popitem()[1])

    def _connect(self, name: str) -> str:
        """Why the service cannot be called, if it cannot."""
        if name in self._clients and self._clients[name].service_is_ready():
            return ""
        full = self._node.resolve_service_name(name)
        offered = dict(self._node.get_service_names_and_types()).get(full, [])
        offered = [kind.rpartition("/")[2] for kind in offered]
        usable = [kind for kind in self._types[name] if kind.__name__ in offered]
        if usable and name not in self._clients:
            self._clients[name] = self._node.create_client(usable[0], name)
        if offered and not usable:
            wanted = " or ".join(kind.__name__ for kind in self._types[name])
            return f"cannot be used: {full} has the type {offered[0]}, not {wanted}"
        return f"is absent: nobody offers {full}"
