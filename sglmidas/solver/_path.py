"""The sparse-group LASSO along a path of penalties."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sglmidas._errors import ConvergenceWarning
from sglmidas._util._arrays import Floats, finite_array
from sglmidas._util._labels import warn_caller
from sglmidas.solver._compile import compiled, ensure_compiled
from sglmidas.solver._inputs import (
    GroupWeights,
    Penalty,
    check_pairing,
    check_penalty,
    check_ratios,
    check_sample,
    check_tol,
)
from sglmidas.solver._separation import check_overlap
from sglmidas.solver._task import Task, read_only

__all__ = ["SglPath", "ensure_compiled", "lambda_grid", "sgl_path", "solve", "warn_uncertified"]


@dataclass(frozen=True)
class SglPath:
    """Solutions along a path, in the order of `lambdas`."""

    lambdas: Floats  # (K,)
    coef: Floats  # (K, p)
    intercept: Floats  # (K,)
    gap: Floats  # (K,) duality gap over objective: a bound on the relative distance to the optimum


@dataclass(frozen=True)
class Fits:
    """One sample solved for A l1 ratios and K penalties each. Arrays are (A, K) unless marked."""

    lambda_max: Floats  # (A,)
    lambdas: Floats
    coef: Floats  # (A, keep, p) for the last `keep` penalties, in the solver's column order
    intercept: Floats
    gap: Floats
    mse: Floats  # weighted mean squared residual; or, if logistic, mean deviance
    degrees_of_freedom: Floats
    iterations: Floats
    predictions: Floats  # (A, K, n) for the held-out rows


def sgl_path(
    X: ArrayLike,
    y: ArrayLike,
    groups: ArrayLike,
    *,
    l1_ratio: float,
    lambdas: ArrayLike | None = None,
    group_weights: GroupWeights = None,
    l1_weights: ArrayLike | None = None,
    tol: float = 1e-6,
    fit_intercept: bool = True,
) -> SglPath:
    """Minimise, for each λ and with α the l1 ratio,

        ‖y − a − Xb‖² / T + 2λ (α Σ_j v_j |b_j| + (1 − α) Σ_g w_g ‖b_g‖).

    The intercept a is not penalised, and the columns are not standardised.

    Parameters
    ----------
    X, y : arrays of shape (T, p) and (T,)
    groups : (p,) labels, numbers or strings, in any order
    l1_ratio : 1 gives the LASSO and 0 the group LASSO
    lambdas : (K,) positive penalties in any order. By default 100, evenly spaced in logs from
        λ max, where every penalised coefficient is zero, down to a hundredth of it.
    group_weights : w, as an array in the order of the sorted labels, a mapping from labels (1 for
        those left out), or ``"sqrt_size"``. Ones by default.
    l1_weights : v, of shape (p,). Ones by default. A column with neither weight is unpenalised.
    tol : the relative duality gap to reach. A `ConvergenceWarning` says if a fit did not.
    fit_intercept : without one, a is zero

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(50, 4))
    >>> path = sgl_path(X, X[:, 0] - X[:, 1], ["a", "a", "b", "b"], l1_ratio=0.5)
    >>> path.coef[-1].round(1)
    array([ 1., -1.,  0.,  0.])
    """
    check_pairing(X, y, groups, l1_weights)
    X, y = check_sample(X, y)
    penalty = check_penalty(groups, X.shape[1], group_weights, l1_weights)
    if np.ndim(l1_ratio):
        raise ValueError(f"l1_ratio must be one number, not {l1_ratio!r}")
    ratios, tol = check_ratios(l1_ratio), check_tol(tol)
    grid = lambda_grid(100, 1e-2) if lambdas is None else check_lambdas(lambdas)
    falling = np.argsort(-grid, kind="stable")
    fits = solve(
        penalty.sort(X), y, np.ones(len(y)), penalty, ratios, grid[None, falling], tol,
        relative=lambdas is None, centre=bool(fit_intercept), keep=len(grid),
    )  # fmt: skip
    warn_uncertified(fits.gap, tol)
    back = slice(None) if (np.diff(grid) <= 0).all() else np.argsort(falling)
    coef = penalty.unsort(fits.coef[0, back])
    return SglPath(fits.lambdas[0, back], coef, fits.intercept[0, back], fits.gap[0, back])


def check_lambdas(lambdas: ArrayLike) -> Floats:
    """One positive λ or several, as a (K,) array."""
    grid = finite_array(np.atleast_1d(lambdas), "lambdas", 1)
    if not grid.size or grid.min() <= 0:
        raise ValueError(f"λ must be positive, not {lambdas!r}")
    return grid


def lambda_grid(n_lambdas: int, lambda_min_ratio: float) -> Floats:
    """Shares of λ max, from one down, evenly spaced in logs."""
    return lambda_min_ratio ** (np.arange(n_lambdas) / max(n_lambdas - 1, 1))


def solve(
    X: Floats,
    y: Floats,
    weight: Floats,
    penalty: Penalty,
    ratios: Floats,
    lambdas: Floats,
    tol: float,
    *,
    logistic: bool = False,
    relative: bool = False,
    centre: bool = True,
    standardize: bool = False,
    keep: int = 0,
    held_out: Floats | None = None,
) -> Fits:
    """Solve checked inputs, with columns sorted and each row of `lambdas` falling.

    Rows of weight zero take no part. With `relative`, `lambdas` are shares of λ max. Without
    `centre` there is no intercept. With `logistic`, y holds zeros and ones, the loss is twice the
    mean log loss and predictions are log odds; a `SeparationError` says if there is no optimum.
    """
    if standardize and not centre:  # the kernels would scale by the root mean square
        spread = _spread(X, weight)
        fits = solve(
            X / spread, y, weight, penalty, ratios, lambdas, tol, relative=relative, centre=False,
            keep=keep, held_out=None if held_out is None else held_out / spread,
        )  # fmt: skip
        return replace(fits, coef=fits.coef / spread)
    if logistic:
        check_overlap(X, y, weight, penalty, ratios)
    p, shape = X.shape[1], lambdas.shape
    n = 0 if held_out is None else len(held_out)
    columns = np.zeros((p, -(-n // 8) * 8))  # the kernels read whole vectors of eight
    if held_out is not None:
        columns[:, :n] = held_out.T
    n_rows = int(np.count_nonzero(weight))
    is_gram = n_rows > p and lambdas.size > 0 and not logistic
    task = Task(
        X=read_only(X),
        y=read_only(y),
        weight=read_only(weight / weight.sum()),
        starts=read_only(penalty.starts),
        l1_weights=read_only(penalty.l1_weights),
        group_weights=read_only(penalty.group_weights),
        ratios=read_only(ratios),
        lambdas=np.array(lambdas, order="C"),
        ridge=float(penalty.ridge),
        tol=float(tol),
        relative=bool(relative),
        centre=bool(centre),
        standardize=bool(standardize),
        is_gram=is_gram,
        held_out=columns,
        # Allocated here because NumPy asks for huge pages. The margins are for alignment.
        memory=np.empty((p + 9) * ((p if is_gram else n_rows) + 17)),
        lambda_max=np.empty(len(ratios)),
        coef=np.zeros((len(ratios), keep, p)),
        summary=np.empty((5, *shape)),
        predictions=np.empty((*shape, columns.shape[1])),
    )
    compiled(logistic=logistic)(task)
    intercept, gap, mse, freedom, iterations = task.summary
    return Fits(
        task.lambda_max, task.lambdas, task.coef, intercept, gap, mse, freedom, iterations,
        task.predictions[..., :n],
    )  # fmt: skip


def _spread(X: Floats, weight: Floats) -> Floats:
    """Each column's weighted standard deviation, or 1 if it is constant but for rounding."""
    mean = np.average(X, axis=0, weights=weight)
    spread = np.sqrt(np.average(np.square(X - mean), axis=0, weights=weight))
    return np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)


def warn_uncertified(gaps: Floats, tol: float) -> None:
    """Warn unless every gap is within `tol`."""
    if failed := np.count_nonzero(~(gaps <= tol)):
        warn_caller(
            f"{failed} of {gaps.size} fits stopped with a relative duality gap of up to "
            f"{gaps.max():.1e}, above tol={tol:g}. Raise the smallest λ or tol, or scale the "
            "columns.",
            ConvergenceWarning,
        )
