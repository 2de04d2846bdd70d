import numpy as np
import pytest

from sglmidas.simulation._methods import PENALISED, UNSEEN_MONTHS, Regression, lag_basis
from sglmidas.simulation._process import TRUE_WEIGHTS, Process, draw_sample


def regression(method, n_lags=12, unseen=0):
    return Regression(method, lag_basis(method, n_lags, 3), unseen)


@pytest.mark.parametrize("unseen", [0, 1])
def test_the_aggregates_take_the_right_months(unseen):
    sample = draw_sample(Process(), 20, seed=0, replication=0)
    months = sample.x[::-1][unseen : unseen + 12]
    expected = {"FLOW": months.mean(axis=0), "STOCK": months[0], "MIDDLE": months[5]}
    for method, aggregate in expected.items():
        row = regression(method, unseen=unseen).design(sample)[-1]
        np.testing.assert_allclose(row, [*sample.y[-2:-7:-1], *aggregate])


@pytest.mark.parametrize(
    ("method", "exercise", "published"),
    [
        ("FLOW", "forecast", 1.564),
        ("FLOW", "nowcast", 1.661),
        ("STOCK", "forecast", 2.135),
        ("STOCK", "nowcast", 1.919),
    ],
)
def test_the_timing_gives_the_papers_least_squares_rows(method, exercise, published):
    # Persistent covariates at T = 200 are where a month's shift in timing shows most.
    model = regression(method, unseen=UNSEEN_MONTHS[exercise])
    samples = (draw_sample(Process(persistence=0.7), 200, 0, number) for number in range(800))
    msfe = np.mean([model.evaluate(sample)[0] for sample in samples])
    assert msfe == pytest.approx(published, rel=0.06)


def test_least_squares_is_blank_without_enough_quarters():
    blank, filled = (
        regression("FLOW").evaluate(draw_sample(Process(n_covariates=50), size, 0, 0))[0]
        for size in (56, 57)
    )
    assert np.isnan(blank)
    assert filled > 1


@pytest.mark.parametrize("method", PENALISED)
def test_a_long_sample_reveals_the_weights_on_their_own_scale(method):
    sample = draw_sample(Process(), 20_000, seed=0, replication=0)
    squared_error, weights, certified, _ = regression(method).evaluate(sample)
    assert certified
    assert 1 < squared_error < 1.05
    np.testing.assert_allclose(weights, TRUE_WEIGHTS, atol=0.4)


def test_months_outside_the_regression_get_no_weight():
    sample = draw_sample(Process(noise_variance=0.01), 300, seed=0, replication=0)
    weights = regression("SGL-M", n_lags=6, unseen=1).evaluate(sample)[1]
    assert list(np.flatnonzero(weights.any(axis=1))) == [1, 2, 3, 4, 5, 6]
