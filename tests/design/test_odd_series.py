"""Series as they really are: late, holed, negative, constant, seasonal and fiscal. Simulated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from sglmidas import DataWarning, SglmidasError, diebold_mariano
from sglmidas.design._holes import guess_between, spread_change
from tests.models.samples import design_of
from tests.series import BRIDGE, TARGET, growth, index, long, predictor, quarters
from tests.workspaces import feed, make_workspace

RAW = '[models.m]\ntype = "ridge"\nar_lags = 0\ndictionary = "unrestricted"\n'
DAYS = pd.period_range("2005-01-01", "2024-12-31", freq="D")
X = index()
Y = quarters(X)


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A function from a config to a workspace that holds all of these series."""
    rng = np.random.default_rng(1)
    fall = X * np.where(X.index >= "2024-10", 0.95, 1)
    season = np.exp(
        0.1 * np.sin(np.pi * X.index.month.to_numpy() / 6) + 0.2 * (X.index.month == 12)
    )
    price = pd.Series(rng.normal(1, 0.1, len(DAYS)).cumsum(), DAYS)
    cards = pd.Series(rng.normal(100, 0.01, len(DAYS)), DAYS)
    monthly = {
        "x": X,
        "rate": growth(X).dropna(),
        "holed": fall.drop(pd.Period("2024-10")),
        "no_january": X[X.index.month != 1],
        "balance": pd.Series(rng.normal(0, 10, len(X)), X.index),
        "deficit": -X,
        "zero": X.where(X.index != "2020-04", 0),
        "flat": 0 * X + 5,
        "raw": X * season,
        "typo": X.where(X.index != "2024-08", X * 10),
        "doubled": X * np.where(X.index >= "2023-03", 2, 1),
        "late": index(3)["2020-01":],
        "prices": index(4),
        "nominal": X * index(4),
    }
    rows = [
        *(long(name, series, lag=10) for name, series in monthly.items()),
        long("y", Y, lag=30),
        long("y_typo", Y.where(Y.index != "2022Q2", 10 * Y), lag=30),
        long("y_fall", quarters(fall)[:"2024Q3"], lag=30),
        long("y_prices", quarters(index(4), noise=0), lag=50),
        long("y_nominal", Y * quarters(index(4), noise=0), lag=30),
        long("fiscal", quarters(X, "Q-JAN")[1:-1], lag=30),
        long("price", price.drop(price["2023-06-14":"2023-06-26"].index), lag=1),
        long("cards", cards.drop(cards["2022-06-05":"2022-06-08"].index), lag=1),
    ]
    workspace = make_workspace(tmp_path_factory.mktemp("odd"))
    feed(workspace, pd.concat(rows).to_csv(index=False))
    return lambda config: make_workspace(workspace.path, config)


def nowcast(workspace, day="2024-10-15", period="2024Q3"):
    return workspace.nowcast(day, period=period).row(0, named=True)


def test_imputed_rows_set_no_scale_and_a_short_column_earns_its_weight():
    values = np.random.default_rng(0).normal(3, 2, (101, 1)).repeat(2, axis=1)
    design = design_of(values, np.zeros(100))
    design.known[:80, 1], design.X[:80, 1] = 0, values[80:100, 1].mean()
    everywhere, fold = np.ones(100), 1.0 * (np.arange(100) < 84)
    np.testing.assert_allclose(
        design.moments(everywhere)[1], [values[:100, 0].std(), values[80:100, 0].std()]
    )
    np.testing.assert_allclose(design.trust(everywhere), [1, np.sqrt(20 / 44 * 124 / 100)])
    assert design.trust(fold).tolist() == [1, 0]


def test_a_late_series_marks_no_outlier(odd):
    rows = [
        odd(TARGET + predictor() + more + BRIDGE).design("2024-08-20")["period"].to_list()
        for more in ("", predictor("late"))
    ]
    assert rows[0] == rows[1]


