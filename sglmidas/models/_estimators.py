"""The sparse-group LASSO as scikit-learn regressors."""

import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted, validate_data

from sglmidas._errors import TuningWarning
from sglmidas.models._columns import Columns, column_names, partition, positions
from sglmidas.models._tuning import tune
from sglmidas.solver._inputs import (
    Floats,
    GroupWeights,
    check_penalty,
    check_ratios,
    check_sample,
    check_sample_weight,
    check_tol,
)
from sglmidas.solver._path import check_lambdas, solve, warn_uncertified

Groups = ArrayLike | Mapping[Any, Columns] | None


class _GroupedRegressor(RegressorMixin, BaseEstimator):
    groups: Groups
    group_weights: GroupWeights
    l1_weights: ArrayLike | None
    unpenalized: Columns | None
    coef_: Floats
    intercept_: float

    def predict(self, X: ArrayLike) -> Floats:
        """``intercept_ + X @ coef_``."""
        check_is_fitted(self, "coef_")
        return self.intercept_ + validate_data(self, X, reset=False) @ self.coef_

    def _sample(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return check_sample(*validate_data(self, X, y, dtype=np.float64, y_numeric=True))

    def _penalty(self) -> tuple[Any, GroupWeights, Floats]:
        """Group numbers and both kinds of weight, with the unpenalised columns in a last group."""
        p = self.n_features_in_
        free = [] if self.unpenalized is None else positions(self, self.unpenalized, "unpenalized")
        given = check_penalty(self._labels(free), p, self.group_weights, self.l1_weights)
        n_groups = len(given.group_weights)
        codes = given.unsort(np.repeat(np.arange(n_groups), np.diff(given.starts)))
        l1_weights = given.unsort(given.l1_weights).copy()
        codes[free], l1_weights[free] = n_groups, 0.0
        sizes = np.bincount(codes, minlength=n_groups + 1)
        weights = (
            np.sqrt(sizes[:-1]) if isinstance(self.group_weights, str) else given.group_weights
        )
        return codes, np.append(weights, 0.0)[sizes > 0], l1_weights

    def _labels(self, free: list[int]) -> ArrayLike:
        if self.groups is None:
            return np.arange(self.n_features_in_)
        if not isinstance(self.groups, Mapping):
            return self.groups
        members = partition(self, self.groups, "groups")
        labels = {j: key for key, columns in members.items() for j in columns}
        names = column_names(self)
        if left := [name for j, name in enumerate(names) if j not in labels and j not in free]:
            raise ValueError(f"columns {left[:5]} are neither in groups nor in unpenalized")
        any_label = next(iter(members), 0)  # an unpenalised column leaves its group anyway
        return [labels.get(j, any_label) for j in range(len(names))]


class SparseGroupLasso(_GroupedRegressor):
    """Least squares with the sparse-group penalty, at one λ and one l1 ratio α:

        ‖y − a − Xb‖² / T + 2λ (α Σ_j v_j |b_j| + (1 − α) Σ_g w_g ‖b_g‖).

    Parameters
    ----------
    groups : one label a column, or a mapping from each group to its columns' names or positions.
        By default each column is a group.
    lam : λ, positive. With ``l1_ratio=1`` and no standardisation it is `Lasso`'s ``alpha``.
    l1_ratio : α, from 0 (group LASSO) to 1 (LASSO)
    standardize : penalise the coefficients of columns scaled to unit variance
    group_weights : w, as an array in the order of the sorted labels, a mapping from labels (1 for
        those left out), or ``"sqrt_size"``. Ones by default.
    l1_weights : v, one a column. Ones by default.
    unpenalized : names or positions of columns that carry no penalty
    tol : the relative duality gap to reach

    Attributes
    ----------
    coef_ : (p,) in the units of X
    intercept_ : float
    dual_gap_ : the relative duality gap reached

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(50, 4))
    >>> model = SparseGroupLasso({"a": [0, 1], "b": [2, 3]}, lam=0.01).fit(X, X[:, 0] - X[:, 1])
    >>> model.coef_.round(1)
    array([ 1., -1.,  0.,  0.])
    """

    def __init__(
        self,
        groups: Groups = None,
        *,
        lam: float = 0.1,
        l1_ratio: float = 0.5,
        standardize: bool = True,
        group_weights: GroupWeights = None,
        l1_weights: ArrayLike | None = None,
        unpenalized: Columns | None = None,
        tol: float = 1e-6,
    ) -> None:
        self.groups = groups
        self.lam = lam
        self.l1_ratio = l1_ratio
        self.standardize = standardize
        self.group_weights = group_weights
        self.l1_weights = l1_weights
        self.unpenalized = unpenalized
        self.tol = tol

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A row of weight 2 counts as two rows."""
        X, y = self._sample(X, y)
        if np.ndim(self.lam) or np.ndim(self.l1_ratio):
            raise ValueError("lam and l1_ratio must be one number each: see SparseGroupLassoCV")
        codes, group_weights, l1_weights = self._penalty()
        penalty = check_penalty(codes, len(codes), group_weights, l1_weights)
        fits = solve(
            penalty.sort(X),
            y,
            check_sample_weight(sample_weight, len(y)),
            penalty,
            check_ratios(self.l1_ratio),
            check_lambdas(self.lam)[None],
            check_tol(self.tol),
            standardize=self.standardize,
            keep=1,
        )
        warn_uncertified(fits.gap, self.tol)
        self.coef_ = penalty.unsort(fits.coef[0, 0])
        self.intercept_ = float(fits.intercept[0, 0])
        self.dual_gap_ = float(fits.gap[0, 0])
        return self


class SparseGroupLassoCV(_GroupedRegressor):
    """`SparseGroupLasso` with λ and the l1 ratio tuned on the data, whose rows are in time order.

    A `TuningWarning` says when the chosen model is empty or λ is the smallest on offer.

    Parameters
    ----------
    groups, standardize, group_weights, l1_weights, unpenalized, tol : as in `SparseGroupLasso`
    l1_ratios : the l1 ratios to try
    n_lambdas, lambda_min_ratio : each ratio's grid, evenly spaced in logs from its λ max down to
        this share of it
    tuning : ``"blocked"`` folds, ``"forward"`` validation, ``"aic"``, ``"aicc"`` or ``"bic"``
    cv : the number of folds; or, in their place, a scikit-learn splitter or a list of
        (train, test) rows
    gap : rows left out between a fold's training and test rows
    one_se : take the largest λ whose error is within one standard error of the best
    n_jobs : threads across folds, −1 for all cores. The result does not depend on it.

    Attributes
    ----------
    coef_, intercept_ : the chosen model, fitted on every row
    lambda_, l1_ratio_ : the choice
    lambdas_, criterion_ : (len(l1_ratios), n_lambdas) the grid, and on it the out-of-fold mean
        squared error or the information criterion
    dual_gap_ : the worst relative duality gap of any fit, folds included
    """

    def __init__(
        self,
        groups: Groups = None,
        *,
        l1_ratios: ArrayLike = (0.0, 0.25, 0.5, 0.75, 1.0),
        n_lambdas: int = 100,
        lambda_min_ratio: float = 1e-2,
        tuning: str = "blocked",
        cv: Any = 5,
        gap: int = 0,
        one_se: bool = False,
        standardize: bool = True,
        group_weights: GroupWeights = None,
        l1_weights: ArrayLike | None = None,
        unpenalized: Columns | None = None,
        tol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        self.groups = groups
        self.l1_ratios = l1_ratios
        self.n_lambdas = n_lambdas
        self.lambda_min_ratio = lambda_min_ratio
        self.tuning = tuning
        self.cv = cv
        self.gap = gap
        self.one_se = one_se
        self.standardize = standardize
        self.group_weights = group_weights
        self.l1_weights = l1_weights
        self.unpenalized = unpenalized
        self.tol = tol
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Tune and fit the model. The weights apply to the validation error too."""
        X, y = self._sample(X, y)
        codes, group_weights, l1_weights = self._penalty()
        tuned = tune(
            X,
            y,
            codes,
            l1_ratios=self.l1_ratios,
            n_lambdas=self.n_lambdas,
            lambda_min_ratio=self.lambda_min_ratio,
            method=self.tuning,
            one_se=self.one_se,
            standardize=self.standardize,
            group_weights=group_weights,
            l1_weights=l1_weights,
            sample_weight=sample_weight,
            tol=self.tol,
            n_threads=effective_n_jobs(self.n_jobs),
            **self._folds(X, y),
        )
        self.coef_, self.intercept_ = tuned.coef, tuned.intercept
        self.lambda_, self.l1_ratio_ = tuned.lambda_, tuned.l1_ratio
        self.lambdas_, self.criterion_ = tuned.lambdas, tuned.criterion
        self.dual_gap_ = tuned.max_gap
        if tuned.empty:
            message = "Tuning chose the empty model: every penalised coefficient is zero."
            warnings.warn(message, TuningWarning, stacklevel=2)
        elif tuned.at_edge:
            message = (
                f"Tuning chose λ = {tuned.lambda_:.3g}, the smallest on offer. A smaller one may "
                "do better: lower lambda_min_ratio, or validate if a criterion's limit was met."
            )
            warnings.warn(message, TuningWarning, stacklevel=2)
        return self

    def _folds(self, X: Floats, y: Floats) -> dict[str, Any]:
        if self.cv is None or isinstance(self.cv, Integral):
            return {"folds": 5 if self.cv is None else self.cv, "gap": self.gap}
        if self.gap or self.tuning == "forward":
            raise ValueError(
                "a splitter makes its own folds: leave gap and tuning at their defaults"
            )
        return {"splits": check_cv(self.cv).split(X, y)}
