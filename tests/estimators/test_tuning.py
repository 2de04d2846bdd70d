from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import KFold

from sglmidas import ConvergenceWarning, sgl_path
from sglmidas.estimators._tuning import time_splits, tune

pytestmark = pytest.mark.filterwarnings("error")
GROUPS = np.arange(24) % 6


def sample(n=50, noise=1.0):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 24))
    y = 1 + X[:, GROUPS == 0].sum(axis=1) + noise * rng.normal(size=n)
    return X * rng.uniform(0.2, 5, 24) + 7, y


def fold_errors(X, y, l1_ratio, lambdas, splits):
    """Errors (T, K) from one `sgl_path` a fold, scaled on that fold's training rows."""
    errors = np.full((len(y), len(lambdas)), np.nan)
    for train, test in splits:
        scaled = X / X[train].std(axis=0)
        path = sgl_path(
            scaled[train], y[train], GROUPS, l1_ratio=l1_ratio, lambdas=lambdas, tol=1e-11
        )
        errors[test] = y[test, None] - path.intercept - scaled[test] @ path.coef.T
    return errors


@pytest.mark.parametrize(("method", "gap"), [("blocked", 0), ("blocked", 3), ("forward", 2)])
def test_validation_against_a_loop_over_folds(method, gap):
    X, y = sample(53)
    ratios = [0.0, 0.5, 1.0]
    tuned = tune(X, y, GROUPS, l1_ratios=ratios, method=method, gap=gap, tol=1e-11)
    splits = time_splits(53, method, 5, gap)
    errors = np.array(
        [fold_errors(X, y, *grid, splits) for grid in zip(ratios, tuned.lambdas, strict=True)]
    )
    mse = np.nanmean(errors**2, axis=1)
    a, k = np.unravel_index(mse.argmin(), mse.shape)
    assert_allclose(tuned.criterion, mse, rtol=1e-5)
    assert (tuned.l1_ratio, tuned.lambda_) == (ratios[a], tuned.lambdas[a, k])
    assert_allclose(tuned.cv_residuals, errors[a, :, k], atol=1e-5)

    path = sgl_path(X / X.std(axis=0), y, GROUPS, l1_ratio=ratios[a], tol=1e-11)
    assert_allclose(tuned.lambdas[a], path.lambdas)
    assert_allclose(tuned.coef, path.coef[k] / X.std(axis=0), atol=1e-6)
    assert tuned.intercept == pytest.approx(path.intercept[k], abs=1e-5)
    assert tuned.certified
    assert tuned.n_fits == 5 * 3 * 100 + k + 1


def test_lasso_agrees_with_scikit_learn():
    X, y = sample()
    tuned = tune(X, y, GROUPS, l1_ratios=[1], standardize=False, tol=1e-11)
    lasso = LassoCV(alphas=tuned.lambdas[0], cv=KFold(5), tol=1e-12, max_iter=10**5).fit(X, y)
    assert tuned.lambda_ == lasso.alpha_
    assert_allclose(tuned.coef, lasso.coef_, atol=1e-6)


def test_the_callers_scale_replaces_the_standard_deviation():
    X, y = sample()
    weight = np.linspace(1, 2, 50)

    def deviation(rows):
        return np.sqrt(np.cov(X.T, aweights=rows, ddof=0).diagonal())

    def without_the_second(rows):
        return np.where(np.arange(24) == 1, np.inf, deviation(rows))

    options = {"l1_ratios": [0, 0.5], "sample_weight": weight, "tol": 1e-11}
    ours = tune(X, y, GROUPS, scale=without_the_second, **options)
    usual = tune(np.delete(X, 1, axis=1), y, np.delete(GROUPS, 1), **options)
    assert_allclose(ours.criterion, usual.criterion, rtol=1e-5)
    assert_allclose(ours.coef, np.insert(usual.coef, 1, 0), atol=1e-6)
    assert ours.intercept == pytest.approx(usual.intercept, abs=1e-5)


def test_near_best_averages_the_fits_whose_error_is_nearly_the_least():
    X, y = sample()
    tuned = tune(X, y, GROUPS, l1_ratios=[0.5], near_best=0.05, tol=1e-11)
    near = tuned.lambdas[0][tuned.criterion[0] <= 1.05 * tuned.criterion.min()]
    assert 1 < len(near) < 100
    path = sgl_path(X / X.std(axis=0), y, GROUPS, l1_ratio=0.5, lambdas=near, tol=1e-11)
    assert_allclose(tuned.coef, path.coef.mean(axis=0) / X.std(axis=0), atol=1e-6)
    assert tuned.intercept == pytest.approx(path.intercept.mean(), abs=1e-5)
    errors = fold_errors(X, y, 0.5, near, KFold(5).split(X))
    assert_allclose(tuned.cv_residuals, errors.mean(axis=1), atol=1e-5)


def test_time_splits():
    def listed(*args):
        return [(train.tolist(), test.tolist()) for train, test in time_splits(*args)]

    assert listed(7, "blocked", 3, 1) == [
        ([4, 5, 6], [0, 1, 2]),
        ([0, 1, 6], [3, 4]),
        ([0, 1, 2, 3], [5, 6]),
    ]
    assert listed(6, "forward", 2, 1) == [([0], [2, 3]), ([0, 1, 2], [4, 5])]


