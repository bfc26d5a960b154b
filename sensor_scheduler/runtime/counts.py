"""Counters of the readings that a node has received, used and refused."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Counts:
    """How many readings of one sensor were received and used, and why the others were refused."""

    received: int = 0
    used: int = 0  # forwarded by a gate, fused by the filter
    refused: Counter[str] = field(default_factory=Counter)  # by reason

    def note(self, reason: str | None) -> str | None:
        """Count one reading as refused for `reason`, or as used if that is None. Return `reason`."""
        self.received += 1
        if reason is None:
            self.used += 1
        else:
            self.refused[reason] += 1
        return reason
