"""A lock between the processes of one host, which needs no DDS discovery.

The lock is the name of an abstract Unix socket that carries no data. The kernel frees it when its
holder dies, but not while the holder merely stalls. Its scope is the network namespace, which is
also that of DDS on one host.
"""

from __future__ import annotations

import errno
import hashlib
import socket

from sensor_scheduler.nodes.common.base import ModelNode


class HostLock:
    """A named lock that one process of a host and ROS domain holds at a time. It never blocks."""

    def __init__(self, domain: int, name: str) -> None:
        digest = hashlib.sha256(name.encode()).hexdigest()[:32]
        self._address = f"\0sensor_scheduler/{domain}/{digest}"
        self._socket: socket.socket | None = None

    def acquire(self) -> bool:
        """Try to take the lock, and return whether this object holds it now.

        On a system without abstract sockets, that always succeeds.
        """
        if self._socket is None:
            made = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            try:
                made.bind(self._address)
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    made.close()
                    return False
            self._socket = made
        return True

    def release(self) -> None:
        """Free the lock, if this object holds it."""
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def is_held(self) -> bool:
        """Return whether any process holds the lock, without trying to take it."""
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
            return probe.connect_ex(self._address) == 0


def lock_on(node: ModelNode, topic: str, purpose: str = "") -> HostLock:
    """Return the lock for a topic and a `purpose`, which is released when the node deactivates.

    It is named after the resolved topic, so namespaces and remappings keep robots apart.
    """
    lock = HostLock(node.context.get_domain_id(), f"{node.resolve_topic_name(topic)} {purpose}")
    node.on_disconnect(lock.release)
    return lock
