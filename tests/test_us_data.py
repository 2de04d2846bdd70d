"""The presets on real US vintages, and `auto` on the UK's releases."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sglmidas.ingestion._ingest import Delivery, ingest
from sglmidas.sources._read import read_path
from tests.workspaces import make_workspace, preset


@pytest.fixture(scope="module")
def paper(shared, tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("paper"), preset("paper"))
    assert set(workspace.ingest(shared / "data" / "us")["outcome"]) == {"stored"}
    return workspace


@pytest.fixture(scope="module")
def us_gdp(paper, shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("us-gdp")
    shutil.copy(paper.path / "sglmidas.duckdb", folder)
    workspace = make_workspace(folder, preset("us-gdp"))
    workspace.ingest(*(shared / "data" / "world" / "us").glob("components_*"))
    return workspace


def rmse(scores, model):
    return scores.filter(model=model).sort("horizon", descending=True)["rmse"].to_numpy()


def test_the_store_holds_all_that_the_presets_ask_for(paper, us_gdp):
    assert "missing" not in paper.status()["state"]
    # FRED-QD has fixed investment under an id of its own, which stands in.
    assert us_gdp.status().filter(state="missing")["series_id"].to_list() == ["FPIC1"]


def test_first_releases_are_the_advance_estimates(paper, shared):
    advance = pl.read_csv(shared / "data/expected/gdp_advance.csv", try_parse_dates=True)
    ours = paper.sql("FROM first_releases WHERE series_id = 'GDPC1_PCA' AND period >= '2000-01-01'")
    both = ours.join(advance, on="period")
    assert both.height == ours.height == 101
    np.testing.assert_allclose(both["value"], both["value_right"], atol=0.01)


def test_the_papers_exercise(paper):
    scores = paper.backtest("2002Q1", "2017Q2", ["ar1", "sglasso_macro"])
    assert set(scores["n"]) == {62}
    np.testing.assert_allclose(rmse(scores, "nyfed"), [1.944, 1.650, 1.455], atol=5e-4)
    np.testing.assert_allclose(rmse(scores, "ar1"), [1.958, 1.914, 1.934], atol=5e-4)
    assert rmse(scores, "spf_median")[0] == pytest.approx(1.315, abs=5e-4)
    assert (rmse(scores, "sglasso_macro") <= [1.85, 1.62, 1.58]).all()
    assert paper.sql("SELECT bool_and(certified) AND max(max_gap) <= 1e-6 FROM nowcasts").item()


@pytest.mark.parametrize("day", ["2003-12-15", "2003-12-31", "2019-01-31"])
def test_ragged_days_give_sensible_nowcasts(paper, us_gdp, day):
    table = pl.concat([paper.nowcast(day), us_gdp.nowcast(day)], how="vertical_relaxed")
    assert table["value"].is_between(0, 7).all()
    assert table["certified"].all()
    if day == "2003-12-31":
        assert "PCEC96" in table.filter(model="sglasso_macro")["left_out"][0]
    if day == "2019-01-31":
        assert table["period_label"][0] == "2018Q4"


def test_a_series_that_has_ended_is_left_out(paper):
    row = paper.nowcast("2023-03-31", "sglasso_all").row(0, named=True)
    assert "TEDRATE (it ends on 2022-01" in row["left_out"]
    assert abs(row["value"]) < 8


def test_headline_holds_up_before_during_and_after_2020(us_gdp):
    scores = us_gdp.backtest("2002Q1", "2025Q1", "headline").filter(model="headline")
    assert scores["n"].to_list() == [93] * 3
    assert (abs(scores["coverage_68"] - 0.68) < 0.08).all()
    assert (abs(scores["coverage_90"] - 0.90) < 0.08).all()

    def over(condition, model="headline"):
        query = f"""SELECT sqrt(avg(error ^ 2)) FROM backtest_errors
                    WHERE model = ? AND {condition} GROUP BY horizon ORDER BY horizon DESC"""
        return us_gdp.sql(query, [model]).to_numpy()[:, 0]

    early, late = "period < '2017-07-01'", "period >= '2017-07-01' AND year(period) <> 2020"
    assert (over(early) < over(early, "nyfed")).all()
    assert over(late, "spf_median")[0] == pytest.approx(1.89, abs=0.01)
    assert (over(late) < [1.95, 1.62, 1.25]).all()
    assert (over("year(period) = 2020")[1:] < 7).all()


@pytest.fixture(scope="module")
def fred_md_batch(shared):
    (batch,) = read_path(shared / "data/extra/fred_md_vintages.tar.xz")
    return batch


def expected_vintages(shared):
    path = shared / "data/expected/fred_md_vintages.csv.gz"
    return pl.read_csv(path, try_parse_dates=True, schema_overrides={"value": pl.Float64})


def test_the_fred_md_archive_is_read_as_the_changes_between_vintages(fred_md_batch, shared):
    expected = expected_vintages(shared)
    found = fred_md_batch.observations.select(expected.columns).filter(
        pl.col("series_id").is_in(expected["series_id"].unique().implode()),
        pl.col("period") >= date(1980, 1, 1),
    )
    key = ["series_id", "period", "released"]
    shared_rows = found.join(expected, key, how="semi")
    assert_frame_equal(shared_rows.sort(key), expected.sort(key), rel_tol=0, abs_tol=5.01e-7)
    # The expected values have six decimals, which hides the smallest revisions of two ratios.
    revisions = found.with_columns(size=pl.col("value").diff().abs().over("series_id", "period"))
    assert (revisions.join(expected, key, how="anti")["size"].fill_null(1) < 1e-6).all()
    assert fred_md_batch.snapshots["released"].n_unique() == 319


@pytest.fixture(scope="module")
def fred_md(fred_md_batch, tmp_path_factory):
    config = """
    target = {series = "INDPRO", transform = "pch", frequency = "monthly"}
    predictors = [{match = "*", transform = "provider", lags = 6, degree = 1}]
    models.m = {type = "sglasso", window = 120, l1_ratios = [0.5], n_lambdas = 20, outliers = 5}
    """
    workspace = make_workspace(tmp_path_factory.mktemp("fred-md"), config)
    context, read = workspace._context, [Delivery(fred_md_batch.origin, fred_md_batch)]
    ingest(context.store, context.desk, context.gate, read, overwrite=False)
    return workspace


def test_the_fred_md_archive_gives_the_expected_vintages(fred_md, shared):
    expected = expected_vintages(shared)
    ours = fred_md.sql(
        "SELECT series_id, period, value, released FROM vintages"
        " WHERE series_id IN ? AND period >= '1980-01-01'",
        [expected["series_id"].unique().to_list()],
    )
    key = ["series_id", "period", "released"]
    # The expected file has six decimals, and so lacks the revisions that lie beyond them.
    both = ours.sort(key).with_columns(before=pl.col("value").shift().over(key[:2]))
    both = both.join(expected.with_columns(listed=True), on=key, how="left", suffix="_expected")
    listed, extra = both.filter("listed"), both.filter(pl.col("listed").is_null())
    assert listed.height == expected.height
    np.testing.assert_allclose(listed["value"], listed["value_expected"], atol=1e-6, rtol=0)
    assert ((extra["value"] - extra["before"]).abs().fill_null(1) < 1e-6).all()


def test_a_monthly_target_on_the_fred_md_panel(fred_md):
    assert fred_md.backtest("2015-01", "2015-12", "m")["n"].to_list() == [12]
    # October 2025 is missing in the middle of the price and labour series.
    assert fred_md.nowcast(date(2026, 2, 28), "m")["value"].is_between(-1, 1).all()


def test_auto_on_the_uk_is_sane_in_the_pandemic_and_says_what_it_rests_on(shared, tmp_path):
    folder = shared / "data" / "world" / "uk"
    workspace = make_workspace(tmp_path, (folder / "sglmidas.toml").read_text(encoding="utf-8"))
    workspace.ingest(folder / "releases.csv.gz")
    assert (rmse(workspace.backtest("2020Q1", "2021Q4"), "auto") < [9.5, 8, 6, 5]).all()
    query = "FROM nowcasts WHERE model = 'auto' AND period = '2020-04-01' AND horizon = -1"
    collapse = workspace.sql(query).row(0, named=True)
    assert collapse["value"] < -10
    assert "rests on extreme values of" in collapse["caveats"]
