import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from sglmidas import _calendar
from sglmidas._errors import ConfigError, SglmidasError
from sglmidas.cli._main import main
from sglmidas.report import _history
from sglmidas.report._charts import record_limits
from sglmidas.report._page import _file_name
from tests.report.reading import DAY, FORMULA, SCRIPT, SQL, Page, number, path_of
from tests.workspaces import ECONOMY_DAY, LONG, edit_config, feed


@pytest.fixture(scope="module", autouse=True)
def on_the_day():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_calendar, "today", lambda: ECONOMY_DAY)
        yield


@pytest.fixture(scope="module")
def page(finished, on_the_day):
    return Page(finished.report())


def publish(workspace, model):
    edit_config(workspace, 'models = ["wide", "narrow"]\n', f'models = ["{model}"]\n')


def assert_adds_up(table, value):
    first, *steps, last = (number(row[-1]) for row in table)
    assert last == pytest.approx(value, abs=0.005)
    assert first + sum(steps) == pytest.approx(last, abs=0.005 * (len(table) + 1))


def test_the_headline_is_the_published_models_nowcast_of_the_current_period(finished, page):
    query = "FROM nowcasts WHERE model = 'wide' AND period_label = '2024Q4'"
    now = finished.sql(query).row(0, named=True)
    text = page.text.replace("−", "-")
    for template in (
        "{value:.1f} % a year",
        "68% interval {lower_68:.1f} to {upper_68:.1f}",
        "90% interval {lower_90:.1f} to {upper_90:.1f}",
        "Chance of negative growth {prob_negative:.0%}",
        "sglmidas reproduce {run_id}",
        "Caveats: {caveats}",
    ):
        assert template.format(**now) in text
    assert "2025Q1, not yet begun" in text
    assert "not up to date" not in text


def test_the_bars_add_up_to_the_nowcast(finished, page):
    value = finished.sql("FROM nowcasts WHERE model = 'wide' AND period_label = '2024Q4'")["value"]
    tables = page.tables_from("Baseline") + page.tables_from("Nowcast on")
    assert len(tables) == 3
    for table in tables:
        assert_adds_up(table, value.item())


def test_the_track_record_is_the_backtests(finished, page):
    scores = finished.sql("FROM scores WHERE model = 'wide' ORDER BY horizon DESC")
    assert page.tables_from("Errors")[0][1][1:] == [f"{x:.2f}" for x in scores["rmse"]]
    assert f"missed the first release by {scores['mae'][1]:.1f} on average" in page.text
    pairs = finished.sql(
        "SELECT relative_rmse, dm_pvalue, n, cw_pvalue FROM comparisons WHERE model = 'wide'"
        " AND benchmark = 'narrow' AND sample = 'all' ORDER BY horizon DESC"
    )
    row = next(row for row in page.tables_from("Benchmark")[0] if row[0] == "narrow")
    assert row[1:4] == ["{:.2f} p {:.3f} n {} CW {:.3f}".format(*pair) for pair in pairs.rows()]


def test_freshness_is_that_of_the_day(page):
    rows = {row[0]: row[1:] for table in page.tables_from("Series") for row in table}
    assert rows["Payrolls in $_$"] == ["Oct 2024", "6 Nov 2024", "6 Dec 2024"]
    assert rows["SIM_NEWS_ENERGY"][1] == "1 Nov 2024 assumed"
    assert "SIM_EXPORTS" not in rows


def test_the_page_needs_nothing_from_outside(page):
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert not any(word in page.text for word in ("url(", "@import", "http"))


def test_names_stay_text_in_the_page_and_its_charts(page):
    assert not page.tags & {"script", "iframe", "object"}
    for name in (SCRIPT, SQL, FORMULA, "Growth <i>in</i> $^$, 2024Q4"):
        assert name in page.text
    texts = [[node.text for node in chart.findall(".//{*}text")] for chart in page.charts]
    assert [FORMULA in found for found in texts] == [True, True, False, False]
    assert all("Simulated data" in found for found in texts)


def test_a_recomputed_point_is_the_nowcast_of_its_day_and_nothing_is_stored(own):
    store = own.path / "sglmidas.duckdb"
    before = store.read_bytes()
    assert "Recomputed for this page" in Page(own.report()).text
    assert store.read_bytes() == before
    point = path_of(own).filter("recomputed").row(2, named=True)
    real = own.nowcast(point["as_of"], "wide", period="2024Q4").row(0, named=True)
    assert [point["value"], point["upper_90"]] == pytest.approx([real["value"], real["upper_90"]])
    assert path_of(own).filter(as_of=point["as_of"])["recomputed"].to_list() == [False]


def test_earlier_days_and_other_periods_do_not_displace_the_headline(own):
    own.nowcast("2024-11-01", "wide", period="2024Q4")
    own.nowcast(DAY, "wide", period="2025Q1")
    assert "Nowcast as of 20 Nov 2024 Growth <i>in</i> $^$, 2024Q4" in Page(own.report()).text


def test_the_page_is_the_same_with_and_without_the_cache(own):
    first = own.report().read_text(encoding="utf-8")
    assert own.report().read_text(encoding="utf-8") == first
    shutil.rmtree(own.path / ".cache")
    assert own.report().read_text(encoding="utf-8") == first
    assert {day.weekday() for day in path_of(own).filter("recomputed")["as_of"]} == {4}


