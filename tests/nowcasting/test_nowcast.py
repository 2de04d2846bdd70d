from datetime import date

import numpy as np
import polars as pl
import pytest

from sglmidas import ConvergenceWarning, SglmidasError, TuningWarning, _calendar
from sglmidas.nowcasting import _cells
from sglmidas.simulation._economy import simulate_economy
from tests.workspaces import ECONOMY_DAY, edit_config, feed, make_workspace, preset, vintages


def test_the_last_quarter_is_nowcast_only_while_it_is_unpublished(economy):
    early = economy.nowcast("2024-10-10", "headline")
    assert early.select("period_label", "horizon").rows() == [
        ("2024Q3", -1),
        ("2024Q4", 2),
        ("2025Q1", 5),
    ]
    widths = (early["upper_90"] - early["lower_90"]).to_list()
    assert widths[0] < widths[1] < widths[2]
    assert economy.nowcast("2024-11-10", "headline")["period_label"][0] == "2024Q4"


def test_intervals_nest_and_contributions_add_up(economy):
    table = economy.nowcast("2024-11-10", ["headline", "sglasso_all", "ar1"])
    bounds = table.select("lower_90", "lower_68", "value", "upper_68", "upper_90").to_numpy()
    assert (np.diff(bounds) > 0).all()
    assert ((table["prob_negative"] < 0.5) == (table["value"] > 0)).all()
    for view in ("contributions", "category_contributions"):
        sums = economy.sql(
            f"SELECT model, period, sum(contribution) AS total FROM {view} GROUP BY ALL"
        )
        both = table.join(sums, on=["model", "period"])
        assert both.height == table.height
        np.testing.assert_allclose(both["total"], both["value"], atol=1e-12)


def test_results_say_what_they_rest_on(economy):
    edit_config(economy, "publication_lag = 1", "publication_lag = 1\nhindsight = true")
    notes = dict(economy.nowcast("2024-11-10").select("model", "caveats").iter_rows())
    assert notes["headline"] == "simulated data"
    assert notes["sglasso_all"] == (
        "simulated data; 5 series estimated with hindsight; 7 series with assumed release dates"
    )


def test_without_new_data_nothing_is_fitted_or_stored(economy, monkeypatch):
    monkeypatch.setattr(_calendar, "today", lambda: date(2024, 11, 21))
    edit_config(economy, 'models = ["headline", "sglasso_all"]', 'models = ["headline"]')
    first = economy.nowcast()
    monkeypatch.setattr(_calendar, "today", lambda: date(2024, 11, 25))
    with monkeypatch.context() as patch:
        patch.setattr(_cells, "estimate", None)
        assert economy.nowcast().equals(first)
    survey = vintages(economy).filter(series_id="SIM_BUSINESS_SURVEY").tail(1)
    feed(economy, survey.with_columns(period=date(2024, 11, 1), released=date(2024, 11, 22)))
    assert economy.nowcast()["as_of"][0] == date(2024, 11, 25)
    assert economy.sql("SELECT count(*) FROM runs").item() == 2


def test_a_store_that_has_stopped_is_nowcast_on_its_last_day(economy, caplog):
    assert economy.nowcast(models="ar1")["as_of"][0] <= date(2024, 12, 1)
    assert "too long ago for a nowcast of today" in caplog.text


def test_an_uncertified_cell_warns_and_is_marked(economy, monkeypatch):
    from sglmidas.models.families import _sparse_group

    strict = _sparse_group.tune
    monkeypatch.setattr(_sparse_group, "tune", lambda *a, **k: strict(*a, **k, tol=1e-300))
    edit_config(
        economy,
        "[models.sglasso_all]\n",
        "[models.sglasso_all]\nl1_ratios = [0.5]\nn_lambdas = 2\n",
    )
    with pytest.warns(ConvergenceWarning) as caught:
        table = economy.nowcast("2024-11-10", "sglasso_all", period="2024Q4")
    assert any("such as sglasso_all 2024Q4 2024-11-10" in str(w.message) for w in caught)
    assert not table["certified"].any()


def test_a_penalty_at_the_grids_edge_is_reported(economy):
    edit_config(economy, "[models.sglasso_all]\n", "[models.sglasso_all]\nlambda_min_ratio = 0.9\n")
    with pytest.warns(TuningWarning, match="sglasso_all: λ is at the grid's edge for 2024Q3"):
        economy.nowcast("2024-09-30", "sglasso_all", period="2024Q3")


