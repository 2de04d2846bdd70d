"""Classic MIDAS, on simulated data with known weights."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares
from scipy.special import softmax

from sglmidas import SglmidasError
from sglmidas.design._blocks import Block
from sglmidas.models._lag_shapes import fit_lags
from sglmidas.models._registry import FAMILIES
from tests.models.samples import design_of
from tests.workspaces import make_workspace, preset

WEIGHTINGS = ["exp_almon", "beta"]


def shape(weighting, n_lags, first, second):
    """The textbook's weights."""
    lag = np.arange(1, n_lags + 1)
    if weighting == "exp_almon":
        return softmax(first * lag + second * lag**2)
    x = lag / (n_lags + 1)
    return softmax((first - 1) * np.log(x) + (second - 1) * np.log(1 - x))


def fit(y, *predictors, own=None, known=1.0, **keys):
    """The first row is also the one being nowcast."""
    tables = {f"x{k}": lags for k, lags in enumerate(predictors)}
    tables = tables if own is None else {"target": own} | tables
    unused = dict.fromkeys(Block._fields)
    blocks = [
        Block(**unused | {"predictor": name, "kind": name, "weights": np.eye(lags.shape[1])})
        for name, lags in tables.items()
    ]
    X = np.hstack(list(tables.values()))
    design = replace(design_of(np.vstack([X, X[0]]), y), blocks=blocks)
    design = replace(design, known=design.known * known)
    return FAMILIES["midas"](type="midas", **keys).fit(design, 1)


@pytest.mark.parametrize(
    ("weighting", "n_lags", "theta"),
    [
        ("exp_almon", 12, (0.6, -0.1)),
        ("exp_almon", 12, (-0.5, 0.0)),
        ("exp_almon", 9, (-1.0, 0.09)),
        ("exp_almon", 66, (0.4, -0.005)),
        ("beta", 12, (1, 3)),
        ("beta", 12, (2, 2)),
        ("beta", 3, (2, 5)),
        ("beta", 66, (30, 8)),
    ],
)
@pytest.mark.parametrize(("noise", "within"), [(0.0, 1e-4), (0.3, 0.03)])
def test_known_weights_are_recovered(weighting, n_lags, theta, noise, within):
    rng = np.random.default_rng(0)
    own, lags = rng.normal(size=(1000, 2)), 5 + rng.normal(size=(1000, n_lags))
    truth = np.r_[0.5, -0.2, -2 * shape(weighting, n_lags, *theta)]
    y = 1 + np.c_[own, lags] @ truth + noise * rng.normal(size=1000)
    model = fit(y, lags, own=own, weighting=weighting)
    assert_allclose(model.found.coef, truth, atol=within)
    assert np.std(model.errors()) == pytest.approx(noise, abs=within)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("seed", range(6))
def test_scipy_finds_no_better_fit_to_noise_from_many_starts(weighting, seed):
    rng = np.random.default_rng(seed)
    lags, y = rng.normal(size=(40, 9)), rng.normal(size=40)

    def residuals(theta):
        x = lags @ shape(weighting, 9, *theta)
        return y - x * (x @ y) / (x @ x)

    peak, sharpness = rng.uniform(0, 1, 12), rng.uniform(-0.3, 1, 12)
    starts = np.c_[20 * peak, -np.ones(12)] if weighting == "exp_almon" else np.c_[peak, 1 - peak]
    starts *= sharpness[:, None] * (1 if weighting == "exp_almon" else 30)
    theirs = min(2 * least_squares(residuals, start, method="lm").cost for start in starts)
    (coef,) = fit_lags(weighting, (lags.T @ lags)[None], (y @ lags)[None])
    assert np.sum((y - lags @ coef) ** 2) <= theirs * (1 + 1e-6)
    assert (coef >= 0).all() or (coef <= 0).all()


