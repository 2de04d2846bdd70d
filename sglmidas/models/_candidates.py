"""Choose among linear fits by their out-of-fold error, scaling each training sample on its own."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.models._regression import Coefficients, Sample, Standardize

#: From `Centred` rows, (n, p) and (n,), to (p, K) coefficients: a column for each candidate.
Candidates: TypeAlias = Callable[[Floats, Floats], Floats]


class Centred(NamedTuple):
    """Rows less their weighted mean, times the roots of their shares of the weight."""

    X: Floats  # (n, p) also divided by `scale`
    y: Floats  # (n,)
    scale: Floats  # (p,) infinite for a column that is left out
    mean_X: Floats  # (p,)
    mean_y: float


class Chosen(NamedTuple):
    """The best candidate, fitted on every row."""

    place: int
    coef: Floats  # (p,)
    intercept: float
    residuals: Floats  # (T,) out of fold


def centred(
    sample: Sample, standardize: Standardize, rows: np.ndarray | slice = slice(None)
) -> Centred:
    """Some training rows, in the form in which least squares needs no weights or intercept."""
    X, y, weight = sample.X[rows], sample.y[rows], sample.weight[rows]
    share = weight / weight.sum()
    centre, level, root = share @ X, float(share @ y), np.sqrt(share)
    Z = (X - centre) * root[:, None]
    in_rows = np.zeros(len(sample.y))
    in_rows[rows] = weight
    scale = sample.scale(in_rows, standardize)
    return Centred(Z / scale, (y - level) * root, scale, centre, level)


def principal_axes(X: Floats) -> tuple[Floats, Floats]:
    """The (k,) eigenvalues of X'X that are not zero, the largest first, and their (p, k) vectors.

    They come from the smaller of X'X and XX', which takes a fraction of the time of an SVD.
    """
    is_wide = len(X) <= X.shape[1]
    variances, axes = np.linalg.eigh(X @ X.T if is_wide else X.T @ X)
    kept = np.flatnonzero(variances > 1e-12 * variances.max(initial=0))[::-1]
    variances, axes = variances[kept], axes[:, kept]
    return variances, X.T @ (axes / np.sqrt(variances)) if is_wide else axes


def choose(candidates: Candidates, sample: Sample, standardize: Standardize) -> Chosen:
    """The candidate with the least weighted squared error out of fold."""

    def fit(rows: np.ndarray) -> tuple[Floats, Floats]:
        part = centred(sample, standardize, rows)
        coefs = candidates(part.X, part.y) / part.scale[:, None]
        return coefs, part.mean_y - part.mean_X @ coefs

    X, y = sample.X, sample.y
    coefs, intercepts = fit(np.arange(len(y)))
    errors = np.full((len(y), len(intercepts)), np.nan)
    for train, test in sample.splits:
        fold_coefs, fold_intercepts = fit(train)
        errors[test] = y[test, None] - fold_intercepts - X[test] @ fold_coefs
    best = int(np.argmin(sample.weight @ np.nan_to_num(errors) ** 2))
    return Chosen(best, coefs[:, best], float(intercepts[best]), errors[:, best])


def least_squares(sample: Sample, *, own: int, factors: int) -> Coefficients:
    """OLS on the first `own` columns and on the leading principal components of the others."""

    def candidates(Z: Floats, r: Floats) -> Floats:
        loadings = principal_axes(Z[:, own:])[1][:, :factors]
        basis = np.zeros((Z.shape[1], own + loadings.shape[1]))
        basis[:own, :own], basis[own:, own:] = np.eye(own), loadings
        return basis @ np.linalg.lstsq(Z @ basis, r[:, None])[0]

    best = choose(candidates, sample, standardize=True)
    freedom = own + min(factors, sample.X.shape[1] - own)
    return Coefficients(best.coef, best.intercept, best.residuals, freedom)
