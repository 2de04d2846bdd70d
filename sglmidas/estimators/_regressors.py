"""The sparse-group LASSO as scikit-learn regressors."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sglmidas._util._arrays import Floats
from sglmidas._util._labels import check_rows
from sglmidas.estimators._grouped import AtOnePenalty, Grouped, WithTuning
from sglmidas.solver._inputs import check_sample


class GroupedRegressor(RegressorMixin, Grouped):
    """What the least-squares estimators share: their sample, and a linear prediction."""

    coef_: Floats
    intercept_: float

    def predict(self, X: ArrayLike) -> Floats:
        """``intercept_ + X @ coef_``."""
        check_is_fitted(self, "coef_")
        return self.intercept_ + validate_data(self, X, reset=False) @ self.coef_

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The R² of `predict`."""
        check_rows(X=X, y=y, sample_weight=sample_weight)
        return super().score(X, y, sample_weight)

    def _sample(self, X: ArrayLike, y: ArrayLike, weight: Any) -> tuple[Floats, Floats, Any]:
        self._check_pairing(X, y, sample_weight=weight)
        return *check_sample(*validate_data(self, X, y, dtype=np.float64, y_numeric=True)), weight


@dataclass(eq=False, repr=False, kw_only=True)
class SparseGroupLasso(GroupedRegressor, AtOnePenalty):
    """Least squares with the sparse-group penalty, at one λ and one l1 ratio α:

        ‖y − a − Xb‖² / T + 2λ (α Σ_j v_j |b_j| + (1 − α) Σ_g w_g ‖b_g‖).

    A `TuningWarning` says when λ is so large that the model is empty.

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
    fit_intercept : without one a is zero, and `standardize` scales columns but does not centre them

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

    fit_intercept: bool = True

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A row of weight 2 counts as two rows."""
        sample = self._sample(X, y, sample_weight)
        self.coef_, self.intercept_ = self._solve(*sample, centre=bool(self.fit_intercept))
        return self


@dataclass(eq=False, repr=False, kw_only=True)
class SparseGroupLassoCV(GroupedRegressor, WithTuning):
    """`SparseGroupLasso` with λ and the l1 ratio tuned on the data, whose rows are in time order.

    A `TuningWarning` says when the chosen model is empty or λ is the smallest on offer.

    Parameters
    ----------
    groups, standardize, group_weights, l1_weights, unpenalized, tol, fit_intercept : as in
        `SparseGroupLasso`
    l1_ratios : the l1 ratios to try
    n_lambdas, lambda_min_ratio : each ratio's grid, evenly spaced in logs from its λ max down to
        this share of it
    lambdas : the λ to try at every ratio, in place of those grids
    tuning : ``"blocked"`` folds, ``"forward"`` validation, ``"aic"``, ``"aicc"`` or ``"bic"``
    cv : the number of folds; or, in their place, a scikit-learn splitter or a list of
        (train, test) rows
    gap : rows left out between a fold's training and test rows
    one_se : take the largest λ whose error is within one standard error of the best
    n_jobs : threads across folds, −1 for all cores. The result does not depend on it.
    like_midasml : take the grid, the criteria and the standard error of the R package midasml

    Attributes
    ----------
    coef_, intercept_ : the chosen model, fitted on every row
    lambda_, l1_ratio_ : the choice
    lambdas_, criterion_ : (len(l1_ratios), n_lambdas) the grid, and on it the out-of-fold mean
        squared error or the information criterion
    dual_gap_ : the worst relative duality gap of any fit, folds included
    """

    fit_intercept: bool = True
    like_midasml: bool = False

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Tune and fit the model. The weights apply to the validation error too."""
        self._check_order(X, y)
        tuned = self._tune(
            *self._sample(X, y, sample_weight),
            fit_intercept=bool(self.fit_intercept),
            like_midasml=bool(self.like_midasml),
        )
        self.coef_, self.intercept_ = tuned.coef, tuned.intercept
        return self
