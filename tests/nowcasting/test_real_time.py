"""Nothing released after a day may touch that day's nowcast."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sglmidas.simulation._economy import simulate_economy
from tests.series import TARGET, index, long, predictor, quarters
from tests.workspaces import ECONOMY_DAY, feed, make_workspace, preset, vintages

MORE_MODELS = """
[models.pca]
type = "pca"
[models.net]
type = "elastic_net"
kinds = ["financial"]
l1_ratios = [0.5]
n_lambdas = 8
[models.auto]
type = "auto"
[models.factors]
type = "sglasso"
common_factors = 2
l1_ratios = [0.5]
n_lambdas = 8
[models.classic]
type = "midas"
kinds = ["financial"]
[models.neighbours]
type = "sklearn"
estimator = "sklearn.neighbors.KNeighborsRegressor"
[models.parts]
type = "components"
dictionary = "accounts"
accounts = [{ components.Half = ["SIM_HALF"] }]
[[predictors]]
series = "SIM_RETAIL_SALES"
name = "Real retail sales, adjusted"
over = "SIM_PRICES"
transform = "yoy"
seasonal = true
"""
MODELS = [
    *("headline", "sglasso_all", "ar1", "pca", "net"),
    *("auto", "factors", "classic", "neighbours", "parts"),
]


@pytest.mark.parametrize("seed", range(3))
def test_the_future_leaves_a_nowcast_the_same_bit_for_bit(tmp_path, economy, seed):
    rng = np.random.default_rng(seed)
    day = date(2016, 1, 1) + timedelta(int(rng.integers(3000)))
    everything = vintages(economy)
    half = everything.filter(series_id="SIM_GDP").with_columns(
        series_id=pl.lit("SIM_HALF"), value=pl.col("value") ** 0.9
    )
    everything = pl.concat([everything, half])
    past = everything.filter(pl.col("released") <= day)
    future = everything.filter(pl.col("released") > day)
    later = pl.lit(day) + pl.duration(days=pl.Series(rng.integers(1, 40, 3000)))
    revised = (
        past.sample(3000, seed=seed)
        .with_columns(released=later, value=pl.Series(rng.normal(0, 1e3, 3000)))
        .with_columns(value=pl.when(pl.col("value") > -1e3).then("value"))  # some are withdrawn
    )
    newcomer = past.filter(series_id="SIM_NEWS_ENERGY").with_columns(
        series_id=pl.lit("SIM_NEWS_ADDED"), released=day + timedelta(1)
    )
    future = future.with_columns(pl.col("value") * pl.Series(rng.normal(1, 1, future.height)))
    future = pl.concat([future, revised, newcomer]).unique(["series_id", "period", "released"])

    results = []
    for name, parts in (("then", [past]), ("now", [pl.concat([future, past])])):
        workspace = make_workspace(tmp_path / name, preset("demo") + MORE_MODELS)
        for part in parts:
            feed(workspace, part)
        nowcasts = workspace.nowcast(day, MODELS, workers=1 + len(results)).drop("run_id")
        results.append((nowcasts, workspace.sql("SELECT * EXCLUDE (run_id) FROM contributions")))
    (then, then_parts), (now, now_parts) = results
    assert then.height >= 2 * len(MODELS)
    assert not then["left_out"].str.contains("the components").any()
    assert then["lower_90"].is_not_null().all()
    assert then.equals(now)
    assert then_parts.equals(now_parts)

    # The test can fail: what is released on the day itself does count.
    latest = past.filter(series_id="SIM_CONSUMPTION").sort("period", "released").tail(1)
    feed(workspace, latest.with_columns(pl.col("value") * 1.01, released=day), replace=True)
    assert workspace.nowcast(day, "headline")["value"][0] != now["value"][0]


def test_a_backtest_cell_is_the_nowcast_of_its_day(economy):
    economy.backtest("2022Q3", "2022Q3", ["headline", "sglasso_all"])
    columns = ["model", "value", "lower_68", "upper_90"]
    tested = economy.sql("FROM nowcasts WHERE horizon = 1").select(columns)
    assert economy.nowcast("2022-08-31", period="2022Q3").select(columns).equals(tested)


def test_a_run_is_reproduced_after_its_data_and_config_have_changed(economy):
    first = economy.nowcast("2024-08-20")
    older = vintages(economy).filter(series_id="SIM_CONSUMPTION", period=date(2024, 6, 1)).head(1)
    feed(economy, older.with_columns(pl.col("value") * 1.02, released=date(2024, 8, 1)))
    config = preset("demo").replace("outliers = 5", "outliers = 4")
    make_workspace(economy.path, config + "[publication_lags]\ndaily = 9\n")
    assert economy.nowcast("2024-08-20")["value"][0] != first["value"][0]
    again = economy.reproduce(first["run_id"][0])
    assert again.height == first.height
    assert (again["difference"] == 0).all()


def test_back_filling_is_opt_in_and_labelled(tmp_path):
    rows = simulate_economy(ECONOMY_DAY).vintages
    late = pl.col("series_id") == "SIM_CONSUMPTION"
    rows = rows.with_columns(
        released=pl.when(late)
        .then(pl.max_horizontal("released", date(2022, 1, 1)))
        .otherwise("released")
    ).unique(["series_id", "period", "released"], keep="last")
    model = '[models.{}]\ntype = "ridge"\nkinds = ["macro"]\nbackfill = {}\n'
    config = preset("demo") + model.format("real", "false") + model.format("pseudo", "true")
    workspace = make_workspace(tmp_path, config)
    feed(workspace, rows)
    real, pseudo = workspace.nowcast("2019-05-31", ["real", "pseudo"], period="2019Q2").to_dicts()
    assert "SIM_CONSUMPTION (no vintage yet)" in real["left_out"]
    assert "pseudo" not in real["caveats"]
    assert "pseudo-real-time: 1 series" in pseudo["caveats"]
    assert "pseudo-real-time" in workspace.backtest("2019Q1", "2019Q1", "pseudo")["caveats"][0]


WORLD = (
    TARGET
    + predictor("r", more='over = "c"\npublication_lag = 0')
    + predictor("c", more="publication_lag = 45")
    + predictor("x")
    + """
