import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from benchmarks.granger import LAG_SHAPE, TESTED, rejection_rate, simulate
from sglmidas import granger_test


@pytest.mark.parametrize("bandwidth", [0, 6])
def test_without_controls_it_is_least_squares_with_hac_errors(bandwidth):
    X, y, _ = simulate(np.random.default_rng(0), 2000, 5, 1.0)
    X = X[:, 3:6] * [1, 100, 0.01]

    def parzen(lags):
        x = np.arange(lags + 1) / (lags + 1)
        return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)

    hac = {"maxlags": bandwidth, "kernel": parzen, "use_correction": True}
    ols = sm.OLS(y, sm.add_constant(X)).fit(cov_type="HAC", cov_kwds=hac)
    result = granger_test(X, y, ["ip"] * 3, "ip", bandwidth=bandwidth)
    assert_allclose(result.coef, ols.params[1:])
    assert_allclose(result.stderr, ols.bse[1:], rtol=0.01)
    wald = ols.wald_test(np.eye(4)[1:], scalar=True).statistic
    assert result.statistic == pytest.approx(wald, rel=0.02)


def test_size_and_power():
    assert 0.02 <= rejection_rate(250, 6, effect=0.0, replications=300) <= 0.10
    assert rejection_rate(250, 6, effect=0.4, replications=30) >= 0.9


def test_estimates_are_centred_with_more_columns_than_rows():
    rng = np.random.default_rng(1)
    results = [granger_test(*simulate(rng, 80, 30, 0.5), TESTED) for _ in range(50)]
    errors = np.array([(r.coef - 0.5 * LAG_SHAPE) / r.stderr for r in results])
    assert np.abs(errors.mean(axis=0)).max() < 0.6
    assert 0.8 < errors.std() < 1.35


def test_units_do_not_matter():
    X, y, groups = simulate(np.random.default_rng(2), 100, 5, 0.2)
    units = 10.0 ** np.linspace(-6, 6, 15)
    plain, scaled = (granger_test(data, y, groups, TESTED) for data in (X, X * units))
    assert scaled.pvalue == pytest.approx(plain.pvalue, rel=1e-4)
    assert_allclose(scaled.coef * units[3:6], plain.coef, rtol=1e-4)


def test_what_cannot_be_tested():
    X, y, groups = simulate(np.random.default_rng(3), 60, 5, 0.0)
    with pytest.raises(ValueError, match="no column is in the group 'ip'"):
        granger_test(X, y, groups, "ip")
    with pytest.raises(ValueError, match="too few"):
        granger_test(X, y, groups, 0, bandwidth=40)
    with pytest.raises(ValueError, match="y is constant"):
        granger_test(X, np.ones(60), groups, 0)
    with pytest.raises(ValueError, match="explain those of 1 exactly"):
        granger_test(np.c_[X[:, :3], X[:, :3]], y, groups[:6], 1)
    X[:, 1] = 2 * X[:, 0]
    with pytest.raises(ValueError, match="collinear"):
        granger_test(X, y, groups, 0)
