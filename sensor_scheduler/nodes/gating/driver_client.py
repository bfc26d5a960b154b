"""The service clients for one driver's switch."""

from __future__ import annotations

import contextlib
from typing import Any

from sensor_scheduler.model.switch import Switch
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.gating.switch_calls import Dialogue, Request, services


class DriverClient:
    """Finds the services of one switch in the ROS graph, and sends one request at a time.

    Attributes:
        dialogue: the dialogue that is under way, or that last was.
        future: the response that is awaited, or None.
        off_request: the request that turns the driver off, once a dialogue has shown it.
        absent: why the services cannot be called, or empty if they can.
    """

    dialogue: Dialogue

    def __init__(self, node: ModelNode, switch: Switch) -> None:
        self._node, self._types = node, services(switch)
        self._clients: dict[str, Any] = {}
        self._servers: set[bytes] = set()
        self._last_request: Request = "", {}
        self.future: Any = None
        self.off_request: Request | None = None
        self.absent = "has not been found yet"

    def check_graph(self) -> bool:
        """Look for the services, and return whether the driver has come, gone or restarted."""
        absent = next(filter(None, [self._connect(name) for name in self._types]), "")
        # A killed driver stays in the graph for a while, so its successor shows only as one more
        # writer of replies. Where the middleware is not DDS there are none, and none linger.
        replies = f"rr{self._node.resolve_service_name(next(iter(self._types)))}Reply"
        writers = self._node.get_publishers_info_by_topic(replies, no_mangle=True)
        servers = {bytes(writer.endpoint_gid) for writer in writers}
        changed = absent != self.absent or bool(servers - self._servers)
        self.absent, self._servers = absent, servers
        return changed

    def send(self, service: str, fields: dict[str, Any]) -> None:
        """Send a request without waiting. Its response arrives in `future`."""
        self._last_request, client = (service, fields), self._clients[service]
        self.future = client.call_async(client.srv_type.Request(**fields))

    def poll_response(self) -> bool:
        """Take a response in place of the executor, and return whether `future` has its result."""
        if self.future is not None and not self.future.done():
            client = self._clients[self._last_request[0]]
            with client.handle:
                header, response = client.handle.take_response(client.srv_type.Response)
            if header is not None:
                with contextlib.suppress(KeyError):  # It answers a request that was given up.
                    client.get_pending_request(header.request_id.sequence_number).set_result(
                        response
                    )
        return self.future is not None and self.future.done()

    def send_last_off(self) -> None:
        """Ask the driver to turn off, unless that was the last request, and await no response."""
        if self.off_request and self.off_request != self._last_request:
            self.send(*self.off_request)
            self.cancel()

    def cancel(self) -> None:
        """Stop waiting for the response to the request under way."""
        if self.future is not None and not self.future.done():
            self._clients[self._last_request[0]].remove_pending_request(self.future)
        self.future = None

    def close(self) -> None:
        """Destroy the service clients."""
        self.cancel()
        while self._clients:
            self._node.destroy_client(self._clients.popitem()[1])

    def _connect(self, name: str) -> str:
        """Make a client for a service once it is offered. Return why it cannot be called, if so."""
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
