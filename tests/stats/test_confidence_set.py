import numpy as np
import pytest

from sglmidas.stats._confidence_set import model_confidence_set

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LOSSES = (np.random.default_rng(0).normal(size=(62, 4)) * [3, 1, 1, 2.5]) ** 2


def test_poor_models_are_out_and_good_ones_in():
    pvalues = model_confidence_set(LOSSES)
    assert list(pvalues >= 0.1) == [False, True, True, False]
    assert pvalues[LOSSES.mean(axis=0).argmin()] == 1


def test_pvalues_follow_their_columns():
    order = [2, 0, 3, 1]
    assert list(model_confidence_set(LOSSES[:, order])) == list(model_confidence_set(LOSSES)[order])


def test_a_repeated_model_changes_nothing():
    order = [0, 1, 2, 3, 1, 2, 0]
    assert list(model_confidence_set(LOSSES[:, order])) == list(model_confidence_set(LOSSES)[order])


@pytest.mark.parametrize("columns", [[0], [0, 0, 0]])
def test_one_distinct_model_is_the_set(columns):
    assert list(model_confidence_set(LOSSES[:, columns])) == [1] * len(columns)


def test_a_model_that_is_worse_by_a_constant_is_out():
    base = np.arange(12.0) % 5
    pvalues = model_confidence_set(np.column_stack([base + 1, base, base[::-1] * 1.01]))
    assert list(pvalues[:2]) == [0, 1]
    assert pvalues[2] > 0.5


@pytest.mark.parametrize(
    ("losses", "message"),
    [(LOSSES[:, 0], "2-dimensional"), (LOSSES[:4], "two blocks"), (LOSSES * np.inf, "infinity")],
)
def test_bad_input_is_named(losses, message):
    with pytest.raises(ValueError, match=message):
        model_confidence_set(losses)