def test_stored_news_is_preferred(own):
    own.news("2024-10-03", DAY)
    text = Page(own.report()).text
    assert "Nowcast on 3 Oct 2024" in text
    assert "Recomputed for this page" not in text


def test_a_stored_value_that_cannot_be_reproduced_is_not_mixed_with_new_ones(own):
    with own._context.store.write() as connection:
        connection.execute("UPDATE nowcasts SET value = value + 0.3")
    page = Page(own.report())
    assert "gives another value than the stored one" in page.text
    assert "Hollow points" not in page.text
    assert not page.tables_from("Nowcast on")


def test_other_settings_stay_out_of_the_path_and_are_flagged_in_the_record(own):
    own.nowcast("2024-11-01")
    edit_config(own, "lags = 6", "lags = 5")
    own.nowcast(DAY)
    assert path_of(own).filter(~pl.col("recomputed"))["as_of"].to_list() == [ECONOMY_DAY]
    assert "settings were different in this backtest" in Page(own.report()).text


def test_an_old_nowcast_says_so_and_shows_nothing_later(fresh):
    fresh.nowcast("2024-05-25")
    page = Page(fresh.report())
    assert "not up to date" in page.text
    assert "The first release for 2024Q2, on 29 Jul 2024" in page.text
    assert f"{FORMULA} outside, 20 May 2024" in page.text
    assert "has no backtest yet" in page.text


def test_a_blocked_file_is_shown_without_its_folder(own):
    with pytest.raises(SglmidasError):
        feed(own, LONG + "SIM_PAYROLLS,2024-11-01,1,2031-01-01\n", "future.csv")
    text = Page(own.report()).text
    assert "A quality check has blocked" in text
    assert "Blocked: future.csv" in text
    assert str(own.path) not in text


def test_an_address_loses_its_host_and_query():
    assert _file_name("https://me:secret@host/a/data.csv?key=x/y") == "data.csv"


@pytest.mark.parametrize(
    ("model", "phrase", "n_tables"),
    [
        ("mean", "the mean of a sparse-group LASSO MIDAS regression (narrow) and a ridge", 3),
        ("ar1", "is an autoregression", 2),
        ("factor", "too slow to recompute", 0),
    ],
)
def test_any_model_can_be_published(fresh, model, phrase, n_tables):
    publish(fresh, model)
    value = fresh.nowcast(DAY, period="2024Q4")["value"].item()
    page = Page(fresh.report())
    assert phrase in page.text
    tables = page.tables_from("Baseline") + page.tables_from("Nowcast on")
    assert len(tables) == n_tables
    for table in tables:
        assert_adds_up(table, value)


def test_a_monthly_target_with_hundreds_of_series(fresh, monkeypatch):
    monkeypatch.setattr(_history, "_MOST_POINTS", 2)
    months = pl.date_range(date(2015, 1, 1), date(2024, 10, 1), "1mo", eager=True)
    noise = np.random.default_rng(0).normal(size=(300, len(months)))
    feed(fresh, pl.DataFrame({"date": months} | {f"SIM_NEWS_{k}": x for k, x in enumerate(noise)}))
    edit_config(fresh, 'series = "SIM_GDP"', 'series = "SIM_PRODUCTION"\nfrequency = "monthly"')
    edit_config(fresh, f'outside = ["{FORMULA}"]', "")
    edit_config(fresh, "benchmarks =", "# ")
    edit_config(fresh, "simulated = true", "")
    publish(fresh, "../dense")
    value = fresh.nowcast(DAY, period="2024-11")["value"].item()
    page = Page(fresh.report())
    assert "Growth <i>in</i> $^$, Nov 2024" in page.text
    assert "The model read 309 series" in page.text
    assert "quarter" not in page.text
    assert "imulated" not in page.text
    by_series = page.tables_from("Baseline")[1]
    assert len(by_series) <= 11
    assert_adds_up(by_series, value)


def test_a_pandemic_does_not_flatten_the_record():
    actual = pl.Series([*np.linspace(0, 4, 30), -30.0, 33.0])
    rows = pl.DataFrame({"actual": actual, "value": actual})
    rows = rows.with_columns(lower_90=actual - 2, upper_90=actual + 2)
    low, high = record_limits(rows)
    assert -3 < low < -2
    assert 6 < high < 7


def test_the_command_writes_the_page(finished, tmp_path, capsys):
    out = tmp_path / "new" / "today.html"
    assert main(["-w", str(finished.path), "report", "--out", str(out)]) == 0
    assert str(out) in capsys.readouterr().out
    assert "2024Q4" in Page(out).text


def test_a_backtest_is_no_nowcast(fresh, capsys):
    fresh.backtest("2019Q1", "2019Q1", "wide")
    assert main(["-w", str(fresh.path), "report"]) == 1
    assert "Make one with 'sglmidas nowcast'" in capsys.readouterr().err


def test_the_page_never_replaces_a_file_of_another_kind(own):
    with pytest.raises(ConfigError, match=r"ends in \.html"):
        own.report(own.path / "sglmidas.duckdb")
