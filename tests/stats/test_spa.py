import json
import math
from pathlib import Path

import numpy as np
import pytest

from sglmidas import multi_horizon_spa

# Statistics from the R package MultiHorizonSPA and p-values from an independent bootstrap, on
# simulated loss differences.
CASES = json.loads((Path(__file__).parent / "aspa.json").read_text())["cases"]
GAINS = np.random.default_rng(0).normal(0.2, 1, size=(62, 3))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.parametrize(("kind", "key"), [("average", "aspa"), ("uniform", "uspa")])
def test_agrees_with_the_reference(case, kind, key):
    draws = 50_000
    result = multi_horizon_spa(
        case["loss_diff"],
        kind=kind,
        weights=np.atleast_1d(case["weights"]) if kind == "average" else None,
        block_length=case["block_length"],
        draws=draws,
    )
    reference = case["textbook_numpy"]
    p = reference[f"p_{key}"]
    standard_error = math.sqrt(p * (1 - p) * (1 / draws + 1 / reference["B"]))
    assert result.statistic == pytest.approx(case[f"t_{key}"], rel=1e-10)
    assert result.pvalue == pytest.approx(p, abs=3.5 * standard_error + 1 / draws)


def test_the_seed_fixes_the_pvalue():
    first, again, other = (multi_horizon_spa(GAINS - 0.2, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.pvalue != other.pvalue


def test_one_horizon_makes_the_two_tests_the_same():
    uniform = multi_horizon_spa(GAINS[:, 0], kind="uniform")
    assert multi_horizon_spa(GAINS, weights=[1, 0, 0]) == uniform


def test_one_bad_horizon_sinks_only_the_uniform_test():
    gains = GAINS + np.array([1.5, 1.5, -0.7])
    assert multi_horizon_spa(gains).pvalue < 0.01
    assert multi_horizon_spa(gains, kind="uniform").pvalue > 0.5


@pytest.mark.parametrize("kind", ["average", "uniform"])
@pytest.mark.parametrize(
    ("gain", "expected"), [(0.0, (0, 1)), (0.1, (math.inf, 0)), (-0.1, (-math.inf, 1))]
)
def test_constant_differences(kind, gain, expected):
    result = multi_horizon_spa(np.full((20, 3), gain), kind=kind)
    assert (result.statistic, result.pvalue) == expected


def test_a_tie_at_one_horizon_is_not_uniform_superiority():
    assert multi_horizon_spa((GAINS + 2) * [1, 1, 0], kind="uniform").pvalue == 1


def test_a_certain_gain_at_one_horizon_leaves_the_others_to_decide():
    gains = np.column_stack([GAINS, np.ones(62)])
    assert multi_horizon_spa(gains, kind="uniform") == multi_horizon_spa(GAINS, kind="uniform")


@pytest.mark.filterwarnings("error")
def test_losses_that_seldom_differ():
    gains = np.zeros(30)
    gains[[3, 20]] = 1, -1
    assert 0.2 < multi_horizon_spa(gains).pvalue < 0.8


@pytest.mark.parametrize(
    ("gains", "options", "message"),
    [
        (GAINS[None], {}, "1-dimensional or 2-dimensional"),
        (GAINS[:, :0], {}, "empty"),
        (GAINS * [1, np.nan, 1], {}, "NaN or infinity"),
        (GAINS[:5], {}, "two blocks of 3 periods, but the sample has 5"),
        (GAINS, {"kind": "mean"}, "'average' or 'uniform'"),
        (GAINS, {"weights": [1, 1]}, "2 values for 3 horizons"),
        (GAINS, {"weights": [1, -1, 1]}, "negative"),
        (GAINS, {"weights": [0, 0, 0]}, "all zero"),
        (GAINS, {"weights": [1, 1, 1], "kind": "uniform"}, "only to kind='average'"),
        (GAINS, {"block_length": 0}, "block_length"),
        (GAINS, {"draws": 0}, "draws"),
        (GAINS, {"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(gains, options, message):
    with pytest.raises(ValueError, match=message):
        multi_horizon_spa(gains, **options)
