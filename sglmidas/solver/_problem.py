"""From raw data and a penalty to the form that the solver works on.

That form has no intercept, weights or unpenalised columns:

    minimise over b:  ‖y − Xb‖² / 2 + λ (Σ_j l1_j |b_j| + Σ_g l2_g ‖b_g‖ + ridge ‖b‖² / 2)

Its groups are called blocks. They are contiguous, and each has ``l2 > 0``: a group without a group
penalty is split into blocks of one column, and a block of one column has all its penalty in `l2`.
The ridge is the elastic net's, and is zero unless every block is of one column.
"""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._jit import allocating, integer, kernel
from sglmidas.solver._linalg import (
    CHUNK,
    add,
    add_products,
    add_row,
    as_matrix,
    clear,
    clear_row,
    empty_matrix,
    inner,
    zero_vector,
)
from sglmidas.solver._simd import (
    LANES,
    Floats,
    Indices,
    Ints,
    fma,
    load,
    load_column,
    mul,
    padded,
    splat,
    store,
)
from sglmidas.solver._sketch import Shorts, draw, new_sketch
from sglmidas.solver._task import Task

# A column is constant, or explained by the unpenalised ones, below this share of its squared norm.
_CONSTANT = 1e-26
_EXPLAINED = 1e-22


class Data(NamedTuple):
    """A training sample. With more rows than columns it is kept as a Gram matrix."""

    is_gram: bool
    n_rows: int
    width: int  # padded length of `target` and of each row of `atoms`
    atoms: Floats  # row j is column j of X, or of X'X
    target: Floats  # y, or X'y
    squares: Floats  # (p + 1,) squared norm of each column, then of y
    mean: Floats  # (p + 1,)
    scale: Floats  # (p + 1,) what each column was multiplied by; zero if nothing is left of it
    free: Ints  # the unpenalised columns
    loadings: Floats  # row f: regression of the later columns and y on free column f
    sketch: Shorts  # of the atoms, with no rows unless they are many
    lengths: Floats  # (p,) the roots of `squares`


class Blocks(NamedTuple):
    """The penalty at one l1 ratio."""

    starts: Indices  # (B + 1,)
    l1: Floats  # (p,)
    l2: Floats  # (B,)
    lipschitz: Floats  # (B,) upper bound on the largest eigenvalue of X_g'X_g
    ridge: float


@allocating
def free_columns(task: Task, ratio: float) -> Ints:
    """The columns that carry no penalty at this l1 ratio."""
    starts, l1_weights, group_weights = task.starts, task.l1_weights, task.group_weights
    free = np.empty(len(l1_weights), np.int64)
    n = 0
    for g in range(len(group_weights)):
        for j in range(starts[g], starts[g + 1]):
            if ratio * l1_weights[j] == 0 and (1 - ratio) * group_weights[g] == 0:
                free[n] = j
                n += 1
    return free[:n]


@allocating
def weighted_rows(weight: Floats) -> Ints:
    """The rows whose weight is positive."""
    rows, n = np.empty(len(weight), np.int64), integer(0)
    for t in range(len(weight)):
        rows[n] = t
        n += weight[t] > 0
    return rows[:n]


@kernel
def _deviation(X: Floats, y: Floats, t: int, mean: Floats, scale: float, out: Floats) -> None:
    """Row `t` of X and y, less `mean`, times `scale`."""
    p = X.shape[1]
    whole = p & -LANES
    clear(out[whole:], LANES)
    for j in range(0, whole, LANES):
        store(out, j, mul(splat(scale), fma(splat(-1.0), load(mean, j), load(X, (t, j)))))
    for j in range(whole, p):
        out[j] = scale * (X[t, j] - mean[j])
    out[p] = scale * (y[t] - mean[p])


@allocating
def free_basis(X: Floats, rows: Ints, weight: Floats, mean: Floats, free: Ints) -> Floats:
    """The centred free columns, each less its regression on the earlier ones, as rows."""
    basis, width = empty_matrix(len(free), len(rows)), padded(len(rows))
    for f in range(len(free)):
        j, q = free[f], basis[f]
        clear(q, width)
        for i in range(len(rows)):
            q[i] = np.sqrt(weight[rows[i]]) * (X[rows[i], j] - mean[j])
        least = max(_EXPLAINED * inner(q, q, width), _CONSTANT * mean[j] * mean[j])
        for k in range(2 * f):  # Gram-Schmidt needs a second pass to be orthogonal
            other = basis[k % f]
            norm = inner(other, other, width)
            if norm > 0:
                add(q, -inner(other, q, width) / norm, other, width)
        if inner(q, q, width) <= least:
            clear(q, width)
    return basis


