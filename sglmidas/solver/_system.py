"""Factorising the Hessian in the cheaper of its two forms, and solving with it."""

from sglmidas.solver._dual import fill_dual
from sglmidas.solver._hessian import EXACT, IS_DUAL, N_BLOCKS, N_FLAT, RIDGE, SIZE, Hessian, Support
from sglmidas.solver._jit import inlined, integer, kernel
from sglmidas.solver._linalg import (
    PANEL,
    add_products,
    add_rows,
    cholesky,
    clear,
    clear_row,
    dots,
    solve_lower,
    solve_upper,
)
from sglmidas.solver._primal import fill_primal
from sglmidas.solver._problem import Data
from sglmidas.solver._simd import LANES, Floats, padded

# The dual form loses its digits when a block is this much softer than the loss is curved.
_TOO_SOFT = 1e-6


@kernel
def factorise(data: Data, h: Hessian, support: Support, n_blocks: int, n_flat: int) -> bool:
    """Factorise the Hessian on a support. False if it does not fit the workspace.

    `n_flat` is `n_blocks`, or zero under a ridge.
    """
    size, n = integer(support.starts[n_blocks]), data.width
    order = n + n_flat if h.state[EXACT] else n  # of the dual form
    renewed = size / 2 + (0 if h.state[EXACT] else n_flat)  # terms of its sum, roughly
    dual_cost = renewed * n * n + order * order * order / 3
    is_dual = size * size * (size / 3 + 16) > dual_cost
    for b in range(n_blocks if is_dual else 0):
        if 0 < support.stiffness[b] < _TOO_SOFT * data.squares[support.columns[support.starts[b]]]:
            is_dual = False
    is_dual = (is_dual or size > len(h.floor)) and not data.is_gram and order <= len(h.floor)
    if not is_dual and size > len(h.floor):
        return False
    trusted = h.state[SIZE] > 0
    was_primal = trusted and not h.state[IS_DUAL]
    h.state[SIZE], h.state[N_BLOCKS], h.state[IS_DUAL] = size, n_blocks, is_dual
    h.state[N_FLAT] = order - n if is_dual else n_flat
    for i in range(size):
        h.support.columns[i], h.support.unit[i] = support.columns[i], support.unit[i]
    for b in range(n_blocks):
        h.support.starts[b], h.support.stiffness[b] = support.starts[b], support.stiffness[b]
    h.support.starts[n_blocks] = size

    first, last = (n, order) if is_dual else (0, size)
    width, done = padded(last), integer(0)
    if is_dual:
        fill_dual(data, h, width, trusted, n_flat)
        for b in range(n_blocks):
            support.stiffness[b] = h.support.stiffness[b]
        cholesky(h.factor, h.corners, h.floor, integer(0), n, done, width)
        for i in range(n, width):
            clear_row(h.factor, i, i, width)
        for i in range(n, width, LANES):
            add_products(h.factor, i, i, width, h.factor, integer(0), n, 1.0)
        for i in range(n, last):
            h.floor[i] = RIDGE * h.factor[i, i]
            h.factor[i, i] += h.floor[i]
    else:
        done = fill_primal(data, h, was_primal)
    for i in range(last, width):
        clear_row(h.factor, i, i, width)
        h.floor[i] = 1.0
    cholesky(h.factor, h.corners, h.floor, first, (last + PANEL - 1) & -PANEL, done, width)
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
            for i in range(support.starts[b], support.starts[b + 1]):
                weight = give * x[i] + h.radial[b] * along * support.unit[i]
                h.spare[count], h.listed[count] = weight, support.columns[i]
                count += weight != 0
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
            along = -v[n + b] if n_flat else 0.0
            for i in range(support.starts[b], support.starts[b + 1]):
                x[i] -= h.spare[support.columns[i]]
                along += h.radial[b] * support.unit[i] * x[i]
            for i in range(support.starts[b], support.starts[b + 1]):
                x[i] = give * x[i] + along * support.unit[i]
    else:
        for i in range(size):
            x[i] = v[h.places[i]]
