"""Workbooks as economists keep them, and options that serve several tables. All are made up."""

import re
import shlex

import pytest

from sglmidas._errors import SourceError
from tests.sources.helpers import column, frequencies, months, periods, read, rows, values, workbook

MONTHS = months(2021, 24)
QUARTERS = MONTHS[::3]
MONTHLY = [["date", "ip", "sales"], *([day, n, 50 + n] for n, day in enumerate(MONTHS))]
QUARTERLY = [["date", "gdp", "imports"], *([day, n, 50 + n] for n, day in enumerate(QUARTERS))]
ODDLY_DATED = [["when", "gdp"], *([f"{2021 + n // 4}#{n % 4 + 1}", n + 0.5] for n in range(8))]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
TURKISH = [
    *("Ocak", "Şubat", "Mart", "Nisan", "Mayıs", "Haziran"),
    *("Temmuz", "Ağustos", "Eylül", "Ekim", "Kasım", "Aralık"),
]
ALL_MONTHS = [("x", str(day), float(n), None) for n, day in enumerate(MONTHS)]


def sheet(lines, **options):
    return read(workbook({"S": lines}), **options)


def refusal(lines, **options):
    with pytest.raises(SourceError) as error:
        sheet(lines, **options)
    return str(error.value)


def beside(left, right):
    """Two tables with an empty column between them."""
    return [[*row, "", *(right[n] if n < len(right) else [])] for n, row in enumerate(left)]


@pytest.mark.parametrize("names", [ROMAN, TURKISH])
def test_months_of_any_language_are_known_by_their_order(names):
    down = [[d.year if d.month == 1 else "", names[d.month - 1], n] for n, d in enumerate(MONTHS)]
    assert rows(sheet([["y", "m", "x"], *down], date_column=["y", "m"])) == ALL_MONTHS
    across = [["", 2021, *[""] * 11, 2022], ["", *names, *names], ["x", *range(24)]]
    assert rows(sheet(across, date_row=[1, 2])) == ALL_MONTHS
    grid = [["Year", *names], [2021, *range(12)], [2022, *range(12, 24)]]
    assert rows(sheet(grid, date_row=1, series="x")) == ALL_MONTHS
    if names == ROMAN:
        assert rows(sheet(grid, series="x")) == ALL_MONTHS
        assert rows(sheet([["y", "m", "x"], *down])) == ALL_MONTHS
    else:
        assert "--date-row 1" in refusal(grid)


def test_ten_months_and_two_other_columns_are_no_unknown_language():
    names = [f"{day:%b}" for day in MONTHS[:10]]
    lines = [["Year", *names, "YTD", "Change"], [2021, *range(12)], [2022, *range(12)]]
    assert sheet(lines, series="x").observations.height == 20


def test_unknown_months_in_one_cell_may_run_backwards_but_not_from_april():
    labels = [f"{TURKISH[day.month - 1]} {day.year}" for day in MONTHS]
    assert rows(read(column(labels[::-1], range(23, -1, -1)), date_column="A")) == ALL_MONTHS
    fiscal = [f"{TURKISH[(n + 3) % 12]} {2021 + n // 12}" for n in range(24)]
    with pytest.raises(SourceError, match="is not a date"):
        read(column(fiscal), date_column="A")


@pytest.mark.parametrize("years", [(2021, 2022), (2022, 2021)])
def test_months_under_a_fiscal_year_are_not_dated_a_year_early(years):
    order = [*range(3, 12), 0, 1, 2]
    body = [[y, f"{MONTHS[m]:%b}", 12 * (y - 2021) + n] for y in years for n, m in enumerate(order)]
    lines = [["Year", "Month", "x"], *body]
    assert "--year-start" in refusal(lines)
    batch = sheet(lines, year_start=4)
    assert periods(batch) == [str(day) for day in months(2021, 27)[3:]]
    assert values(batch) == list(range(24))


def test_series_that_take_turns_within_a_year_show_no_fiscal_year():
    body = [[d.year, f"{d:%b}", s, 1.5] for y in (0, 12) for s in "ab" for d in MONTHS[y : y + 12]]
    batch = sheet([["year", "month", "series_id", "value"], *body], year_start=4)
    assert periods(batch) == 2 * [str(day) for day in MONTHS]


