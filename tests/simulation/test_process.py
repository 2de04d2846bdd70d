import numpy as np
import pytest
from scipy.stats import beta

from sglmidas.simulation._process import (
    BURN_IN,
    TRUE_WEIGHTS,
    Process,
    Sample,
    draw_sample,
    propagate,
)

PROCESSES = [
    Process(persistence=0.7, noise_variance=5.0),
    Process(persistence=None),
    Process(degrees_of_freedom=5),
]


def test_true_weights_are_beta_densities_on_a_grid_with_both_ends():
    grid = np.linspace(0, 1, 12)
    expected = np.column_stack([beta.pdf(grid, *shape) for shape in [(1, 3), (2, 3), (2, 2)]])
    np.testing.assert_allclose(TRUE_WEIGHTS, expected, atol=1e-14)


def test_the_var_has_two_blocks():
    ones, zeros = np.ones((5, 5)), np.zeros((5, 5))
    expected = np.block([[0.15 * ones, zeros], [zeros, 0.075 * ones]])
    np.testing.assert_array_equal(Process(persistence=None).transition, expected)


@pytest.mark.parametrize("process", PROCESSES)
def test_the_series_obey_their_equations(process):
    rng = np.random.default_rng(0)
    noise, shocks = rng.normal(size=20), rng.normal(size=(60, 10))
    y, x = propagate(process, noise, shocks)
    np.testing.assert_allclose(x[1:], x[:-1] @ process.transition + shocks[1:], atol=1e-12)
    for t in range(4, 20):
        signal = sum(x[3 * t + 2 - j, :3] @ TRUE_WEIGHTS[j] for j in range(12)) / 12
        assert y[t] == pytest.approx(0.3 * y[t - 1] + 0.01 * y[t - 2] + signal + noise[t])


@pytest.mark.parametrize("process", PROCESSES)
def test_samples_have_the_stated_variances(process):
    sample = draw_sample(process, 10_000, seed=0, replication=0)
    shocks = sample.x[1:] - sample.x[:-1] @ process.transition
    signal = np.sum(sample.covariates(12, 0) * process.coefficients, axis=(1, 2))
    noise = sample.target() - 0.3 * sample.target(1) - 0.01 * sample.target(2) - signal
    assert shocks.var() == pytest.approx(process.shock_variance, rel=0.03)
    assert noise.var() == pytest.approx(process.noise_variance, rel=0.05)


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("unseen", [0, 1])
def test_the_expected_error_is_the_mean_of_drawn_errors(process, unseen):
    rng = np.random.default_rng(1)
    size, draws = 5, 1500
    noise, shocks = rng.normal(size=BURN_IN + size + 1), np.zeros((3 * (BURN_IN + size + 1), 10))
    shocks[:-3] = rng.normal(size=shocks[:-3].shape)
    noise[-1] = 0
    rule = process.coefficients[:6] + rng.normal(0.1, 0.1, size=(6, 10))

    def predict():
        sample = Sample(process, size, *propagate(process, noise, shocks))
        return sample, np.sum(sample.covariates(6, unseen)[-1] * rule)

    sample, prediction = predict()
    expected = sample.expected_squared_error(prediction, rule, unseen)
    errors = []
    for _ in range(draws):
        noise[-1] = rng.normal(scale=process.noise_variance**0.5)
        shocks[-3:] = rng.normal(scale=process.shock_variance**0.5, size=(3, 10))
        sample, prediction = predict()
        errors.append((sample.y[-1] - prediction) ** 2)
    assert expected == pytest.approx(np.mean(errors), abs=3 * np.std(errors) / draws**0.5)


def test_the_true_rule_misses_only_the_noise_and_the_unseen_month():
    process = Process(persistence=0.0, noise_variance=2.0)
    sample = draw_sample(process, 30, seed=0, replication=0)
    truth = sample.y[-1]
    assert sample.expected_squared_error(truth, process.coefficients, 0) == 2
    # Only Beta(1,3) has weight on the last month: 3/12.
    assert sample.expected_squared_error(truth, process.coefficients[1:], 1) == 2 + 0.25**2


def test_each_seed_and_replication_has_its_own_sample():
    keys = [(0, 0), (0, 1), (1, 0), (0, 0)]
    last = [draw_sample(Process(), 50, *key).y[-1] for key in keys]
    assert len(set(last)) == 3
    assert last[0] == last[3]