[models.divisor]
type = "ridge"
include = ["r / c"]
[models.link]
type = "ridge"
include = ["x"]
[models.accounts]
type = "components"
backfill = true
include = []
accounts = [{ components.A = ["a"] }]
"""
)


@pytest.fixture(scope="module", params=range(2))
def then_and_now(request, tmp_path_factory):
    """One day's nowcasts from what had truly come out by then, and from all that came later too.

    The world has series without release dates, a new base shortly before the day, much wilder data
    after it, and accounts whose first vintage lies in the future.
    """
    rng = np.random.default_rng(request.param)
    month = pd.Period("2009-01") + int(rng.integers(30))
    day = (month + 1).end_time.date()
    months = index().index
    x = pd.Series(
        100 * np.exp(rng.normal(0, np.where(months > month, 0.08, 0.002)).cumsum()), months
    )
    rebased = long("x", 1.02 * x[month - 2 : month], 10)
    rebased["released"] = rebased["released"].max()
    dated = [
        pd.concat([long("x", x[: month - 1], 10), long("y", quarters(x), 30)]),
        rebased,
        long("x", 1.02 * x[month + 1 :], 10),
        long("a", quarters(index(3)), 30).assign(released=date(2025, 2, 1)),
    ]
    undated = pd.concat([long("r", index(1), 0), long("c", index(2), 45)])
    results = []
    for until in (day, date.max):
        workspace = make_workspace(tmp_path_factory.mktemp("world"), WORLD)
        files = [rows[rows["released"] <= until] for rows in (*dated, undated)]
        files[-1] = files[-1].drop(columns="released")
        for number, rows in enumerate(rows for rows in files if len(rows)):
            rows.to_csv(workspace.path / f"{number}.csv", index=False)
        workspace.ingest(*sorted(workspace.path.glob("*.csv")))
        nowcasts = workspace.nowcast(day, period=day).drop("run_id")
        results.append({row["model"]: row for row in nowcasts.to_dicts()})
    return results


@pytest.mark.parametrize("model", ["divisor", "link", "accounts"])
def test_what_came_out_later_changes_nothing_or_the_result_says_so(then_and_now, model):
    then, now = (results[model] for results in then_and_now)
    assert now == then or "pseudo-real-time" in (now["caveats"] or "")
    assert (now == then) == (model != "accounts")  # only that one asks to be back-filled
