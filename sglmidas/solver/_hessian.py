"""The Newton system on a support, factorised in whichever of two forms is smaller.

With u_g the direction of block g and d_g = λ l2_g / ‖b_g‖ its stiffness, the Hessian is

    H = X'X + blockdiag(d_g (I − u_g u_g')).

The primal form is its Cholesky factor. The dual form, for supports with more columns than there
are rows, solves Hx = v as x_g = (v_g − X_g'ρ) / d_g + t_g u_g, where with z_g = X_g u_g

    (I + Σ X_g X_g' / d_g) ρ − Z t = Σ X_g v_g / d_g,        z_g'ρ = u_g'v_g.

A block with one column in the support has no curvature, and no term in the sums. Under a ridge
it has that as its stiffness, in every direction: no block is flat along u_g, and Z and t drop out.
"""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._jit import allocating, inlined, integer, kernel
from sglmidas.solver._linalg import (
    CHUNK,
    PANEL,
    add_products,
    add_row,
    add_rows,
    cholesky,
    clear,
    clear_row,
    dots,
    empty_matrix,
    solve_lower,
    solve_upper,
    zero_vector,
)
from sglmidas.solver._problem import Data
from sglmidas.solver._simd import (
    LANES,
    Floats,
    Indices,
    Ints,
    head,
    load,
    mul,
    padded,
    splat,
    store,
)

# Relative to the diagonal. Along a null direction the step is then huge but finite, and is cut
# short where the first coefficient reaches zero.
_RIDGE = 1e-11
# The dual form loses its digits when a block is this much softer than the loss is curved.
_TOO_SOFT = 1e-6

# The entries of `Hessian.state`.
SIZE, N_BLOCKS, N_FLAT, IS_DUAL, N_CACHED = range(5)


class Support(NamedTuple):
    """The columns that a Newton step may move, block after block."""

    columns: Indices
    unit: Floats  # by position in `columns`
    starts: Indices  # by block, into `columns`
    stiffness: Floats  # by block, zero where there is no curvature


class Hessian(NamedTuple):
    """A factorisation, with the support it was made for."""

    state: Ints
    support: Support
    factor: Floats
    corners: Floats
    floor: Floats
    vector: Floats
    packed: Floats
    gram: Floats  # products of the last primal support's columns, by slot; `factor` has that order
    slot: Ints  # by column, −1 if it has none
    cached: Indices  # by slot, the column
    places: Indices  # by position in the support, the slot
    spare: Floats  # (p,) scratch
    listed: Indices  # (p,) scratch


@allocating
def new_support(p: int) -> Support:
    columns, starts = np.empty(p, np.uint32), np.empty(p + 1, np.uint32)
    return Support(columns, zero_vector(p), starts, zero_vector(p))


@allocating
def new_hessian(data: Data, p: int) -> Hessian:
    capacity = padded(min(p, 3 * data.width + 256))
    slot, state = np.empty(p, np.int64), np.empty(5, np.int64)
    for j in range(p):
        slot[j] = -1
    state[SIZE] = state[N_CACHED] = 0
    return Hessian(
        state,
        new_support(p),
        empty_matrix(capacity, capacity),
        empty_matrix(capacity, integer(PANEL)),
        zero_vector(capacity)[:capacity],
        zero_vector(capacity),
        empty_matrix(integer(CHUNK), data.width),
        empty_matrix(capacity, capacity),
        slot,
        np.empty(capacity, np.uint32),
        np.empty(capacity, np.uint32),
        zero_vector(p),
        np.empty(p, np.uint32),
    )


@inlined
def _follow_support(data: Data, h: Hessian) -> None:
    """Give the support's columns the first slots, moving as few as possible."""
    size, columns, n_cached = h.state[SIZE], h.support.columns, h.state[N_CACHED]
    stays = h.vector
    clear(stays, padded(n_cached))
    for i in range(size):
        if h.slot[columns[i]] >= 0:
            stays[h.slot[columns[i]]] = 1.0
    for gone in range(n_cached - 1, -1, -1):
        if not stays[gone]:  # the last column takes its slot
            n_cached -= 1
            h.slot[h.cached[n_cached]], h.slot[h.cached[gone]] = gone, -1
            h.cached[gone] = h.cached[n_cached]
            for k in range(n_cached if gone < n_cached else 0):
                h.gram[gone, k] = h.gram[k, gone] = h.gram[n_cached, k]
            h.gram[gone, gone] = h.gram[n_cached, n_cached]
    for i in range(size):
        j = columns[i]
        if h.slot[j] < 0:
            new = n_cached
            n_cached += 1
            h.slot[j], h.cached[new] = new, j
            if not data.is_gram:
                dots(data.atoms, h.cached, n_cached, data.atoms[j], data.width, h.spare)
            products = data.atoms[j] if data.is_gram else h.spare
            for k in range(n_cached):
                h.gram[new, k] = h.gram[k, new] = products[h.cached[k]]
        h.places[i] = h.slot[j]
    h.state[N_CACHED] = n_cached


@inlined
def _fill_primal(data: Data, h: Hessian) -> None:
    _follow_support(data, h)
    size, unit, places = h.state[SIZE], h.support.unit, h.places
    end = padded(size) - LANES
    for i in range(size):
        for k in range(i & -LANES, end, LANES):
            store(h.factor, (i, k), load(h.gram, (i, k)))
        store(h.factor, (i, end), head(load(h.gram, (i, end)), size - end))
    for b in range(h.state[N_BLOCKS]):
        stiffness, last = h.support.stiffness[b], h.support.starts[b + 1]
        for i in range(h.support.starts[b], last):
            s = places[i]
            h.floor[s] = _RIDGE * h.gram[s, s]
            h.factor[s, s] += stiffness + h.floor[s]
            for m in range(i, last if h.state[N_FLAT] else i):
                h.factor[min(s, places[m]), max(s, places[m])] -= stiffness * unit[i] * unit[m]


