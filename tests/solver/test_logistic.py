from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import entr, expit
from sklearn.linear_model import LogisticRegression

from sglmidas.solver._inputs import check_penalty
from sglmidas.solver._path import lambda_grid, solve
from sglmidas.solver._separation import SeparationError
from tests.solver.problems import DESIGNS, draw

pytestmark = pytest.mark.filterwarnings("error")
ratios = pytest.mark.parametrize("l1_ratio", [0.0, 0.4, 1.0])
shapes = pytest.mark.parametrize(("n", "p"), [(50, 150), (150, 21)])


def binary(seed, n, p, l1_ratio, design="independent", share=0.3, **options):
    """A problem whose outcomes are one where a noisy index is among its highest."""
    problem = draw(seed, n, p, l1_ratio, design, **options)
    index = problem.y / problem.y.std() + np.random.default_rng(seed).logistic(size=n) / 2
    return replace(problem, y=1.0 * (index >= np.quantile(index, 1 - share)))


def path(problem, shares=None, tol=1e-6, weight=None):
    """λ, intercepts, coefficients and gaps at some shares of λ max."""
    X, shares = problem.X, lambda_grid(30, 1e-2) if shares is None else np.array(shares)
    penalty = check_penalty(problem.groups, X.shape[1], problem.group_weights, problem.l1_weights)
    fits = solve(
        penalty.sort(X), problem.y, np.ones(len(X)) if weight is None else weight, penalty,
        np.array([float(problem.l1_ratio)]), shares[None], tol, logistic=True, relative=True,
        keep=len(shares),
    )  # fmt: skip
    return fits.lambdas[0], fits.intercept[0], penalty.unsort(fits.coef[0]), fits.gap[0]


def objective(problem, lam, intercept, coef):
    margins = (2 * problem.y - 1) * (intercept + problem.X @ coef)
    norms = np.sqrt(np.bincount(problem.groups, coef**2))
    return np.logaddexp(0, -margins).mean() + lam * (problem.l1 @ np.abs(coef) + problem.l2 @ norms)


def lower_bound(problem, lam, intercept, coef):
    """The dual objective at a point's own residual, by no code of the solver."""
    chance = expit(intercept + problem.X @ coef)
    basis, curvature = (
        np.c_[np.ones(len(chance)), problem.X[:, problem.free]],
        chance * (1 - chance),
    )
    step = np.linalg.lstsq(basis.T * curvature @ basis, basis.T @ (problem.y - chance))[0]
    residual = problem.y - chance - curvature * (basis @ step)
    miss = np.abs(residual) * lam / max(lam, problem.dual_norm(residual))
    return np.mean(entr(miss) + entr(1 - miss))


@pytest.mark.parametrize(("n", "p"), [(50, 150), (150, 21), (61, 57), (53, 2001)])
@ratios
@pytest.mark.parametrize("design", DESIGNS)
def test_the_gap_bounds_the_distance_to_the_optimum(design, l1_ratio, n, p):
    problem = binary(0, n, p, l1_ratio, design, size=4 if p < 1000 else 40)
    exact, rough = path(problem, tol=1e-13), path(problem, tol=1e-4)
    assert exact[3].max() <= 1e-11
    assert rough[3].max() <= 1e-4
    for k in (3, 15, 29):
        point = [part[k] for part in exact[:3]]
        optimum = objective(problem, *point)
        assert lower_bound(problem, *point) == pytest.approx(optimum, rel=1e-5)
        reached = objective(problem, *[part[k] for part in rough[:3]])
        assert 1 - optimum / reached <= rough[3][k] + 1e-12


@shapes
@ratios
def test_optimality_conditions(l1_ratio, n, p):
    problem = binary(1, n, p, l1_ratio, size=2, zero_weights=True)
    weight = np.random.default_rng(0).uniform(0, 2, n) * (np.arange(n) % 9 > 0)
    for lam, intercept, coef, _ in zip(*path(problem, tol=1e-13, weight=weight), strict=True):
        residual = weight / weight.sum() * (problem.y - expit(intercept + problem.X @ coef))
        assert abs(residual.sum()) < 1e-7
        problem.assert_stationary(problem.X.T @ residual / lam, coef)


@pytest.mark.parametrize("design", DESIGNS)
def test_hard_problems_converge_from_afar(design):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, p, size = rng.choice([6, 30, 200]), rng.choice([3, 40, 330]), rng.choice([1, 4, 50])
        l1_ratio, share = rng.choice([0, 1e-6, 0.5, 0.999, 1]), rng.choice([0.01, 0.1, 0.5])
        problem = binary(seed, n, p, l1_ratio, design, share, size=size)
        assert path(problem, [0.3, 1e-3, 1e-5])[3].max() <= 1e-6


