"""One slot of a beam search that picks the slot's sensors one after another.

Three of 37 sensors already make 8,473 combinations, too many to list. So each pick scores every
sensor by what it takes off the cost, given the earlier picks. Sensors whose `max_gap` cannot wait
go first, and a pick rules out the rest of its exclusive groups, so every constraint holds.

A sensor with rows H and delivery p takes `p trace(inv(D) N)` off trace(G S), where `D = H S H' + I`
is the innovation covariance and `N = H S G S H'`. Forming them for all sensors is the slot's one
large product. A pick then changes S by a low rank, and so D and N too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.solver import riccati, sets, stacks
from sensor_scheduler.solver.problem import Problem, Terms
from sensor_scheduler.solver.rules import sensor_prices, warmup_prices

_SHRINKAGE = 1e4  # N is formed afresh once picks have cut a variance by this factor, for accuracy.


class Branches(NamedTuple):
    """The partial schedules in a beam, as they stand at the start of a slot."""

    S: Floats  # per branch, its covariance
    last: Ints  # per branch and sensor, the slot of the last reading
    cost: Floats  # per branch, its cost so far

    @classmethod
    def single(cls, S: Floats, last: Ints) -> Branches:
        """Return a beam of one branch that has cost nothing yet."""
        return cls(S[None], last[None], np.zeros(1))


class _TraceReductions:
    """Tracks what each sensor would take off trace(G S), for a few G and a stack of S.

    `size_groups` holds, for each number of rows, the sensors that have so many and their rows in H.
    """

    def __init__(
        self, terms: Terms, k: int, size_groups: list[tuple[Ints, Ints]], G: Floats, S: Floats
    ) -> None:
        self._terms, self._k, self._size_groups, self._G, self.S = terms, k, size_groups, G, S
        self._H = riccati.at(terms.H, k)
        self._form()

    def _form(self) -> None:
        """Compute D and N afresh from S."""
        self._D, self._N = [], []
        B = self._H @ self.S
        weighed = B @ self._G[:, None]
        for _, rows in self._size_groups:
            own = np.take(B, rows, axis=1)
            self._D.append(np.einsum("bsin,sjn->bsij", own, self._H[rows]) + np.eye(rows.shape[1]))
            self._N.append(np.einsum("bsin,wbsjn->wbsij", own, np.take(weighed, rows, axis=2)))
        self._D_when_formed = [D[..., 0, 0] for D in self._D]

    def each(self) -> Floats:
        """Return the reductions, indexed by weight, covariance and sensor."""
        found = np.zeros((len(self._G), len(self.S), len(self._terms.delivery)))
        for (sensors, rows), D, N in zip(self._size_groups, self._D, self._N, strict=True):
            for _ in range(rows.shape[1] - 1):  # Elimination, as one row after another is fused.
                pivot = np.maximum(D[..., :1, :1], 1.0)
                found[..., sensors] += N[..., 0, 0] / pivot[..., 0, 0]
                share = D[..., 1:, :1] / pivot
                N = N[..., 1:, :] - share * N[..., :1, :]
                N = N[..., 1:] - share.swapaxes(-1, -2) * N[..., :1]
                D = D[..., 1:, 1:] - share * D[..., :1, 1:]
            found[..., sensors] += N[..., 0, 0] / np.maximum(D[..., 0, 0], 1.0)
        return found * self._terms.delivery

    def fuse(self, parents: Ints, sensors: Ints) -> None:
        """Keep the covariances `parents`, and update each with a reading of its sensor."""
        S = self.S[parents]
        self._D, self._N = [D[parents] for D in self._D], [N[:, parents] for N in self._N]
        self._D_when_formed = [first[parents] for first in self._D_when_formed]
        for u in stacks.gains(self._terms, self._k, S, sensors[:, None]).swapaxes(0, 1):
            Gu = u @ self._G
            c = u @ self._H.T
            half = 0.5 * (Gu * u).sum(axis=2, keepdims=True)
            d = (Gu[:, :, None] @ S)[:, :, 0] @ self._H.T - half * c
            for (_, rows), D, N in zip(self._size_groups, self._D, self._N, strict=True):
                own = c[:, rows][..., None]
                cross = own * d[:, :, rows][..., None, :]
                D -= own * own.swapaxes(-1, -2)
                N -= cross + cross.swapaxes(-1, -2)
            S -= u[:, :, None] * u[:, None]
        self.S = S
        pairs = zip(self._D_when_formed, self._D, strict=True)
        if any((first > _SHRINKAGE * D[..., 0, 0]).any() for first, D in pairs):
            self._form()


class Picker:
    """Chooses the sensors of a problem's slots, and advances a beam of branches through them."""

    def __init__(self, problem: Problem) -> None:
        self._terms, self._rules = problem.terms, problem.rules
        self._prices = sensor_prices(problem.rules)
        first, sizes = problem.terms.first_row, problem.terms.row_counts
        sizes[problem.terms.always_on] = 0
        # Sensors with equally many rows are scored together.
        alike = {size: np.flatnonzero(sizes == size) for size in set(sizes.tolist()) - {0}}
        self._size_groups = [(s, first[s, None] + np.arange(size)) for size, s in alike.items()]

    def choose(
        self, branches: Branches, k: int, beam: int, guide: Floats | None = None
    ) -> tuple[Ints, Ints]:
        """Return the `beam` most promising ways to fill slot k, best first.

        Each is the index of its parent branch and a row of sensors, padded with -1. `guide` is the
        gradient of the later cost in the covariance after the slot, and enters the ranking.
        """
        rules, last, width = self._rules, branches.last, self._rules.slot_size
        values, reductions = self._before_picks(branches, k, guide)
        # The padding sorts after every sensor here, and becomes -1 at the end.
        parents, picked = np.arange(len(last)), np.full((len(last), width), len(rules.last))
        complete = []
        for size in range(width + 1):
            needed = sets.urgent(rules, last, k)
            none_due = needed.sum(axis=1) == 0
            if size or rules.may_idle[k]:
                complete.append(
                    (self._rank(values, k)[none_due], parents[none_due], picked[none_due])
                )
            if size == width:
                break
            after = values[:, :, None] - reductions.each()
            after[0] += self._prices[:-1] + warmup_prices(rules, last, k)
            allowed = sets.free(rules, last, k) & (needed | none_due[:, None])
            rows, sensors, picked = _best_extensions(
                self._rank(after, k), allowed, parents, picked, size, beam
            )
            if not len(rows):
                break
            parents, values, last = parents[rows], after[:, rows, sensors], last[rows]
            last[np.arange(len(rows)), sensors] = k
            if size + 1 < width:
                reductions.fuse(rows, sensors)
        if not complete:
            return parents[:0], picked[:0]
        ranks, parents, picked = map(np.concatenate, zip(*complete, strict=True))
        best = ranks.argsort(kind="stable")[:beam]
        return parents[best], np.where(picked[best] < len(rules.last), picked[best], -1)

    def advance(
        self, branches: Branches, k: int, parents: Ints, picked: Ints
    ) -> tuple[Branches, Ints]:
        """Apply the choices of `choose` to slot k, and return the new branches.

        The second result holds the indices of the choices that were kept. The others overflowed.
        """
        terms, last = self._terms, branches.last[parents]
        measured = stacks.measure(terms, k, self._after_always_on(branches.S[parents], k), picked)
        S = riccati.predict(terms, measured, k)
        cost = branches.cost[parents] + riccati.stage_cost(terms, k, measured, S)
        cost += self._rules.prices[-1] + self._prices[picked].sum(axis=1)
        rows, flat = np.nonzero(picked >= 0)
        sensors = picked[rows, flat]
        cost += np.bincount(rows, warmup_prices(self._rules, last, k)[rows, sensors], len(cost))
        last[rows, sensors] = k
        kept = np.flatnonzero(riccati.is_bounded(S) & np.isfinite(cost))
        return Branches(S[kept], last[kept], cost[kept]), kept

    def _before_picks(
        self, branches: Branches, k: int, guide: Floats | None
    ) -> tuple[Floats, _TraceReductions]:
        """Return each branch's values if no scheduled sensor reads, and what each would save.

        Row 0 of the values is the cost without the penalty. Under a limit, row 1 is trace(W S).
        """
        terms, S = self._terms, self._after_always_on(branches.S, k)
        G, noise = [riccati.measured_weight(terms, k, guide)], 0.0
        if terms.limit < math.inf:
            error_weight, noise = riccati.error_form(terms, k)
            G.append(error_weight)
        values = np.tensordot(G, S, ((1, 2), (1, 2)))
        values[0] += branches.cost
        values[1:] += noise
        return values, _TraceReductions(terms, k, self._size_groups, np.array(G), S)

    def _rank(self, values: Floats, k: int) -> Floats:
        """Return the cost with its penalty, from values as `_before_picks` gives them."""
        cost: Floats = values[0]
        return cost + riccati.penalty(self._terms, k, values[1]) if len(values) > 1 else cost

    def _after_always_on(self, S: Floats, k: int) -> Floats:
        """Return a stack of covariances after the always-on readings of slot k."""
        always_on = self._terms.always_on
        if not len(always_on):
            return S
        return stacks.measure(self._terms, k, S, np.tile(always_on, (len(S), 1)))


def _best_extensions(
    ranks: Floats, allowed: Bools, parents: Ints, picked: Ints, size: int, beam: int
) -> tuple[Ints, Ints, Ints]:
    """Return the `beam` best distinct sets that add one allowed sensor to a row of `picked`.

    The results are the row that each set extends, the added sensor, and the set itself.
    """
    flat = np.flatnonzero(allowed)
    # A set can turn up once for each of its sensors, so take enough to leave `beam` distinct ones.
    flat = flat[ranks.ravel()[flat].argsort(kind="stable")[: beam * (size + 1)]]
    rows, sensors = np.divmod(flat, ranks.shape[1])
    picked = picked[rows]
    picked[:, size] = sensors
    picked.sort(axis=1)
    first: dict[tuple[int, ...], int] = {}
    for i, key in enumerate(zip(parents[rows].tolist(), *picked.T.tolist(), strict=True)):
        first.setdefault(key, i)
    best = np.array(list(first.values())[:beam], dtype=np.int64)
    return rows[best], sensors[best], picked[best]
