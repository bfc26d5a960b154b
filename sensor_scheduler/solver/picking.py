"""One slot of a beam search that picks the slot's sensors one after another.

A sensor with rows H takes p trace(inv(D) N) off trace(G S), where D = H S H' + I and
N = H S G S H'. Forming them for all sensors is the slot's one large product. A pick then changes S
by a low rank, and so D and N too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import LARGEST, Bools, Floats, Ints
from sensor_scheduler.solver import riccati, sets, stacks
from sensor_scheduler.solver.problem import Problem, Terms
from sensor_scheduler.solver.rules import sensor_prices

_SHRINKAGE = 1e4  # Once picks have cut a variance by this factor, N has lost half of its digits.


class Branches(NamedTuple):
    """Schedules up to some slot."""

    S: Floats
    last: Ints
    cost: Floats


class _Gains:
    """What each sensor would take off trace(G S), for a few weights G and a stack of S."""

    def __init__(
        self, terms: Terms, k: int, kinds: list[tuple[Ints, Ints]], G: Floats, S: Floats
    ) -> None:
        self._terms, self._k, self._kinds, self._G, self.S = terms, k, kinds, G, S
        self._H = riccati.at(terms.H, k)
        self._form()

    def _form(self) -> None:
        self._D, self._N = [], []
        B = self._H @ self.S
        weighed = B @ self._G[:, None]
        for _, rows in self._kinds:
            own = np.take(B, rows, axis=1)
            self._D.append(np.einsum("bsin,sjn->bsij", own, self._H[rows]) + np.eye(rows.shape[1]))
            self._N.append(np.einsum("bsin,wbsjn->wbsij", own, np.take(weighed, rows, axis=2)))
        self._formed = [D[..., 0, 0] for D in self._D]

    def each(self) -> Floats:
        """Per weight, covariance and sensor."""
        found = np.zeros((len(self._G), len(self.S), len(self._terms.delivery)))
        for (sensors, rows), D, N in zip(self._kinds, self._D, self._N, strict=True):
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
        """Go on with these of the covariances, each after the reading of its sensor."""
        S = self.S[parents]
        self._D, self._N = [D[parents] for D in self._D], [N[:, parents] for N in self._N]
        self._formed = [first[parents] for first in self._formed]
        for u in stacks.gains(self._terms, self._k, S, sensors[:, None]).swapaxes(0, 1):
            Gu = u @ self._G
            c = u @ self._H.T
            half = 0.5 * (Gu * u).sum(axis=2, keepdims=True)
            d = (Gu[:, :, None] @ S)[:, :, 0] @ self._H.T - half * c
            for (_, rows), D, N in zip(self._kinds, self._D, self._N, strict=True):
                own = c[:, rows][..., None]
                cross = own * d[:, :, rows][..., None, :]
                D -= own * own.swapaxes(-1, -2)
                N -= cross + cross.swapaxes(-1, -2)
            S -= u[:, :, None] * u[:, None]
        self.S = S
        pairs = zip(self._formed, self._D, strict=True)
        if any((first > _SHRINKAGE * D[..., 0, 0]).any() for first, D in pairs):
            self._form()


class Picker:
    """Fills the slots of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._terms, self._rules = problem.terms, problem.rules
        self._prices = sensor_prices(problem.rules)
        first, sizes = problem.terms.first_row, np.diff(problem.terms.first_row)
        sizes[problem.terms.always_on] = 0
        # Sensors with equally many rows are scored together.
        alike = {size: np.flatnonzero(sizes == size) for size in set(sizes.tolist()) - {0}}
        self._kinds = [(s, first[s, None] + np.arange(size)) for size, s in alike.items()]

    def choose(
        self, branches: Branches, k: int, beam: int, guide: Floats | None = None
    ) -> tuple[Ints, Ints]:
        """The most promising ways to fill slot k, best first: their parents and padded sensors.

        `guide` weighs the covariance after the slot, for what it will cost later.
        """
        terms, rules, width = self._terms, self._rules, self._rules.members.shape[1]
        S, last = self._after_always_on(branches.S, k), branches.last
        G, noise = [riccati.measured_weight(terms, k, guide)], 0.0
        if limited := terms.limit < math.inf:
            error_weight, noise = riccati.error_form(terms, k)
            G.append(error_weight)
        gains = _Gains(terms, k, self._kinds, np.array(G), S)
        # The cost without the penalty, and where there is a limit the error.
        values = np.tensordot(G, S, ((1, 2), (1, 2)))
        values[0] += branches.cost
        values[1:] += noise

        def ranked(values: Floats) -> Floats:
            rank: Floats = values[0]
            return rank + riccati.excess(terms, k, values[1]) if limited else rank

        parents, picked = np.arange(len(S)), np.full((len(S), width), len(rules.last))
        ends = []
        for size in range(width + 1):
            needed = sets.urgent(rules, last, k)
            content = needed.sum(axis=1) == 0
            if size or rules.may_idle[k]:
                ends.append((ranked(values)[content], parents[content], picked[content]))
            if size == width:
                break
            after = values[:, :, None] - gains.each()
            after[0] += self._prices[:-1] + self._warming(last, k)
            allowed = sets.free(rules, last, k) & (needed | content[:, None])
            rows, sensors, picked = _best(ranked(after), allowed, parents, picked, size, beam)
            if not len(rows):
                break
            parents, values, last = parents[rows], after[:, rows, sensors], last[rows]
            last[np.arange(len(rows)), sensors] = k
            if size + 1 < width:
                gains.fuse(rows, sensors)
        if not ends:
            return parents[:0], picked[:0]
        ranks, parents, picked = map(np.concatenate, zip(*ends, strict=True))
        best = ranks.argsort(kind="stable")[:beam]
        return parents[best], np.where(picked[best] < len(rules.last), picked[best], -1)

    def advance(
        self, branches: Branches, k: int, parents: Ints, picked: Ints
    ) -> tuple[Branches, Ints]:
        """The branches after these choices, and which choices those are: the rest overflowed."""
        terms, last = self._terms, branches.last[parents]
        measured = stacks.measure(terms, k, self._after_always_on(branches.S[parents], k), picked)
        S = riccati.predict(terms, measured, k)
        cost = branches.cost[parents] + riccati.stage_cost(terms, k, measured, S)
        cost += self._rules.prices[-1] + self._prices[picked].sum(axis=1)
        rows, places = np.nonzero(picked >= 0)
        sensors = picked[rows, places]
        cost += np.bincount(rows, self._warming(last, k)[rows, sensors], len(cost))
        last[rows, sensors] = k
        variances = S.diagonal(axis1=1, axis2=2)
        highest = variances.max(axis=1)
        sound = (highest < LARGEST) & (variances.min(axis=1) >= -1e-6 * highest - 1 / LARGEST)
        kept = np.flatnonzero(sound & np.isfinite(cost))
        return Branches(S[kept], last[kept], cost[kept]), kept

    def _after_always_on(self, S: Floats, k: int) -> Floats:
        always_on = self._terms.always_on
        if not len(always_on):
            return S
        return stacks.measure(self._terms, k, S, np.tile(always_on, (len(S), 1)))

    def _warming(self, last: Ints, k: int) -> Floats:
        return self._rules.warmup_cost * np.minimum(k - last - 1, self._rules.warmup)


def _best(
    ranks: Floats, allowed: Bools, parents: Ints, picked: Ints, size: int, beam: int
) -> tuple[Ints, Ints, Ints]:
    """The best distinct sets of one more sensor: the row that each extends, by whom, and to what."""
    places = np.flatnonzero(allowed)
    # A set is reached in as many ways as it has sensors.
    places = places[ranks.ravel()[places].argsort(kind="stable")[: beam * (size + 1)]]
    rows, sensors = np.divmod(places, ranks.shape[1])
    picked = picked[rows]
    picked[:, size] = sensors
    picked.sort(axis=1)
    first: dict[tuple[int, ...], int] = {}
    for i, key in enumerate(zip(parents[rows].tolist(), *picked.T.tolist(), strict=True)):
        first.setdefault(key, i)
    best = np.array(list(first.values())[:beam], dtype=np.int64)
    return rows[best], sensors[best], picked[best]
