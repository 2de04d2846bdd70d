import numpy as np
import pytest

from benchmarks.forecast_test_size import VOLATILE, fluctuation_size, nested_rejections, pvalues


@pytest.mark.parametrize("design", ["Normal", "Student t(5)"])
def test_dm_and_both_spa_tests_hold_their_size_at_62_periods(design):
    # The simulation error of each rate is 0.6 points; the swapped studentisation rejects 11%.
    rejected = np.mean(pvalues(design, 1500) < 0.05, axis=0)
    assert rejected == pytest.approx([0.05] * 3, abs=0.025)


@pytest.mark.parametrize("design", ["Normal", VOLATILE])
def test_the_fluctuation_test_holds_its_size_at_62_periods(design):
    assert fluctuation_size(design, 1000) == pytest.approx([0.05] * 3, abs=0.025)


def test_clark_west_keeps_within_its_size_and_finds_what_dm_misses():
    size, _ = nested_rejections("Five added predictors", 0, 600)
    power, power_of_dm = nested_rejections("Five added predictors", 0.4, 200)
    assert 0.02 < size < 0.06
    assert power > max(0.6, 2 * power_of_dm)
