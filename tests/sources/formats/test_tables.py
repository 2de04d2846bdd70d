"""Users' own long and wide tables, and outside nowcasts."""

import hashlib
import math
from datetime import date

import polars as pl
import pytest

from sglmidas._errors import SourceError
from sglmidas.sources._batch import OBSERVATIONS, OUTSIDE, SERIES
from tests.sources.helpers import column, frequencies, months, read, rows, values

DATED = """series_id,period,value,released
 gdp ,2020Q1,1.5,2020-04-29
gdp,2020Q1,,2020-05-28
gdp,2020Q2,-9,2020-07-30
"""
OUTSIDE_TEXT = "source,target_quarter,as_of,value,status\nbank,2020Q2,2020-05-01,-9.5,Live\n"


def test_a_blank_withdraws_in_a_dated_long_file():
    batch = read(DATED)
    assert rows(batch) == [
        ("gdp", "2020-01-01", 1.5, "2020-04-29"),
        ("gdp", "2020-01-01", None, "2020-05-28"),
        ("gdp", "2020-04-01", -9, "2020-07-30"),
    ]
    assert batch.series.rows() == [("gdp", "quarterly", None, "published")]
    assert batch.sha256 == hashlib.sha256(DATED.encode()).hexdigest()
    assert batch.observations.schema == pl.Schema(OBSERVATIONS)
    assert batch.series.schema == pl.Schema(SERIES)


def test_a_blank_is_no_observation_without_release_dates():
    batch = read("Series ID,Date,Value\na,2020Q1,\na,2020Q2,2\n")
    assert rows(batch) == [("a", "2020-04-01", 2, None)]
    assert batch.series["dating"].to_list() == ["none"]


def test_rows_that_parse_but_are_wrong_reach_the_gate_with_their_lines():
    wrong = [",2020Q3,1,2020-10-29", "gdp,,2,2020-10-29", "gdp,2020Q2,3,2020-07-30"]
    wrong += ["gdp,2021Q1,inf,2020-01-01", "gdp,2021Q2,NaN,2021-08-01"]
    found = {row[4]: row[:3] for row in read(DATED + "\n".join(wrong)).observations.rows()}
    assert found[5] == (None, date(2020, 7, 1), 1)
    assert found[6] == ("gdp", None, 2)
    assert (found[4][2], found[7][2], found[8][2]) == (-9, 3, math.inf)
    assert math.isnan(found[9][2])


def test_released_dates_only_a_file_without_dates():
    day = date(2020, 6, 5)
    batch = read(column(months(2020, 2)), released=day)
    assert batch.observations["released"].to_list() == [day, day]
    assert batch.series["dating"].to_list() == ["published"]
    for text in (DATED, OUTSIDE_TEXT, "date,GDP_20200429\n2020Q1,1\n"):
        with pytest.raises(SourceError, match="own release dates, so --released"):
            read(text, released=day)


def test_a_series_has_release_dates_in_all_rows_or_none():
    batch = read(DATED + "vix,2020Q1,30,\n")
    assert batch.series["dating"].to_list() == ["published", "none"]
    with pytest.raises(SourceError, match="line 5, column 'released': is empty"):
        read(DATED + "gdp,2020Q3,7,\n")


def test_a_release_month_is_dated_at_its_end():
    batch = read("series,period,value,vintage\ngdp,2019Q4,1,2020-02\n")
    assert rows(batch) == [("gdp", "2019-10-01", 1, "2020-02-29")]
    assert batch.series["dating"].to_list() == ["approximate"]


