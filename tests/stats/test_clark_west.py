import doctest

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from sglmidas import clark_west
from sglmidas.stats import _clark_west

Y, SMALL, NOISE = np.random.default_rng(0).normal(size=(3, 50))
LARGE = SMALL + 0.2 * Y + 0.5 * NOISE
#: The adjusted loss difference as the paper writes it, from outcomes and forecasts.
ADJUSTED = (Y - SMALL) ** 2 - ((Y - LARGE) ** 2 - (SMALL - LARGE) ** 2)


def test_one_step_ahead_it_is_a_t_test_of_the_adjusted_difference():
    expected = stats.ttest_1samp(ADJUSTED, 0, alternative="greater")
    for unit in (1, -1, 1e200):
        found = clark_west(unit * (Y - SMALL), unit * (Y - LARGE))
        assert (found.statistic, found.pvalue) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(("variance", "kernel"), [("acf", "uniform"), ("bartlett", "bartlett")])
def test_overlapping_errors_get_a_hac_variance(variance, kernel):
    options = {"maxlags": 2, "kernel": kernel, "use_correction": False}
    (t,) = sm.OLS(ADJUSTED, np.ones(50)).fit(cov_type="HAC", cov_kwds=options).tvalues
    found = clark_west(Y - SMALL, Y - LARGE, horizon=3, variance=variance)
    assert found.statistic == pytest.approx(t * np.sqrt((50 + 1 - 6 + 6 / 50) / 50))


def test_ties_and_constants():
    for small, large, expected in [(1, 1, (0, 1)), (2, 1, (np.inf, 0)), (1, 2, (-np.inf, 1))]:
        found = clark_west([small] * 5, [large] * 5)
        assert (found.statistic, found.pvalue) == expected


@pytest.mark.parametrize(
    ("large", "options", "message"),
    [
        (Y[1:], {}, "errors_small has 50 values but errors_large has 49"),
        (np.r_[np.nan, Y[1:]], {}, r"errors_large\[0\]"),
        (Y, {"horizon": 0}, "horizon"),
        (Y, {"variance": "hac"}, "variance"),
    ],
)
def test_bad_input(large, options, message):
    with pytest.raises(ValueError, match=message):
        clark_west(SMALL, large, **options)


def test_the_example():
    assert doctest.testmod(_clark_west)[:] == (0, 3)