def test_outliers_on_the_wrong_side():
    for seed in range(20):
        problem, rng = binary(seed, 300, 8, 0.5), np.random.default_rng(seed)
        problem.X[:] = rng.standard_cauchy(problem.X.shape)
        problem.y[:] = (problem.X[:, 0] > 0) ^ (rng.random(300) < 0.01)
        weight = 10 ** rng.uniform(-6, 0, 300)
        assert path(problem, lambda_grid(20, 1e-5), weight=weight)[3].max() <= 1e-6


@shapes
@ratios
def test_lambda_max_is_where_the_first_coefficient_enters(l1_ratio, n, p):
    problem = binary(2, n, p, l1_ratio, size=2, zero_weights=True)
    lambdas, intercept, (above, at, below), _ = path(problem, [5, 1, 0.999], tol=1e-12)
    plain = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12)
    chance = plain.fit(problem.X[:, problem.free], problem.y).predict_proba(
        problem.X[:, problem.free]
    )
    assert lambdas[1] == pytest.approx(problem.dual_norm(problem.y - chance[:, 1]), rel=1e-8)
    assert_array_equal(above, at)
    assert_allclose(expit(intercept[1] + problem.X @ at), chance[:, 1], atol=1e-8)
    assert below[~problem.free].any()


@shapes
def test_lasso_limit(n, p):
    problem = replace(binary(3, n, p, 1.0), l1_weights=np.ones(p))
    (lam,), (intercept,), (coef,), _ = path(problem, [0.2], tol=1e-12)
    theirs = LogisticRegression(
        C=1 / (n * lam), l1_ratio=1, solver="saga", tol=1e-9, max_iter=10**5, random_state=0
    ).fit(problem.X, problem.y)
    assert_allclose(np.r_[intercept, coef], np.r_[theirs.intercept_, theirs.coef_[0]], atol=1e-5)


@shapes
@pytest.mark.parametrize("l1_ratio", [0.0, 0.5])
def test_agrees_with_proximal_gradient_descent(l1_ratio, n, p):
    problem = binary(4, n, p, l1_ratio)
    (lam,), (intercept,), (coef,), _ = path(problem, [0.2], tol=1e-12)
    X, found = np.c_[np.ones(n), problem.X], np.zeros(p + 1)
    rate = 4 * n / np.linalg.norm(X, 2) ** 2
    for _ in range(4000):
        found += rate * X.T @ (problem.y - expit(X @ found)) / n
        soft = np.sign(found[1:]) * np.maximum(np.abs(found[1:]) - rate * lam * problem.l1, 0)
        norms = np.sqrt(np.bincount(problem.groups, soft**2)) + 1e-300
        found[1:] = soft * np.maximum(1 - rate * lam * problem.l2 / norms, 0)[problem.groups]
    assert_allclose(np.r_[intercept, coef], found, atol=1e-5)


def test_tiny_lambda_gives_maximum_likelihood():
    problem = binary(5, 300, 6, 0.5)
    _, intercept, coef, _ = path(problem, [1e-8])
    plain = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12)
    plain.fit(problem.X, problem.y)
    assert_allclose(np.r_[intercept, coef[0]], np.r_[plain.intercept_, plain.coef_[0]], atol=1e-4)


@ratios
def test_changing_units_and_swapping_the_classes(l1_ratio):
    problem = binary(6, 40, 60, l1_ratio)
    other = replace(problem, X=1e-9 * (problem.X + 50), y=1 - problem.y)
    assert_allclose(-1e-9 * path(other, tol=1e-13)[2], path(problem, tol=1e-13)[2], atol=1e-5)


def test_constant_and_dependent_free_columns_get_zero():
    problem = binary(7, 90, 20, 1.0)
    problem.X[:, 0], problem.X[:, 1] = 0.1, 1e9 / 3
    problem.X[:, 4] = problem.X[:, 5] = problem.X[:, 2] - problem.X[:, 3]
    problem.l1_weights[[1, 2, 3, 4]] = 0
    _, _, coef, gap = path(problem)
    assert not coef[:, [0, 1, 5]].any()
    assert coef[:, 2:5].any(axis=0).sum() == 2
    assert gap.max() <= 1e-6


@pytest.mark.parametrize("rows", [slice(None), slice(8)], ids=["all rows", "some rows"])
def test_only_an_unpenalised_column_can_separate(rows):
    problem = binary(8, 60, 5, 1.0, share=0.5)
    problem.X[:, 0] = 0
    problem.X[rows, 0] = problem.y[rows]
    _, _, coef, gap = path(problem, [1e-2, 1e-4, 1e-6])
    assert gap.max() <= 1e-6
    assert 0 < coef[0, 0] < coef[1, 0] < coef[2, 0] < 100
    problem.l1_weights[0] = 0
    with pytest.raises(SeparationError, match="unpenalised columns separate"):
        path(problem)
