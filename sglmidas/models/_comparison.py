"""The linear models that the sparse-group LASSO is compared and combined with."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sglmidas.models._tuning import Split
from sglmidas.solver._inputs import Floats

#: From centred, weighted rows to one column of coefficients for each candidate model.
_Candidates: TypeAlias = Callable[[Floats, Floats], Floats]

_NET_TOLERANCE = 1e-4  # scikit-learn's default, on the duality gap over the null model's loss


@dataclass(frozen=True)
class LinearFit:
    coef: Floats
    intercept: float
    residuals: Floats  # out of fold; NaN where there is none
    degrees_of_freedom: float
    penalty: float | None = None
    l1_ratio: float | None = None
    max_gap: float | None = None
    certified: bool = True
    note: str | None = None


def least_squares(
    X: Floats, y: Floats, weight: Floats, splits: list[Split], *, own: int, factors: int
) -> LinearFit:
    """OLS on the first `own` columns and on the leading principal components of the others."""

    def candidates(Z: Floats, r: Floats) -> Floats:
        loadings = np.linalg.svd(Z[:, own:], full_matrices=False)[2][:factors].T
        basis = np.zeros((Z.shape[1], own + loadings.shape[1]))
        basis[:own, :own], basis[own:, own:] = np.eye(own), loadings
        return basis @ np.linalg.lstsq(Z @ basis, r[:, None])[0]

    _, coef, intercept, residuals = _validate(candidates, X, y, weight, splits, standardize=True)
    return LinearFit(coef, intercept, residuals, own + min(factors, X.shape[1] - own))


def ridge(
    X: Floats, y: Floats, weight: Floats, splits: list[Split], *, n_lambdas: int, standardize: bool
) -> LinearFit:
    """Minimise ||y - a - Xb||² / T + λ ||b||², from almost no fit to almost no shrinkage."""
    eigenvalues = np.linalg.svd(_prepare(X, y, weight, standardize)[0], compute_uv=False) ** 2
    lambdas = (eigenvalues[0] or 1.0) * np.geomspace(1e2, 1e-4, n_lambdas)

    def candidates(Z: Floats, r: Floats) -> Floats:
        left, singular, right = np.linalg.svd(Z, full_matrices=False)
        return right.T @ ((singular * (r @ left))[:, None] / (singular[:, None] ** 2 + lambdas))

    k, coef, intercept, residuals = _validate(candidates, X, y, weight, splits, standardize)
    freedom = float((eigenvalues / (eigenvalues + lambdas[k])).sum())
    # The grid's ends are as good as the limits, the mean and least squares, so it has no edge.
    note = tuning_note(empty=k == 0, at_edge=False)
    return LinearFit(coef, intercept, residuals, freedom, float(lambdas[k]), note=note)


def elastic_net(
    X: Floats,
    y: Floats,
    weight: Floats,
    splits: list[Split],
    *,
    l1_ratios: list[float],
    shares: Floats,
    standardize: bool,
) -> LinearFit:
    """scikit-learn's elastic net, with λ at `shares` of each ratio's λ max."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import enet_path

    # The gaps are judged below, and reported by our own warning.
    warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn")
    Z, r = _prepare(X, y, weight, standardize)[:2]
    lambdas = np.outer((np.abs(r @ Z).max() or 1.0) / np.array(l1_ratios), shares)
    gaps = []

    def candidates(Z: Floats, r: Floats) -> Floats:
        root, paths = np.sqrt(len(r)), []
        for ratio, grid in zip(l1_ratios, lambdas, strict=True):
            _, coefs, gap = enet_path(
                np.asfortranarray(Z * root),
                r * root,
                l1_ratio=ratio,
                alphas=grid,
                precompute=False,
                tol=_NET_TOLERANCE,
                max_iter=100_000,
                check_input=False,
            )
            gaps.append(gap.max() / ((r @ r) or 1.0))
            paths.append(coefs)
        return np.hstack(paths)

    best, coef, intercept, residuals = _validate(candidates, X, y, weight, splits, standardize)
    a, k = divmod(best, len(shares))
    return LinearFit(
        coef,
        intercept,
        residuals,
        min(int(np.count_nonzero(coef)), len(y)),
        penalty=float(lambdas[a, k]),
        l1_ratio=l1_ratios[a],
        max_gap=float(max(gaps)),
        certified=bool(max(gaps) <= _NET_TOLERANCE),
        note=tuning_note(empty=not coef.any(), at_edge=k == len(shares) - 1),
    )


def tuning_note(*, empty: bool, at_edge: bool) -> str | None:
    return "the chosen model is empty" if empty else "λ is at the grid's edge" if at_edge else None


def _prepare(
    X: Floats, y: Floats, weight: Floats, standardize: bool
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Centred rows times the roots of their shares, then the columns' scale and mean, y's mean."""
    share = weight / weight.sum()
    centre, level, root = share @ X, float(share @ y), np.sqrt(share)
    Z = (X - centre) * root[:, None]
    spread = np.linalg.norm(Z, axis=0)
    moves = spread > 1e-12 * np.abs(centre)
    scale = np.where(moves, spread if standardize else 1.0, np.inf)
    return Z / scale, (y - level) * root, scale, centre, level


def _validate(
    candidates: _Candidates,
    X: Floats,
    y: Floats,
    weight: Floats,
    splits: list[Split],
    standardize: bool,
) -> tuple[int, Floats, float, Floats]:
    """The candidate with the least out-of-fold error: its place, fit and residuals."""

    def fit(rows: np.ndarray) -> tuple[Floats, Floats]:
        Z, r, scale, centre, level = _prepare(X[rows], y[rows], weight[rows], standardize)
        coefs = candidates(Z, r) / scale[:, None]
        return coefs, level - centre @ coefs

    coefs, intercepts = fit(np.arange(len(y)))
    errors = np.full((len(y), len(intercepts)), np.nan)
    for train, test in splits:
        fold_coefs, fold_intercepts = fit(train)
        errors[test] = y[test, None] - fold_intercepts - X[test] @ fold_coefs
    best = int(np.argmin(weight @ np.nan_to_num(errors) ** 2))
    return best, coefs[:, best], float(intercepts[best]), errors[:, best]
