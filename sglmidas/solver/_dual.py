"""The Hessian's dual form, row by row.

Its sum over the blocks is kept. Along a path the terms grow nearly in step, so the sum is rescaled,
and only those that have drifted from the rest are corrected.
"""

import numpy as np

from sglmidas.solver._hessian import N_BLOCKS, N_SUMMED, Hessian
from sglmidas.solver._jit import inlined, integer
from sglmidas.solver._linalg import CHUNK, add, add_products, add_rows, clear, clear_row
from sglmidas.solver._problem import Data
from sglmidas.solver._simd import LANES, load, mul, padded, splat, store

_MAX_DRIFT = 0.03  # relative, of one term
_SLIGHT = 1e-6  # ε, relative to the curvature of the loss


@inlined
def _plan_sum(h: Hessian, is_current: bool) -> float:
    """Return a factor on the old sum, and write to `spare` the weight that each column is to have.

    A block that the factor nearly fits is given the stiffness that it fits exactly.
    """
    support = h.support
    old_total = new_total = 0.0
    for b in range(h.state[N_BLOCKS] if is_current else 0):
        old = h.give[support.columns[support.starts[b]]]
        if support.stiffness[b] > 0:
            old_total, new_total = old_total + old * old, new_total + old / support.stiffness[b]
    factor = new_total / old_total if old_total > 0 else 0.0
    for i in range(h.state[N_SUMMED]):
        h.spare[h.summed[i]] = 0.0
    for b in range(h.state[N_BLOCKS]):
        give = 1 / support.stiffness[b] if support.stiffness[b] > 0 else 0.0
        old = factor * h.give[support.columns[support.starts[b]]]
        if abs(old - give) < _MAX_DRIFT * give:
            give, support.stiffness[b] = old, 1 / old
        for i in range(support.starts[b], support.starts[b + 1]):
            j = support.columns[i]
            h.spare[j] = give
            if give > 0 and h.give[j] == 0:
                h.summed[h.state[N_SUMMED]] = j
                h.state[N_SUMMED] += 1
    return factor


@inlined
def _update_sum(data: Data, h: Hessian, is_current: bool) -> None:
    """Bring `outer` up to date with the support."""
    n, factor, n_summed = data.width, _plan_sum(h, is_current), h.state[N_SUMMED]
    for t in range(n):
        for k in range(t & -LANES, n, LANES):
            old = mul(splat(factor), load(h.outer, (t, k))) if factor else splat(0.0)
            store(h.outer, (t, k), old)
    for sign in (1.0, -1.0):
        n_packed = integer(0)
        for i in range(n_summed):
            j = h.summed[i]
            change = sign * (h.spare[j] - factor * h.give[j])
            if change > 0:
                root = splat(np.sqrt(change))
                for t in range(0, n, LANES):
                    store(h.packed, (n_packed, t), mul(root, load(data.atoms, (j, t))))
                n_packed += 1
            if n_packed == CHUNK or (n_packed and i == n_summed - 1):
                for t in range(0, n, LANES):
                    add_products(h.outer, t, t, n, h.packed, integer(0), n_packed, sign)
                n_packed = 0
    h.state[N_SUMMED] = 0
    for i in range(n_summed):
        j = h.summed[h.state[N_SUMMED]] = h.summed[i]
        h.give[j] = h.spare[j]
        h.state[N_SUMMED] += h.give[j] > 0


@inlined
def fill_dual(data: Data, h: Hessian, width: int, is_current: bool, n_flat: int) -> None:
    """Write the matrix of ρ, with the `n_flat` columns of Z beside it or, without room, in it."""
    _update_sum(data, h, is_current)
    n, support = data.width, h.support
    for t in range(n):
        for k in range(t & -LANES, n, LANES):
            store(h.factor, (t, k), load(h.outer, (t, k)))
        clear_row(h.factor, t, n, width)
        h.factor[t, t] += 1.0
        h.floor[t] = 1.0
    clear(h.radial, padded(h.state[N_BLOCKS]))
    n_packed = integer(0)
    for b in range(n_flat):
        z, first, last = h.packed[n_packed], support.starts[b], support.starts[b + 1]
        clear(z, n)
        count = integer(last - first)
        add_rows(z, support.unit[first:], data.atoms, support.columns[first:], count, n)
        if width > n:
            for t in range(n):
                h.factor[t, n + b] = z[t]
            continue
        curvature = 0.0
        for i in range(first, last):
            curvature += support.unit[i] ** 2 * data.squares[support.columns[i]]
        h.radial[b] = 1 / (_SLIGHT * curvature)
        add(z, np.sqrt(h.radial[b]) - 1, z, n)
        n_packed += 1
        if n_packed == CHUNK or b == n_flat - 1:
            for t in range(0, n, LANES):
                add_products(h.factor, t, t, n, h.packed, integer(0), n_packed, 1.0)
            n_packed = 0
