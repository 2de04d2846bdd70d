"""The conventions of the R package midasml, against formulas and a generic solver. R is not run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.special import eval_jacobi, eval_sh_legendre
from sklearn.linear_model import Lasso, LassoCV, lasso_path
from sklearn.model_selection import KFold

from sglmidas import (
    MidasTransformer,
    PanelSparseGroupLassoCV,
    SparseGroupLasso,
    SparseGroupLassoCV,
    sgl_path,
)
from sglmidas.estimators._dictionaries import dictionary

RNG = np.random.default_rng(0)
GROUPS = np.array([0, 0, 0, 1, 1, 2, 2, 2, 2])
X = (RNG.normal(size=(43, 9)) + 0.5) * np.linspace(0.5, 2, 9)
Y = 1 + X[:, 0] - X[:, 1] + 0.3 * X[:, 3] + RNG.normal(size=43)
DEFAULTS = {"standardize": False, "fit_intercept": False, "group_weights": "sqrt_size"}
LASSO = DEFAULTS | {"l1_ratios": [1], "like_midasml": True, "tol": 1e-10}


def by_a_generic_solver(X, y, lam, gamma):
    """With no intercept. The norms are smoothed by an amount that falls to nothing."""
    member = np.equal.outer(np.arange(3), GROUPS).astype(float)
    weight = np.sqrt(member.sum(axis=1))

    def objective(b, smooth):
        residual = y - X @ b
        each, norms = np.sqrt(b**2 + smooth), np.sqrt(member @ b**2 + smooth)
        penalty = gamma * each.sum() + (1 - gamma) * weight @ norms
        slope = gamma * b / each + (1 - gamma) * b * ((weight / norms) @ member)
        value = np.mean(residual**2) + 2 * lam * penalty
        return value, 2 * lam * slope - 2 * X.T @ residual / len(y)

    b = np.zeros(9)
    for smooth in np.logspace(-2, -14, 7):
        b = minimize(objective, b, (smooth,), "BFGS", jac=True, tol=1e-10).x
    return b


@pytest.mark.parametrize("n", [43, 7])
@pytest.mark.parametrize("gamma", [0, 0.5, 1])
@pytest.mark.parametrize("standardize", [False, True])
def test_a_fit_without_an_intercept(n, gamma, standardize):
    scale = X[:n].std(axis=0) if standardize else 1
    expected = by_a_generic_solver(X[:n] / scale, Y[:n], 0.2, gamma)
    options = DEFAULTS | {"l1_ratio": gamma, "tol": 1e-10}
    del options["standardize"]
    model = SparseGroupLasso(GROUPS, lam=0.2, standardize=standardize, **options).fit(X[:n], Y[:n])
    path = sgl_path(X[:n] / scale, Y[:n], GROUPS, lambdas=[0.2], **options)
    assert_allclose([model.coef_ * scale, path.coef[0]], [expected] * 2, atol=1e-5)
    assert model.intercept_ == path.intercept[0] == 0


def test_a_free_column_of_ones_is_the_intercept_again():
    weight, ones = RNG.uniform(0, 2, 43), np.c_[X, np.ones(43)]
    usual = SparseGroupLassoCV(GROUPS, n_lambdas=8, tol=1e-10)
    own = SparseGroupLassoCV(
        [*GROUPS, 3], n_lambdas=8, tol=1e-10, unpenalized=[9], fit_intercept=False
    )
    for tuning in ("blocked", "bic"):
        usual.set_params(tuning=tuning).fit(X, Y, weight)
        own.set_params(tuning=tuning).fit(ones, Y, weight)
        assert_allclose(own.criterion_, usual.criterion_, rtol=1e-5)
        assert_allclose(own.coef_, [*usual.coef_, usual.intercept_], atol=1e-6)


@pytest.mark.parametrize("tuning", ["aic", "aicc", "bic"])
@pytest.mark.parametrize("intercept", [False, True])
def test_its_grid_and_criteria(tuning, intercept):
    Z, y = (X - X.mean(axis=0), Y - Y.mean()) if intercept else (X, Y)
    grid = (np.abs(Z.T @ y).max() / 43 + 1e-5) * np.logspace(0, -2, 100)
    coef = lasso_path(Z, y, alphas=grid, tol=1e-13)[1].T
    df = np.count_nonzero(coef, axis=1) + intercept
    price = {"aic": 2 * df / 43, "aicc": 2 * df / (42 - df), "bic": np.log(43) * df / 43}[tuning]
    expected = np.mean((y - coef @ Z.T) ** 2, axis=1) / Y.var() + price
    model = SparseGroupLassoCV(tuning=tuning, **LASSO | {"fit_intercept": intercept}).fit(X, Y)
    assert_allclose(model.lambdas_[0], grid, rtol=1e-12)
    assert_allclose(model.criterion_[0], expected, rtol=1e-6)
    assert_allclose(model.coef_, coef[expected.argmin()], atol=1e-6)


def test_its_criteria_count_each_coefficient_of_a_group():
    options = LASSO | {"l1_ratios": [0], "lambdas": [0.01], "tuning": "aic"}
    model = SparseGroupLassoCV(GROUPS, **options).fit(X, Y)
    assert model.criterion_[0, 0] == pytest.approx(1 - model.score(X, Y) + 2 * 9 / 43)


def test_its_standard_error_is_across_rows():
    model = SparseGroupLassoCV(cv=10, one_se=True, **LASSO).fit(X, Y)
    grid, errors = model.lambdas_[0], np.empty((43, 100))
    for train, test in KFold(10).split(X):
        coef = lasso_path(X[train], Y[train], alphas=grid, tol=1e-13)[1]
        errors[test] = (Y[test, None] - X[test] @ coef) ** 2
    mean = errors.mean(axis=0)
    bar = (mean + errors.std(axis=0, ddof=1) / np.sqrt(43))[mean.argmin()]
    assert_allclose(model.criterion_[0], mean, rtol=1e-6)
    assert model.lambda_ == grid[mean <= bar].max()
    expected = Lasso(model.lambda_, fit_intercept=False, tol=1e-13).fit(X, Y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-6)
    chosen = model.lambda_
    assert model.set_params(like_midasml=False).fit(X, Y).lambda_ != pytest.approx(chosen, rel=0.01)


@pytest.mark.parametrize("kind", [SparseGroupLassoCV, PanelSparseGroupLassoCV])
def test_given_lambdas_in_any_order(kind):
    lambdas = [0.01, 1, 0.1, 0.001]
    model = kind(l1_ratios=[1], lambdas=lambdas, standardize=False, tol=1e-10).fit(X, Y)
    expected = LassoCV(alphas=lambdas, tol=1e-13).fit(X, Y)
    assert_array_equal(model.lambdas_, [[1, 0.1, 0.01, 0.001]])
    assert_allclose(model.coef_, expected.coef_, atol=1e-6)
    with pytest.raises(ValueError, match="must be positive"):
        kind(lambdas=[1, 0]).fit(X, Y)


@pytest.mark.parametrize(("n_lags", "degree"), [(12, 3), (3, 3), (1, 2), (5, 0)])
def test_lb_is_orthonormal_legendre_with_both_ends(n_lags, degree):
    order = np.arange(degree + 1)
    expected = eval_sh_legendre(order, np.linspace(0, 1, n_lags)[:, None]) * np.sqrt(2 * order + 1)
    lags = RNG.normal(size=(4, n_lags))
    for options in {"dictionary": "lb"}, {"dictionary": "gb", "parameters": (0,)}:
        assert_allclose(
            MidasTransformer(degree=degree, **options).fit_transform(lags), lags @ expected
        )


@pytest.mark.parametrize("alpha", [-0.5, 0.5, 1, 3])
def test_gb_steps_as_jacobi_does_from_another_start(alpha):
    x = np.linspace(-1, 1, 12)
    found = dictionary("gb", 12, degree=5, parameters=(alpha,)) / np.sqrt(2 * np.arange(6) + 1)
    jacobi = eval_jacobi(np.arange(6), alpha, alpha, x[:, None])
    assert_allclose(found[:, :2], np.c_[np.ones(12), x])
    for n in range(2, 6):
        step = np.linalg.lstsq(np.c_[x * jacobi[:, n - 1], jacobi[:, n - 2]], jacobi[:, n])[0]
        assert_allclose(found[:, n], np.c_[x * found[:, n - 1], found[:, n - 2]] @ step, atol=1e-10)
    with pytest.raises(ValueError, match="must exceed -1"):
        dictionary("gb", 12, parameters=(-1,))
