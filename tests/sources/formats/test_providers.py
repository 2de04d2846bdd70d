"""Providers' layouts, on small made-up files."""

import json
from datetime import date

import pytest

from sglmidas._errors import SourceError
from tests.sources.helpers import as_of, frequencies, months, read, rows, workbook

FRED_MD = "sasdate,A,S&P 500\nTransform:,5,7\n11/1/2019,1,10\n12/1/2019,2,\n1/1/2020,3,30\n,,\n"


def spans(batch):
    return [tuple(map(str, row)) for row in batch.snapshots.rows()]


def test_alfred_wide_keeps_changes_and_withdrawals():
    batch = read(
        "observation_date\tX_20200528\tX_20200429\tX_20200625\n"
        "2019-07-01\t1.250\t1.250\t\n2019-10-01\t2.250\t2.250\t2.250\n2020-01-01\t3.500\t3.250\t3.500\n"
    )
    assert rows(batch) == [
        ("X", "2019-07-01", 1.25, "2020-04-29"),
        ("X", "2019-07-01", None, "2020-06-25"),
        ("X", "2019-10-01", 2.25, "2020-04-29"),
        ("X", "2020-01-01", 3.25, "2020-04-29"),
        ("X", "2020-01-01", 3.5, "2020-05-28"),
    ]
    days = ["2020-04-29", "2020-05-28", "2020-06-25"]
    assert spans(batch) == [("X", day, "2019-07-01", "2020-01-01") for day in days]


def test_alfred_wide_of_new_and_revised_values_withdraws_nothing():
    batch = read("date,X_20200130,X_20200429\n2019Q2,1,\n2019Q3,2,\n2019Q4,3,4\n2020Q1,,5\n")
    assert list(as_of(batch, "2020-04-29").values()) == [1, 2, 4, 5]
    assert batch.snapshots.is_empty()


def test_columns_headed_by_dates_are_vintages():
    text = "period,2020-04-29,2020-05\n2020Q1,1,2\n"
    with pytest.raises(SourceError, match="--series"):
        read(text)
    assert [row[2:] for row in rows(read(text, series="x"))] == [
        (1, "2020-04-29"),
        (2, "2020-05-31"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,X_20200429,latest\n2020Q1,1,2\n", "'latest' names no vintage"),
        ("date,X_20200431\n2020Q1,1\n", "real YYYY-MM-DD"),
        ("date,X_20200429\n2020Q1,1\n2020Q1,2\n", "line 3.*repeats the period of line 2"),
        ("date,X_20200429\n2020Q1,1\n,2\n2020Q2,3\n", "line 3.*has no date"),
        (FRED_MD.replace("5,7", "5,8"), "code of S&P 500 is '8'"),
        ("YEAR,QUARTER,CPI2,CPI3,CPI4,CPI5,CPI6\n2020,1,1,2,3,4,5\n", "Professional Forecasters"),
        ('{"count": 2, "observations": [{}]}', "1 of 2 rows"),
        ('{"observations": [{"date": "2020-01-01", "X_20200101": "1"}]}', "output_type=1"),
        ('{"data": []}', "not a reply of the FRED API"),
        ('{"observations": [', "not valid JSON"),
    ],
)
def test_a_broken_provider_file_is_refused(text, cause):
    with pytest.raises(SourceError, match=cause):
        read(text, "GDP.txt")


def test_alfred_long_withdraws_a_span_that_ends_without_a_successor():
    batch = read(
        "period_start_date,X,realtime_start_date,realtime_end_date\n"
        "2019Q3,1,2019-10-30,2020-01-29\n2019Q4,2,2020-01-30,2020-02-26\n2019Q4,3,2020-02-27,\n"
    )
    assert [row[2:] for row in rows(batch)] == [
        (1, "2019-10-30"),
        (None, "2020-01-30"),
        (2, "2020-01-30"),
        (3, "2020-02-27"),
    ]


def test_alfred_initial_releases_are_kept_apart_and_not_withdrawn():
    batch = read(
        "period_start_date,X,realtime_start_date,realtime_end_date\n"
        "2019Q3,1,2019-10-30,2019-11-26\n2019Q4,2,2020-01-30,2020-02-26\n2020Q1,3,2020-04-29,\n"
    )
    assert [row[::2] for row in rows(batch)] == [("X_FIRST", 1), ("X_FIRST", 2), ("X_FIRST", 3)]


def test_a_saved_reply_is_named_by_its_file_and_units_and_its_window_end_withdraws_nothing():
    day = {"realtime_start": "2020-05-01", "realtime_end": "2020-05-01"}
    text = json.dumps(
        {"units": "pch", "observations": [{**day, "date": "2020-03-01", "value": "1"}]}
    )
    assert rows(read(text, "INDPRO_today.json")) == [("INDPRO_PCH", "2020-03-01", 1, "2020-05-01")]
    with pytest.raises(SourceError, match="--series"):
        read(text, "observations.json")


