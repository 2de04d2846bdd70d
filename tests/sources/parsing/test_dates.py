"""Spellings of periods, and the frequency that they show."""

from datetime import date, timedelta

import pytest

from sglmidas._errors import SourceError
from tests.sources.helpers import column, frequencies, months, periods, read, rows, workbook

MONTHS = ["2019-11-01", "2019-12-01", "2020-01-01", "2020-02-01"]
QUARTERS = ["2019-07-01", "2019-10-01", "2020-01-01", "2020-04-01"]


@pytest.mark.parametrize(
    "labels",
    [
        "2019-11-30|2019-12-31|2020-01-31|2020-02-29",
        "2019-11-29|2019-12-31|2020-01-31|2020-02-28",
        "2019-11-01|2019-12-02|2020-01-02|2020-02-03",
        "2019-11-15|2019-12-15|2020-01-15|2020-02-15",
        "2019-11|2019-12|2020-01|2020-02",
        "2019:11|2019:12|2020:01|2020:02",
        "2019M11|2019m12|2020M1|2020-M02",
        "201911|201912|202001|202002",
        "20191101|20191201|20200101|20200201",
        "11/2019|12/2019|1/2020|2/2020",
        "Nov-19|Dec-19|Jan-20|FEB-20",
        "November 2019|Dez 2019|2020 janv.|2020 Feb",
        '30 Nov 2019|31-Dec-19|"Jan 31, 2020"|29. Februar 2020',
        "30/11/2019|31/12/2019|31/01/2020|29/02/2020",
        "11/30/19|12/31/19|1/31/20|2/29/20",
        "01.11.2019|01.12.2019|01.01.2020|01.02.2020",
        "11/1/2019|12/1/2019|1/1/2020|2/1/2020",
        "43770|43800|43831|43862.0",
        "2019-11-01 00:00:00|2019-12-01T00:00:00Z|2020-01-01T00:00:00+01:00|2020/02/01 4:00 PM",
    ],
)
def test_months(labels):
    batch = read(column(labels.split("|")))
    assert (periods(batch), frequencies(batch)) == (MONTHS, {"x": "monthly"})


@pytest.mark.parametrize(
    "labels",
    [
        "2019Q3|2019q4|2020:Q1|2020-Q2",
        "Q3 2019|4Q19|Q1-20|2020 T2",
        "2019-09-30|2019-12-31|2020-03-31|2020-06-30",
        "2019-09-30|2019-12-31|2020-03-27|2020-06-30",
        "2019-09-01|2019-12-01|2020-03-01|2020-06-01",
        "Sep-19|Dec-19|Mar-20|Jun-20",
        "01/07/2019|01/10/2019|01/01/2020|01/04/2020",
    ],
)
def test_quarters(labels):
    batch = read(column(labels.split("|")))
    assert (periods(batch), frequencies(batch)) == (QUARTERS, {"x": "quarterly"})


@pytest.mark.parametrize("labels", ["2018|2019|2020", "2018-12-31|2019-12-31|2020-12-31"])
def test_years(labels):
    batch = read(column(labels.split("|")))
    assert periods(batch) == ["2018-01-01", "2019-01-01", "2020-01-01"]
    assert frequencies(batch) == {"x": "annual"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Year,Month,x\n2019,12,1\n2020.0,1.0,2\n", MONTHS[1:3]),
        ("month,year,x\nDecember,2019,1\nJan,2020,2\n", MONTHS[1:3]),
        ("year,period,x\n2019,M12,1\n2020,M01,2\n", MONTHS[1:3]),
        ("year,quarter,x\n2019,4,1\n2020,Q1,2\n", QUARTERS[1:3]),
        ("day,month,year,x\n2,1,2020,1\n3,1,2020,2\n", ["2020-01-02", "2020-01-03"]),
        ("year,month,date,x\n2019,12,2019-12-31,1\n2020,1,2020-01-31,2\n", MONTHS[1:3]),
    ],
)
def test_dates_in_parts(text, expected):
    batch = read(text)
    assert (periods(batch), list(frequencies(batch))) == (expected, ["x"])


