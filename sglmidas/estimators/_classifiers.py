"""The logistic sparse-group LASSO as scikit-learn classifiers, for two classes."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from sglmidas._util._arrays import Floats
from sglmidas._util._labels import check_rows
from sglmidas.estimators._grouped import AtOnePenalty, Grouped, WithTuning
from sglmidas.estimators._tuning import probability
from sglmidas.solver._inputs import check_sample


class _GroupedClassifier(ClassifierMixin, Grouped):
    classes_: NDArray[Any]
    coef_: Floats
    intercept_: Floats

    def decision_function(self, X: ArrayLike) -> Floats:
        """The (T,) log odds of ``classes_[1]``."""
        check_is_fitted(self, "coef_")
        return self.intercept_[0] + validate_data(self, X, reset=False) @ self.coef_[0]

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The (T, 2) probabilities of `classes_`."""
        return probability(np.outer(self.decision_function(X), (-1, 1)))

    def predict_log_proba(self, X: ArrayLike) -> Floats:
        """Their logarithms, which stay finite where a probability rounds to zero."""
        return -np.logaddexp(0, np.outer(self.decision_function(X), (1, -1)))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The likelier class of each row."""
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(int)]

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of rows whose class `predict` gets right."""
        check_rows(X=X, y=y, sample_weight=sample_weight)
        return super().score(X, y, sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _sample(self, X: ArrayLike, y: ArrayLike, weight: Any) -> tuple[Floats, Floats, Any]:
        """Set `classes_`, and return X, y as zeros and ones, and the weights."""
        self._check_pairing(X, y, sample_weight=weight)
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2:
            raise ValueError(
                f"Only binary classification is supported. y holds {len(self.classes_)} classes."
            )
        return *check_sample(X, codes), weight

    def _keep(self, coef: Floats, intercept: float) -> Self:
        self.coef_, self.intercept_ = coef[None], np.array([intercept])
        return self


class SparseGroupLogisticRegression(_GroupedClassifier, AtOnePenalty):
    """Logistic regression with the sparse-group penalty, at one λ and one l1 ratio α:

        2 × mean log loss + 2λ (α Σ_j v_j |b_j| + (1 − α) Σ_g w_g ‖b_g‖).

    The penalty keeps the coefficients finite where the classes are separable. One class alone, or
    classes that the unpenalised columns separate, have no optimum and raise `ValueError`.

    Parameters
    ----------
    groups, l1_ratio, standardize, group_weights, l1_weights, unpenalized, tol : as in
        `SparseGroupLasso`
    lam : λ, positive. With ``l1_ratio=1`` and no standardisation, `LogisticRegression`'s ``C`` is
        1 / (T λ).

    Attributes
    ----------
    classes_ : the two labels, sorted
    coef_, intercept_ : (1, p) in the units of X, and (1,), for the log odds of ``classes_[1]``
    dual_gap_ : the relative duality gap reached

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> model = SparseGroupLogisticRegression(["a", "a", "b", "b"], lam=0.05)
    >>> np.sign(model.fit(X, X[:, 0] > X[:, 1]).coef_) + 0
    array([[ 1., -1.,  0.,  0.]])
    """

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A row of weight 2 counts as two rows."""
        return self._keep(*self._solve(*self._sample(X, y, sample_weight), logistic=True))


class SparseGroupLogisticRegressionCV(_GroupedClassifier, WithTuning):
    """`SparseGroupLogisticRegression` with λ and the l1 ratio tuned on rows in time order.

    Its arguments are those of `SparseGroupLassoCV`, but for `fit_intercept` and `like_midasml`.
    Its error is the deviance, twice the log loss. Folds are not stratified. One whose training rows
    have no optimum is skipped with a `TuningWarning`, and `ValueError` says if none is left.

    Attributes
    ----------
    classes_, coef_, intercept_ : the chosen model, fitted on every row
    lambda_, l1_ratio_, lambdas_, criterion_, dual_gap_ : as in `SparseGroupLassoCV`
    """

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Tune and fit the model. The weights apply to the validation error too."""
        self._check_order(X, y)
        tuned = self._tune(*self._sample(X, y, sample_weight), logistic=True)
        return self._keep(tuned.coef, tuned.intercept)
