"""A DDS domain that no other test or benchmark on this machine uses."""

from __future__ import annotations

import functools
import os
import socket

_FIRST, _COUNT = 20, 80  # Above 101, a domain's ports are among those that Linux hands out.
_CLAIMS: list[socket.socket] = []


def claim_domain() -> int:
    """Held until this process ends, however it ends: the claim is the name of an abstract socket."""
    claim = socket.socket(socket.AF_UNIX)
    for step in range(_COUNT):
        domain = _FIRST + (os.getpid() + step) % _COUNT
        try:
            claim.bind(f"\0sensor_scheduler/domain/{domain}")
        except OSError:
            continue
        _CLAIMS.append(claim)
        return domain
    raise RuntimeError(f"all {_COUNT} DDS domains for tests are in use")


own_domain = functools.cache(claim_domain)
