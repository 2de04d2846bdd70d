"""Drafts of simulated series that were copied, filled in or scaled, as those of workbooks are."""

import logging
import re
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sglmidas import Workspace
from sglmidas._context import Context
from sglmidas.drafting._proposal import draft_target
from sglmidas.drafting._signs import codes_for_missing
from tests.ingestion.drafts import (
    MONTHS,
    SEASON,
    config,
    early_2025,  # noqa: F401  (a fixture)
    left_out,
    noise,
    predictors,
    sheet,
    undated,
    waves,
    year_to_date,
)
from tests.series import growth, index, quarters

pytestmark = pytest.mark.filterwarnings("ignore::sglmidas.DataWarning")

DOWNLOADED = date(2025, 1, 20)


def copied(seed, months, shift=0):
    series = 100 * index(seed)
    return series.groupby((np.arange(300) - shift) // months).transform("mean")


@pytest.fixture(scope="module")
def w(tmp_path_factory, early_2025):  # noqa: F811
    weeks = pd.period_range("2015", "2024-11-30", freq="W")
    monthly = {
        "fiscal_quarters": copied(1, 3, 1),
        "fiscal_years": copied(2, 12, 3),
        "late_copies": copied(3, 3)[:"2024-06"],
        "lines": (100 * index(4) * SEASON).where(MONTHS.month % 3 == 0).interpolate().round(2),
        "dragged_down": (100 * index(5)).mask(MONTHS >= "2024-10").ffill(),
        "zeros_yoy": (3 + 9 * waves(6)).round(1).mask(MONTHS >= "2024-11", 0),
        "no_january": year_to_date(100 * index(7)).mask(MONTHS.month == 1, 0),
        "fraction_yoy": index(8).pct_change(12),
        "spending_ytd_yoy": 8 + 9 * waves(9),
        "exports_usd_mm": 10 + 4 * waves(10),
        "sales_saar": pd.Series(2 + 3 * noise(11), MONTHS),
        "plain_mom": growth(index(12)).round(1),
        "unadjusted": 100 * index(13) * SEASON,
    }
    weekly = pd.Series(900 * np.exp(0.01 * noise(14, len(weeks)).cumsum()), weeks)
    data = [undated(y=quarters(100 * index())[:"2024Q3"], **monthly), undated(weekly=weekly)]
    folder = tmp_path_factory.mktemp("pitfalls") / "w"
    return Workspace.init(folder, data=data, target="y", downloaded=DOWNLOADED)


def released(w, name, period):
    query = "SELECT released FROM vintages WHERE series_id = ? AND period = ?"
    return w.sql(query, [name, date.fromisoformat(period)]).item()


def summary(w, target):
    return draft_target(Context.load(w.path), target).summary


def test_copies_wait_for_the_end_of_their_own_fiscal_period(w):
    assert released(w, "fiscal_quarters", "2023-02-01") > date(2023, 4, 30)
    assert released(w, "fiscal_years", "2022-04-01") > date(2023, 3, 31)


@pytest.mark.parametrize(
    ("name", "days_to_the_next"),
    [("late_copies", 31), ("dragged_down", 31), ("zeros_yoy", 30), ("weekly", 7)],
)
def test_what_was_not_out_on_the_day_of_the_download_is_not_due_by_then(w, name, days_to_the_next):
    ends = {"late_copies": "2024-06-30", "dragged_down": "2024-09-30", "zeros_yoy": "2024-10-31"}
    last = date.fromisoformat(ends.get(name, "2024-12-01"))
    assert days_to_the_next + int(sheet(w)[name]["publication_lag"]) > (DOWNLOADED - last).days


def test_an_interpolated_series_is_no_predictor_and_a_doubtful_target(w):
    assert list(left_out(w)) == ["lines"] and "interpolated" in left_out(w)["lines"]
    assert "A backtest of lines will flatter" in summary(w, "lines")


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("dragged_down", "as if filled in"),
        ("zeros_yoy", "as if filled in"),
        ("no_january", "years begin with 0"),
        ("fraction_yoy", "0.01 may stand for 1%"),
        ("spending_ytd_yoy", "the year so far"),
        ("exports_usd_mm", "never been zero or less"),
    ],
)
def test_a_doubt_is_in_the_sheet_and_is_told_when_the_series_becomes_a_target(w, name, doubt):
    assert re.match(f"Check[^\n]*{doubt}", predictors(w)[name]["why"])
    assert re.search(f"\nCheck[^\n]*{doubt}", summary(w, name))


def test_growth_at_an_annual_rate_is_told_from_plain_growth(w):
    rows = sheet(w)
    assert (rows["sales_saar"]["published_as"], rows["plain_mom"]["published_as"]) == ("pca", "pch")
    assert "Check" not in rows["plain_mom"]["why"]


def test_the_last_values_of_an_adjusted_target_are_adjusted(w):
    said = summary(w, "unadjusted")
    assert "seasonally adjusted" in said and "meant for a predictor" in said
    last = re.findall(r"2024-\d\d (-?\d+\.\d+)", said)
    assert len(last) == 4 and max(abs(float(value)) for value in last) < 5  # September adds 23%


def test_a_stated_year_start_holds_and_holidays_are_asked_for_until_stated(tmp_path, caplog):
    totals = year_to_date(100 * index(1)).shift(3, "M")[:"2024-12"]
    header = "series_id,published_as,year_start,transform,holidays\n"
    (tmp_path / "series.csv").write_text(header + "y,ytd,4,yoy,\n")
    with caplog.at_level(logging.INFO, "sglmidas"):
        w = Workspace.init(tmp_path, data=undated(y=totals, x=100 * index(2)), target="y")
    assert f"2024-12 {100 * index(1).pct_change(12)['2024-09']:.2f}" in caplog.text
    assert "the column holidays" in caplog.text
    (tmp_path / "series.csv").write_text(header + "y,ytd,4,yoy,CN\nx,,,pch,\n")
    assert "holiday" not in summary(w, "y") + summary(w, "x")


def test_one_code_for_no_value_does_not_hide_another():
    assert codes_for_missing(np.append(100 * index(), [-999, -99])) == [-999, -99]


def test_a_newer_copy_in_the_inbox_is_read_with_the_guessed_codes(tmp_path):
    frame = pd.DataFrame({name: 100 * index(k) for k, name in enumerate("ya")})
    frame.loc["2010-01":"2010-03", "a"] = 99999
    frame.to_csv(path := tmp_path / "data.csv", index_label="month")
    w = Workspace.init(tmp_path / "w", data=path, target="y")
    assert config(w)["sources"][1] == {"type": "path", "path": "inbox", "missing": [99999]}
    shutil.copy(path, w.path / "inbox")
    w.ingest()
    assert w.sql("SELECT max(value) FROM vintages").item() < 999
