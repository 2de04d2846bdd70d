"""From raw data and a penalty to the form that the solver works on.

That form has no intercept, weights or unpenalised columns:

    minimise over b:  ‖y − Xb‖² / 2 + λ (Σ_j l1_j |b_j| + Σ_g l2_g ‖b_g‖)

Its groups are called blocks. They are contiguous, and each has ``l2 > 0``: a group without a group
penalty is split into blocks of one column, and a block of one column has all its penalty in `l2`.
"""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._linalg import (
    CHUNK,
    PANEL,
    add_products,
    add_row,
    clear_row,
    empty_matrix,
)
from sglmidas.solver._simd import LANES, Floats, Ints, allocating, padded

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
    inverse_scale: Floats  # (p + 1,), zero for a constant column
    free: Ints  # the unpenalised columns
    loadings: Floats  # row f: regression of the later columns and y on free column f


class Blocks(NamedTuple):
    """The penalty at one l1 ratio."""

    starts: Ints  # (B + 1,)
    l1: Floats  # (p,)
    l2: Floats  # (B,)
    lipschitz: Floats  # (B,) upper bound on the largest eigenvalue of X_g'X_g


@allocating
def free_columns(starts: Ints, l1_weights: Floats, group_weights: Floats, ratio: float) -> Ints:
    """The columns that carry no penalty at this l1 ratio."""
    free = np.empty(len(l1_weights), np.int64)
    n = 0
    for g in range(len(group_weights)):
        for j in range(starts[g], starts[g + 1]):
            if ratio * l1_weights[j] == 0 and (1 - ratio) * group_weights[g] == 0:
                free[n] = j
                n += 1
    return free[:n]


@allocating
def prepare(
    X: Floats, y: Floats, weight: Floats, standardize: bool, free: Ints, may_gram: bool
) -> Data:
    """Centre and scale the rows that have weight, and project out the free columns.

    `weight` sums to one.
    """
    p = X.shape[1]
    span = padded(p + 1)
    n = 0
    mean, squares, inverse_scale = np.zeros(span), np.zeros(span), np.zeros(span)
    origin = -1  # summing differences from one row keeps a constant column exactly constant
    for t in range(len(y)):
        if weight[t] > 0:
            n += 1
            origin = t if origin < 0 else origin
            for j in range(p):
                mean[j] += weight[t] * (X[t, j] - X[origin, j])
            mean[p] += weight[t] * (y[t] - y[origin])
    for j in range(p):
        mean[j] += X[origin, j]
    mean[p] += y[origin]

    table = empty_matrix(n, span)  # X, then y
    i = 0
    for t in range(len(y)):
        if weight[t] > 0:
            root = np.sqrt(weight[t])
            clear_row(table, i, p, span)
            for j in range(p):
                table[i, j] = root * (X[t, j] - mean[j])
            table[i, p] = root * (y[t] - mean[p])
            for j in range(span):
                squares[j] += table[i, j] * table[i, j]
            i += 1
    for j in range(p + 1):
        if squares[j] > _CONSTANT * mean[j] * mean[j]:
            inverse_scale[j] = 1 / np.sqrt(squares[j]) if standardize and j < p else 1.0

    # Modified Gram-Schmidt. A free column's loading on itself is one, which removes it.
    loadings = np.zeros((len(free), span))
    column, left, factor = np.zeros(n), np.zeros(span), np.zeros(span)
    for f in range(len(free)):
        norm = 0.0
        for i in range(n):
            column[i] = table[i, free[f]]
            norm += column[i] * column[i]
        if inverse_scale[free[f]] > 0 and norm > _EXPLAINED * squares[free[f]]:
            for i in range(n):
                add_row(loadings[f], column[i] / norm, table, i, span)
            for i in range(n):
                add_row(table[i], -column[i], loadings, f, span)
    if len(free):
        for i in range(n):
            for j in range(span):
                left[j] += table[i, j] * table[i, j]
    for j in range(p + 1):
        kept = left[j] if len(free) else squares[j]
        factor[j] = inverse_scale[j] if kept > _EXPLAINED * squares[j] else 0.0
        squares[j] = kept * factor[j] * factor[j]

    is_gram = may_gram and n > p
    width = padded(p if is_gram else n)
    atoms = empty_matrix(span, span if is_gram else n)
    target = np.zeros(width)
    if is_gram:
        for j in range(span):
            clear_row(atoms, j, 0, span)
        for first in range(0, n, CHUNK):
            for j in range(0, p, PANEL):
                add_products(atoms, j, span, table, first, min(first + CHUNK, n), 1.0)
        for j in range(p):
            target[j] = atoms[j, p] * factor[j] * factor[p]
            atoms[j, p] = 0.0
            for k in range(j, p):
                atoms[k, j] = atoms[j, k] = atoms[j, k] * factor[j] * factor[k]
    else:
        for first in range(0, p, LANES):
            last = min(first + LANES, p)
            for j in range(first, last):
                clear_row(atoms, j, n, width)
            for i in range(n):
                for j in range(first, last):
                    atoms[j, i] = table[i, j] * factor[j]
        for i in range(n):
            target[i] = table[i, p] * factor[p]
    return Data(is_gram, n, width, atoms, target, squares, mean, inverse_scale, free, loadings)


@allocating
def make_blocks(
    data: Data, starts: Ints, l1_weights: Floats, group_weights: Floats, ratio: float
) -> Blocks:
    """The blocks of the penalty at one l1 ratio."""
    p = len(l1_weights)
    edges, l1, l2, lipschitz = np.empty(p + 1, np.int64), np.zeros(p), np.zeros(p), np.zeros(p)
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
    return Blocks(edges[: n + 1], l1, l2[:n], lipschitz[:n])
