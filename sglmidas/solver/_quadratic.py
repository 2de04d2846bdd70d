"""A least-squares problem that stands in for the log loss, on the blocks that are likely to matter.

Its rows are weighted by the loss's curvature when it was built. Building is costly, so it serves
for several λ: only its target is renewed, and one common factor on the curvature. Whatever the
weights, its residual is a dual point of the logistic problem, so stale ones cost steps, not truth.
"""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._descent import Iterate, new_iterate, refresh
from sglmidas.solver._driver import correct
from sglmidas.solver._hessian import Hessian, new_hessian
from sglmidas.solver._jit import allocating, inlined, integer, kernel, spliced
from sglmidas.solver._linalg import (
    CHUNK,
    add,
    add_products,
    add_row,
    add_rows,
    clear,
    clear_row,
    copy,
    dots,
    empty_matrix,
    inner,
    zero_vector,
)
from sglmidas.solver._log_loss import Expansion, Outcomes
from sglmidas.solver._newton import Step, new_step
from sglmidas.solver._problem import Blocks, Data, make_blocks
from sglmidas.solver._simd import LANES, Floats, Indices, load, mul, padded, store
from sglmidas.solver._sketch import new_sketch

# A zero block is taken in if it would violate at this share of λ. A Gram matrix must last longer.
_REACH, _REACH_OF_GRAM = 0.8, 0.6
# Once a Gram matrix has this share of the columns, it takes all, so as not to grow by rebuilding.
_NEARLY_ALL = 0.25


class Weights(NamedTuple):
    """The curvature of each row when the problem was built."""

    values: Floats
    roots: Floats
    mean: float
    basis: Floats  # spans the outcomes' basis, and is orthonormal under `values`
    weighted_basis: Floats  # that times `values`


class Quadratic(NamedTuple):
    """The problem, with the state of its solver."""

    weights: Weights
    columns: Indices  # by its column, that of the whole problem
    held: Indices  # by its block, likewise
    data: Data
    blocks: Blocks
    point: Iterate
    hessian: Hessian
    step: Step


@kernel
def _multiply(out: Floats, a: Floats, b: Floats, width: int) -> None:
    for t in range(0, width, LANES):
        store(out, t, mul(load(a, t), load(b, t)))


@allocating
def _new_weights(outcomes: Outcomes, at: Expansion, mean: float) -> Weights:
    n, width, size = outcomes.n, padded(outcomes.n), len(outcomes.basis)
    values, roots = zero_vector(n), zero_vector(n)
    for t in range(n):
        values[t], roots[t] = at.curvature[t], np.sqrt(at.curvature[t])
    basis, weighted = empty_matrix(size, n), empty_matrix(size, n)
    for f in range(size):
        copy(basis[f], outcomes.basis[f], width)
        for k in range(2 * f):  # Gram-Schmidt needs a second pass to be orthogonal
            add_row(basis[f], -inner(weighted[k % f], basis[f], width), basis, k % f, width)
        _multiply(weighted[f], basis[f], values, width)
        norm = np.sqrt(inner(weighted[f], basis[f], width))
        for t in range(n if norm > 0 else 0):
            basis[f, t] /= norm
            weighted[f, t] /= norm
    return Weights(values, roots, mean, basis, weighted)


@allocating
def _new_data(whole: Data, columns: Indices, weights: Weights) -> Data:
    """Some columns, weighted, and with the intercept and the unpenalised ones projected out."""
    m, n, basis = len(columns), whole.n_rows, weights.basis
    is_gram, span = n > m, padded(m)
    loadings, products = empty_matrix(len(basis), m), np.empty(len(whole.squares))
    for f in range(len(basis)):
        dots(whole.atoms, columns, m, weights.weighted_basis[f], whole.width, products)
        clear(loadings[f], span)
        for j in range(m):
            loadings[f, j] = products[columns[j]]
    width = span if is_gram else whole.width
    atoms, squares = empty_matrix(span, width), zero_vector(m + 1)
    if is_gram:
        chunk = empty_matrix(integer(CHUNK), m)
        for j in range(span):
            clear_row(atoms, j, j, span)
        for first in range(0, n if m else 0, CHUNK):
            count = min(CHUNK, n - first)
            for i in range(count):
                clear_row(chunk, i, span - LANES, span)
            for j in range(m):
                column = whole.atoms[columns[j], first:]
                for i in range(count):
                    chunk[i, j] = weights.roots[first + i] * column[i]
            for i in range(count):
                for f in range(len(basis)):
                    root = weights.roots[first + i]
                    add_row(chunk[i], -root * basis[f, first + i], loadings, f, span)
            for j in range(0, m, LANES):
                add_products(atoms, j, j, span, chunk, integer(0), count, 1.0)
        for j in range(m):
            squares[j] = atoms[j, j]
            for k in range(j):
                atoms[j, k] = atoms[k, j]
    else:
        for j in range(m):
            copy(atoms[j], whole.atoms[columns[j]], width)
            for f in range(len(basis)):
                add_row(atoms[j], -loadings[f, j], basis, f, width)
            _multiply(atoms[j], atoms[j], weights.roots, width)
            squares[j] = inner(atoms[j], atoms[j], width)
    unused, sketch = squares[:0], new_sketch(integer(0), width)
    return Data(
        is_gram, n, width, atoms, zero_vector(width), squares, unused, unused, whole.free[:0],
        loadings[:0], sketch, unused,
    )  # fmt: skip