def three_predictors(n=60):
    rng = np.random.default_rng(1)
    own, *lags = (rng.normal(size=(n, m)) for m in (2, 12, 12, 4))
    return own[:, 0] + lags[0][:, :3].sum(axis=1) + rng.normal(size=n), lags, own


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_regressions_are_weighted_by_their_precision(weighting):
    y, lags, own = three_predictors()
    alone = [fit(y, x, own=own, weighting=weighting) for x in lags]
    fitted = np.array([[one.predict(row) for row in one.design.X[:-1]] for one in alone])
    expected = np.average(fitted, axis=0, weights=1 / np.mean((y - fitted) ** 2, axis=1))
    model = fit(y, *lags, own=own, weighting=weighting)
    assert_allclose([model.predict(row) for row in model.design.X[:-1]], expected, atol=1e-6)
    assert_array_equal(fit(y, *lags, own=own, weighting=weighting).found.coef, model.found.coef)


def test_a_folds_errors_are_those_of_a_model_that_never_saw_it():
    y, lags, own = three_predictors()
    model = fit(y, *lags, own=own)
    blind = fit(y[12:], *(x[12:] for x in lags), own=own[12:])
    expected = y[:12] - [blind.predict(row) for row in model.design.X[:12]]
    assert_allclose(model.errors()[:12], expected, atol=1e-6)


def test_a_series_that_starts_late_keeps_its_units_or_is_left_out():
    y, lags, _ = three_predictors()
    rows = np.arange(61)[:, None]
    assert_allclose(fit(y, lags[0], known=rows > 30).found.coef, fit(y, lags[0]).found.coef)
    assert not fit(y, lags[0], known=rows > 56).found.coef.any()


def test_units_constants_and_copies_of_the_own_lags_change_nothing():
    y, lags, own = three_predictors()
    plain = fit(y, *lags, own=own)
    scaled = fit(y, 1e9 * lags[0] + 1e11, 1e-9 * lags[1], lags[2], own=own)
    padded = fit(y, *lags, np.full((60, 12), 0.1), np.zeros((60, 1)), 3 * own, own=own)
    for other in scaled, padded:
        assert_allclose(other.errors(), plain.errors(), atol=1e-4)
        assert other.value == pytest.approx(plain.value, abs=1e-4)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("n_lags", [0, 1, 2])
def test_with_few_lags_it_is_least_squares(weighting, n_lags):
    y, lags, own = three_predictors()
    few = lags[0][:, :n_lags]
    found = fit(y, *[few][:n_lags], own=own, weighting=weighting).found
    expected = np.linalg.lstsq(np.c_[np.ones(60), own, few], y)[0]
    assert_allclose(np.r_[found.intercept, found.coef], expected, atol=1e-4)


@pytest.mark.filterwarnings("error")
def test_a_lag_or_a_target_that_never_moves():
    y, lags, own = three_predictors(12)
    lags[0][:, 1] = 7.0
    assert fit(y, lags[0]).found.coef[1] == 0
    assert fit(np.full(12, 2.0), *lags, own=own).value == pytest.approx(2.0)
    assert np.isfinite(fit(y, *lags, own=own, tuning="forward").errors()[2:]).all()


def test_in_a_workspace_it_is_split_by_series_and_explains_news(economy):
    config = preset("demo") + '[models.m]\ntype = "midas"\nweighting = "beta"\nkinds = ["macro"]\n'
    economy = make_workspace(economy.path, config)
    now = economy.nowcast("2024-08-20", "m", period="2024Q3").row(0, named=True)
    assert now["lower_90"] < now["value"] < now["upper_90"]
    parts = economy.sql("FROM contributions WHERE model = 'm'")
    assert parts["contribution"].sum() == pytest.approx(now["value"])
    for weights in parts.filter(kind="macro")["lag_weights"]:
        assert (weights >= 0).all() or (weights <= 0).all()
    news = economy.news("2024-07-20", "2024-08-20", "m")
    assert news["impact"].sum() == pytest.approx(now["value"] - news["from_value"][0])
    with pytest.raises(SglmidasError, match="dictionary"):
        make_workspace(economy.path, config + 'dictionary = "legendre"\n')
