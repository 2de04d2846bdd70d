import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sglmidas.estimators._dictionaries import KINDS, dictionary

PARAMETERS = {"jacobi": (1.0, -0.5), "gegenbauer": (2.0,)}


def test_legendre_on_the_papers_grid():
    s = np.arange(12) / 12
    expected = [np.ones(12), 2 * s - 1, 6 * s**2 - 6 * s + 1, 20 * s**3 - 30 * s**2 + 12 * s - 1]
    assert_allclose(dictionary("legendre", 12), np.transpose(expected) / 12, atol=1e-15)


def test_endpoint_reaches_one():
    assert_allclose(3 * dictionary("almon", 3, endpoint=True), [[1, 0, 0], [1, 0.5, 0.25], [1] * 3])


def test_special_cases_of_jacobi():
    legendre, chebyshev = dictionary("legendre", 9), dictionary("chebyshev", 9)
    assert_allclose(dictionary("jacobi", 9, parameters=(0, 0)), legendre, atol=1e-15)
    assert_allclose(dictionary("gegenbauer", 9, parameters=(0.5,)), legendre, atol=1e-15)
    jacobi = dictionary("jacobi", 9, parameters=(-0.5, -0.5))
    assert_allclose(jacobi / jacobi[0], chebyshev / chebyshev[0], atol=1e-14)
    assert 9 * dictionary("jacobi", 9, parameters=(2, 0), endpoint=True)[-1, 1] == pytest.approx(3)


def test_splines_are_local_and_sum_to_one():
    splines = 30 * dictionary("bspline", 30, degree=7)
    assert_allclose(splines.sum(axis=1), 1)
    assert np.count_nonzero(splines, axis=1).max() == 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_lags", [1, 2, 3, 12])
@pytest.mark.parametrize("endpoint", [False, True])
def test_full_rank_and_never_more_columns_than_lags(kind, n_lags, endpoint):
    matrix = dictionary(kind, n_lags, parameters=PARAMETERS.get(kind, ()), endpoint=endpoint)
    size = n_lags if kind == "unrestricted" else min(4, n_lags)
    assert matrix.shape == (n_lags, size)
    assert np.linalg.matrix_rank(matrix) == size


def test_own_matrix_is_used_as_it_is():
    assert_array_equal(dictionary([[1, 0], [1, 2], [1, 4]], 3), [[1, 0], [1, 2], [1, 4]])


@pytest.mark.parametrize(
    ("kind", "n_lags", "options", "message"),
    [
        ("beta", 3, {}, "unknown dictionary"),
        ("legendre", 0, {}, "n_lags"),
        ("legendre", 3, {"degree": 1.5}, "degree"),
        ("legendre", 3, {"parameters": (1,)}, "takes 0"),
        ("jacobi", 3, {}, "takes 2"),
        ("jacobi", 3, {"parameters": (-1, 0)}, "exceed -1"),
        ("gegenbauer", 3, {"parameters": (0,)}, "not be 0"),
        (np.ones((2, 1)), 3, {}, "3 rows"),
        (np.ones((2, 3)), 2, {}, "1 to 2 columns"),
        ([[np.nan]], 1, {}, "NaN"),
    ],
)
def test_bad_arguments(kind, n_lags, options, message):
    with pytest.raises(ValueError, match=message):
        dictionary(kind, n_lags, **options)
