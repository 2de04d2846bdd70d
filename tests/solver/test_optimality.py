from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso

from sglmidas import ConvergenceWarning, sgl_path
from tests.solver.problems import DESIGNS, Problem, draw

pytestmark = pytest.mark.filterwarnings("error")
ratios = pytest.mark.parametrize("l1_ratio", [0.0, 0.3, 0.999, 1.0])
shapes = pytest.mark.parametrize(("n", "p"), [(30, 150), (61, 57), (90, 21)])


def assert_certified(problem, path, every=1):
    for k in range(len(path.lambdas) - 1, -1, -every):
        gap = problem.gap(path.lambdas[k], path.intercept[k], path.coef[k])
        assert gap <= 1.01e-6
        assert path.gap[k] == pytest.approx(gap, abs=1e-8)


@pytest.mark.parametrize("number", range(1, 9))
def test_reference_objectives(shared, number):
    case = dict(np.load(next((shared / "reference").glob(f"0{number}_*.npz"))))
    for k, (l1_ratio, lam) in enumerate(zip(case["alphas"], case["lambdas"], strict=True)):
        weights = case["group_weights"], case["l1_weights"]
        problem = Problem(case["X"], case["y"], case["groups"], l1_ratio, *weights)
        path = problem.solve(lambdas=[lam])
        reached = problem.objective(lam, path.intercept[0], path.coef[0])
        assert reached == pytest.approx(case["objective"][k], rel=1e-6)
        assert problem.solve().lambdas[0] == pytest.approx(case["lambda_max"][k], rel=1e-9)


@pytest.mark.parametrize("name", ["paper", "monte_carlo"])
def test_benchmark_objectives(shared, name):
    case = dict(np.load(shared / "problems" / f"{name}.npz"))
    ones = np.ones(case["groups"].max() + 1), np.ones(len(case["groups"]))
    for a, l1_ratio in enumerate(case["alphas"]):
        problem = Problem(case["X"], case["y"], case["groups"], l1_ratio, *ones)
        path = problem.solve(lambdas=case["lambdas"][a])
        reached = list(map(problem.objective, path.lambdas, path.intercept, path.coef))
        assert_allclose(reached, case["objective"][a], rtol=1e-6)


@shapes
@ratios
@pytest.mark.parametrize("design", DESIGNS)
def test_gap_is_the_true_duality_gap(design, l1_ratio, n, p):
    for seed, size in enumerate([1, 4, 25]):
        problem = draw(seed, n, p, l1_ratio, design, size, zero_weights=size == 4)
        assert_certified(problem, problem.solve(), every=17)


@pytest.mark.parametrize(
    ("n", "p", "size"),
    [(25, 3000, 4), (20, 900, 300), (700, 500, 4), (150, 400, 4), (2, 9, 3), (9, 1, 1)],
    ids=["screening", "huge groups", "sweeps on a Gram", "large support", "two rows", "one column"],
)
@ratios
def test_extreme_shapes(n, p, size, l1_ratio):
    problem = draw(0, n, p, l1_ratio, size=size)
    assert_certified(problem, problem.solve(), every=25)


@pytest.mark.parametrize("l1_ratio", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("design", DESIGNS)
def test_the_sketch_of_wide_data_hides_no_violator(design, l1_ratio):
    problem = draw(0, 53, 2001, l1_ratio, design, size=20, zero_weights=True)
    problem.X[:, 5] = 1.0
    assert_certified(problem, problem.solve(), every=25)


@pytest.mark.parametrize("design", DESIGNS)
def test_hard_problems_converge_from_afar(design):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n, p, size = rng.choice([5, 30, 120]), rng.choice([10, 100, 330]), rng.choice([1, 4, 50])
        problem = draw(seed, n, p, rng.choice([0, 1e-6, 0.5, 0.999, 1]), design, size)
        lambdas = problem.solve(tol=0.1).lambdas[0] * np.array([0.3, 1e-3, 1e-5])
        assert problem.solve(lambdas=lambdas).gap.max() <= 1e-6


@shapes
@ratios
def test_optimality_conditions(l1_ratio, n, p):
    problem = draw(1, n, p, l1_ratio, zero_weights=True)
    path = problem.solve(tol=1e-11)
    for lam, intercept, coef in zip(path.lambdas, path.intercept, path.coef, strict=True):
        residual = problem.y - intercept - problem.X @ coef
        assert abs(residual.mean()) < 1e-10
        problem.assert_stationary(problem.X.T @ residual / (n * lam), coef)


@shapes
@ratios
def test_lambda_max_is_where_the_first_coefficient_enters(l1_ratio, n, p):
    problem = draw(2, n, p, l1_ratio, zero_weights=True)
    top = problem.solve().lambdas[0]
    assert top == pytest.approx(problem.dual_norm(problem.without_free(problem.y)), rel=1e-10)
    above, at, below = problem.solve(lambdas=top * np.array([5, 1, 0.999]), tol=1e-10).coef
    assert_array_equal(above, at)
    assert at[problem.free].all()
    assert not at[~problem.free].any()
    assert below[~problem.free].any()


@ratios
def test_permuting_rows_and_columns(l1_ratio):
    problem, rng = draw(3, 40, 60, l1_ratio), np.random.default_rng(0)
    rows, columns = rng.permutation(40), rng.permutation(60)
    shuffled = replace(
        problem,
        X=problem.X[rows][:, columns],
        y=problem.y[rows],
        groups=problem.groups[columns],
        l1_weights=problem.l1_weights[columns],
    )
    expected = problem.solve(tol=1e-11).coef[:, columns]
    assert_allclose(shuffled.solve(tol=1e-11).coef, expected, atol=1e-6)


@ratios
@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-9, 1e7), (1e8, 1e-12)])
def test_changing_units(l1_ratio, x_unit, y_unit):
    problem = draw(4, 40, 60, l1_ratio)
    path = problem.solve(tol=1e-11)
    other = replace(problem, X=x_unit * (problem.X + 50), y=y_unit * problem.y).solve(tol=1e-11)
    assert_allclose(other.lambdas, path.lambdas * x_unit * y_unit)
    assert_allclose(other.coef * x_unit / y_unit, path.coef, atol=1e-6)