@allocating
def prepare(task: Task, free: Ints) -> Data:
    """Centre and scale the rows that have weight, and project out the free columns.

    X passes through in chunks, with y as its last column, into the task's `memory`.
    """
    X, y, weight, is_gram = task.X, task.y, task.weight, task.is_gram
    p, span = X.shape[1], padded(X.shape[1] + 1)
    rows = weighted_rows(weight)
    n = len(rows)

    # Summing differences from one row keeps a constant column exactly constant.
    origin, mean, row = zero_vector(span), zero_vector(span), zero_vector(span)
    _deviation(X, y, rows[0], mean, 1.0, origin)
    for i in range(n):
        _deviation(X, y, rows[i], origin, weight[rows[i]], row)
        add(mean, 1.0, row, span)
    add(mean, 1.0, origin, span)
    if not task.centre:
        clear(mean, span)

    basis, loadings = free_basis(X, rows, weight, mean, free), empty_matrix(len(free), span)
    explained = zero_vector(span)
    for f in range(len(free)):
        clear(loadings[f], span)
        norm = inner(basis[f], basis[f], padded(n))
        if norm > 0:
            for i in range(n):
                _deviation(X, y, rows[i], mean, np.sqrt(weight[rows[i]]), row)
                add(loadings[f], basis[f, i] / norm, row, span)
            for j in range(p + 1):
                explained[j] += norm * loadings[f, j] * loadings[f, j]

    width, stride = padded(p if is_gram else n), CHUNK if is_gram else LANES
    atoms = as_matrix(task.memory, span, span if is_gram else n)
    chunk, squares = empty_matrix(stride, span), zero_vector(span)
    for j in range(span if is_gram else 0):
        clear_row(atoms, j, j, span)
    for first in range(0, n, stride):
        count = min(stride, n - first)
        for i in range(count):
            t = rows[first + i]
            _deviation(X, y, t, mean, np.sqrt(weight[t]), chunk[i])
            for f in range(len(free)):
                add_row(chunk[i], -basis[f, first + i], loadings, f, span)
            for j in range(0, span, LANES):
                value = load(chunk, (i, j))
                store(squares, j, fma(value, value, load(squares, j)))
        if is_gram:
            for j in range(0, p, LANES):
                add_products(atoms, j, j, span, chunk, integer(0), count, 1.0)
        else:
            for i in range(count, LANES):
                clear(chunk[i], span)
            for j in range(p + 1):
                store(atoms, (j, first), load_column(chunk, j))

    scale, lengths = zero_vector(span), zero_vector(span)
    for j in range(p + 1):
        variance = squares[j] + explained[j]
        if squares[j] > max(_CONSTANT * mean[j] * mean[j], _EXPLAINED * variance):
            scale[j] = 1 / np.sqrt(variance) if task.standardize and j < p else 1.0
        squares[j] *= scale[j] * scale[j]
        lengths[j] = np.sqrt(squares[j])
    target = zero_vector(width)
    if is_gram:
        for j in range(p):
            target[j] = atoms[j, p] * scale[j] * scale[p]
            atoms[j, p] = 0.0
            for k in range(j, p):
                atoms[k, j] = atoms[j, k] = atoms[j, k] * scale[j] * scale[k]
    else:
        add_row(target, scale[p], atoms, p, width)
        for j in range(p):
            if scale[j] != 1:
                for i in range(0, width, LANES):
                    store(atoms, (j, i), mul(splat(scale[j]), load(atoms, (j, i))))
    sketch = new_sketch(integer(0) if is_gram else p, width)
    draw(sketch, atoms, lengths, width)
    return Data(
        is_gram, n, width, atoms, target, squares, mean, scale, free, loadings, sketch, lengths
    )


@allocating
def make_blocks(
    data: Data, starts: Ints, l1_weights: Floats, group_weights: Floats, ratio: float, ridge: float
) -> Blocks:
    """The blocks of the penalty at one l1 ratio."""
    p = len(l1_weights)
    edges, l1, l2, lipschitz = (
        np.empty(p + 1, np.uint32),
        zero_vector(p),
        zero_vector(p),
        zero_vector(p),
    )
    n = 0
    for g in range(len(group_weights)):
        first, last = starts[g], starts[g + 1]
        group_part = (1 - ratio) * group_weights[g]
        if group_part > 0 and last - first > 1:
            trace = row_sum = 0.0
            for j in range(first, last):
                l1[j] = ratio * l1_weights[j]
                trace += data.squares[j]
                if data.is_gram:
                    row = 0.0
                    for k in range(first, last):
                        row += abs(data.atoms[j, k])
                    row_sum = max(row_sum, row)
            edges[n], l2[n] = first, group_part
            lipschitz[n] = min(trace, row_sum) if data.is_gram else trace
            n += 1
        else:
            for j in range(first, last):
                penalty = group_part + ratio * l1_weights[j]
                # A free column is all zeros by now, so any penalty will do for it.
                edges[n], l2[n], lipschitz[n] = j, penalty if penalty > 0 else 1.0, data.squares[j]
                n += 1
    edges[n] = p
    return Blocks(edges[: n + 1], l1[:p], l2[:n], lipschitz[:n], (1 - ratio) * ridge)
