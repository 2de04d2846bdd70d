from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import ElasticNet

from sglmidas.models._registry import FAMILIES
from sglmidas.solver._inputs import elastic_net_penalty
from sglmidas.solver._path import lambda_grid, solve
from tests.models.samples import design_of
from tests.solver.problems import DESIGNS, draw

pytestmark = pytest.mark.filterwarnings("error")


def gap(X, y, coef, l1, ridge):
    """That of the LASSO on the data with p more rows, which carry the ridge."""
    residual = y - X @ coef
    gradient = X.T @ residual / len(y) - ridge * coef
    squares = np.mean(residual**2) + ridge * coef @ coef
    shrink = l1 / max(l1, np.abs(gradient).max())
    dual = 2 * shrink * np.mean(residual * y) - shrink**2 * squares
    return 1 - dual / (squares + 2 * l1 * np.abs(coef).sum())


@pytest.mark.parametrize(("n", "p"), [(20, 700), (61, 57), (90, 21), (40, 3000)])
@pytest.mark.parametrize("design", DESIGNS)
def test_gap_is_the_true_duality_gap(design, n, p):
    problem, ratios = draw(0, n, p, 1.0, design), np.array([1e-3, 0.1, 0.9, 0.999999, 1.0])
    X, y, shares = problem.X.copy(), problem.y, np.tile(lambda_grid(12, 1e-3), (5, 1))
    fits = solve(
        X, y, np.ones(n), elastic_net_penalty(p), ratios, shares, 1e-6, relative=True, keep=12
    )
    assert fits.gap.max() <= 1e-6
    for a, k in np.ndindex(shares.shape):
        l1, ridge = fits.lambdas[a, k] * np.array([ratios[a], 1 - ratios[a]])
        found = gap(X - X.mean(axis=0), y - y.mean(), fits.coef[a, k], l1, ridge)
        assert fits.gap[a, k] == pytest.approx(found, abs=1e-8)


def test_the_family_agrees_with_scikit_learn_under_unequal_weights():
    problem = draw(1, 40, 90, 1.0)
    X, y, weight = problem.X + 5, problem.y, 0.9 ** np.arange(40)[::-1]
    model = FAMILIES["elastic_net"](type="elastic_net", l1_ratios=[0.2], standardize=False)
    sample = replace(model.sample(design_of(np.vstack([X, X[0]]), y)), weight=weight)
    found = model.solve(sample, 1)
    theirs = ElasticNet(found.diagnostics.penalty, l1_ratio=0.2, tol=1e-13, max_iter=10**5)
    theirs.fit(X, y, sample_weight=weight)
    assert found.coef.any()
    assert found.diagnostics.certified
    assert_allclose(found.intercept + X @ found.coef, theirs.predict(X), atol=1e-4)
