"""A node's diagnostics as they are heard from outside."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple


class HeardStatus(NamedTuple):
    name: str  # `namespace/node`, or `namespace/node: subject`
    host: str
    problem: str  # empty if all is well
    values: Mapping[str, str]
