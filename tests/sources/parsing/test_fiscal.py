"""Fiscal quarters and years keep their months, and calendar ones stay the calendar's."""

import pytest

from sglmidas._errors import SourceError
from tests.sources.helpers import column, frequencies, months, periods, read, rows

FISCAL_QUARTERS = ["2019-08-01", "2019-11-01", "2020-02-01"]
FISCAL_YEARS = ["2017-04-01", "2018-04-01", "2019-04-01"]
CALENDAR = ["2019-07-01", "2019-10-01", "2020-01-01"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("2019-08-01|2019-11-01|2020-02-01", FISCAL_QUARTERS),
        ("2019-10-31|2020-01-31|2020-04-30", FISCAL_QUARTERS),
        ("Aug-Oct 2019|Nov-Jan 2020|2020 Feb-Apr", FISCAL_QUARTERS),
        ("2019-08-01/2019-10-31|2019-11-01/P3M|Feb 2020 - Apr 2020", FISCAL_QUARTERS),
        ("2019-09-01/P3M|2019-12-01/P3M", ["2019-09-01", "2019-12-01"]),
        ("2019-08-15|2019-11-15|2020-02-15", CALENDAR),
        ("2019-09-01|2019-12-01|2020-03-01", CALENDAR),
        ("2019KW03|4. Quartal 2019|1º trimestre 2020", CALENDAR),
        ("2019 Qtr3|2019-IV|1st quarter 2020", CALENDAR),
        ("20193|20194|20201", CALENDAR),
    ],
)
def test_quarters(labels, expected):
    batch = read(column(labels.split("|")))
    assert (periods(batch), frequencies(batch)) == (expected, {"x": "quarterly"})


@pytest.mark.parametrize(
    "labels",
    [
        "2017-04-01|2018-04-01|2019-04-01",
        "2018-03-31|2019-03-31|2020-03-31",
        "2017/4-3.|2018/4-3.|2019/4-3.",
        "Apr 2017 - Mar 2018|2018-04-01/P1Y|2019-04-01 to 2020-03-31",
    ],
)
def test_years(labels):
    batch = read(column(labels.split("|")))
    assert (periods(batch), frequencies(batch)) == (FISCAL_YEARS, {"x": "annual"})
    assert any("April to March" in note for note in batch.notes)


def test_a_june_may_begin_or_end_the_year():
    with pytest.raises(SourceError, match="may begin or end a fiscal year"):
        read(column(["2017-06-01", "2018-06-01", "2019-06-01"]))


def test_a_collection_month_ends_the_year():
    lines = [
        ",Pay",
        "Collection Month,6",
        "Series ID,A1",
        *(f"{y}-06-01,1" for y in (2018, 2019, 2020)),
    ]
    assert periods(read("\n".join(lines))) == ["2017-07-01", "2018-07-01", "2019-07-01"]


def test_both_ends_in_two_columns():
    batch = read("period,period_end,x\n2019-12-01,2020-02-29,1\n")
    assert (periods(batch), frequencies(batch)) == (["2019-12-01"], {"x": "quarterly"})


@pytest.mark.parametrize(("wait", "expected"), [(2, CALENDAR), (3, FISCAL_QUARTERS)])
def test_a_release_before_the_fiscal_quarters_end_shows_a_calendar_one(wait, expected):
    days = months(2019, 24)
    lines = [f"x,{days[n]},1,{days[n + wait].replace(day=20)}" for n in (7, 10, 13)]
    assert periods(read("\n".join(["series,period,value,released", *lines]))) == expected


def test_among_month_ends_a_quarter_on_its_first_month_is_the_calendars():
    ends = ["07-31", "08-31", "09-30", "10-31", "11-30", "12-31"]
    lines = [f"2019-{end},1,{'' if n % 3 else 2}" for n, end in enumerate(ends)]
    found = rows(read("\n".join(["date,ip,gdp", *lines, "2020-01-31,1,2"])))
    assert [row[1] for row in found if row[0] == "gdp"] == CALENDAR


def test_rolling_quarters_are_monthly_and_dated_by_their_last_month():
    batch = read(column(["Oct-Dec 2019", "Nov-Jan 2020", "dez-jan-fev 2020"]))
    assert periods(batch) == ["2019-12-01", "2020-01-01", "2020-02-01"]
    assert frequencies(batch) == {"x": "monthly"}
