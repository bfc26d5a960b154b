"""Definitions 3 and 4: is some convex mix of the kept covariances below the target T?

Exactly one of two proofs exists: weights with T - sum of alpha_i S_i >= 0 (redundant), or a
separator W >= 0 with trace(W T) < trace(W S_i) for every i (keep). The test tries, cheapest first:

1. the proof that settled the last branch with the same recent sensors, and so a similar S;
2. each kept branch alone;
3. cutting planes: a linear programme proposes weights, and a direction v in which they fail
   adds the cut v'(T - sum of alpha_i S_i)v >= t, until they hold or t < 0.

"Redundant" always rests on a Cholesky factorisation of the actual mix. Undecided means keep.

On random tests of up to six states it agrees with cvxpy wherever the margin is at least 1e-6 of the
largest variance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.solver.kernels import tableau
from sensor_scheduler.solver.kernels.definite import failing_pivot, negative_direction
from sensor_scheduler.solver.kernels.jit import kernel

# Added to each variance of the target, relative to it, so that equal branches and the null space
# of singular ones are not decided by rounding.
TOLERANCE = 1e-10
_TABLE_SIZE = 4093  # The number of proofs that are remembered, which is a prime.
_SEPARATOR = -1  # Marks a remembered proof as a separator.
_FIRST_WORKING = 24  # Branches in the first working set.
_ROUNDS = 30  # The working set is extended at most this often.


class Hull(NamedTuple):
    """The convex hull of one step's kept branches, with the remembered proofs and scratch.

    A branch's *key* is a hash of its recent actions, and its index into the table of proofs.
    """

    packed: Floats  # lower triangles, one column per branch, so that a cut is a few vector sums
    eligible: Bools  # which branches may prune the present candidate
    keys: Ints  # per branch, its key
    branch_of: Ints  # per key, the branch that last had it
    proof: Ints  # per key: 0 for none, _SEPARATOR, or the number of weights
    proof_keys: Ints  # per key, the keys of the branches in its mix
    proof_numbers: Floats  # per key, the weights of its mix, or its packed separator
    working: Ints  # the branches in the linear programme
    working_packed: Floats  # their columns of `packed`
    lp: tableau.Tableau
    cuts: Floats  # the packed W of each cutting plane
    g: Floats  # per branch, trace(W (T - S_i)) for the latest cut
    T: Floats  # the target
    mix: Floats  # the sum of alpha_i S_i
    L: Floats  # scratch for the factorisation
    V: Floats  # scratch for the direction of the next cut


def max_cuts(n: int) -> int:
    """Return the most cutting planes that one test may use, for n states."""
    return min(20 * n * n, 2000)


def allocate_hull(n: int, branches: int) -> Hull:
    """Allocate an empty hull for up to so many branches of n states."""
    d, width = n * (n + 1) // 2, branches | 7  # Rows a power of two apart would share cache lines.
    table_size, working = _TABLE_SIZE if n <= 24 else 61, min(width, 503)
    return Hull(
        packed=np.empty((d, width)),
        eligible=np.ones(width, dtype=bool),
        keys=np.empty(width, dtype=np.int64),
        branch_of=np.zeros(table_size, dtype=np.int64),
        proof=np.zeros(table_size, dtype=np.int64),
        proof_keys=np.empty((table_size, d), dtype=np.int64),
        proof_numbers=np.empty((table_size, d)),
        working=np.empty(working, dtype=np.int64),
        working_packed=np.empty((d, working)),
        lp=tableau.allocate_tableau(min(3 * d + 6, 200), working),
        cuts=np.empty((max_cuts(n) + 1, d)),
        g=np.empty(width),
        T=np.empty((n, n)),
        mix=np.empty((n, n)),
        L=np.empty((n, n)),
        V=np.empty((3, n)),
    )


@kernel
def set_target(hull: Hull, S: Floats, relative: float, absolute: float, n: int) -> None:
    """Set the target of the next test to T = (1 + relative) S + absolute I."""
    for i in range(n):
        for j in range(n):
            hull.T[i, j] = (1.0 + relative) * S[i, j]
        hull.T[i, i] += absolute + TOLERANCE * abs(S[i, i]) + 1e-150


@kernel
def keep(hull: Hull, S: Floats, branch: int, key: int, n: int) -> None:
    """Add S to the hull as this branch, and record it as the latest branch with this key."""
    entry = 0
    for i in range(n):
        for j in range(i + 1):
            hull.packed[entry, branch] = S[i, j]
            entry += 1
    hull.keys[branch], hull.branch_of[key] = key, branch


@kernel
def _apply_cut(hull: Hull, W: Floats, packed: Floats, count: int, n: int) -> None:
    """Set g_i = trace(W (T - S_i)) for the first `count` branches, from packed W and S_i."""
    level, entry = 0.0, 0
    for i in range(n):
        for j in range(i + 1):
            level += W[entry] * hull.T[i, j]
            entry += 1
    for b in range(count):
        hull.g[b] = level
    for e in range(entry):
        w = W[e]
        for b in range(count):
            hull.g[b] -= w * packed[e, b]


@kernel
def _separates(hull: Hull, key: int, count: int, n: int) -> bool:
    """Return whether the remembered separator holds against every eligible branch."""
    _apply_cut(hull, hull.proof_numbers[key], hull.packed, count, n)
    survivors = 0
    for b in range(count):
        survivors += (hull.g[b] >= 0.0) & hull.eligible[b]
    return survivors == 0


@kernel
def _form_remembered_mix(hull: Hull, kept: Floats, key: int, count: int, n: int) -> bool:
    """Form the mix of the remembered weights. Return False if one of its branches is gone."""
    for i in range(n):
        for j in range(n):
            hull.mix[i, j] = 0.0
    for part in range(hull.proof[key]):
        part_key = hull.proof_keys[key, part]
        b = hull.branch_of[part_key]
        if b >= count or hull.keys[b] != part_key or not hull.eligible[b]:
            return False
        alpha = hull.proof_numbers[key, part]
        for i in range(n):
            for j in range(n):
                hull.mix[i, j] += alpha * kept[b, i, j]
    return True


@kernel
def _dominated_by_one(hull: Hull, kept: Floats, key: int, count: int, n: int) -> tuple[bool, int]:
    """Return whether one eligible branch alone is below T, and the work spent.

    Each g is lowered to the least of (T_ii - S_ii) / T_ii. A branch for which that is negative
    cannot be below T, and is not factored.
    """
    for i in range(n):
        scale, entry = 1.0 / hull.T[i, i], i * (i + 3) // 2
        for b in range(count):
            hull.g[b] = min(hull.g[b], 1.0 - scale * hull.packed[entry, b])
    work = n * count
    for b in range(count - 1, -1, -1):
        if hull.g[b] >= 0.0 and hull.eligible[b]:
            pivot = failing_pivot(hull.T, kept[b], hull.L, n)
            size = n if pivot < 0 else pivot + 1
            work += size * size * (size + 12) // 2
            if pivot < 0:
                hull.proof[key], hull.proof_keys[key, 0] = 1, hull.keys[b]
                hull.proof_numbers[key, 0] = 1.0
                return True, work
    return False, work


@kernel
def _form_proposed_mix(hull: Hull, kept: Floats, key: int, rows: int, n: int) -> int:
    """Form and remember the mix that the linear programme proposes, and count its weights."""
    lp, total, parts = hull.lp, 0.0, 0
    for r in range(1, rows):
        if lp.row_labels[r] >= 0 and lp.constants[r] > 0.0:
            total += lp.constants[r]
    for i in range(n):
        for j in range(n):
            hull.mix[i, j] = 0.0
    for r in range(1, rows):
        if lp.row_labels[r] >= 0 and lp.constants[r] > 0.0:
            b, alpha = hull.working[lp.row_labels[r]], lp.constants[r] / total
            for i in range(n):
                for j in range(n):
                    hull.mix[i, j] += alpha * kept[b, i, j]
            if parts < hull.proof_keys.shape[1]:
                hull.proof_keys[key, parts] = hull.keys[b]
                hull.proof_numbers[key, parts] = alpha
            parts += 1
    return parts


@kernel
def _note_separator(hull: Hull, key: int, m: int, n: int) -> None:
    """Remember the separator: the binding cuts, weighted by the dual solution."""
    d = n * (n + 1) // 2
    for e in range(d):
        hull.proof_numbers[key, e] = 0.0
    for c in range(m):
        label = hull.lp.column_labels[c]
        if label < 0 and hull.lp.entries[0, c] < 0.0:
            for e in range(d):
                hull.proof_numbers[key, e] -= hull.lp.entries[0, c] * hull.cuts[-1 - label, e]
    hull.proof[key] = _SEPARATOR


@kernel
def _cutting_planes(
    hull: Hull, kept: Floats, key: int, m: int, most: int, n: int
) -> tuple[bool, int]:
    """Return whether a mix of the m working branches is below T, and the work spent.

    This is Kelley's cutting-plane method, with at most `most` cuts.
    """
    lp, d, rows, work = hull.lp, n * (n + 1) // 2, 2, 0
    for c in range(m):
        lp.column_labels[c] = c
    # The first cut is the old separator, or else the trace in units of the target.
    for e in range(d):
        hull.cuts[0, e] = hull.proof_numbers[key, e] if hull.proof[key] == _SEPARATOR else 0.0
    if hull.proof[key] != _SEPARATOR:
        for i in range(n):
            hull.cuts[0, i * (i + 3) // 2] = 1.0 / (n * hull.T[i, i])
    hull.proof[key] = 0
    for cut in range(most):
        _apply_cut(hull, hull.cuts[cut], hull.working_packed, m, n)
        if cut == 0:
            tableau.start(lp, hull.g, m)
        else:
            rows = tableau.add_cut(lp, hull.g, cut, rows, m)
            if rows == 0:
                break
        pivots = tableau.reoptimise(lp, rows, m)
        work += d * m + (pivots + 1) * (rows + 6) * (m + 16) + 4 * n * n * (n + 8)
        if lp.constants[0] < 0.0:
            _note_separator(hull, key, m, n)
            break
        parts = _form_proposed_mix(hull, kept, key, rows, n)
        if parts == 0 or (cut > 0 and pivots == 0):  # Stalled within rounding of the boundary.
            break
        pivot = failing_pivot(hull.T, hull.mix, hull.L, n)
        if pivot < 0:
            hull.proof[key] = parts if parts <= d else 0
            return True, work
        negative_direction(hull.T, hull.mix, hull.L, pivot, hull.V, n)
        entry = 0
        for i in range(n):
            for j in range(i + 1):
                hull.cuts[cut + 1, entry] = (1.0 if i == j else 2.0) * hull.V[0, i] * hull.V[0, j]
                entry += 1
    return False, work


@kernel
def _extend_working_set(hull: Hull, count: int, m: int, groups: int, floor: float, n: int) -> int:
    """Add the branch with the highest g from each of so many groups, and return the new size.

    The working set has m branches before. A branch whose g is below `floor` is not added.
    """
    for group in range(min(groups, count)):
        best, top = -1, floor
        for b in range(group, count, groups):
            if hull.g[b] >= top and hull.eligible[b]:
                best, top = b, hull.g[b]
        if best >= 0 and m < len(hull.working):
            hull.working[m] = best
            for e in range(n * (n + 1) // 2):
                hull.working_packed[e, m] = hull.packed[e, best]
            m += 1
    return m


@kernel
def _dominated_by_mix(
    hull: Hull, kept: Floats, key: int, count: int, cuts: int, n: int
) -> tuple[bool, int]:
    """Return whether a mix of the eligible branches is below T, and the work spent.

    The cutting planes run on a few likely branches. Those that the resulting separator misses join
    them for the next round.
    """
    m, work = _extend_working_set(hull, count, 0, _FIRST_WORKING, -math.inf, n), 0
    for growth in range(1, _ROUNDS):
        if m == 0:
            break
        redundant, spent = _cutting_planes(hull, kept, key, m, cuts, n)
        work += spent + count * (n * n // 2 + 8)
        if hull.proof[key] != _SEPARATOR or _separates(hull, key, count, n):
            return redundant, work
        m = _extend_working_set(hull, count, m, 8 + 4 * growth, 0.0, n)
    return False, work


@kernel
def is_redundant(
    hull: Hull, kept: Floats, key: int, count: int, cuts: int, n: int
) -> tuple[bool, int]:
    """Return whether the first `count` kept branches make T redundant, and the work spent.

    At most `cuts` cutting planes are used. With none, only a single branch can make T redundant.
    Proofs for branches like this one are remembered under `key`.
    """
    work = n * n * (n + 12) // 2
    if hull.proof[key] == _SEPARATOR:
        work += n * n * count // 2
        if _separates(hull, key, count, n):
            return False, work
    else:
        allowed = hull.proof[key] == 1 or (hull.proof[key] > 1 and cuts > 0)
        remembered = allowed and _form_remembered_mix(hull, kept, key, count, n)
        if remembered and failing_pivot(hull.T, hull.mix, hull.L, n) < 0:
            return True, work
        for b in range(count):
            hull.g[b] = math.inf
    redundant, spent = _dominated_by_one(hull, kept, key, count, n)
    if not redundant and cuts > 0:
        work += spent
        redundant, spent = _dominated_by_mix(hull, kept, key, count, cuts, n)
    return redundant, work + spent
