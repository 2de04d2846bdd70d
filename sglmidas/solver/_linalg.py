"""Dense linear algebra on padded, row-major matrices.

The solver's systems have tens to hundreds of rows, where a call into BLAS costs as much as the
work, and where a threaded BLAS would make results depend on the machine's load.
"""

import numpy as np

from sglmidas.solver._jit import allocating, inlined, integer, kernel
from sglmidas.solver._simd import (
    LANES,
    Floats,
    Indices,
    fma,
    load,
    mul,
    padded,
    splat,
    store,
    tile_product,
    total,
    totals,
)

PANEL = 4  # rows factorised together
CHUNK = 64  # rows multiplied together, so that they stay in cache

_add_wide_tile = tile_product(LANES, 2)
_add_tile = tile_product(LANES, 1)
_add_panel_tile = tile_product(PANEL, 1)


@allocating
def as_matrix(memory: Floats, n_rows: int, n_columns: int) -> Floats:
    """A matrix in `memory` whose rows start on cache lines and do not share cache sets."""
    stride = padded(n_columns) | LANES
    skip = (-integer(memory.ctypes.data) // 8) % LANES
    return memory[skip : skip + n_rows * stride].reshape((n_rows, stride))


@allocating
def empty_matrix(n_rows: int, n_columns: int) -> Floats:
    """An uninitialised matrix, laid out by `as_matrix`."""
    memory = np.empty(n_rows * (padded(n_columns) | LANES) + LANES)
    return as_matrix(memory, n_rows, n_columns)


@allocating
def zero_vector(n: int) -> Floats:
    """At least `n` zeros, in whole aligned vectors."""
    vector = empty_matrix(integer(1), n)[0]
    clear(vector, len(vector))
    return vector


@kernel
def dots(
    matrix: Floats, rows: Indices, count: int, vector: Floats, width: int, out: Floats
) -> None:
    """``out[j] = matrix[j, :width] @ vector[:width]`` for j in ``rows[:count]``."""
    last = count - 1
    for i in range(0, count, 4):
        a, b = rows[i], rows[min(i + 1, last)]
        c, d = rows[min(i + 2, last)], rows[min(i + 3, last)]
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(0, width, LANES):
            v = load(vector, j)
            s0, s1 = fma(load(matrix, (a, j)), v, s0), fma(load(matrix, (b, j)), v, s1)
            s2, s3 = fma(load(matrix, (c, j)), v, s2), fma(load(matrix, (d, j)), v, s3)
        out[a], out[b], out[c], out[d] = totals(s0, s1, s2, s3)


@kernel
def add_rows(
    vector: Floats, weights: Floats, matrix: Floats, rows: Indices, count: int, width: int
) -> None:
    """``vector[:width] += weights[:count] @ matrix[rows[:count], :width]``."""
    for i in range(0, count - 3, 4):
        a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        w0, w1 = splat(weights[i]), splat(weights[i + 1])
        w2, w3 = splat(weights[i + 2]), splat(weights[i + 3])
        for j in range(0, width, LANES):
            v = fma(w1, load(matrix, (b, j)), mul(w0, load(matrix, (a, j))))
            v = fma(w3, load(matrix, (d, j)), fma(w2, load(matrix, (c, j)), v))
            store(vector, j, fma(splat(1.0), v, load(vector, j)))
    for i in range(count & -4, count):
        add_row(vector, weights[i], matrix, rows[i], width)


@inlined
def inner(a: Floats, b: Floats, width: int) -> float:
    """``a[:width] @ b[:width]``."""
    sums = splat(0.0)
    for j in range(0, width, LANES):
        sums = fma(load(a, j), load(b, j), sums)
    return total(sums)


@inlined
def add_row(vector: Floats, weight: float, matrix: Floats, row: int, width: int) -> None:
    """``vector[:width] += weight * matrix[row, :width]``."""
    w = splat(weight)
    for j in range(0, width, LANES):
        store(vector, j, fma(w, load(matrix, (row, j)), load(vector, j)))


@inlined
def add(vector: Floats, weight: float, other: Floats, width: int) -> None:
    """``vector[:width] += weight * other[:width]``."""
    for j in range(0, width, LANES):
        store(vector, j, fma(splat(weight), load(other, j), load(vector, j)))


@inlined
def copy(vector: Floats, other: Floats, width: int) -> None:
    """``vector[:width] = other[:width]``."""
    for j in range(0, width, LANES):
        store(vector, j, load(other, j))


@inlined
def clear(vector: Floats, width: int) -> None:
    """``vector[:width] = 0``."""
    for j in range(0, width, LANES):
        store(vector, j, splat(0.0))


@inlined
def clear_row(matrix: Floats, row: int, first: int, width: int) -> None:
    """Zero a row from the vector that holds column `first`."""
    for j in range(first & -LANES, width, LANES):
        store(matrix, (row, j), splat(0.0))


@kernel
def add_products(
    out: Floats, i: int, start: int, end: int, rows: Floats, first: int, last: int, sign: float
) -> None:
    """Add ``sign * R.T @ R``, for ``R = rows[first:last]``, to ``out[i : i + 8, start:end]``."""
    for j in range(start, end - LANES, 2 * LANES):
        _add_wide_tile(out, i, j, rows, first, last, sign)
    if (end - start) & LANES:
        _add_tile(out, i, end - LANES, rows, first, last, sign)


@inlined
def _factorise_corner(u: Floats, corners: Floats, floor: Floats, i: int) -> None:
    # The pivots wait only for each other's divisions, and the roots are taken on the side.
    v01, v02, v03 = u[i, i + 1], u[i, i + 2], u[i, i + 3]
    q0 = 1.0 / max(u[i, i], floor[i])
    v12, v13 = u[i + 1, i + 2] - v01 * q0 * v02, u[i + 1, i + 3] - v01 * q0 * v03
    q1 = 1.0 / max(u[i + 1, i + 1] - v01 * v01 * q0, floor[i + 1])
    v23 = u[i + 2, i + 3] - v02 * v03 * q0 - v12 * v13 * q1
    q2 = 1.0 / max(u[i + 2, i + 2] - v02 * v02 * q0 - v12 * v12 * q1, floor[i + 2])
    left = u[i + 3, i + 3] - v03 * v03 * q0 - v13 * v13 * q1 - v23 * v23 * q2
    d0, d1, d2 = np.sqrt(q0), np.sqrt(q1), np.sqrt(q2)
    d3 = np.sqrt(1.0 / max(left, floor[i + 3]))
    u01, u02, u03, u12, u13, u23 = v01 * d0, v02 * d0, v03 * d0, v12 * d1, v13 * d1, v23 * d2
    corners[i, 0], corners[i, 1], corners[i, 2], corners[i, 3] = d0, u01, u02, u03
    corners[i + 1, 1], corners[i + 1, 2], corners[i + 1, 3] = d1, u12, u13
    corners[i + 2, 2], corners[i + 2, 3], corners[i + 3, 3] = d2, u23, d3


@kernel
def cholesky(
    u: Floats, corners: Floats, floor: Floats, first: int, last: int, done: int, width: int
) -> None:
    """Factorise ``u[first:last, first:last]`` as ``U.T @ U`` in place, pivots at least `floor`.

    The columns before `done`, a multiple of eight, are factorised already. Those from `last` to
    `width` are multiplied by the inverse of ``U.T``. The 4 × 4 diagonal blocks move to `corners`,
    diagonals inverted, and leave zeros, so that the triangular solves can work on whole vectors.
    """
    for i in range(first, last, PANEL):
        if i & PANEL:  # the panel above has brought these rows up to date, except with itself
            for j in range(max(i - PANEL, done), width, LANES):
                _add_panel_tile(u, i, j, u, i - PANEL, i, -1.0)
        elif i > first:
            add_products(u, i, max(i, done), width, u, first, i, -1.0)
        if i >= done:
            _factorise_corner(u, corners, floor, i)
        d0, u01, u02, u03 = corners[i, 0], corners[i, 1], corners[i, 2], corners[i, 3]
        d1, u12, u13 = corners[i + 1, 1], corners[i + 1, 2], corners[i + 1, 3]
        d2, u23, d3 = corners[i + 2, 2], corners[i + 2, 3], corners[i + 3, 3]
        for j in range(max((i + PANEL) & -LANES, done), width, LANES):
            r0 = mul(load(u, (i, j)), splat(d0))
            r1 = mul(fma(splat(-u01), r0, load(u, (i + 1, j))), splat(d1))
            r2 = fma(splat(-u02), r0, load(u, (i + 2, j)))
            r2 = mul(fma(splat(-u12), r1, r2), splat(d2))
            r3 = fma(splat(-u13), r1, fma(splat(-u03), r0, load(u, (i + 3, j))))
            r3 = mul(fma(splat(-u23), r2, r3), splat(d3))
            store(u, (i, j), r0)
            store(u, (i + 1, j), r1)
            store(u, (i + 2, j), r2)
            store(u, (i + 3, j), r3)
        for row in range(i, i + PANEL):
            for column in range(PANEL):
                u[row, i + column] = 0.0


@kernel
def solve_lower(u: Floats, corners: Floats, x: Floats, first: int, last: int, width: int) -> None:
    """Solve with ``U.T`` on ``x[first:last]``, and eliminate the result from ``x[last:width]``."""
    for i in range(first, last, PANEL):
        x0 = x[i] * corners[i, 0]
        x1 = (x[i + 1] - corners[i, 1] * x0) * corners[i + 1, 1]
        x2 = (x[i + 2] - corners[i, 2] * x0 - corners[i + 1, 2] * x1) * corners[i + 2, 2]
        x3 = x[i + 3] - corners[i, 3] * x0 - corners[i + 1, 3] * x1 - corners[i + 2, 3] * x2
        x3 *= corners[i + 3, 3]
        for j in range((i + PANEL) & -LANES, width, LANES):
            v = fma(splat(-x0), load(u, (i, j)), load(x, j))
            v = fma(splat(-x1), load(u, (i + 1, j)), v)
            v = fma(splat(-x2), load(u, (i + 2, j)), v)
            store(x, j, fma(splat(-x3), load(u, (i + 3, j)), v))
        x[i], x[i + 1], x[i + 2], x[i + 3] = x0, x1, x2, x3


@kernel
def solve_upper(u: Floats, corners: Floats, x: Floats, first: int, last: int, width: int) -> None:
    """Solve with ``U`` on ``x[first:last]``, given ``x[last:width]``."""
    for i in range(last - PANEL, first - 1, -PANEL):
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(width - LANES, ((i + PANEL) & -LANES) - 1, -LANES):
            v = load(x, j)
            s0, s1 = fma(load(u, (i, j)), v, s0), fma(load(u, (i + 1, j)), v, s1)
            s2, s3 = fma(load(u, (i + 2, j)), v, s2), fma(load(u, (i + 3, j)), v, s3)
        x3 = (x[i + 3] - total(s3)) * corners[i + 3, 3]
        x2 = (x[i + 2] - total(s2) - corners[i + 2, 3] * x3) * corners[i + 2, 2]
        x1 = x[i + 1] - total(s1) - corners[i + 1, 3] * x3 - corners[i + 1, 2] * x2
        x1 *= corners[i + 1, 1]
        x0 = x[i] - total(s0) - corners[i, 3] * x3 - corners[i, 2] * x2 - corners[i, 1] * x1
        x[i], x[i + 1], x[i + 2], x[i + 3] = x0 * corners[i, 0], x1, x2, x3
