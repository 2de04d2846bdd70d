"""The choice of λ and the l1 ratio, by validation or by an information criterion."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sglmidas._util._arrays import Floats, check_count
from sglmidas.estimators._choice import (
    below_lambda_max,
    check_grid,
    information_criterion,
    least,
    price_of_freedom,
    validated,
)
from sglmidas.estimators._folds import Split, row_numbers, time_splits
from sglmidas.solver._inputs import (
    GroupWeights,
    check_penalty,
    check_ratios,
    check_sample,
    check_sample_weight,
    check_tol,
)
from sglmidas.solver._path import Fits, solve, warn_uncertified
from sglmidas.solver._separation import SeparationError

VALIDATIONS = ("blocked", "forward")
CRITERIA = ("aic", "aicc", "bic")
#: midasml starts its grid this far above λ max.
_MIDASML_MARGIN = 1e-5

#: From the (T,) row weights of a training sample, zero for held-out rows, to (p,) column scales.
Scale: TypeAlias = Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class Tuned:
    """The chosen model, fitted on every row, and how it was chosen."""

    coef: Floats  # (p,) in the units of X
    intercept: float
    lambda_: float
    l1_ratio: float
    lambdas: Floats  # (A, K)
    criterion: Floats  # (A, K) out-of-fold mean squared error or deviance, or the criterion
    cv_predictions: Floats  # (T,) out of fold, NaN where there is none; log odds if logistic
    cv_residuals: Floats  # (T,) y less those, or less their probabilities
    skipped_folds: int  # logistic folds whose training rows had no optimum
    max_gap: float  # the worst relative duality gap, folds included
    certified: bool
    n_fits: int
    empty: bool  # every penalised coefficient is zero
    at_edge: bool  # λ is the smallest that could be chosen
    degrees_of_freedom: float  # the intercept included


def tune(
    X: ArrayLike,
    y: ArrayLike,
    groups: ArrayLike,
    *,
    l1_ratios: ArrayLike,
    logistic: bool = False,
    n_lambdas: int = 100,
    lambda_min_ratio: float = 1e-2,
    lambdas: ArrayLike | None = None,
    method: str = "blocked",
    folds: int = 5,
    gap: int = 0,
    splits: Iterable[tuple[ArrayLike, ArrayLike]] | None = None,
    one_se: bool = False,
    near_best: float | None = None,
    like_midasml: bool = False,
    fit_intercept: bool = True,
    standardize: bool = True,
    scale: Scale | None = None,
    group_weights: GroupWeights = None,
    l1_weights: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    n_threads: int = 1,
) -> Tuned:
    """Choose λ and the l1 ratio for rows in time order, and fit that model.

    Each ratio has its own grid, down from its λ max on all rows, unless `lambdas` are given.
    `splits`, pairs of training and test rows, replace the folds of `method`. Every training sample
    is centred and scaled on its own. The result does not depend on `n_threads`.

    `like_midasml` takes that package's grid, criteria and standard error: see docs/midasml.md.
    It and a fit without an intercept are for least squares only.

    `scale` replaces `standardize`: each training sample's columns are divided by what it returns,
    and an infinite scale leaves a column out. With `near_best`, the coefficients, intercept,
    residuals and degrees of freedom are means over those λ of the best ratio whose error is within
    that share of the least; `lambda_` is still the best one.

    With `logistic`, y holds zeros and ones and the error is the deviance, twice the log loss. A
    fold is skipped if its training rows hold one class or are separated by the unpenalised columns.
    That is a `SeparationError` if it is true of all rows, or of every fold.
    """
    X, y = check_sample(X, y)
    penalty = check_penalty(groups, X.shape[1], group_weights, l1_weights)
    X, weight = penalty.sort(X), check_sample_weight(sample_weight, len(y))
    ratios, tol = check_ratios(l1_ratios), check_tol(tol)
    grid = np.tile(check_grid(n_lambdas, lambda_min_ratio, lambdas), (len(ratios), 1))
    check_count(n_threads, "n_threads", 1)
    if method not in VALIDATIONS + CRITERIA:
        raise ValueError(f"unknown tuning {method!r}: choose from {VALIDATIONS + CRITERIA}")
    if method in CRITERIA and (one_se or splits is not None):
        raise ValueError(f"{method} uses no folds, so it takes neither one_se nor splits")
    if near_best is not None and (one_se or not 0 <= near_best < np.inf):
        raise ValueError(f"near_best must be a share from 0 up, without one_se, not {near_best!r}")

    def fit(weight: Floats, held_out: Floats | None = None, **path: Any) -> Fits:
        path.update(tol=tol, logistic=logistic, centre=fit_intercept)
        if scale is None:
            return solve(X, y, weight, penalty, standardize=standardize, held_out=held_out, **path)
        divisor = _check_scale(scale(weight), X.shape[1])[penalty.order]
        held_out = None if held_out is None else held_out / divisor
        fits = solve(X / divisor, y, weight, penalty, held_out=held_out, **path)
        return replace(fits, coef=fits.coef / divisor)

    # The solver can scale the grid of a single path by itself, and so starts exactly at λ max.
    relative = lambdas is None and method in CRITERIA and not like_midasml
    if lambdas is None and not relative:
        top = fit(weight, ratios=ratios, lambdas=grid[:, :0]).lambda_max
        grid = below_lambda_max(grid, top + _MIDASML_MARGIN * like_midasml)
    predictions, skipped = np.full(len(y), np.nan), 0
    if method in CRITERIA:
        keep = grid.shape[1] if like_midasml else 0
        paths = [fit(weight, ratios=ratios, lambdas=grid, relative=relative, keep=keep)]
        grid = paths[0].lambdas
        if like_midasml:
            criterion = _midasml_criterion(paths[0], method, y, weight, fit_intercept)
        else:
            criterion = _criterion(paths[0], method, weight, logistic, fit_intercept)
        a, k = least(criterion)
        chosen = _near_best(criterion[a] if logistic else np.exp(criterion[a]), k, near_best)
    else:
        if splits is None:
            splits = time_splits(len(y), method, folds, gap)
        pairs = _check_splits(splits, weight)

        def fit_fold(split: Split) -> Fits:
            counts = np.bincount(split[0], minlength=len(y))
            return fit(weight * counts, ratios=ratios, lambdas=grid, held_out=X[split[1]])

        paths, usable = _fit_folds(fit_fold, pairs, n_threads)
        criterion, a, k = validated(
            *_errors(paths, usable, y, weight, logistic, like_midasml), one_se
        )
        skipped = len(pairs) - len(usable)
        chosen = _near_best(criterion[a], k, near_best)
        for path, (_, test) in zip(paths, usable, strict=True):
            predictions[test] = path.predictions[a, chosen].mean(axis=0)

    first, end = chosen[0], chosen[-1] + 1
    final = fit(weight, ratios=ratios[a : a + 1], lambdas=grid[a : a + 1, :end], keep=end - first)
    gaps = np.concatenate([path.gap.ravel() for path in [*paths, final]])
    warn_uncertified(gaps, tol)
    coef = final.coef[0, chosen - first].mean(axis=0)
    empty = not coef[penalty.penalised(ratios[a])].any()
    return Tuned(
        coef=penalty.unsort(coef),
        intercept=float(final.intercept[0, chosen].mean()),
        lambda_=float(grid[a, k]),
        l1_ratio=float(ratios[a]),
        lambdas=grid,
        criterion=criterion,
        cv_predictions=predictions,
        cv_residuals=y - (probability(predictions) if logistic else predictions),
        skipped_folds=skipped,
        max_gap=float(gaps.max()),
        certified=bool(gaps.max() <= tol),
        n_fits=gaps.size,
        empty=empty,
        at_edge=not empty and (k == grid.shape[1] - 1 or bool(np.isinf(criterion[a, k + 1]))),
        degrees_of_freedom=float(final.degrees_of_freedom[0, chosen].mean()) - (not fit_intercept),
    )


def probability(log_odds: Floats) -> Floats:
    """The logistic function, accurate in both tails. NaN stays NaN."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-log_odds))