def test_day_or_month_first_is_asked():
    text = column(["01/02/2024", "01/03/2024", "01/04/2024"])
    with pytest.raises(SourceError, match=r"line 2.*'01/02/2024'.*--date-order"):
        read(text)
    assert periods(read(text, date_order="dmy")) == ["2024-02-01", "2024-03-01", "2024-04-01"]
    assert periods(read(text, date_order="mdy")) == ["2024-01-02", "2024-01-03", "2024-01-04"]


def test_a_release_date_may_show_the_order_of_the_periods():
    batch = read("series,period,value,released\nx,01/02/2024,1,15/03/2024\n")
    assert rows(batch) == [("x", "2024-02-01", 1, "2024-03-15")]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["13/01/2024", "01/14/2024"], "line 3.*not a date with the day first"),
        (["2020Q4", "2020Q5"], "'2020Q5' is not in the calendar"),
        (["2020-01-31T23:00:00Z"], "time in UTC"),
        (["20-01-15", "20-02-15"], "could begin with the year"),
        (["Jan-62", "Jan-20"], "century"),
        (["2020Q1", "2020-05"], "mix labels"),
        ([date(2000, 1, 1) + timedelta(14 * n) for n in range(30)], "not evenly.*--frequency"),
    ],
)
def test_unclear_dates_are_refused(labels, cause):
    with pytest.raises(SourceError, match=cause):
        read(column(labels))


@pytest.mark.parametrize("form", ["{}:{}", "{}:0{}", "{}/0{}", "{} {}", "{}0{}", "{}.0{}"])
def test_numbers_that_go_from_four_to_next_years_one_are_quarters(form):
    text = column([form.format(*pair) for pair in ((2019, 3), (2019, 4), (2020, 1), (2020, 2))])
    batch = read(text)
    assert periods(batch) == periods(read(text, frequency="quarterly")) == QUARTERS
    assert "--frequency monthly" in batch.notes[0]
    assert periods(read(text, frequency="monthly"))[1:3] == ["2019-04-01", "2020-01-01"]


@pytest.mark.parametrize("labels", [["2020:1", "2020:2"], ["201901", "201903", "202002"]])
def test_other_numbers_that_never_pass_four_are_asked(labels):
    with pytest.raises(SourceError, match=r"month or a quarter.*--frequency"):
        read(column(labels))


def test_two_digit_years_cross_the_millennium():
    assert periods(read(column(["Dec-99", "Jan-00"]))) == ["1999-12-01", "2000-01-01"]


def test_a_week_ends_on_its_stamp_and_holidays_keep_the_grid():
    fridays = ["2020-03-20", "2020-03-27", "2020-04-03", "2020-04-09", "2020-04-17", "2020-04-24"]
    batch = read(column(fridays))
    assert frequencies(batch) == {"x": "weekly"}
    assert periods(batch) == [str(date(2020, 3, 14) + timedelta(7 * n)) for n in range(6)]


def test_weeks_by_their_first_day_or_number():
    mondays = ["2019-12-23", "2019-12-30", "2020-01-06"]
    assert periods(read(column(mondays, header="week_start"))) == mondays
    assert periods(read(column(["2019-W52", "2020-W01", "2020-W02"]))) == mondays


def test_each_series_of_a_file_has_its_own_frequency():
    lines = [
        f"{day},{n},{n if day.month % 3 == 0 else ''}" for n, day in enumerate(months(2020, 9))
    ]
    batch = read("\n".join(["date,ip,gdp", *lines]))
    assert frequencies(batch) == {"gdp": "quarterly", "ip": "monthly"}
    assert periods(batch)[:3] == ["2020-01-01", "2020-04-01", "2020-07-01"]


