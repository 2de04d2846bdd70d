import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from sglmidas import DataWarning, SglmidasError, diebold_mariano
from sglmidas.nowcasting import _cells
from sglmidas.stats._predictive import Predictive
from tests.workspaces import edit_config, feed, vintages


def test_scores_and_tests_follow_from_the_stored_nowcasts(economy):
    scores = economy.backtest("2016Q1", "2020Q4", ["headline", "ar1"])
    assert scores["n"].to_list() == [20] * 9
    errors = {
        model: economy.sql(
            "SELECT value - actual FROM nowcasts WHERE model = ? AND horizon = 0 ORDER BY period",
            [model],
        ).to_numpy()[:, 0]
        for model in ("headline", "ar1")
    }
    row = scores.filter(model="headline", horizon=0).row(0, named=True)
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean(errors["headline"] ** 2)))
    assert row["bias"] == pytest.approx(errors["headline"].mean())
    against = "WHERE model = 'headline' AND benchmark = 'ar1'"
    tests = economy.sql(f"FROM comparisons {against} AND horizon = 0 ORDER BY sample")
    assert tests.select("sample", "n").rows() == [("all", 20), ("no_recession", 16)]
    assert tests["dm_statistic"][0] == pytest.approx(diebold_mariano(*errors.values()).statistic)
    assert tests["dm_statistic"][0] < 0
    spa = economy.sql(f"FROM spa_tests {against} AND sample = 'all' AND kind = 'average'")
    assert spa["statistic"][0] > 0


def test_the_target_is_scored_at_its_first_release(economy):
    economy.backtest("2020Q2", "2020Q2", "ar1")
    released = economy.sql(
        "SELECT released FROM first_releases WHERE series_id = 'SIM_GDP' AND period = '2020-04-01'"
    ).item()
    then = "SELECT value FROM as_of(?) WHERE series_id = 'SIM_GDP' ORDER BY period DESC LIMIT 2"
    level, before = economy.sql(then, [released])["value"]
    actual = economy.sql("SELECT DISTINCT actual FROM nowcasts").item()
    assert actual == pytest.approx(100 * ((level / before) ** 4 - 1))


def test_an_outside_nowcast_counts_by_its_last_value_of_the_month_on_its_own_sample(economy):
    edit_config(economy, 'outside = ["simulated_survey"]', 'outside = ["simulated_survey", "bank"]')
    rows = [("02-10", 1), ("02-29", 2), ("03-01", 3), ("04-01", 4)]
    text = "".join(f"bank,2020Q1,2020-{day},{value}\n" for day, value in rows)
    feed(economy, "source,target_quarter,as_of,value\n" + text)
    scores = economy.backtest("2020Q1", "2020Q2", "ar1")
    assert scores.filter(model="bank").select("horizon", "n").rows() == [(1, 1), (0, 1)]
    used = economy.sql("SELECT horizon, value FROM backtest_errors WHERE model = 'bank' ORDER BY 1")
    assert used.rows() == [(0, 3), (1, 2)]


@pytest.mark.parametrize(("change", "refitted"), [(None, 7), ("config", 10), ("data", 12)])
def test_a_stopped_backtest_resumes_unless_something_changed(
    economy, monkeypatch, change, refitted
):
    edit_config(economy, 'intervals = "real_time"', "")  # which would fit earlier cells too
    estimate, calls = _cells.estimate, []

    def counting(cell, threads):
        calls.append(cell)
        if len(calls) >= 6 and stopping:
            raise KeyboardInterrupt
        return estimate(cell, threads)

    def in_order(function, jobs):
        return map(function, jobs)

    monkeypatch.setattr(_cells, "estimate", counting)
    monkeypatch.setattr(_cells, "on_threads", lambda workers: in_order)
    stopping = True
    with pytest.raises(KeyboardInterrupt):
        economy.backtest("2020Q1", "2020Q2", ["headline", "ar1"])
    assert economy.sql("FROM runs").is_empty()
    if change == "config":
        edit_config(economy, "drift_years = 3", "drift_years = 4")
    elif change == "data":
        old = vintages(economy).filter(series_id="SIM_PRICES").head(1)
        feed(economy, old.with_columns(pl.col("value") + 1, released=date(2015, 1, 1)))
    stopping = False
    calls.clear()
    run_id = economy.backtest("2020Q1", "2020Q2", ["headline", "ar1"])["run_id"][0]
    assert len(calls) == refitted  # a change to one model leaves the other's cells alone
    assert (economy.reproduce(run_id)["difference"] == 0).all()


def test_a_span_that_cannot_be_scored_says_what_can(economy):
    with pytest.raises(SglmidasError, match="run from 2011Q4 to 2024Q3"):
        economy.backtest("1990Q1", "1991Q1")
    with pytest.raises(SglmidasError, match="after its end"):
        economy.backtest("2020Q1", "2019Q1")


def test_the_predictive_distribution_matches_its_definitions():
    ours, theirs = Predictive(1.0, 2.0), stats.t(5, loc=1, scale=2 * np.sqrt(3 / 5))
    assert theirs.std() == pytest.approx(2)
    assert ours.interval(0.9) == pytest.approx(theirs.interval(0.9))
    assert ours.probability_below(0) == pytest.approx(theirs.cdf(0))
    below = integrate.quad(lambda x: theirs.cdf(x) ** 2, -np.inf, 3.5)[0]
    above = integrate.quad(lambda x: theirs.sf(x) ** 2, 3.5, np.inf)[0]
    assert ours.crps(3.5) == pytest.approx(below + above)


def test_days_without_data_are_named_only_if_they_were_asked_for(economy):
    with pytest.warns(DataWarning, match="3 of 9 days are left out"):
        economy.backtest("2011Q4", "2012Q2", "ar1")
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        assert set(economy.backtest(end="2012Q3", models="ar1")["n"]) == {3}
