"""What the scikit-learn estimators share: their arguments, and fitting by either loss.

The arguments are fields of dataclasses, so each is declared once. Its default is also an attribute
of the class, which serves an estimator that was pickled before the argument existed.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.model_selection import check_cv

from sglmidas._errors import TuningWarning
from sglmidas._util._arrays import Floats
from sglmidas._util._labels import check_time_order, warn_caller
from sglmidas.estimators._columns import Columns, column_names, partition, positions
from sglmidas.estimators._tuning import CRITERIA, Tuned, tune
from sglmidas.solver._inputs import (
    GroupWeights,
    Penalty,
    check_pairing,
    check_penalty,
    check_ratios,
    check_sample_weight,
    check_tol,
)
from sglmidas.solver._path import Fits, check_lambdas, solve, warn_uncertified

#: One label a column, a mapping from each group to its columns, or None for a group a column.
Groups = ArrayLike | Mapping[Any, Columns] | None
#: X, y and the rows' weights.
Rows = tuple[Floats, Floats, Floats]


@dataclass(eq=False, repr=False)
class Grouped(BaseEstimator):
    """An estimator whose columns form penalised groups."""

    groups: Groups = None
    _: KW_ONLY
    standardize: bool = True
    group_weights: GroupWeights = None
    l1_weights: ArrayLike | None = None
    unpenalized: Columns | None = None
    tol: float = 1e-6

    def _check_pairing(self, X: Any, y: Any, **rows: Any) -> None:
        """Warn of pandas arguments of `fit` whose labels disagree."""
        check_pairing(X, y, self.groups, self.l1_weights, **rows)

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

    def _solver_penalty(self) -> Penalty:
        codes, group_weights, l1_weights = self._penalty()
        return check_penalty(codes, len(codes), group_weights, l1_weights)

    def _path(
        self, rows: Rows, penalty: Penalty, ratios: Floats, lambdas: Floats, **options: Any
    ) -> Fits:
        """The solver's fits on a grid of (A,) ratios by (A, K) penalties."""
        X, y, weight = rows
        options |= {"tol": check_tol(self.tol), "standardize": self.standardize}
        return solve(penalty.sort(X), y, weight, penalty, ratios, lambdas, **options)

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


@dataclass(eq=False, repr=False, kw_only=True)
class AtOnePenalty(Grouped):
    """An estimator at a given λ and l1 ratio."""

    lam: float = 0.1
    l1_ratio: float = 0.5

    def _solve(
        self, X: Floats, y: Floats, sample_weight: ArrayLike | None, **options: Any
    ) -> tuple[Floats, float]:
        """The (p,) coefficients and the intercept. Sets `dual_gap_`, and warns of doubts."""
        penalty, weight = self._solver_penalty(), check_sample_weight(sample_weight, len(y))
        if np.ndim(self.lam) or np.ndim(self.l1_ratio):
            raise ValueError(
                "lam and l1_ratio must be one number each: the CV estimator tries many"
            )
        ratio, lam = check_ratios(self.l1_ratio), check_lambdas(self.lam)[None]
        fits = self._path((X, y, weight), penalty, ratio, lam, keep=1, **options)
        warn_uncertified(fits.gap, self.tol)
        self.dual_gap_ = float(fits.gap[0, 0])
        if is_empty(fits, penalty, self.l1_ratio):
            _warn(
                f"The model is empty: every penalised coefficient is zero at lam = {self.lam:.3g}. "
                f"The first enters below {fits.lambda_max[0]:.3g}."
            )
        return penalty.unsort(fits.coef[0, 0]), float(fits.intercept[0, 0])


@dataclass(eq=False, repr=False, kw_only=True)
class WithTuning(Grouped):
    """An estimator that chooses λ and the l1 ratio."""

    l1_ratios: ArrayLike = (0.0, 0.25, 0.5, 0.75, 1.0)
    n_lambdas: int = 100
    lambda_min_ratio: float = 1e-2
    lambdas: ArrayLike | None = None
    tuning: str = "blocked"
    cv: Any = 5
    gap: int = 0
    one_se: bool = False
    n_jobs: int | None = None

    def _check_order(self, X: Any, y: Any, entities: Any = None) -> None:
        """Forward folds and gaps keep later or nearby rows out only if the rows are in order."""
        if self.tuning == "forward" or self.gap:
            check_time_order(entities, X=X, y=y)

    def _tune(self, X: Floats, y: Floats, sample_weight: ArrayLike | None, **options: Any) -> Tuned:
        """Set the attributes of the choice, and warn of a doubtful one."""
        codes, group_weights, l1_weights = self._penalty()
        if (folds := self._n_folds()) is not None:
            options |= {"folds": folds, "gap": self.gap}
        else:
            options["splits"] = check_cv(self.cv).split(X, y)
        tuned = tune(
            X,
            y,
            codes,
            l1_ratios=self.l1_ratios,
            n_lambdas=self.n_lambdas,
            lambda_min_ratio=self.lambda_min_ratio,
            lambdas=self.lambdas,
            method=self.tuning,
            one_se=self.one_se,
            standardize=self.standardize,
            group_weights=group_weights,
            l1_weights=l1_weights,
            sample_weight=sample_weight,
            tol=self.tol,
            n_threads=effective_n_jobs(self.n_jobs),
            **options,
        )
        self.lambda_, self.l1_ratio_ = tuned.lambda_, tuned.l1_ratio
        self.lambdas_, self.criterion_ = tuned.lambdas, tuned.criterion
        self.dual_gap_ = tuned.max_gap
        if tuned.skipped_folds:
            _warn(
                f"Tuning skipped {tuned.skipped_folds} fold(s) whose training rows hold one class "
                "or are separated by the unpenalised columns, and rests on the others."
            )
        if tuned.at_edge and options.get("logistic") and _separates(tuned, X, y):
            _warn(
                f"The classes are separable, and tuning chose λ = {tuned.lambda_:.3g}, the "
                "smallest on offer. Only the penalty keeps the probabilities from 0 and 1."
            )
        else:
            self._warn_of_choice(tuned.empty, tuned.at_edge)
        return tuned

    def _warn_of_choice(self, empty: bool, at_edge: bool) -> None:
        if empty:
            _warn("Tuning chose the empty model: every penalised coefficient is zero.")
        elif at_edge:
            cure = "lower lambda_min_ratio" if self.lambdas is None else "add one to lambdas"
            if self.tuning in CRITERIA:
                cure += ", or validate if the criterion's limit was met"
            _warn(
                f"Tuning chose λ = {self.lambda_:.3g}, the smallest on offer. A smaller one may "
                f"do better: {cure}."
            )

    def _n_folds(self) -> int | None:
        """The number of our own folds, or None if `cv` makes them."""
        if self.cv is None or isinstance(self.cv, Integral):
            return 5 if self.cv is None else int(self.cv)
        if self.gap or self.tuning in ("forward", "entities"):
            raise ValueError(
                "a splitter makes its own folds: leave gap and tuning at their defaults"
            )
        return None


def is_empty(fit: Fits, penalty: Penalty, l1_ratio: float) -> bool:
    """Whether a single fit has penalised coefficients, and all of them are zero."""
    penalised = fit.coef[0, 0, penalty.penalised(l1_ratio)]
    return bool(penalised.size) and not penalised.any()


def _separates(tuned: Tuned, X: Floats, y: Floats) -> bool:
    index = X @ tuned.coef
    return bool(index[y == 1].min() > index[y == 0].max())


def _warn(message: str) -> None:
    warn_caller(message, TuningWarning)
