"""The policy `receding`, which is the planner."""

from __future__ import annotations

from collections.abc import Sequence

from sensor_scheduler.model import linearise
from sensor_scheduler.runtime.policies.policy import Policy, Situation


class Receding(Policy):
    """Receding-horizon control: plans the next slots, grants the first, and plans again.

    The method is in `lookahead.py`. This class only delays importing it until `prepare`.
    """

    takes_preview = True

    def prepare(self) -> None:
        """Load the compiled kernels, and compile them first if they are not in the cache."""
        # Imported here, so that a node is granting slots while Numba loads.
        from sensor_scheduler.runtime.policies.lookahead import Lookahead
        from sensor_scheduler.solver.search import load_kernels

        load_kernels()
        linearise.load_kernels(self.model)
        self._lookahead = Lookahead(self.model)

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """Return the first slot of a new plan, and update `epsilon` and `anticipated`."""
        choice = self._lookahead.decide(situation)
        self.epsilon = self._lookahead.search.epsilon
        self.anticipated = self._lookahead.anticipated
        return choice