@pytest.mark.parametrize("name", ["2020-02.csv", "2020-02-MD.csv", "FRED-MD_2020m02 (1).csv"])
def test_fred_md_is_dated_at_the_end_of_the_month_in_its_name(name):
    batch = read(FRED_MD + "2/1/2020,,\n", name, released=date(2020, 1, 1))
    assert {row[3] for row in rows(batch)} == {"2020-02-29"}
    assert batch.series.rows() == [
        ("A", "monthly", "dlog", "approximate"),
        ("S&P 500", "monthly", "dpch", "approximate"),
    ]
    assert spans(batch)[0] == ("A", "2020-02-29", "2019-11-01", "2020-02-01")


def test_this_months_vintage_is_not_dated_in_the_future():
    today = date.today()
    batch = read(FRED_MD, f"{today:%Y-%m}.csv")
    assert batch.observations["released"].max() == today


def test_fred_md_without_a_vintage_in_its_name():
    batch = read(FRED_MD, "current.csv")
    assert {row[3] for row in rows(batch)} == {None}
    assert (spans(batch), set(batch.series["dating"])) == ([], {"none"})
    batch = read(FRED_MD, "current.csv", released=date(2020, 2, 10))
    assert {row[3] for row in rows(batch)} == {span[1] for span in spans(batch)} == {"2020-02-10"}


def test_fred_qd_sits_on_last_months():
    text = (
        "sasdate,GDPC1\nfactors,0\ntransform,5\n6/1/2019,1\n9/1/2019,2\n12/1/2019,3\n3/1/2020,4\n"
    )
    batch = read(text, "FRED-QD_2020m05.csv")
    assert (batch.format, rows(batch)[-1]) == ("fred_qd", ("GDPC1", "2020-01-01", 4, "2020-05-31"))


def test_philadelphia_vintages_are_dated_late_across_the_millennium():
    sheet = [
        ["DATE", "RUC99Q4", "RUC00Q1", "RUC00M12"],
        ["1999:Q3", 1, 2, 3],
        ["1999:Q4", "#N/A", 4, 4],
    ]
    assert [row[2:] for row in rows(read(workbook({"ruc": sheet})))] == [
        (1, "1999-11-30"),
        (2, "2000-02-29"),
        (3, "2000-12-31"),
        (4, "2000-02-29"),
    ]


def test_the_spf_mean_is_not_taken_for_the_median():
    content = workbook({"Sheet1": [["YEAR", "QUARTER", "DRGDP2"], [2018, 4, 1], [2019, 1, 2]]})
    assert read(content, "Median_RGDP_Growth.xlsx").outside.select("source", "as_of").rows() == [
        ("spf_median", date(2018, 11, 30)),
        ("spf_median", date(2019, 3, 31)),
    ]
    assert set(read(content, "Mean_RGDP_Growth.xlsx").outside["source"]) == {"spf_mean"}


def test_only_the_new_york_feds_workbooks_are_dated_by_their_name():
    body = [[day, n, n, n if day.month % 3 == 0 else None] for n, day in enumerate(months(2016, 9))]
    theirs = read(
        workbook({"data": [["Date", "PAYEMS", "UNRATE", "GDPC1"], *body]}), "2016-10-31.xlsx"
    )
    assert rows(theirs)[0] == ("GDPC1", "2016-01-01", 2, "2016-10-31")
    assert spans(theirs)[0] == ("GDPC1", "2016-10-31", "2016-01-01", "2016-07-01")
    mine = read(workbook({"data": [["Date", "A", "B", "C"], *body]}), "2016-10-31.xlsx")
    assert {row[3] for row in rows(mine)} == {None}


def test_freds_workbook_has_a_sheet_for_each_frequency():
    sheets = {
        "README": [["FRED Graph Observations"]],
        "Monthly": [["observation_date", "M"], *([day, 1] for day in months(2020, 3))],
        "Quarterly": [["observation_date", "Q"], *([day, 2] for day in months(2020, 9)[::3])],
    }
    assert frequencies(read(workbook(sheets))) == {"M": "monthly", "Q": "quarterly"}


def test_a_saved_refusal_of_a_key_is_a_bad_file_and_not_a_bad_key():
    body = {"error_code": 400, "error_message": "Bad Request. Variable api_key is not set."}
    with pytest.raises(SourceError, match=r"error reply.*API key") as caught:
        read(json.dumps(body))
    assert type(caught.value) is SourceError