def test_holes_are_filled_from_both_sides():
    levels, known = spread_change(np.array([1.0, 2, np.nan, np.nan, 16, np.nan]), in_logs=True)
    np.testing.assert_allclose(levels, [1, 2, 4, 8, 16, np.nan])
    np.testing.assert_allclose(known, [1, 1, 1 / 3, 1 / 3, 1 / 3, 1])
    wave, noise = np.sin(np.arange(200) / 10), np.tile([1.0, 1, -1, -1, 0], 40) + 7
    for series, place, expected in (wave, 110, wave[110]), (noise, 104, 7):
        holed = np.where(np.arange(200) == place, np.nan, series)
        assert guess_between(holed)[place] == pytest.approx(expected, abs=0.01)


def test_the_change_across_a_missing_month_counts_and_its_timing_widens_the_interval(odd):
    config = TARGET.replace('"y"', '"y_fall"') + predictor("holed") + BRIDGE
    holed, whole = nowcast(odd(config), "2025-01-15", "2024Q4"), nowcast(odd(config))
    truth = growth(quarters(X * np.where(X.index >= "2024-10", 0.95, 1)))["2024Q4"]
    assert holed["value"] == pytest.approx(truth, abs=1.2)
    assert holed["lower_90"] < truth < holed["upper_90"]
    assert holed["upper_90"] - holed["value"] > 5 * (whole["upper_90"] - whole["value"])
    assert "rests on imputed values of holed" in holed["caveats"]
    assert whole["caveats"] is None


def test_a_january_that_is_never_published(odd):
    result = nowcast(odd(TARGET + predictor("no_january") + BRIDGE), "2024-04-15", "2024Q1")
    assert result["value"] == pytest.approx(growth(Y)["2024Q1"], abs=0.5)


@pytest.mark.parametrize(
    ("series", "column", "words"),
    [
        ("balance", "left_out", "at or below zero, so 'pch' has no meaning"),
        ("flat", "left_out", "flat (it is constant"),
        ("deficit", "caveats", "deficit is below zero throughout"),
        ("zero", "caveats", "zero has values at or below zero"),
    ],
)
def test_a_series_without_a_growth_rate_is_named_and_does_no_harm(odd, series, column, words):
    result = nowcast(odd(TARGET + predictor() + predictor(series) + BRIDGE))
    assert words in result[column]
    assert result["value"] == pytest.approx(growth(Y)["2024Q3"], abs=0.3)


def test_daily_sums_allow_for_missing_days_and_are_cut_alike(odd):
    config = TARGET + predictor("cards", "level", 'aggregate = "sum"\nlags = 1') + RAW
    matrix = odd(config).design("2023-06-30").to_pandas()
    np.testing.assert_allclose(matrix[matrix.period.dt.month == 4].iloc[:, -1], 2900, atol=1)


def test_a_daily_change_does_not_span_a_hole(odd):
    config = TARGET + predictor("price", "diff", 'aggregate = "none"\nlags = 20') + RAW
    np.testing.assert_allclose(odd(config).design("2023-06-30").row(-1)[2:], 1, atol=0.4)


def test_a_shock_is_news_in_its_own_period_and_clipped_after_it(odd):
    workspace = odd(TARGET + predictor("doubled", more="lags = 6") + RAW + "outliers = 5\n")
    assert max(workspace.design("2023-04-15", period="2023Q1").row(-1)[2:]) > 90
    for day in "2023-04-30", "2023-05-31", "2023-07-15":
        assert 4 < max(workspace.design(day, period="2023Q2").row(-1)[2:]) < 7


@pytest.mark.parametrize("kind", ["ridge", "sglasso", "auto"])
def test_the_guard_names_a_typo(odd, kind):
    model = f'[models.m]\ntype = "{kind}"\n'
    workspace = odd(TARGET + predictor("typo") + predictor("prices") + model)
    assert "rests on extreme values of typo" in nowcast(workspace, "2024-09-15")["caveats"]
    assert nowcast(workspace, "2024-07-15", "2024Q2")["caveats"] is None


def test_the_guard_names_a_typo_in_the_targets_past(odd):
    result = nowcast(odd(TARGET.replace('"y"', '"y_typo"') + predictor() + RAW))
    assert "trained on extreme values of y_typo" in result["caveats"]