def _check_scale(scale: ArrayLike, p: int) -> Floats:
    divisor = np.asarray(scale, dtype=float)
    if divisor.shape != (p,) or not (divisor > 0).all():
        raise ValueError(f"scale must return {p} positive numbers, not {scale!r}")
    return divisor


def _near_best(errors: Floats, best: int, share: float | None) -> NDArray[np.intp]:
    """The places on a path whose error is within `share` of that at `best`; or `best` alone."""
    if share is None:
        return np.array([best])
    return np.flatnonzero(errors <= (1 + share) * errors[best])


def _check_splits(splits: Iterable[tuple[ArrayLike, ArrayLike]], weight: Floats) -> list[Split]:
    """Row numbers for the splits, without those whose test rows have no weight."""
    pairs = [
        (train, test) for train, test in row_numbers(splits, len(weight)) if weight[test].any()
    ]
    if not pairs or not all(weight[train].any() for train, _ in pairs):
        raise ValueError("validation needs training rows and test rows of positive weight")
    return pairs


def _fit_folds(
    fit: Callable[[Split], Fits], splits: list[Split], n_threads: int
) -> tuple[list[Fits], list[Split]]:
    """The paths of the folds that have an optimum, and those folds."""

    def attempt(split: Split) -> Fits | SeparationError:
        try:
            return fit(split)
        except SeparationError as error:
            return error

    if n_threads == 1:
        found = [attempt(split) for split in splits]
    else:
        with ThreadPoolExecutor(n_threads) as pool:
            found = list(pool.map(attempt, splits))
    usable = [split for split, path in zip(splits, found, strict=True) if isinstance(path, Fits)]
    if not usable:
        raise SeparationError(
            f"no fold can be fitted, so use other folds or a criterion. In the first, {found[0]}"
        )
    return [path for path in found if isinstance(path, Fits)], usable


