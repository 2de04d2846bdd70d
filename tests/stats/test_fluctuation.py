import doctest
import math

import numpy as np
import pytest
from scipy import stats

from sglmidas import DataWarning, diebold_mariano
from sglmidas.stats import _fluctuation
from sglmidas.stats._fluctuation import fluctuation_test

A, B = np.random.default_rng(0).normal(size=(2, 60))


@pytest.mark.parametrize(("variance", "taper"), [("acf", 1), ("bartlett", 0.5)])
def test_the_path_follows_the_definition(variance, taper):
    d = np.abs(A) - np.abs(B)
    centred = d - d.mean()
    sigma = np.sqrt((centred @ centred + 2 * taper * centred[1:] @ centred[:-1]) / 60)
    expected = [d[t : t + 15].sum() / np.sqrt(15) / sigma for t in range(46)]
    result = fluctuation_test(A, B, window=0.25, horizon=2, power=1, variance=variance)
    assert result.path == pytest.approx(expected)
    assert result.statistic == pytest.approx(np.abs(expected).max())
    assert result == fluctuation_test(B, A, window=15, horizon=2, power=1, variance=variance)


def test_one_window_is_the_diebold_mariano_test():
    result = fluctuation_test(A, B, window=60, null="normal")
    assert result.pvalue == pytest.approx(diebold_mariano(A, B).pvalue, abs=0.01)
    assert result.critical_value == pytest.approx(stats.t.isf(0.025, 59) * (60 / 59) ** 0.5, 0.02)


@pytest.mark.parametrize(
    ("window", "published"), [(0.1, (3.393, 3.170)), (0.3, (3.012, 2.766)), (0.7, (2.560, 2.252))]
)
def test_critical_values_are_near_giacomini_and_rossis_table_1(window, published):
    a, b = np.random.default_rng(0).normal(size=(2, 300))
    ours = [
        fluctuation_test(a, b, window=window, level=p, null="normal").critical_value
        for p in (0.05, 0.1)
    ]
    assert ours == pytest.approx(published, abs=0.06)


def test_the_critical_value_and_the_pvalue_agree():
    first = fluctuation_test(A, B, draws=999)
    at, below = (fluctuation_test(A, B, draws=999, level=first.pvalue - gap) for gap in (0, 1e-3))
    assert at.critical_value < first.statistic <= below.critical_value


def test_it_finds_a_reversal_that_the_mean_hides():
    a, b = np.random.default_rng(1).normal(size=(2, 200))
    a[100:] *= 2
    b[:100] *= 2
    result = fluctuation_test(a, b)
    assert result.pvalue < 0.05 < diebold_mariano(a, b).pvalue
    assert result.path[:40].min() < -result.critical_value
    assert result.path[100:].max() > result.critical_value


@pytest.mark.filterwarnings("error")
def test_one_period_proves_nothing_and_nor_do_three():
    spike = A + 100 * (np.arange(60) == 30)
    result = fluctuation_test(spike, A, window=0.1)
    assert (result.pvalue, result.critical_value) == (1, result.statistic)
    assert fluctuation_test([1, 1, 0], [0, 0, 1], window=2).pvalue > 0.5


def test_ties_units_and_a_negative_variance():
    tied, apart = fluctuation_test(A, -A), fluctuation_test(np.ones(20), np.full(20, 2))
    assert (tied.statistic, tied.pvalue, apart.statistic, apart.pvalue) == (0, 1, math.inf, 0)
    assert (apart.path == -math.inf).all()
    assert fluctuation_test(1e200 * A, 1e200 * B).path == pytest.approx(fluctuation_test(A, B).path)
    a, b = np.tile([2.0, 0.0], 10), np.ones(20)
    with pytest.warns(DataWarning, match="horizon 1 is used"):
        assert fluctuation_test(a, b, horizon=2) == fluctuation_test(a, b)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1.0}, "share between 0 and 1"),
        ({"window": True}, "share between 0 and 1"),
        ({"window": 0.01}, "covers 1 of the 60 periods"),
        ({"window": 61}, "from 2 to 60"),
        ({"null": "t"}, "'signs' or 'normal'"),
        ({"level": 5}, "level must lie"),
        ({"level": 0.01, "draws": 50}, "too few"),
        ({"horizon": 60}, "at least 61 errors"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fluctuation_test(A, B, **options)


def test_docstring_example():
    assert doctest.testmod(_fluctuation)[:] == (0, 4)