def test_a_fiscal_year_is_carried_to_its_quarters():
    parts = ["Apr-Jun", "Jul-Sep", "Oct-Dec", "Jan-Mar"]
    lines = [["", 2021, "", "", "", 2022], ["", *parts, *parts], ["gdp", *range(8)]]
    assert "--year-start" in refusal(lines)
    assert periods(sheet(lines, year_start=4)) == [str(day) for day in months(2021, 27)[3::3]]


@pytest.mark.parametrize(
    ("labels", "days"),
    [
        ([2021 + n / 4 for n in range(8)], QUARTERS),
        ([round(2021 + n / 12, 3) for n in range(24)], MONTHS),
        ([round(day.year + day.month / 100, 2) for day in MONTHS], MONTHS),
        ([round(2021.1 + n // 4 + n % 4 / 10, 1) for n in range(8)], QUARTERS),
    ],
)
def test_periods_written_as_decimals(labels, days):
    assert periods(sheet([["date", "x"], *([label, 1] for label in labels)])) == list(
        map(str, days)
    )


def test_quarters_may_stand_above_their_years():
    lines = [["", *["Q1", "Q2", "Q3", "Q4"] * 2], ["", *[2021] * 4, *[2022] * 4], ["x", *range(8)]]
    assert rows(sheet(lines)) == [("x", str(day), n, None) for n, day in enumerate(QUARTERS)]


def test_annual_values_before_the_quarters_are_no_part_of_the_id():
    top = ["", 2019, 2020, 2021, "", "", "", 2022]
    batch = sheet([top, ["", "", "", *["Q1", "Q2", "Q3", "Q4"] * 2], ["x", 7.5, 8.5, *range(8)]])
    assert rows(batch) == [("x", str(day), n, None) for n, day in enumerate(QUARTERS)]
    assert batch.former_ids == {"x": "x.7.5.8.5"}
    assert "Passed over columns of whole years: B, C." in batch.notes


def test_havers_rows_of_numbers_are_details():
    head = [["202101 !M", "IP@US", "LR@US"], [".T1", 192101, 194801], [".MAG", 0, 0]]
    batch = sheet([*head, *([int(f"{day:%Y%m}"), 1.5, 2.5] for day in MONTHS)])
    assert frequencies(batch) == {"IP@US": "monthly", "LR@US": "monthly"}


def test_a_note_names_the_other_row_that_could_name_the_series():
    lines = [["Variable", "ip", "sales"], ["Provider", "Office", "Bank"], *MONTHLY[1:]]
    assert "For names such as 'ip', give --id-rows 1." in sheet(lines).notes[0]
    assert sheet(lines, id_rows=1).notes == ()


def test_statistics_above_a_series_are_no_part_of_its_description():
    def description(mean):
        head = [["", "Output"], ["Series ID", "X1"], ["Mean", mean]]
        return sheet([*head, *([day, 1.5] for day in MONTHS)]).descriptions

    assert description(1.5) == description(1.75) == {"X1": "Output"}


def test_a_title_over_the_dates_names_a_table_of_one_series():
    left = [["IP Index", ""], *(row[:2] for row in MONTHLY[1:])]
    right = [["GDP Index", ""], *(row[:2] for row in QUARTERLY[1:])]
    found = frequencies(sheet(beside(left, right)))
    assert found == {"GDP Index": "quarterly", "IP Index": "monthly"}


@pytest.mark.parametrize(
    ("right", "options"),
    [
        (ODDLY_DATED, {"date_format": "%Y#%q"}),
        ([["ym", "gdp"], *([int(f"{day:%Y%m}"), 1.5] for day in QUARTERS)], {}),
    ],
)
def test_a_second_table_does_not_take_the_dates_of_the_first(right, options):
    lines = beside(MONTHLY, right)
    first, second = re.findall(r"--cells (\w+:\w+)", refusal(lines))
    assert set(frequencies(sheet(lines, cells=first))) == {"ip", "sales"}
    assert periods(sheet(lines, cells=second, **options)) == list(map(str, QUARTERS))


def test_a_heading_among_the_rows_is_refused_with_the_cells_above_it():
    lines = [*MONTHLY[:21], ["Forecast"], *MONTHLY[21:]]
    assert "--cells A1:C21" in refusal(lines)
    assert periods(sheet(lines, cells="A1:C21"))[-1] == "2022-08-01"


def test_a_sheet_with_unknown_dates_is_a_doubt_and_a_list_of_series_is_not():
    lags = [["name", "lag"], *([name, 30] for name in "abcdef")]
    content = workbook({"M": MONTHLY, "Q": ODDLY_DATED, "lags": lags})
    (doubt,) = read(content).doubts
    assert "sheet 'Q'" in doubt
    assert "--date-format" in doubt
    assert read(content, skip="Q").doubts == ()


def test_a_date_format_serves_only_the_sheets_that_are_spelt_so():
    spelt = [["date", "ip"], *([f"{day:%Ym%m}", 1.5] for day in MONTHS)]
    batch = read(workbook({"M": spelt, "Q": ODDLY_DATED}), date_format="%Y#%q")
    assert frequencies(batch) == {"gdp": "quarterly", "ip": "monthly"}


@pytest.mark.parametrize("options", [{"until": 2020}, {"skip": ["ip", "sales"]}])
def test_options_may_leave_nothing_of_one_table(options):
    earlier = [["date", "gdp"], *([day, 1.5] for day in months(2019, 24)[::3])]
    for sheets in ({"M": MONTHLY, "Q": earlier}, {"S": beside(MONTHLY, earlier)}):
        assert frequencies(read(workbook(sheets), **options)) == {"gdp": "quarterly"}
    with pytest.raises(SourceError, match="holds no values"):
        read(workbook({"M": MONTHLY, "Q": QUARTERLY}), until=2000)


def test_a_frequency_serves_one_of_the_tables_side_by_side():
    batch = sheet(beside(MONTHLY, QUARTERLY), frequency="monthly")
    assert frequencies(batch)["gdp"] == "quarterly"


def test_a_column_can_be_skipped_in_one_sheet_alone():
    bad = [*QUARTERLY[:-1], [QUARTERS[-1], 1, "1/2"]]
    content = workbook({"M": MONTHLY, "Q": bad})
    with pytest.raises(SourceError, match="'Q!C'"):
        read(content)
    assert set(frequencies(read(content, skip="Q!C"))) == {"ip", "sales", "gdp"}


def test_a_row_can_be_skipped_by_its_label_wherever_it_comes_to_stand():
    label = shlex.split(refusal([*MONTHLY[:9], ["Std dev", 1, 2]]).split(" or --skip")[1])[0]
    batch = sheet([*MONTHLY, ["Std dev", 1, 2]], skip=label.rstrip(","))
    assert batch.observations.height == 48


@pytest.mark.parametrize("options", [{"skip": 10}, {"cells": "A1:C9"}])
def test_a_row_number_that_the_file_has_outgrown_is_noted(options):
    assert sheet([*MONTHLY[:9], ["Std dev", 1, 2]], **options).notes == ()
    assert sheet(MONTHLY, **options).notes == ("--skip or --cells left out rows with dates: 10.",)


def test_a_skip_that_names_nothing_is_noted():
    assert sheet(MONTHLY, skip=["sales", "slaes"]).notes == (
        "Nothing in the file is called 'slaes', as --skip says.",
    )


def test_skipping_the_other_series_lets_one_be_named():
    long = "series_id,period,value\na,2020Q1,1\nb,2020Q1,2\n"
    batch = read(long, skip="b", series="x")
    assert rows(batch) == [("x", "2020-01-01", 1, None)]
    assert batch.notes == ()


def test_until_leaves_out_a_longer_period_that_runs_past_it():
    content = workbook({"M": MONTHLY, "Q": QUARTERLY})
    for until, quarter in (("2022-10", "2022-07-01"), ("2022-12", "2022-10-01")):
        last = {name: period for name, period, *_ in rows(read(content, until=until))}
        assert (last["ip"], last["gdp"]) == (f"{until}-01", quarter)


def test_years_marked_as_forecasts_name_until():
    content = column(["2021", "2022", "2023F", "2024F"])
    for options in ({}, {"until": 2023}):
        with pytest.raises(SourceError, match=r"'2023F' is marked as a forecast.*--until"):
            read(content, **options)
    assert values(read(content, until=2022)) == [1, 2]
    assert "--until" in read(column(["2021", "2022", "2023 (f)"])).notes[0]


def test_columns_that_give_no_series_are_noted():
    assert read("date,a,b\n2020Q1,1,\n2020Q2,2,\n").notes == (
        "Passed over columns without values: 'b'.",
    )
    long = "series_id,period,value,kind\na,2020Q1,1,actual\na,2020Q2,2,forecast\n"
    assert read(long).notes == ("Passed over columns of text: 'kind'.",)
