"""The choice of λ and the l1 ratio, by validation or by an information criterion."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sglmidas._util._arrays import Floats, check_count
from sglmidas.estimators._folds import Split, time_splits
from sglmidas.solver._inputs import (
    GroupWeights,
    check_penalty,
    check_ratios,
    check_sample,
    check_sample_weight,
    check_tol,
)
from sglmidas.solver._path import Fits, lambda_grid, solve, warn_uncertified
from sglmidas.solver._separation import SeparationError

VALIDATIONS = ("blocked", "forward")
CRITERIA = ("aic", "aicc", "bic")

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
    method: str = "blocked",
    folds: int = 5,
    gap: int = 0,
    splits: Iterable[tuple[ArrayLike, ArrayLike]] | None = None,
    one_se: bool = False,
    near_best: float | None = None,
    standardize: bool = True,
    scale: Scale | None = None,
    group_weights: GroupWeights = None,
    l1_weights: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    tol: float = 1e-6,
    n_threads: int = 1,
) -> Tuned:
    """Choose λ and the l1 ratio for rows in time order, and fit that model.

    Each ratio has its own grid, down from its λ max on all rows. `splits`, pairs of training and
    test rows, replace the folds of `method`. Every training sample is centred and scaled on its
    own. Ties go to the earlier ratio and the larger λ. The result does not depend on `n_threads`.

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
    check_count(n_lambdas, "n_lambdas", 1)
    check_count(n_threads, "n_threads", 1)
    if not 0 < lambda_min_ratio < 1:
        raise ValueError(f"lambda_min_ratio must lie between 0 and 1, not {lambda_min_ratio!r}")
    if method not in VALIDATIONS + CRITERIA:
        raise ValueError(f"unknown tuning {method!r}: choose from {VALIDATIONS + CRITERIA}")
    if method in CRITERIA and (one_se or splits is not None):
        raise ValueError(f"{method} uses no folds, so it takes neither one_se nor splits")
    if near_best is not None and (one_se or not 0 <= near_best < np.inf):
        raise ValueError(f"near_best must be a share from 0 up, without one_se, not {near_best!r}")

    def fit(weight: Floats, held_out: Floats | None = None, **path: Any) -> Fits:
        path.update(tol=tol, logistic=logistic)
        if scale is None:
            return solve(X, y, weight, penalty, standardize=standardize, held_out=held_out, **path)
        divisor = _check_scale(scale(weight), X.shape[1])[penalty.order]
        held_out = None if held_out is None else held_out / divisor
        fits = solve(X / divisor, y, weight, penalty, held_out=held_out, **path)
        return replace(fits, coef=fits.coef / divisor)

    shares = np.tile(lambda_grid(n_lambdas, lambda_min_ratio), (len(ratios), 1))
    predictions, skipped = np.full(len(y), np.nan), 0
    if method in CRITERIA:
        paths = [fit(weight, ratios=ratios, lambdas=shares, relative=True)]
        lambdas = paths[0].lambdas
        n_rows = int(np.count_nonzero(weight))
        criterion = _information_criterion(paths[0], method, n_rows, logistic)
        a, k = divmod(int(criterion.argmin()), n_lambdas)
        chosen = _near_best(criterion[a] if logistic else np.exp(criterion[a]), k, near_best)
    else:
        if splits is None:
            splits = time_splits(len(y), method, folds, gap)
        pairs = _check_splits(splits, weight)
        top = fit(weight, ratios=ratios, lambdas=shares[:, :0]).lambda_max
        lambdas = shares * np.where(top > 0, top, 1.0)[:, None]

        def fit_fold(split: Split) -> Fits:
            counts = np.bincount(split[0], minlength=len(y))
            return fit(weight * counts, ratios=ratios, lambdas=lambdas, held_out=X[split[1]])

        paths, usable = _fit_folds(fit_fold, pairs, n_threads)
        criterion, a, k = _validate(paths, usable, y, weight, one_se, logistic)
        skipped = len(pairs) - len(usable)
        chosen = _near_best(criterion[a], k, near_best)
        for path, (_, test) in zip(paths, usable, strict=True):
            predictions[test] = path.predictions[a, chosen].mean(axis=0)

    first, end = chosen[0], chosen[-1] + 1
    final = fit(
        weight, ratios=ratios[a : a + 1], lambdas=lambdas[a : a + 1, :end], keep=end - first
    )
    gaps = np.concatenate([path.gap.ravel() for path in [*paths, final]])
    warn_uncertified(gaps, tol)
    coef = final.coef[0, chosen - first].mean(axis=0)
    empty = not coef[penalty.penalised(ratios[a])].any()
    return Tuned(
        coef=penalty.unsort(coef),
        intercept=float(final.intercept[0, chosen].mean()),
        lambda_=float(lambdas[a, k]),
        l1_ratio=float(ratios[a]),
        lambdas=lambdas,
        criterion=criterion,
        cv_predictions=predictions,
        cv_residuals=y - (probability(predictions) if logistic else predictions),
        skipped_folds=skipped,
        max_gap=float(gaps.max()),
        certified=bool(gaps.max() <= tol),
        n_fits=gaps.size,
        empty=empty,
        at_edge=not empty and (k == n_lambdas - 1 or bool(np.isinf(criterion[a, k + 1]))),
        degrees_of_freedom=float(final.degrees_of_freedom[0, chosen].mean()),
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
    rows = np.arange(len(weight))

    def pick(index: ArrayLike) -> NDArray[np.intp]:
        return rows[np.asarray(index)] if np.size(index) else rows[:0]

    try:
        pairs = [(pick(train), pick(test)) for train, test in splits]
    except IndexError as error:
        raise ValueError(f"a split does not index the {len(rows)} rows: {error}") from None
    pairs = [(train, test) for train, test in pairs if weight[test].any()]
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


def _validate(
    paths: list[Fits], splits: list[Split], y: Floats, weight: Floats, one_se: bool, logistic: bool
) -> tuple[Floats, int, int]:
    """The pooled out-of-fold mean error, and the ratio and λ that it chooses."""

    def errors(predictions: Floats, y: Floats) -> Floats:
        if logistic:
            return 2 * np.logaddexp(0, (1 - 2 * y) * predictions)
        return np.square(predictions - y)

    sums = np.array(
        [
            np.einsum("akt,t->ak", errors(path.predictions, y[test]), weight[test])
            for path, (_, test) in zip(paths, splits, strict=True)
        ]
    )
    sizes = np.array([weight[test].sum() for _, test in splits])
    mean = sums.sum(axis=0) / sizes.sum()
    a, k = divmod(int(mean.argmin()), mean.shape[1])
    if one_se:
        if len(splits) < 2:
            raise ValueError("the one-standard-error rule needs at least two folds")
        spread = np.average((sums[:, a, k] / sizes - mean[a, k]) ** 2, weights=sizes)
        k = int(np.argmax(mean[a] <= mean[a, k] + np.sqrt(spread / (len(splits) - 1))))
    return mean, a, k


def _information_criterion(path: Fits, method: str, n: int, logistic: bool) -> Floats:
    """log(MSE), or the deviance, plus a price for the degrees of freedom; infinite above n / 2.

    Without that bound a model that nearly interpolates would always win.
    """
    df = path.degrees_of_freedom
    with np.errstate(divide="ignore"):
        price = {"aic": 2 / n, "aicc": 2 / np.maximum(n - df - 1, 0), "bic": np.log(n) / n}[method]
    misfit = path.mse if logistic else np.log(np.maximum(path.mse, np.finfo(float).tiny))
    criterion = misfit + price * df
    return np.where(df <= np.maximum(n / 2, df[:, :1]), criterion, np.inf)