def _errors(
    paths: list[Fits], splits: list[Split], y: Floats, weight: Floats, logistic: bool, by_row: bool
) -> tuple[Floats, Floats]:
    """The (F, A, K) weighted out-of-fold errors and (F,) weights of each fold, or of each row."""
    sums, sizes = [], []
    for path, (_, test) in zip(paths, splits, strict=True):
        if logistic:
            errors = 2 * np.logaddexp(0, (1 - 2 * y[test]) * path.predictions)
        else:
            errors = np.square(path.predictions - y[test])
        for part in np.flatnonzero(weight[test])[:, None] if by_row else [slice(None)]:
            sums.append(np.einsum("akt,t->ak", errors[..., part], weight[test[part]]))
            sizes.append(weight[test[part]].sum())
    return np.array(sums), np.array(sizes)


def _criterion(path: Fits, method: str, weight: Floats, logistic: bool, intercept: bool) -> Floats:
    """log(MSE), or the deviance, plus the price of the effective degrees of freedom."""
    misfit = path.mse if logistic else np.log(np.maximum(path.mse, np.finfo(float).tiny))
    df = path.degrees_of_freedom - (not intercept)  # the solver always counts one
    return information_criterion(misfit, method, df, int(np.count_nonzero(weight)))


def _midasml_criterion(
    path: Fits, method: str, y: Floats, weight: Floats, intercept: bool
) -> Floats:
    """MSE over the variance of y, plus the price of every coefficient that is not zero."""
    variance = float(np.cov(y, aweights=weight, ddof=0)) or 1.0
    df = np.count_nonzero(path.coef, axis=2) + intercept
    return path.mse / variance + price_of_freedom(method, df, int(np.count_nonzero(weight)))
