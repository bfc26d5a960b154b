"""A node's diagnostics in a form that does not depend on ROS."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple


class HeardStatus(NamedTuple):
    """One status from `/diagnostics`, as the commands that watch the nodes receive it."""

    name: str  # `namespace/node`, or `namespace/node: subject`
    host: str
    warning: str  # empty if all is well
    values: Mapping[str, str]
