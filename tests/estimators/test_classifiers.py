import pickle
from dataclasses import astuple

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.special import expit
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, KFold, StratifiedKFold, cross_val_predict
from sklearn.utils.estimator_checks import parametrize_with_checks

from sglmidas import SparseGroupLogisticRegression, SparseGroupLogisticRegressionCV, TuningWarning
from sglmidas.estimators._tuning import tune

pytestmark = pytest.mark.filterwarnings(
    "ignore::sglmidas.TuningWarning", "error::sglmidas.ConvergenceWarning", "error::RuntimeWarning"
)
RNG = np.random.default_rng(0)
LABELS = ["ar", "ip", "jobs", "ip", "jobs", "oil"]
X = RNG.normal(size=(100, 6)) * [1, 2, 3, 1, 2, 3]
Y = 1 * (X[:, 1] - X[:, 3] + 1.5 * RNG.logistic(size=100) > 1)


@parametrize_with_checks(
    [SparseGroupLogisticRegression(), SparseGroupLogisticRegressionCV(n_lambdas=20)]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_labels_frames_and_pickles():
    frame = pl.DataFrame(X, schema=list("abcdef"))
    groups = {"ip": ["b", "d"], "jobs": ["c", "e"], "oil": "f"}
    model = SparseGroupLogisticRegression(groups, lam=0.03, unpenalized="a")
    model = pickle.loads(pickle.dumps(model.fit(frame, np.where(Y, "slump", "boom"))))
    plain = SparseGroupLogisticRegression(LABELS, lam=0.03, unpenalized=0).fit(X, Y)
    assert model.classes_.tolist() == ["boom", "slump"]
    assert_allclose(model.predict_proba(frame)[:, 1], expit(plain.intercept_ + X @ plain.coef_[0]))
    assert_array_equal(model.predict(frame) == "slump", plain.predict(X))


@pytest.mark.parametrize(("ours", "theirs"), [(5, KFold(5)), (StratifiedKFold(4),) * 2])
def test_tuning_gives_the_grid_search(ours, theirs):
    model = SparseGroupLogisticRegressionCV(
        LABELS, l1_ratios=[0.5], n_lambdas=8, cv=ours, tol=1e-12
    )
    grid = {"lam": model.fit(X, Y).lambdas_[0]}
    fixed = SparseGroupLogisticRegression(LABELS, tol=1e-12)
    search = GridSearchCV(fixed, grid, cv=theirs, scoring="neg_log_loss").fit(X, Y)
    assert_allclose(model.criterion_[0], -2 * search.cv_results_["mean_test_score"], rtol=1e-5)
    assert_allclose(model.predict_proba(X), search.predict_proba(X), atol=1e-5)


def test_out_of_fold_log_odds():
    tuned = tune(X, Y, LABELS, l1_ratios=[0.5], logistic=True, tol=1e-12)
    fixed = SparseGroupLogisticRegression(LABELS, lam=tuned.lambda_, tol=1e-12)
    expected = cross_val_predict(fixed, X, Y, cv=KFold(5), method="decision_function")
    assert_allclose(tuned.cv_predictions, expected, atol=1e-4)
    assert_allclose(tuned.cv_residuals, Y - expit(expected), atol=1e-4)


def test_threads_change_no_bit():
    one, three = (tune(X, Y, LABELS, l1_ratios=[0, 1], logistic=True, n_threads=n) for n in (1, 3))
    assert_equal(astuple(one), astuple(three))


def test_the_bic_of_the_lasso():
    model = SparseGroupLogisticRegressionCV(l1_ratios=[1], tuning="bic", tol=1e-12).fit(X, Y)
    price = (1 + np.count_nonzero(model.coef_)) * np.log(100) / 100
    assert model.criterion_.min() == pytest.approx(2 * log_loss(Y, model.predict_proba(X)) + price)


def test_separable_classes_give_finite_coefficients_and_a_warning():
    y = X[:, 1] > 0
    apart = X + 2 * np.outer(y, np.arange(6) == 1)
    with pytest.warns(TuningWarning, match="classes are separable"):
        model = SparseGroupLogisticRegressionCV(LABELS).fit(apart, y)
    assert model.score(apart, y) == 1
    assert model.dual_gap_ <= 1e-6
    assert np.isfinite(model.predict_log_proba(1e3 * apart)).all()


def test_a_fold_that_trains_on_one_class_is_skipped():
    y = Y * (np.arange(100) >= 25)
    with pytest.warns(TuningWarning, match="skipped 1 fold"):
        model = SparseGroupLogisticRegressionCV(LABELS, tuning="forward", cv=3).fit(X, y)
    later = [(np.arange(start), np.arange(start, start + 25)) for start in (50, 75)]
    assert_array_equal(
        model.criterion_, SparseGroupLogisticRegressionCV(LABELS, cv=later).fit(X, y).criterion_
    )
    tuned = tune(X, y, LABELS, l1_ratios=[1], logistic=True, method="forward", folds=3)
    assert_array_equal(np.isnan(tuned.cv_predictions), np.arange(100) < 50)


@pytest.mark.parametrize(
    ("model", "y", "weight", "message"),
    [
        (SparseGroupLogisticRegression(), np.ones(100), None, "only one class"),
        (SparseGroupLogisticRegressionCV(), Y, Y, "only one class"),
        (SparseGroupLogisticRegression(), np.arange(100) % 3, None, "3 classes"),
        (SparseGroupLogisticRegressionCV(unpenalized=1), X[:, 1] > 0, None, "give them a penalty"),
        (SparseGroupLogisticRegressionCV(tuning="forward"), np.arange(100) > 90, None, "no fold"),
    ],
)
def test_no_optimum(model, y, weight, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y, weight)


def test_tune_wants_zeros_and_ones():
    with pytest.raises(ValueError, match="zeros and ones, not -1"):
        tune(X, 2 * Y - 1, LABELS, l1_ratios=[1], logistic=True)