@inlined
def _is_likely(blocks: Blocks, point: Iterate, g: int, lam: float, reach: float) -> bool:
    """Whether a block is non-zero or near its constraint, by its last known gradient."""
    squares = 0.0
    for j in range(blocks.starts[g], blocks.starts[g + 1]):
        if point.coef[j] != 0:
            return True
        squares += max(abs(point.gradient[j]) - reach * lam * blocks.l1[j], 0.0) ** 2
    slack = (point.due[g] - point.travelled[0]) * np.sqrt(blocks.lipschitz[g])
    return np.sqrt(squares) > reach * lam * blocks.l2[g] and slack < (1 - reach) * blocks.l2[g]


@allocating
def new_quadratic(
    whole: Data,
    blocks: Blocks,
    point: Iterate,
    outcomes: Outcomes,
    at: Expansion,
    mean_curvature: float,
    lam: float,
) -> Quadratic:
    """The problem that has the loss's curvature `at` a fit.

    It answers for its own blocks' constraints, so `point` is told never to screen them.
    """
    p, n_blocks = len(point.coef), len(blocks.l2)
    reach = _REACH_OF_GRAM if whole.n_rows > p else _REACH
    columns, held = np.empty(p, np.uint32), np.empty(n_blocks, np.uint32)
    starts, l1, l2 = np.empty(n_blocks + 1, np.int64), np.empty(p), np.empty(n_blocks)
    m = n_held = n_likely = integer(0)
    likely = np.empty(n_blocks, np.bool_)
    for g in range(n_blocks):
        if point.due[g] == np.inf:  # the last problem held it, or it is all zeros
            point.due[g] = point.travelled[0]
        likely[g] = _is_likely(blocks, point, g, lam, reach)
        n_likely += likely[g] * integer(blocks.starts[g + 1] - blocks.starts[g])
    takes_all = whole.n_rows > p and n_likely > _NEARLY_ALL * p
    for g in range(n_blocks):
        if likely[g] or (takes_all and blocks.lipschitz[g] > 0):
            point.due[g] = np.inf
            # At an l1 ratio of one half, twice the weights give the same penalty.
            held[n_held], starts[n_held], l2[n_held] = g, m, 2 * blocks.l2[g]
            n_held += 1
            for j in range(blocks.starts[g], blocks.starts[g + 1]):
                columns[m], l1[m] = j, 2 * blocks.l1[j]
                m += 1
    starts[n_held] = m
    weights = _new_weights(outcomes, at, mean_curvature)
    data = _new_data(whole, columns[:m], weights)
    penalty = make_blocks(data, starts, l1[:m], l2[:n_held], 0.5, 0.0)
    solver = new_iterate(data, penalty), new_hessian(data, m), new_step(data, m)
    return Quadratic(weights, columns[:m], held, data, penalty, solver[0], solver[1], solver[2])


@inlined
def _set_target(whole: Data, point: Iterate, model: Quadratic, pull: Floats) -> None:
    """Make the target from `pull`, the working response times the weights, which is overwritten."""
    data, weights, m = model.data, model.weights, len(model.columns)
    for f in range(len(weights.basis)):
        share = inner(weights.basis[f], pull, whole.width)
        add_row(pull, -share, weights.weighted_basis, f, whole.width)
    null = 0.0
    for t in range(whole.n_rows):
        response = pull[t] / weights.roots[t]
        null += response * response
        if not data.is_gram:
            data.target[t] = response
    data.squares[m] = null
    if data.is_gram:
        dots(whole.atoms, model.columns, m, pull, whole.width, point.scratch)
        for j in range(m):
            data.target[j] = point.scratch[model.columns[j]]


@spliced
def minimise(
    whole: Data,
    point: Iterate,
    model: Quadratic,
    at: Expansion,
    mean_curvature: float,
    lam: float,
    tol: float,
    fit: Floats,
) -> tuple[int, int]:
    """Solve the problem that has the loss's slope `at` a fit, starting from `point.coef`.

    Write the solution to `point.coef` and `fit`, its dual point to `point.residual`, and that
    point's gradient on these columns. Return the size of its working set, and the iterations.
    """
    weights, width, m = model.weights, whole.width, len(model.columns)
    factor, pull = mean_curvature / weights.mean, point.residual
    _multiply(pull, weights.values, at.fit, width)
    add(pull, 1 / factor, at.residual, width)
    _set_target(whole, point, model, pull)

    data, blocks, inside = model.data, model.blocks, model.point
    for j in range(m):
        inside.coef[j] = point.coef[model.columns[j]]
    for g in range(len(blocks.l2)):
        inside.working[g] = g
    refresh(data, blocks, inside, len(blocks.l2))
    found = correct(data, blocks, inside, model.hessian, model.step, lam / factor, tol)

    count = integer(0)
    for j in range(m):
        point.coef[model.columns[j]] = point.scratch[count] = inside.coef[j]
        point.gradient[model.columns[j]] = factor * inside.gradient[j]
        point.listed[count] = model.columns[j]
        count += inside.coef[j] != 0
    clear(fit, width)
    add_rows(fit, point.scratch, whole.atoms, point.listed, count, width)
    for t in range(whole.n_rows):
        pull[t] = at.residual[t] - factor * weights.values[t] * (fit[t] - at.fit[t])
    for k in range(2 * len(weights.basis)):  # twice, since the certificate rests on it
        f = k % len(weights.basis)
        share = inner(weights.basis[f], pull, width)
        add_row(fit, share / factor, weights.basis, f, width)
        add_row(pull, -share, weights.weighted_basis, f, width)
    return found[2], found[3]