@inlined
def _fill_dual(data: Data, h: Hessian, width: int) -> None:
    """Write the matrix of ρ with Z beside it."""
    n, support = data.width, h.support
    for t in range(n):
        clear_row(h.factor, t, t, width)
        h.factor[t, t] = h.floor[t] = 1.0
    n_packed = integer(0)
    for b in range(h.state[N_BLOCKS]):
        root = splat(1 / np.sqrt(support.stiffness[b]))
        for i in range(support.starts[b], support.starts[b + 1]):
            j = support.columns[i]
            if support.stiffness[b] > 0:
                for t in range(0, n, LANES):
                    store(h.packed, (n_packed, t), mul(root, load(data.atoms, (j, t))))
                n_packed += 1
            if n_packed == CHUNK or i == h.state[SIZE] - 1:
                for t in range(0, n, LANES):
                    add_products(h.factor, t, n, h.packed, integer(0), n_packed, 1.0)
                n_packed = 0
    for b in range(h.state[N_FLAT]):
        clear(h.vector, n)
        for i in range(support.starts[b], support.starts[b + 1]):
            add_row(h.vector, support.unit[i], data.atoms, support.columns[i], n)
        for t in range(n):
            h.factor[t, n + b] = h.vector[t]


@kernel
def factorise(data: Data, h: Hessian, support: Support, n_blocks: int, n_flat: int) -> bool:
    """Factorise the Hessian on a support. False if it does not fit the workspace.

    `n_flat` is `n_blocks`, or zero under a ridge.
    """
    size, n = integer(support.starts[n_blocks]), data.width
    dual_cost = size * n * n + (n + n_flat) * (n + n_flat) * (n + n_flat) / 3
    is_dual = size * size * (size / 3 + 16) > dual_cost
    for b in range(n_blocks if is_dual else 0):
        if 0 < support.stiffness[b] < _TOO_SOFT * data.squares[support.columns[support.starts[b]]]:
            is_dual = False
    is_dual = (is_dual or size > len(h.floor)) and not data.is_gram and n + n_flat <= len(h.floor)
    if not is_dual and size > len(h.floor):
        return False
    h.state[SIZE], h.state[N_BLOCKS], h.state[IS_DUAL] = size, n_blocks, is_dual
    h.state[N_FLAT] = n_flat
    for i in range(size):
        h.support.columns[i], h.support.unit[i] = support.columns[i], support.unit[i]
    for b in range(n_blocks):
        h.support.starts[b], h.support.stiffness[b] = support.starts[b], support.stiffness[b]
    h.support.starts[n_blocks] = size

    first, last = (n, n + n_flat) if is_dual else (0, size)
    width = padded(last)
    if is_dual:
        _fill_dual(data, h, width)
        cholesky(h.factor, h.corners, h.floor, integer(0), n, width)
        for i in range(n, width):
            clear_row(h.factor, i, i, width)
        for i in range(n, width, LANES):
            add_products(h.factor, i, width, h.factor, integer(0), n, 1.0)
        for i in range(n, last):
            h.floor[i] = _RIDGE * h.factor[i, i]
            h.factor[i, i] += h.floor[i]
    else:
        _fill_primal(data, h)
    for i in range(last, width):
        clear_row(h.factor, i, i, width)
        h.floor[i] = 1.0
    cholesky(h.factor, h.corners, h.floor, first, (last + PANEL - 1) & -PANEL, width)
    return True


@inlined
def solve(data: Data, h: Hessian, stiffness: Floats, x: Floats) -> None:
    """Multiply `x`, a vector on the support, by the inverse of the Hessian.

    The dual form takes `stiffness` as given, where it may differ from what was factorised.
    """
    support, v, size, n_blocks = h.support, h.vector, h.state[SIZE], h.state[N_BLOCKS]
    n = data.width if h.state[IS_DUAL] else 0
    n_flat = h.state[N_FLAT]
    used = n + n_flat if n else size
    last, width = (used + PANEL - 1) & -PANEL, padded(used)
    clear(v, width)
    if n:
        count = integer(0)
        for b in range(n_blocks):
            give = 1 / stiffness[b] if stiffness[b] > 0 else 0.0
            along = 0.0
            for i in range(support.starts[b], support.starts[b + 1]):
                along += support.unit[i] * x[i]
                h.spare[count], h.listed[count] = give * x[i], support.columns[i]
                count += give * x[i] != 0
            if n_flat:
                v[n + b] = along
        add_rows(v, h.spare, data.atoms, h.listed, count, n)
        solve_lower(h.factor, h.corners, v, integer(0), n, width)
    else:
        for i in range(size):
            v[h.places[i]] = x[i]
    solve_lower(h.factor, h.corners, v, n, last, width)
    solve_upper(h.factor, h.corners, v, n, last, width)
    if n:
        for i in range(n, used):
            v[i] = -v[i]
        solve_upper(h.factor, h.corners, v, integer(0), n, width)
        dots(data.atoms, support.columns, size, v, n, h.spare)
        for b in range(n_blocks):
            give = 1 / stiffness[b] if stiffness[b] > 0 else 0.0
            along = v[n + b] if n_flat else 0.0
            for i in range(support.starts[b], support.starts[b + 1]):
                left = x[i] - h.spare[support.columns[i]]
                x[i] = give * left - along * support.unit[i]
    else:
        for i in range(size):
            x[i] = v[h.places[i]]
