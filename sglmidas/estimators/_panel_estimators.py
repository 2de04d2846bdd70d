"""The sparse-group LASSO on a panel, pooled or with fixed effects, as scikit-learn regressors."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike

from sglmidas._util._arrays import Floats
from sglmidas.estimators._choice import below_lambda_max, check_grid, validated
from sglmidas.estimators._folds import Split
from sglmidas.estimators._grouped import AtOnePenalty, WithTuning, is_empty
from sglmidas.estimators._panel_folds import splits_given, splits_over_entities, splits_over_time
from sglmidas.estimators._panel_regressor import PanelRegressor, PanelTask
from sglmidas.solver._inputs import Penalty, check_ratios
from sglmidas.solver._path import warn_uncertified

_TUNINGS = ("blocked", "forward", "entities")


@dataclass(eq=False, repr=False)
class PanelSparseGroupLasso(PanelRegressor, AtOnePenalty):
    """`SparseGroupLasso` on a panel of n rows, with an unpenalised effect u_i for each entity:

        Σ_it (y_it − a − u_i − x_it'b)² / n + 2λ (α Σ_j v_j |b_j| + (1 − α) Σ_g w_g ‖b_g‖).

    The panel may be unbalanced, and its rows in any order. See Babii, Ball, Ghysels and
    Striaukas, "Machine Learning Panel Data Regressions with Heavy-tailed Dependent Data".

    Parameters
    ----------
    effects : ``"fixed"``, or ``"pooled"`` for u = 0
    standardize : penalise the coefficients of columns scaled to unit variance. With fixed effects
        that is the variance within entities, and a column that has none gets the coefficient zero.
    groups, lam, l1_ratio, group_weights, l1_weights, unpenalized, tol : as in `SparseGroupLasso`

    Attributes
    ----------
    coef_ : (p,) in the units of X
    intercept_ : a, the intercept of the average row
    entities_, effects_ : (N,) the sorted entities and their u, whose mean over the rows is zero
    dual_gap_ : the relative duality gap reached

    Examples
    --------
    >>> X, firms = np.random.default_rng(0).normal(size=(60, 2)), ["a", "b"] * 30
    >>> y = X[:, 0] + np.tile([3, -3], 30)
    >>> model = PanelSparseGroupLasso(lam=0.01).fit(X, y, entities=firms)
    >>> model.coef_.round(1), model.effects_.round(1)
    (array([1., 0.]), array([ 3., -3.]))
    """

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        entities: ArrayLike | None = None,
        periods: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. Without `entities`, (n,) labels, all rows are one entity's.

        `periods` are checked, but only tuning needs them. A row of weight 2 counts as two rows.
        """
        task = self._task(X, y, entities, periods, sample_weight)
        self._keep(task, self._solve(*task.whole)[0])
        return self


class _Fold(NamedTuple):
    mse: Floats  # (A, K) on its test rows
    weight: float  # of those rows
    gap: Floats  # (A, K)


@dataclass(eq=False, repr=False)
class PanelSparseGroupLassoCV(PanelRegressor, WithTuning):
    """`PanelSparseGroupLasso` with λ and the l1 ratio tuned on folds over time or over entities.

    Each fold's effects and scales come from its training rows alone. A `TuningWarning` says when
    the chosen model is empty or λ is the smallest on offer.

    Parameters
    ----------
    tuning : ``"blocked"`` or ``"forward"`` folds of adjacent periods, or ``"entities"``. A
        held-out entity has no fixed effect, so with ``"entities"`` each of its rows is predicted
        with the effect that its other rows give.
    cv : the number of folds; or, in their place, a list of (train, test) rows or a scikit-learn
        splitter, whose `groups` are the entities
    gap : periods left out between a fold's training and test rows
    effects, standardize : as in `PanelSparseGroupLasso`
    groups, l1_ratios, n_lambdas, lambda_min_ratio, lambdas, one_se, group_weights, l1_weights,
    unpenalized, tol, n_jobs : as in `SparseGroupLassoCV`

    Attributes
    ----------
    coef_, intercept_, entities_, effects_ : the chosen model, fitted on every row
    lambda_, l1_ratio_ : the choice
    lambdas_, criterion_ : (len(l1_ratios), n_lambdas) the grid, and on it the out-of-fold mean
        squared error
    dual_gap_ : the worst relative duality gap of any fit, folds included
    """

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        entities: ArrayLike | None = None,
        periods: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Tune and fit the model. The weights apply to the validation error too.

        `entities` and `periods` are (n,) labels, and the periods must sort in time order. A
        balanced panel needs none if each entity's rows are in that order.
        """
        ratios = check_ratios(self.l1_ratios)
        grid = check_grid(self.n_lambdas, self.lambda_min_ratio, self.lambdas)
        task = self._task(X, y, entities, periods, sample_weight)
        penalty = self._solver_penalty()
        if periods is None:
            self._check_order(X, y, task.entities.place)
        splits = self._splits(task)
        lambdas = np.tile(grid, (len(ratios), 1))
        if self.lambdas is None:
            top = self._path(task.whole, penalty, ratios, lambdas[:, :0]).lambda_max
            lambdas = below_lambda_max(lambdas, top)
        with ThreadPoolExecutor(effective_n_jobs(self.n_jobs)) as pool:
            found = pool.map(partial(self._validate, task, penalty, ratios, lambdas), splits)
            folds = [fold for fold in found if fold is not None]
        criterion, a, k = _choose(folds, self.one_se)

        path = lambdas[a : a + 1, : k + 1]
        final = self._path(task.whole, penalty, ratios[a : a + 1], path, keep=1)
        gaps = np.concatenate([final.gap.ravel(), *(fold.gap.ravel() for fold in folds)])
        warn_uncertified(gaps, self.tol)
        self.lambda_, self.l1_ratio_ = float(lambdas[a, k]), float(ratios[a])
        self.lambdas_, self.criterion_, self.dual_gap_ = lambdas, criterion, float(gaps.max())
        self._keep(task, penalty.unsort(final.coef[0, 0]))
        self._warn_of_choice(is_empty(final, penalty, self.l1_ratio_), k == len(grid) - 1)
        return self

    def _splits(self, task: PanelTask) -> list[Split]:
        if self.tuning not in _TUNINGS:
            raise ValueError(f"unknown tuning {self.tuning!r}: choose from {_TUNINGS}")
        if (folds := self._n_folds()) is None:
            return splits_given(self.cv, task.panel.X, task.panel.y, task.entities)
        if self.tuning != "entities":
            return splits_over_time(task.entities, task.periods, self.tuning, folds, self.gap)
        if self.gap:
            raise ValueError("gap counts periods, so it goes without tuning='entities'")
        return splits_over_entities(task.entities, folds)

    def _validate(
        self, task: PanelTask, penalty: Penalty, ratios: Floats, lambdas: Floats, split: Split
    ) -> _Fold | None:
        """One fold's errors on the grid; None if it has no row to predict."""
        panel = task.panel
        train, test = (rows[panel.weight[rows] > 0] for rows in split)
        if not test.size:
            return None
        if not train.size:
            raise ValueError("validation needs training rows of positive weight in every fold")
        means = panel.means(train)
        if self.tuning == "entities" and self.effects == "fixed":
            # A row's distance from the mean of the others is that from the mean of all, stretched.
            own = panel.means(test)
            total = own.weight[panel.entity]
            others = total - panel.weight
            if not (test := test[others[test] > 0]).size:
                return None
            held_out = panel.reduced(test, own, total / np.where(others > 0, others, 1.0))
        else:
            held_out = panel.reduced(test, means)
        training, columns = panel.reduced(train, means), penalty.sort(held_out.X)
        fits = self._path(training, penalty, ratios, lambdas, held_out=columns)
        mse = np.average((fits.predictions - held_out.y) ** 2, axis=2, weights=held_out.weight)
        return _Fold(mse, float(panel.weight[test].sum()), fits.gap)


def _choose(folds: list[_Fold], one_se: bool) -> tuple[Floats, int, int]:
    """The pooled out-of-fold mean squared error, and the ratio and λ that it chooses."""
    if len(folds) < 1 + one_se:
        raise ValueError(
            f"{len(folds)} folds have rows to predict, and {1 + one_se} are needed. Such a row has "
            "weight, and with fixed effects and tuning='entities' is not its entity's only one"
        )
    sums = np.array([fold.mse * fold.weight for fold in folds])
    return validated(sums, np.array([fold.weight for fold in folds]), one_se)