def test_published_rates_and_ratios_give_the_matrix_of_the_levels(odd):
    def column(block):
        return odd(TARGET + block + RAW).design("2024-08-20").to_numpy()[:, 2:].astype(float)

    for transform in "pch", "dlog", "yoy":
        levels = column(predictor("x", transform))
        np.testing.assert_allclose(
            column(predictor("rate", transform, 'published_as = "pch"')), levels
        )
        np.testing.assert_allclose(
            column(predictor("nominal", transform, 'over = "prices"')), levels
        )
    assert levels[-1, 0] == pytest.approx(100 * (X["2024-07"] / X["2023-07"] - 1))
    with pytest.raises(SglmidasError, match="'diff' cannot be had from values published as 'pch'"):
        odd(TARGET + predictor("rate", "diff", 'published_as = "pch"') + RAW)


def test_a_ratio_is_a_target_from_the_day_that_both_series_are_out(odd):
    target = TARGET.replace('"y"', '"y_nominal"\nover = "y_prices"')
    workspace = odd(target + "[backtest]\nhorizons = [-1]\n" + predictor() + BRIDGE)
    run = workspace.backtest("2023Q1", "2023Q4")["run_id"][0]
    rows = workspace.sql("FROM nowcasts WHERE run_id = ? ORDER BY period", [run])
    np.testing.assert_allclose(rows["actual"], growth(Y)["2023Q1":"2023Q4"])


def test_growth_on_the_year_is_a_target(odd):
    result = nowcast(odd(TARGET.replace("pch", "yoy") + predictor() + BRIDGE))
    assert result["value"] == pytest.approx(100 * (Y["2024Q3"] / Y["2023Q3"] - 1), abs=0.3)


def test_an_unadjusted_series_warns_until_it_is_adjusted(odd):
    with pytest.warns(DataWarning, match="not seasonally adjusted, it seems: raw"):
        raw = odd(TARGET + predictor("raw") + BRIDGE).backtest("2018Q1", "2023Q4")
    adjusted = odd(TARGET + predictor("raw", more="seasonal = true") + BRIDGE)
    adjusted = adjusted.backtest("2018Q1", "2023Q4")
    assert "raw" in raw["caveats"][0]
    assert adjusted["caveats"][0] is None
    assert adjusted["rmse"][-1] < 0.6 * raw["rmse"][-1]


def test_a_fiscal_target_keeps_its_months(odd):
    target = TARGET.replace('"y"', '"fiscal"')
    with pytest.raises(SglmidasError, match="needs first_month = 2"):
        odd(target + predictor() + BRIDGE).nowcast("2024-11-15")
    workspace = odd(target + "first_month = 8\n" + predictor() + BRIDGE)
    result = workspace.nowcast("2024-11-15").row(0, named=True)
    assert (result["period"], result["horizon"]) == (date(2024, 8, 1), -1)
    assert result["period_label"] == "2024-08/2024-10"
    assert result["value"] == pytest.approx(growth(quarters(X, "Q-JAN"))["2025Q3"], abs=0.3)
    assert workspace.backtest("2023-02", "2023-12")["n"].to_list() == [4, 4, 4]
    assert "2024-08/2024-10" in workspace.report().read_text(encoding="utf-8")


@pytest.mark.parametrize(("series", "horizon", "steps"), [("y", 7, 3), ("y_prices", 2, 2)])
def test_overlapping_errors_are_tested_at_their_horizon(odd, series, horizon, steps):
    models = '[models.a]\ntype = "ar"\nar_lags = 1\n[models.b]\ntype = "ar"\nar_lags = 0\n'
    backtest = f'[backtest]\nhorizons = [{horizon}]\nbenchmarks = ["b"]\n'
    workspace = odd(TARGET.replace('"y"', f'"{series}"') + backtest + models)
    run = workspace.backtest("2012Q1", "2023Q4")["run_id"][0]
    errors = workspace.sql("FROM backtest_errors WHERE run_id = ? ORDER BY period", [run])
    expected = diebold_mariano(*(errors.filter(model=m)["error"] for m in "ab"), horizon=steps)
    stored = workspace.sql("SELECT dm_statistic FROM comparisons WHERE run_id = ?", [run]).item()
    assert stored == pytest.approx(expected.statistic)