@shapes
def test_lasso_limit(n, p):
    problem = draw(5, n, p, 1.0)
    path = sgl_path(problem.X, problem.y, problem.groups, l1_ratio=1, lambdas=[0.1], tol=1e-11)
    lasso = Lasso(alpha=0.1, tol=1e-12, max_iter=100_000).fit(problem.X, problem.y)
    assert_allclose(path.coef[0], lasso.coef_, atol=1e-6)
    assert path.intercept[0] == pytest.approx(lasso.intercept_)


@pytest.mark.parametrize("l1_ratio", [0.0, 0.5])
def test_orthonormal_columns_give_the_closed_form(l1_ratio):
    rng = np.random.default_rng(6)
    noise = rng.normal(size=(50, 12))
    X = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(50)
    y = X[:, :5].sum(axis=1) + rng.normal(size=50)
    ols = (X.T @ y / 50).reshape(4, 3)
    soft = np.sign(ols) * np.maximum(np.abs(ols) - 0.25 * l1_ratio, 0)
    norms = np.maximum(np.linalg.norm(soft, axis=1, keepdims=True), 1e-300)
    expected = soft * np.maximum(1 - 0.25 * (1 - l1_ratio) * np.sqrt(3) / norms, 0)
    options = {"l1_ratio": l1_ratio, "lambdas": [0.25], "group_weights": "sqrt_size", "tol": 1e-12}
    assert_allclose(sgl_path(X, y, np.arange(12) // 3, **options).coef[0], expected.ravel())


def test_tiny_lambda_gives_least_squares():
    problem = draw(7, 80, 12, 0.5)
    path = problem.solve(lambdas=[1e-11])
    expected = np.linalg.lstsq(np.column_stack([np.ones(80), problem.X]), problem.y)[0]
    assert_allclose(np.r_[path.intercept, path.coef[0]], expected, atol=1e-6)


def test_lambdas_keep_their_order():
    problem = draw(8, 40, 60, 0.5)
    lambdas = [0.1, 1e-6, 50.0, 0.1, 0.5]
    path = problem.solve(lambdas=lambdas)
    assert path.lambdas.tolist() == lambdas
    assert_certified(problem, path)


@pytest.mark.parametrize("n", [12, 60])
def test_constant_and_dependent_free_columns_get_zero(n):
    problem = draw(9, n, 20, 1.0)
    problem.X[:, 0], problem.X[:, 1] = 0.1, 1e9 / 3
    problem.X[:, 4] = problem.X[:, 5] = problem.X[:, 2] - problem.X[:, 3]
    problem.l1_weights[[1, 2, 3, 4]] = 0
    path = problem.solve()
    assert not path.coef[:, [0, 1, 5]].any()
    assert path.coef[:, 2:5].any(axis=0).sum() == 2
    problem.X[:, 1] = 0  # the same model, in numbers that the check can regress on
    assert_certified(problem, path, every=20)


def test_constant_target():
    path = replace(draw(10, 30, 8, 0.5), y=np.full(30, 0.7)).solve()
    assert not path.coef.any()
    assert (path.intercept == 0.7).all()


def test_unreachable_tolerance_warns_and_still_returns_a_solution():
    problem = draw(11, 30, 60, 0.5)
    with pytest.warns(ConvergenceWarning, match="duality gap"):
        path = problem.solve(lambdas=[0.1, 0.05, 0.02], tol=1e-30)
    assert_certified(problem, path)
