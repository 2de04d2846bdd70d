"""The log loss of a sample: its value, its derivatives and its dual.

Rows are scaled as the solver's atoms are, by the roots of their weights. So a `fit` holds each
row's log odds times its root, and a residual holds its root times y less the probability.
"""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._jit import allocating, kernel
from sglmidas.solver._linalg import clear, copy, empty_matrix, zero_vector
from sglmidas.solver._problem import Data, free_basis, weighted_rows
from sglmidas.solver._simd import Floats

# Curvature is kept above this share of the residual, which bounds the step that one row asks for.
_LEAST_CURVATURE = 1e-6
# A dual probability this far below zero, as a share of the loss, is rounding.
_ROUNDING = 1e-13


class Outcomes(NamedTuple):
    """The rows that have weight."""

    n: int
    root: Floats  # of the weight
    sign: Floats  # 1 where y is one, −1 where it is zero
    basis: Floats  # orthogonal rows: the intercept's, then one for each unpenalised column


class Expansion(NamedTuple):
    """The loss's derivatives at one fit."""

    fit: Floats
    residual: Floats
    curvature: Floats  # p (1 − p)


@allocating
def new_outcomes(data: Data, X: Floats, y: Floats, weight: Floats) -> Outcomes:
    """The outcomes of the rows from which `data` was prepared."""
    rows = weighted_rows(weight)
    free = free_basis(X, rows, weight, data.mean, data.free)
    basis, sign = empty_matrix(len(free) + 1, len(rows)), zero_vector(len(rows))
    clear(basis[0], data.width)
    for i in range(len(rows)):
        basis[0, i], sign[i] = np.sqrt(weight[rows[i]]), 2 * y[rows[i]] - 1
    for f in range(len(free)):
        copy(basis[f + 1], free[f], data.width)
    return Outcomes(len(rows), basis[0], sign, basis)


@kernel
def mean_loss(outcomes: Outcomes, fit: Floats) -> float:
    """The weighted mean log loss."""
    loss = 0.0
    for t in range(outcomes.n):
        margin = outcomes.sign[t] * fit[t] / outcomes.root[t]
        loss += outcomes.root[t] ** 2 * (np.log1p(np.exp(-abs(margin))) + max(-margin, 0.0))
    return loss


@kernel
def expand(outcomes: Outcomes, at: Expansion) -> float:
    """Compute the derivatives at `at.fit`, and return the mean curvature."""
    mean = 0.0
    for t in range(outcomes.n):
        root, sign = outcomes.root[t], outcomes.sign[t]
        margin = sign * at.fit[t] / root
        odds = np.exp(-abs(margin))
        likely = 1 / (1 + odds)
        miss = odds * likely if margin > 0 else likely
        at.residual[t] = root * sign * miss
        at.curvature[t] = max(odds * likely * likely, _LEAST_CURVATURE * miss + 1e-100)
        mean += root * root * at.curvature[t]
    return mean


@kernel
def dual_value(outcomes: Outcomes, residual: Floats, shrink: float, loss: float) -> float:
    """The mean entropy of the probabilities that ``shrink * residual`` implies; zero if none.

    It is a lower bound on the objective if that residual is orthogonal to the basis, and within
    the penalty's dual ball.
    """
    for t in range(outcomes.n):
        miss = outcomes.sign[t] * residual[t] / outcomes.root[t]
        if not miss >= -_ROUNDING * loss:
            return 0.0
        if shrink * miss > 1:
            shrink = 1 / miss
    entropy = 0.0
    for t in range(outcomes.n):
        miss = shrink * outcomes.sign[t] * residual[t] / outcomes.root[t]
        if 0 < miss < 1:
            entropy -= outcomes.root[t] ** 2 * (miss * np.log(miss) + (1 - miss) * np.log1p(-miss))
    return entropy