def test_a_wide_file_may_have_release_dates():
    batch = read("date,a,b,release date\n2020Q1,1,,2020-04-29\n2020Q1,,2,2020-05-28\n")
    assert rows(batch) == [
        ("a", "2020-01-01", 1, "2020-04-29"),
        ("b", "2020-01-01", 2, "2020-05-28"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DATED.replace("released", "out"), "second column of dates, 'out'"),
        ("period,gdp,out\n2020Q1,1,2020-04-29\n", "second column of dates, 'out'"),
        ("quarter,date,gdp\n2020Q1,2020-04-29,1\n", "'2020Q1' does not contain the date"),
        ("year,quarter,date,gdp\n2019,4,2020-01-30,1\n", "'2019' does not contain the date"),
        ("series,released,qtr,value\ngdp,2020-04-29,2020Q1,1\n", "no column named period"),
        ("series,period,first,last\ngdp,2020Q1,1,2\n", "Name one of them value"),
    ],
)
def test_release_dates_under_another_name_are_never_lost_or_taken_for_periods(text, cause):
    with pytest.raises(SourceError, match=cause):
        read(text)


@pytest.mark.parametrize("header", ["date,value\n", "date,\n", ""])
def test_an_unnamed_series_needs_an_id(header):
    text = header + "2020Q1,1\n2020Q2,2\n"
    with pytest.raises(SourceError, match="--series"):
        read(text)
    assert rows(read(text, series="gdp")) == [
        ("gdp", "2020-01-01", 1, None),
        ("gdp", "2020-04-01", 2, None),
    ]


def test_the_series_option_never_merges_series():
    for text in ("date,a,b\n2020Q1,1,2\n", DATED + "ip,2020Q1,1,2020-05-01\n"):
        with pytest.raises(SourceError, match="several series"):
            read(text, series="gdp")


def test_a_frequency_column_settles_a_short_series():
    batch = read("series,period,value,frequency\na,2020-03-31,1,Q\nb,2020-03-31,2,Monthly\n")
    assert frequencies(batch) == {"a": "quarterly", "b": "monthly"}
    assert [row[1] for row in rows(batch)] == ["2020-01-01", "2020-03-01"]


def test_prices_of_two_markets_do_not_share_ids():
    text = "Date,Open,Close\n2020-01-02,1,2\n2020-01-03,3,4\n"
    assert list(frequencies(read(text, "dax (1).csv"))) == ["DAX_CLOSE", "DAX_OPEN"]
    batch = read(text, series="DAX")
    assert (frequencies(batch), values(batch)) == ({"DAX": "daily"}, [2, 4])


def test_outside_nowcasts():
    batch = read(OUTSIDE_TEXT + "bank,2020-09-30,2020-08-01,3,\n")
    assert batch.outside.schema == pl.Schema(OUTSIDE)
    assert batch.outside.rows() == [
        ("bank", date(2020, 4, 1), date(2020, 5, 1), -9.5, "live", 2),
        ("bank", date(2020, 7, 1), date(2020, 8, 1), 3, "live", 3),
    ]
    assert batch.observations.is_empty()


def test_outside_nowcasts_by_period_need_its_length():
    text = "source,period,as_of,value\nbank,2020-06-30,2020-05-01,1\n"
    with pytest.raises(SourceError, match="--frequency"):
        read(text)
    assert read(text, frequency="quarterly").outside["period"].item() == date(2020, 4, 1)
    with pytest.raises(SourceError, match="needs the day"):
        read(OUTSIDE_TEXT.replace("2020-05-01", "2020-05"))


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        ("date,Time,x,Week\n2020Q1,7.5,1,3\n2020Q2,8.5,2,4\n", {}, "'Time', 'Week'"),
        ("series,date,Time,value\nx,2020Q1,09:00,1\nx,2020Q2,09:00,2\n", {}, "'Time'"),
        ("Year,Quarter,Week,x\n2020,1,3,1\n2020,2,4,2\n", {"date_column": ["A", "B"]}, "'Week'"),
        ("date,Time,x,Week\n2020Q1,7.5,1,3\n2020Q2,8.5,2,4\n", {"skip": "Time"}, "'Week'"),
        ("Year,Quarter,x\n2020,1,1\n2020,2,2\n", {}, None),
    ],
)
def test_a_column_named_as_a_part_of_the_date_is_used_or_noted(text, options, names):
    batch = read(text, **options)
    assert rows(batch) == [("x", "2020-01-01", 1, None), ("x", "2020-04-01", 2, None)]
    note = f"Passed over columns whose names make them parts of the date: {names}."
    assert batch.notes == ((note,) if names else ())
