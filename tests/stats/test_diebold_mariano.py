import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

from sglmidas import DataWarning, diebold_mariano

# Answers of R's forecast::dm.test on simulated errors.
CASES = json.loads((Path(__file__).parent / "dm.json").read_text())["cases"]
A, B = np.random.default_rng(0).normal(size=(2, 30))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_agrees_with_r(case):
    for expected in case["results"]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = diebold_mariano(
                case["e1"],
                case["e2"],
                horizon=expected["h"],
                power=expected["power"],
                variance=expected["varestimator"],
            )
        assert result.statistic == pytest.approx(expected["statistic"], rel=1e-10)
        assert result.pvalue == pytest.approx(expected["p_two_sided"], rel=1e-9)
        assert [w.category for w in caught] == [DataWarning] * expected["fell_back_to_h1"]


def test_the_more_accurate_first_forecast_gives_a_negative_statistic():
    result, mirrored = diebold_mariano(A / 3, B), diebold_mariano(B, A / 3)
    assert result.statistic == -mirrored.statistic < 0
    assert result.pvalue == mirrored.pvalue < 0.01


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    expected = diebold_mariano(A, B).statistic
    assert diebold_mariano(A * unit, B * unit).statistic == pytest.approx(expected)


@pytest.mark.parametrize(("a", "b"), [(A, A), (A, -A), (0 * A, 0 * A)])
def test_identical_losses_are_no_evidence(a, b):
    result = diebold_mariano(a, b, horizon=2)
    assert (result.statistic, result.pvalue) == (0, 1)


def test_a_constant_difference_is_certain():
    result = diebold_mariano([0.1, -0.1, 0.1], [0.3, 0.3, -0.3])
    assert (result.statistic, result.pvalue) == (-math.inf, 0)


@pytest.mark.parametrize(
    ("a", "b", "options", "message"),
    [
        (A, B[1:], {}, "30 values but errors_b has 29"),
        ([1, np.nan], [1, 2], {}, r"NaN or infinity, first at errors_a\[1\]"),
        ([1, 2], [None, 2], {}, "errors_b contains NaN"),
        (["a", "b"], [1, 2], {}, "array of real numbers"),
        (A[:, None], B, {}, "1-dimensional"),
        ([], [], {}, "empty"),
        ([1], [2], {}, "at least 2 errors"),
        (A, B, {"horizon": 0}, "horizon must be a whole number"),
        (A, B, {"horizon": 1.5}, "horizon must be a whole number"),
        (A, B, {"horizon": 30}, "at least 31 errors"),
        (A, B, {"power": 0}, "power"),
        (A, B, {"power": math.nan}, "power"),
        (A, B, {"variance": "hac"}, "'acf' or 'bartlett'"),
    ],
)
def test_bad_input_is_named(a, b, options, message):
    with pytest.raises(ValueError, match=message):
        diebold_mariano(a, b, **options)
