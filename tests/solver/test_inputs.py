import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sglmidas import sgl_path

RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(20, 4)), RNG.normal(size=20)
GOOD = {"X": X, "y": Y, "groups": ["b", "a", "b", "a"], "l1_ratio": 0.5}


def spoiled(value):
    bad = X.copy()
    bad[3, 1] = value
    return bad


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": spoiled(np.nan)}, r"NaN or infinity, first at X\[3, 1\]"),
        ({"X": spoiled(1e200)}, "too large"),
        ({"X": X + 1j}, "real numbers"),
        ({"X": [["a"] * 4] * 20}, "real numbers"),
        ({"X": X[:, 0]}, "X must be 2-dimensional"),
        ({"X": X[:0], "y": Y[:0]}, "at least one row"),
        ({"y": np.r_[-np.inf, Y[1:]]}, r"y\[0\]"),
        ({"y": Y[1:]}, "20 rows, but y has 19"),
        ({"groups": [0, 1]}, "one label for each of 4"),
        ({"groups": [0, 1, np.nan, 1]}, "missing label"),
        ({"groups": ["a", None, "a", "b"]}, "missing label"),
        ({"l1_ratio": 1.1}, "between 0 and 1"),
        ({"l1_ratio": [0.1, 0.2]}, "one number"),
        ({"lambdas": [1.0, 0.0]}, "positive"),
        ({"lambdas": []}, "positive"),
        ({"group_weights": [1, -1]}, "negative"),
        ({"group_weights": [1, 1, 1]}, "2 non-empty groups"),
        ({"group_weights": {"c": 1}}, "empty groups"),
        ({"group_weights": "sqrt"}, "sqrt_size"),
        ({"l1_weights": [1, 1, -1, 1]}, "negative"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        sgl_path(**{**GOOD, **change})


def test_group_weights_follow_the_sorted_labels():
    by_name = sgl_path(**GOOD, group_weights={"a": 1e6}).coef
    assert_array_equal(sgl_path(**GOOD, group_weights=[1e6, 1]).coef, by_name)
    assert (by_name[-1] != 0).tolist() == [True, False, True, False]


def test_any_layout_is_read_and_never_written():
    frozen = X.copy()
    frozen.flags.writeable = False
    expected = sgl_path(X, Y, [0, 0, 1, 1], l1_ratio=0.5).coef
    for layout in (frozen, np.asfortranarray(X), np.repeat(X, 2, axis=1)[:, ::2], X.tolist()):
        assert_array_equal(sgl_path(layout, Y, [0, 0, 1, 1], l1_ratio=0.5).coef, expected)
    assert_array_equal(X, frozen)