@pytest.mark.parametrize(
    "labels", [["2020-03-31"], ["2020-01-01", "2020-04-01"], ["2020-01-04", "2020-02-01"]]
)
def test_a_short_update_keeps_its_stamps_and_has_no_frequency(labels):
    batch = read(column(labels))
    assert (periods(batch), frequencies(batch)) == (labels, {"x": None})


def test_the_frequency_option_serves_only_the_series_that_need_it():
    text = "series,period,value\ngdp,2020Q1,1\nip,2020-03-31,2\n"
    batch = read(text, frequency="monthly")
    assert frequencies(batch) == {"gdp": "quarterly", "ip": "monthly"}
    assert periods(batch) == ["2020-01-01", "2020-03-01"]


@pytest.mark.parametrize("wrong", ["daily", "quarterly"])
def test_the_frequency_option_cannot_contradict_the_dates(wrong):
    with pytest.raises(SourceError, match=f"'x' is monthly, but --frequency says {wrong}"):
        read(column(months(2020, 12)), frequency=wrong)


def as_typed(month):
    """What a spreadsheet makes of a label such as Jan-15 that is typed in 2024."""
    return date(2024, month.month, month.year - 2000) if month.year > 2000 else month


@pytest.mark.parametrize(
    "meant",
    [
        months(2015, 60),
        months(2015, 60)[::-1],
        months(2015, 60)[::3],
        months(1998, 72),
        [month for month in months(2015, 60) if month.month > 1],
    ],
    ids=["months", "newest first", "quarters", "from the last century", "without January"],
)
@pytest.mark.parametrize("saved", ["down", "across", "as text"])
def test_months_that_a_spreadsheet_took_for_days_are_refused_until_settled(meant, saved):
    days = list(map(as_typed, meant))
    cells = [["date", "x"], *([day, number + 0.5] for number, day in enumerate(days))]
    content = {
        "down": workbook({"Data": cells}),
        "across": workbook({"Data": [["name", *days], ["x", *(row[1] for row in cells[1:])]]}),
        "as text": column([f"{day.month}/{day.day}/{day.year}" for day in days]),
    }[saved]
    order = {"date_order": "mdy"} if saved == "as text" else {}
    with pytest.raises(
        SourceError, match=r"made days of .* --date-format %b-%y.*--frequency daily"
    ):
        read(content, **order)
    restored = read(content, date_format="%b-%y", **order)
    assert periods(restored) == sorted(map(str, meant))
    assert frequencies(restored) == frequencies(read(column(meant)))
    if meant == months(2015, 60):
        assert periods(read(content, frequency="daily", **order)) == sorted(map(str, days))


@pytest.mark.parametrize(
    "meant", [months(2023, 12), months(2022, 13), months(2015, 60)[::6], months(2015, 96)[::12]]
)
def test_too_few_such_months_are_never_stored_under_the_year_of_typing(meant):
    with pytest.raises(SourceError, match="four digits for the year"):
        read(column(list(map(as_typed, meant))), date_format="%b-%y")


def test_months_that_were_added_rightly_stay_as_they_are():
    meant = months(2021, 40)
    days = [as_typed(month) if month.year < 2024 else month for month in meant]
    assert periods(read(column(days), date_format="%b-%y")) == list(map(str, meant))


def test_true_days_are_not_taken_for_months():
    days = [date(2024, 1, 2) + timedelta(number) for number in range(365)]
    lines = [f"m,{month},1" for month in months(2024, 12)] + [f"d,{day},1" for day in days]
    batch = read("\n".join(["series,date,value", *lines]))
    assert frequencies(batch) == {"d": "daily", "m": "monthly"}
    cells = [["date", "x"], *([day, 1] for day in days)]
    sheets = {"Days": cells, "Months": [["date", "y"], ["Jan-24", 1], ["Feb-24", 2], ["Mar-24", 3]]}
    assert frequencies(read(workbook(sheets), date_format="%b-%y")) == {
        "x": "daily",
        "y": "monthly",
    }