def test_one_standard_error_rule():
    X, y = sample()
    best = tune(X, y, GROUPS, l1_ratios=[0.5])
    errors = fold_errors(X, y, 0.5, best.lambdas[0], KFold(5).split(X))
    by_fold = (errors**2).reshape(5, 10, -1).mean(axis=1)
    mse = by_fold.mean(axis=0)
    within = mse <= mse.min() + by_fold[:, mse.argmin()].std(ddof=1) / np.sqrt(5)
    chosen = tune(X, y, GROUPS, l1_ratios=[0.5], one_se=True).lambda_
    assert chosen == best.lambdas[0][within].max() > best.lambda_


@pytest.mark.parametrize("method", ["aic", "aicc", "bic"])
def test_information_criteria_of_the_lasso(method):
    X, y = sample(30)
    options = {"n_lambdas": 12, "method": method, "standardize": False, "tol": 1e-11}
    tuned = tune(X, y, GROUPS, l1_ratios=[1], **options)
    for lam, criterion in zip(tuned.lambdas[0, 1:], tuned.criterion[0, 1:], strict=True):
        lasso = Lasso(alpha=lam, tol=1e-12, max_iter=10**5).fit(X, y)
        df = 1 + np.count_nonzero(lasso.coef_)
        price = {"aic": 2 / 30, "aicc": 2 / (29 - df), "bic": np.log(30) / 30}[method]
        expected = np.log(np.mean((y - lasso.predict(X)) ** 2)) + price * df
        assert criterion == pytest.approx(expected if df <= 15 else np.inf, abs=1e-5)
    assert np.isinf(tuned.criterion).any()
    assert tuned.lambda_ == tuned.lambdas.flat[tuned.criterion.argmin()]
    assert np.isnan(tuned.cv_residuals).all()


def test_degrees_of_freedom_are_the_divergence_for_orthonormal_columns():
    X, y = sample()
    X = np.linalg.qr(X - X.mean(axis=0))[0] * np.sqrt(50)
    tuned = tune(X, y, GROUPS, l1_ratios=[0.3], method="aic", tol=1e-13)

    def fitted(target):
        path = sgl_path(X, target, GROUPS, l1_ratio=0.3, lambdas=[tuned.lambda_], tol=1e-13)
        return path.intercept[0] + X @ path.coef[0]

    divergence = sum(nudge @ (fitted(y + 1e-4 * nudge) - fitted(y)) / 1e-4 for nudge in np.eye(50))
    assert tuned.degrees_of_freedom == pytest.approx(divergence, rel=1e-3)


def test_columns_that_are_free_at_one_ratio_only():
    X, y = sample()
    weights = {"group_weights": [1, 0, 1, 1, 1, 1], "l1_weights": np.arange(24) != 2}
    together = tune(X, y, GROUPS, l1_ratios=[0, 0.5, 1], **weights).criterion
    apart = [tune(X, y, GROUPS, l1_ratios=[a], **weights).criterion[0] for a in (0, 0.5, 1)]
    assert_array_equal(together, apart)


def test_a_column_constant_within_a_fold_is_harmless():
    X, y = sample()
    X[:, 1], X[:40, 2], X[40:, 2] = 0.1, 0.3, 1e6
    tuned = tune(X, y, GROUPS, l1_ratios=[0, 1])
    assert tuned.coef[1] == 0
    assert tuned.criterion.max() < 2 * y.var()


def test_empty_and_edge():
    X, y = sample(noise=0.0)
    exact = tune(X, y, GROUPS, l1_ratios=[0.5])
    assert (exact.empty, exact.at_edge) == (False, True)
    ordinary = tune(*sample(), GROUPS, l1_ratios=[0.5])
    assert (ordinary.empty, ordinary.at_edge) == (False, False)
    noise = np.random.default_rng(1).normal(size=50)
    useless = tune(
        X, noise + X[:, 0], GROUPS, l1_ratios=[1], method="bic", l1_weights=np.arange(24) > 0
    )
    assert (useless.empty, useless.at_edge) == (True, False)
    assert useless.coef[0] != 0


def test_threads_change_no_bit():
    X, y = sample(25)

    def run(n_threads):
        return astuple(tune(X, y, GROUPS, l1_ratios=[0, 0.5, 1], n_threads=n_threads))

    with ThreadPoolExecutor(2) as pool:
        for result in pool.map(run, [1, 2, 3, 1]):
            assert_equal(result, run(1))


def test_an_uncertified_fold_warns_although_the_final_fit_is_exact():
    X, _ = sample()
    noise = np.random.default_rng(1).normal(size=50)
    with pytest.warns(ConvergenceWarning):
        tuned = tune(X, noise, GROUPS, l1_ratios=[0.5], n_lambdas=4, one_se=True, tol=1e-30)
    assert tuned.empty
    assert not tuned.certified
    assert tuned.max_gap > 1e-30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "loo"}, "unknown tuning"),
        ({"folds": 1}, "folds"),
        ({"folds": 51}, "need 51 rows"),
        ({"gap": 45}, "nothing to train on"),
        ({"lambda_min_ratio": 1}, "lambda_min_ratio"),
        ({"method": "bic", "one_se": True}, "no folds"),
        ({"splits": [([0, 1], [50])]}, "does not index"),
        ({"near_best": -0.1}, "near_best"),
        ({"scale": lambda rows: np.zeros(24)}, "24 positive numbers"),
        ({"splits": []}, "needs training rows"),
        ({"splits": [([], [1])]}, "needs training rows"),
        ({"splits": [(range(40), range(40, 50))], "one_se": True}, "two folds"),
        ({"sample_weight": np.zeros(50)}, "zero for every row"),
        ({"sample_weight": -np.ones(50)}, "negative"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        tune(*sample(), GROUPS, l1_ratios=[0.5], **options)
