"""A name that one process of a host holds at a time, without waiting for discovery.

It is bound as an abstract Unix socket that carries no data. The kernel frees it when its holder dies
and not while that merely stalls, and its scope is the network namespace, as that of DDS on one host.
"""

from __future__ import annotations

import errno
import hashlib
import socket


class Lock:
    def __init__(self, domain: int, name: str) -> None:
        digest = hashlib.sha256(name.encode()).hexdigest()[:32]
        self._address = f"\0sensor_scheduler/{domain}/{digest}"
        self._socket: socket.socket | None = None

    def acquire(self) -> bool:
        """Whether this process holds it now. Where there are no such sockets, it always does."""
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
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def is_held(self) -> bool:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
            return probe.connect_ex(self._address) == 0