@pytest.mark.parametrize(
    "keys",
    [
        'type = "sglasso"\ntuning = "bic"',
        'type = "sglasso"\ntuning = "forward"\none_se = true\ngroup_weights = "sqrt_size"',
        'type = "sglasso"\ngap = 2\nstandardize = false\nar_lags = 0\ndictionary = "almon"',
        'type = "ridge"\ndictionary = "accounts"',
        'type = "pca"\nfactors = 2',
        'type = "ar"\nar_lags = 0',
        'type = "dfm"\nwindow = 24\ninclude = ["SIM_PRODUCTION", "SIM_PAYROLLS"]',
    ],
)
def test_every_kind_of_model_sees_the_recession(economy, keys):
    make_workspace(economy.path, preset("demo") + f"[models.m]\n{keys}\n")
    slump, calm = (
        economy.nowcast(day, "m", period=day).row(0, named=True)
        for day in ("2018-03-31", "2016-12-31")
    )
    assert slump["lower_90"] < slump["value"] < slump["upper_90"]
    assert slump["certified"]
    assert slump["value"] < calm["value"] - (0 if '"ar"' in keys else 1.5)


def test_headline_follows_a_pandemic_and_recovers_from_it(tmp_path):
    workspace = make_workspace(tmp_path, preset("demo"))
    simulate_economy(ECONOMY_DAY, seed=3, pandemic=True).write(tmp_path / "inbox")
    workspace.ingest()
    workspace.backtest("2021Q4", "2024Q2", "headline")
    rmse = """SELECT sqrt(avg(error ^ 2)) FROM backtest_errors
              WHERE model = ? AND horizon = 0 AND (period < '2022-07-01') = ?"""
    during, after = (workspace.sql(rmse, ["headline", flag]).item() for flag in (True, False))
    assert during < workspace.sql(rmse, ["ar1", True]).item() / 3
    assert after < 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"as_of": "2024-13-01"}, "not a date"),
        ({"as_of": "2999-01-01"}, "in the future"),
        ({"as_of": "2001-01-01"}, "SIM_GDP cannot be had as of 2001-01-01"),
        ({"models": "headlin"}, "no model 'headlin'"),
        ({"period": "Q5"}, "not a period"),
        ({"period": "2999Q1"}, "too far to nowcast"),
        ({"workers": 0}, "at least 1"),
    ],
)
def test_mistakes_are_named(economy, arguments, message):
    with pytest.raises(SglmidasError, match=message):
        economy.nowcast(**arguments)


@pytest.mark.parametrize("model", ["headline", "sglasso_all", "ar1"])
def test_news_adds_up_to_the_change_between_two_nowcasts(economy, model):
    news = economy.news("2024-07-10", "2024-09-20", model)
    before, after = (
        economy.nowcast(day, model, period="2024Q3")["value"][0]
        for day in ("2024-07-10", "2024-09-20")
    )
    assert (news["from_value"][0], news["to_value"][0]) == (before, after)
    assert news["impact"].sum() == pytest.approx(after - before, abs=1e-12)
    assert set(news["kind"]) >= {"release", "reestimation"}
    assert economy.sql("SELECT count(*) FROM news").item() == news.height


def test_a_day_of_revisions_books_nothing_under_releases(economy):
    latest = vintages(economy).filter(series_id="SIM_CONSUMPTION").tail(1)
    feed(economy, latest.with_columns(pl.col("value") * 1.01, released=date(2024, 11, 10)))
    news = economy.news("2024-11-09", "2024-11-10")
    assert "release" not in news["kind"]
    revision = news.filter(kind="revision").row(0, named=True)
    assert revision["series_id"] == "SIM_CONSUMPTION"
    assert revision["impact"] > 0.9 * news["impact"].sum() > 0


def test_a_release_in_the_third_month_moves_the_headline(economy):
    news = economy.news("2024-09-15", "2024-09-16")
    release = news.filter(kind="release").row(0, named=True)
    assert (release["series_id"], release["observed"]) == ("SIM_PRODUCTION", date(2024, 8, 1))
    assert release["impact"] != 0
