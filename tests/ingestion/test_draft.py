"""`init --from` on simulated series whose nature is known, under ids that say nothing."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from sglmidas import SglmidasError, Workspace
from sglmidas._context import Context
from sglmidas.drafting._proposal import draft_target
from tests.ingestion.drafts import (
    MONTHS,
    SEASON,
    config,
    dated,
    early_2025,  # noqa: F401  (a fixture)
    facts,
    left_out,
    noise,
    predictors,
    sheet,
    text,
    undated,
    waves,
    year_to_date,
)
from tests.series import growth, index, long, quarters

pytestmark = pytest.mark.filterwarnings("ignore::sglmidas.DataWarning")

ODD_IDS = ['a "b" \\ c', "# ] = [", "Größe €𝄞", "x*", "it's {x}", "=1+1"]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory, early_2025):  # noqa: F811
    y, days = quarters(index() + index(1), noise=0.004), pd.period_range("2015", "2025", freq="D")
    slow = {
        "y": y,
        "in_cents": 100 * y,
        "rounded_growth": growth(y).round(1),
        "annualised": 100 * ((y / y.shift()) ** 4 - 1),
        "on_the_year": 100 * y.pct_change(4),
        "its_change": y.diff(),
        "unadjusted": y * np.tile([0.95, 1, 1.01, 1.04], 25),
        "part": quarters(100 * index(1)),
    }
    monthly = {
        "index": 100 * index(),
        "growth": growth(index(2)),
        "change": pd.Series(80 * noise(3), MONTHS),
        "survey": 50 + 10 * waves(4),
        "balance": 40 * waves(5),
        "deficit": pd.Series(np.linspace(30, -60, 300) + noise(6), MONTHS),
        "rate": 7 + 2 * np.sin(np.arange(300) / 30) + 0.1 * waves(7),
        "with_season": 100 * index(8) * SEASON,
        "stopped": index(9)[:"2020-12"],
        "constant": 0 * index() + 5,
        "short": index(10)["2023-01":],
        "index_in_logs": 100 * np.log(index()).diff(),
        "on_year": 100 * index(12).pct_change(12),
        "always_rising": 100 * (index(13) * 1.01 ** np.arange(300)).pct_change(12),
        "so_far": year_to_date(100 * index(14)),
        "from_february": year_to_date(100 * index(15) * SEASON)[MONTHS.month > 1],
        "fiscal_total": year_to_date(100 * index(16)).shift(3, "M")[:"2024-12"],
        "chained": 100 + growth(index(17)),
        "year_ago_100": 100 + 100 * index(18).pct_change(12),
        "count": pd.Series(2 + 3 * noise(19), MONTHS).round().clip(lower=0),
        "steps": 3 + pd.Series(np.round(noise(30) / 3) / 4, MONTHS).cumsum(),
        "wages_YOY": 3 + waves(31),
        "sales_nsa": 100 * index(32),
        "orders_SA": 100 * index(33) * SEASON,
        "mislabelled_yoy": 9000 * index(34),
        "consumer confidence": 100 + 20 * np.sin(np.arange(300) / 30) + waves(35),
        "jobs, household survey": 9000 * index(36),
        "loans, USD mm": 250 + 20 * np.sin(np.arange(300) / 30) + waves(37),
    }
    odd = {name: 100 * index(20 + k) for k, name in enumerate(ODD_IDS)}
    prices = pd.Series(900 * np.exp(0.01 * noise(11, len(days)).cumsum()), days)
    data = [dated(50, **slow), dated(20, **monthly, **odd), dated(1, daily=prices)]
    data.append(dated(50, its_years=y.groupby(y.index.asfreq("Y")).sum()))
    return Workspace.init(tmp_path_factory.mktemp("mixed") / "w", data=data, target="y")


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("index", {"transform": "pch"}),
        ("part", {"transform": "pch"}),  # its dates are real, so it gives nothing away
        ("growth", {"transform": "pch", "published_as": "pch"}),
        ("change", {"transform": "diff", "published_as": "diff"}),
        ("survey", {"transform": "level"}),
        ("balance", {"transform": "level"}),
        ("deficit", {"transform": "diff"}),
        ("rate", {"transform": "diff"}),
        ("with_season", {"transform": "pch", "seasonal": "true"}),
        ("daily", {"transform": "pch", "kind": "financial"}),
        ("on_year", {"transform": "yoy", "published_as": "yoy"}),
        ("always_rising", {"transform": "yoy", "published_as": "yoy"}),
        ("so_far", {"transform": "pch", "published_as": "ytd"}),
        ("from_february", {"transform": "pch", "published_as": "ytd", "seasonal": "true"}),
        ("fiscal_total", {"transform": "pch", "published_as": "ytd", "year_start": "4"}),
        ("chained", {"transform": "pch", "published_as": "index_previous"}),
        ("year_ago_100", {"transform": "yoy", "published_as": "index_year_ago"}),
        ("count", {"transform": "level", "floor": "0"}),
        ("steps", {"transform": "diff"}),
        ("wages_YOY", {"transform": "yoy", "published_as": "yoy"}),
        ("sales_nsa", {"transform": "pch", "seasonal": "true"}),
        ("orders_SA", {"transform": "pch", "seasonal": "true"}),
        ("mislabelled_yoy", {"transform": "pch"}),
        ("jobs, household survey", {"transform": "pch"}),
        ("loans, USD mm", {"transform": "pch"}),
        ("consumer confidence", {"transform": "level"}),
    ],
)
def test_a_series_enters_by_its_nature(mixed, name, keys):
    assert facts(predictors(mixed)[name]) == keys


def test_what_the_words_and_the_values_leave_open_is_marked(mixed):
    marked = {name for name, row in sheet(mixed).items() if row["why"].startswith("Check")}
    assert marked >= {"orders_SA", "mislabelled_yoy", "on_year", "chained"}
    assert not marked & {"index", "wages_YOY", "so_far", "fiscal_total", "daily"}


def test_the_target_in_disguise_and_useless_series_are_named_and_left_out(mixed):
    twins = ["in_cents", "rounded_growth", "annualised", "on_the_year", "its_change", "unadjusted"]
    twins.append("its_years")
    expected = dict.fromkeys(twins, "the target") | {n: n for n in ("stopped", "constant", "short")}
    expected["index_in_logs"] = "repeats another"
    reasons = left_out(mixed)
    assert set(reasons) == set(expected)
    assert all(expected[name] in reason for name, reason in reasons.items())
    assert not set(reasons) & set(predictors(mixed))


def test_every_guess_has_its_reason_and_any_id_stays_itself(mixed):
    for row in sheet(mixed).values():
        guessed = facts(row).keys() - ({"transform"} if "published_as" in row else set())
        assert all(f"{key}: " in row["why"] for key in guessed), row
    assert set(ODD_IDS) <= set(predictors(mixed))
    written = (mixed.path / "series.csv").read_bytes()
    assert written.startswith(b"\xef\xbb\xbf") and b"\n'=1+1," in written


def test_the_config_is_short_and_leaves_the_facts_to_the_sheet(mixed):
    assert len(text(mixed).splitlines()) < 60
    assert config(mixed)["target"] == {"series": "y", "frequency": "quarterly"}
    assert [list(block) for block in config(mixed)["predictors"]] == [["series"]]
    categories = {name: row["category"] for name, row in predictors(mixed).items()}
    assert (categories["consumer confidence"], categories["wages_YOY"]) == ("Surveys", "Labour")
    assert categories["index"] != categories["rate"]


def test_every_predictor_reaches_the_model_and_the_backtest_can_start_where_it_says(mixed):
    columns = mixed.design("2024-12-31").columns
    assert all(any(f"/{name}:" in column for column in columns) for name in predictors(mixed))
    start = config(mixed)["backtest"]["start"]
    assert mixed.backtest(start, start, "ar1")["n"].to_list() == [1] * 3


def test_without_release_dates_components_go_and_lags_follow_the_files_edge(tmp_path):
    large, small = quarters(100 * index(1)), quarters(35 * index(2))
    total = large + small
    data = undated(
        y=total,
        large=large,
        small=small,  # too little correlated to tell, but it completes the sum
        its_months=100 * index(1) + 35 * index(2),
        unrelated=quarters(100 * index(3)),
        prompt=100 * index(4),
        slow=100 * index(5)[:"2024-09"],
        recession=(waves(6) > 0.3).astype(float),
    )
    fresh = undated(survey=(50 + 10 * waves(7)).shift(3, "M"))
    w = Workspace.init(tmp_path / "w", data=[data, fresh], target="y")
    assert set(left_out(w)) == {"large", "small", "its_months", "recession"}
    lags = {name: int(block["publication_lag"]) for name, block in predictors(w).items()}
    assert lags == {"unrelated": 90, "prompt": 45, "slow": 105, "survey": 15}
    released = w.sql("SELECT max(released) FROM vintages WHERE series_id = 'slow'").item()
    assert (released - date(2024, 9, 30)).days == 105


def test_a_source_is_recognised_by_its_first_releases_when_revisions_have_parted_it(tmp_path):
    first = quarters(100 * index())
    revised = long("y", first * np.exp(0.007 * noise(1, 100)), 0).assign(released=date(2025, 3, 1))
    data = pd.concat([dated(30, y=first, headline=growth(first).round(1)), revised])
    w = Workspace.init(tmp_path / "w", data=data.reset_index(drop=True), target="y")
    assert list(left_out(w)) == ["headline"]
    assert "no predictor" in text(w)


def test_a_stock_is_told_from_a_flow_by_the_periods_before_the_backtest(tmp_path):
    def stock(seed):
        return 100 * np.exp((0.003 + 0.02 * waves(seed, 0.7)).cumsum())

    def added(series):
        return np.log(series[2::3]).diff().diff().fillna(0).to_numpy()

    scored = np.arange(100) >= 34
    rates = 0.005 + added(stock(1)) + 3 * scored * added(stock(2)) + 0.002 * noise(3, 100)
    y = pd.Series(1000 * np.exp(rates.cumsum()), quarters(index()).index)
    data = dated(30, y=y, stock=stock(1), only_later=stock(2))
    found = predictors(Workspace.init(tmp_path / "w", data=data, target="y"))
    assert [name for name, block in found.items() if block.get("stock")] == ["stock"]


def test_an_unadjusted_fiscal_target(tmp_path):
    y = quarters(100 * index() * SEASON, "Q-JAN")[1:-1]
    rows = long("y", y, 40).assign(period_end=y.index.end_time.date)
    w = Workspace.init(tmp_path / "w", data=[rows, dated(20, x=100 * index())], target="y")
    target = config(w)["target"]
    assert (target["first_month"], sheet(w)["y"]["transform"]) == (2, "yoy")
    assert w.nowcast("2024-11-30", "ar1")["period_label"][0] == "2024-08/2024-10"


def test_the_day_of_the_download_bounds_each_lag_from_both_sides(tmp_path):
    monthly = {
        "prompt": 100 * index(1),
        "usual": index(2)[:"2024-11"],
        "slow": index(3)[:"2024-09"],
    }
    data = [undated(y=quarters(100 * index())[:"2024Q3"], **monthly)]
    data.append(undated(elsewhere=quarters(100 * index(4))))
    w = Workspace.init(tmp_path / "w", data=data, target="y", downloaded="2025-01-10")
    lags = {name: int(row["publication_lag"]) for name, row in sheet(w).items()}
    assert lags == {"y": 90, "prompt": 10, "usual": 41, "slow": 102, "elsewhere": 10}
    assert w.sql("SELECT max(released) FROM vintages").item() == date(2025, 1, 10)


def test_no_copy_of_a_quarter_is_known_before_the_quarter_has_ended(tmp_path):
    copies = pd.Series(quarters(100 * index(1))[MONTHS.asfreq("Q")].to_numpy(), MONTHS)
    data = undated(y=quarters(100 * index()), copies=copies)
    w = Workspace.init(tmp_path / "w", data=data, target="y", downloaded="2025-01-20")
    query = "SELECT released FROM vintages WHERE series_id = 'copies' AND period = '2024-07-01'"
    assert date(2024, 10, 20) <= w.sql(query).item() <= date(2024, 10, 22)
    with pytest.raises(SglmidasError, match="repeats each value for 3 months"):
        Workspace.init(tmp_path / "other", data=data, target="copies")


@pytest.mark.parametrize("way", ["sheet", "flag"])
def test_a_rate_that_is_listed_by_its_changes_keeps_its_days(tmp_path, way):
    gaps = np.random.default_rng(0).choice([35, 42, 49, 91], 120)
    days = pd.Timestamp("2023-12-06") - pd.to_timedelta(gaps.cumsum()[::-1], "D")
    rate = pd.Series(5 + np.sign(noise(1, 120)).cumsum() / 8, days, name="rate")
    data = {"data": [rate, undated(y=quarters(100 * index()), x=index(1))], "target": "y"}
    if way == "sheet":
        with pytest.raises(SglmidasError, match=r"carry_forward in series\.csv"):
            Workspace.init(tmp_path, **data)
        (tmp_path / "series.csv").write_text("series_id,carry_forward\nrate,true\n")
        w = Workspace.init(tmp_path, **data)
    else:
        w = Workspace.init(tmp_path, data=data["data"][1], target="y")
        w.ingest(rate, frequency="daily")
        (tmp_path / "series.csv").write_bytes(draft_target(Context.load(w.path), "x").sheet)
        assert sheet(w)["rate"]["transform"] == "diff"
    assert sheet(w)["rate"]["carry_forward"] == "true"
    stored = w.sql("SELECT period FROM vintages WHERE series_id = 'rate' ORDER BY 1")
    assert stored["period"].to_list() == list(days.date)
