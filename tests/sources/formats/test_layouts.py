"""The layouts of statistical offices and vendors. All figures are made up."""

from datetime import date

import pytest

from sglmidas._errors import SourceError
from tests.sources.helpers import as_of, frequencies, read, rows, values, workbook
from tests.sources.layouts import LAYOUTS, RELEASE, A, B, table


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_undated_values(layout):
    text, first, second = LAYOUTS[layout]
    batch = read(text)
    assert table(batch) == {first: A, second: B}
    assert set(frequencies(batch).values()) == {"quarterly"}
    assert set(batch.series["dating"]) == {"none"}


UNCLEAR = {
    "name,2019,2020\nGoods,1,2\nGoods,3,4\n": "line 3: gives 'Goods' another value",
    "name,2019,,2020,\na,1,0.1,2,0.2\n": "column 3 has values but no period",
    "name,2019Q4,2020Q5,2020Q2\na,1,2,3\n": "'2020Q5' is not in the calendar",
    "name,2019Q4,2020Q1\na,1,2\nb,3,oops\n": "line 3, column '2020Q1': 'oops' is not a number",
    "name,2019Q4,2020Q1\na,1,2\nb,3,4\nc,5": "may be cut off",
    "x,2016,2017,2018,2019\na,1,2,3,4\ny,2012,2013,2014,2015\nb,1,2,3,4\n": "second table",
    "Year,Oct,Nov,Dec,Jan,Feb\n2019,1,2,3,4,5\n": "the year of each is unclear",
    "Year,Jan,Feb,Mar\n2019,1,2,3\n": "--series",
    "year,x\n2018-19,1\n2019-20,2\n": "fiscal period: give its first month with --year-start",
    "year,x\n2009-10,1\n2010-11,2\n": "fiscal period: give its first month with --year-start",
    "date,x\n2019-S1,1\n2019-S2,2\n": "half-years only",
    "date,x\n2019Q4,1.5m\n2020Q1,2bn\n": "'1.5m' is not a number",
    "date,x\n2019Q4,1.5%\n2020Q1,0.02\n": "'1.5%' is not a number like the others",
    "Code,A,B,A\n,x,y,z\n2019Q4,1,2,3\n2020Q1,1,2,3\n": "gives 'A' another value",
    "colour,size\nred,1\n": "line 1 has 'colour', 'size'",
    ";;x\n2019;December;1\n;January;2\n;February;3\n": "'January' is not a date",
}


@pytest.mark.parametrize("text", UNCLEAR, ids=UNCLEAR.values())
def test_an_unclear_layout_is_refused_with_what_was_seen(text):
    with pytest.raises(SourceError) as caught:
        read(text)
    assert UNCLEAR[text] in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "period,x,stamp\n2020Q1,1,2020-03-31\n2020Q2,2,2020-06-30\n",
        "date,x,stamp\n2020-01-01,1,2020-01-31\n2020-02-01,2,2020-02-29\n",
        "period,x,stamp\n2020Q1,1,2020-02-15\n2020Q2,2,2020-05-15\n",
    ],
)
def test_a_date_inside_the_period_is_passed_over_and_never_taken_for_its_release(text):
    batch = read(text)
    assert [(row[0], *row[2:]) for row in rows(batch)] == [("x", 1, None), ("x", 2, None)]
    assert "'stamp'" in batch.notes[0]
    assert "release" not in batch.notes[0]


def test_one_country_alone_keeps_its_name_in_the_id():
    header = "LOCATION,INDICATOR,FREQUENCY,TIME,Value,Flag Codes\n"
    ids = [list(frequencies(read(f"{header}{code},PAY,A,2019,1,\n"))) for code in ("AL", "BL")]
    assert ids == [["AL.PAY.A"], ["BL.PAY.A"]]


@pytest.mark.parametrize(
    ("top", "row", "expected"),
    [
        ("TIME,GEO,UNIT,Value", "{},AL,Euro,1", "AL.Euro"),
        ("Serie,Periodo,Total", "PIB,{},1", "PIB.Total"),
        ("Branch,Perioden,Pay_1", "307,{},1", "307.Pay_1"),
        ("Security,A Index\nDate,PX_LAST", "{},1", "A Index.PX_LAST"),
    ],
)
def test_a_heading_that_all_of_a_providers_files_share_is_not_the_whole_id(top, row, expected):
    lines = [row.format(f"2020Q{quarter}") for quarter in (1, 2, 3)]
    assert list(frequencies(read("\n".join([top, *lines])))) == [expected]


def test_vintages_with_remarks_in_their_headings():
    text = "Publication date and period,Sep-19 [2016 prices],Nov-19 1st\nQ1 2019,1,2\n"
    assert [row[2:] for row in rows(read(text, series="gdp"))] == [
        (1, "2019-09-30"),
        (2, "2019-11-30"),
    ]


def test_a_users_own_id_stays_whatever_stands_beside_it():
    assert list(frequencies(read("series_id,country,date,value\ngdp,AL,2019,1\n"))) == ["gdp"]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("Group,A,B\nwhen,x,y\n2019Q4,1,2\n2020Q1,3,4\n", ["x", "y"]),
        ("series,qtr,released,value\nx,2019Q4,2020-01-30,1\nx,2020Q1,2020-04-30,2\n", ["x"]),
        ("country,date,pay,quality\nAL,2019,1,rough\nAL,2020,2,fair\nAL,2021,2,fair\n", ["AL.pay"]),
        (
            "DATE,Exports,CPI,Imports,COUNTRY\n2019,1,2,3,AL\n",
            ["AL.CPI", "AL.Exports", "AL.Imports"],
        ),
        (
            "Title,a,b\nRelease date,2020-09-03,2020-09-03\nCode,A,B\n2019Q4,1,2\n2020Q1,1,2\n",
            ["A", "B"],
        ),
    ],
)
def test_tables_that_resemble_another_layout(text, ids):
    assert list(frequencies(read(text))) == ids


@pytest.mark.parametrize("labels", ["EUR,EUR", "rough,fair"])
def test_a_remark_does_not_name_a_series(labels):
    first, second = labels.split(",")
    with pytest.raises(SourceError, match="--series"):
        read(f"date,value,kind\n2019,1,{first}\n2020,2,{second}\n2021,3,{second}\n")


def test_a_grid_of_years_and_months_takes_its_id_from_above():
    cells = [["Series Id:", "ABC1"], ["Years:", "2019 to 2020"], []]
    cells += [["Year", "Jan", "Feb", "Mar", "HALF1"], [2019, 1, 2, 3, 9], [2020, 4]]
    expected = [("2019-01", 1), ("2019-02", 2), ("2019-03", 3), ("2020-01", 4)]
    assert table(read(workbook({"Data": cells}))) == {"ABC1": expected}


def test_kinds_of_money_are_no_months():
    assert list(frequencies(read("year,M1,M2,M3\n2019,1,2,3\n"))) == ["M1", "M2", "M3"]


def test_several_frequencies_in_one_column_under_a_release_date():
    batch = read(RELEASE)
    assert frequencies(batch) == {"ABCD": "monthly", "ABCD.A": "annual", "ABCD.Q": "quarterly"}
    assert set(batch.observations["released"]) == {date(2020, 9, 2)}


def test_options_choose_one_frequency_and_set_the_release_date_aside():
    batch = read(RELEASE, frequency="quarterly", series="pay")
    assert rows(batch) == [("pay", "2019-10-01", 1, None), ("pay", "2020-01-01", 2, None)]


def test_the_thirteenth_month_is_the_year():
    lines = [f"A,2019,M{month:02},{month}" for month in range(1, 14)]
    batch = read("\n".join(["series_id,year,period,value", *lines, "B,2019,Q01,7"]))
    assert frequencies(batch) == {"A": "monthly", "A.A": "annual", "B": "quarterly"}
    assert values(batch) == [*range(1, 14), 7]


def test_one_name_at_two_frequencies_side_by_side():
    batch = read(",gdp,,,gdp\n2018,8,,2019Q4,1\n2019,9,,2020Q1,2\n2020,7,,2020Q2,3\n")
    assert frequencies(batch) == {"gdp": "quarterly", "gdp.A": "annual"}


def test_vintages_down_the_side():
    text = "freq,revdate,geo\\TIME_PERIOD\t2019-Q4\t2020-Q1\n"
    text += "Q,2020-02-14,AL\t1\t:\nQ,2020-05-15,AL\t:\t2\n"
    batch = read(text, "estat_pay_vtg_filtered.tsv")
    assert as_of(batch, "2020-05-14") == {("PAY_VTG.Q.AL", "2019-10-01"): 1}
    assert as_of(batch, "2020-05-15") == {("PAY_VTG.Q.AL", "2020-01-01"): 2}


def test_a_vintage_in_the_name_of_a_real_time_file_is_dated_late():
    batch = read(
        "Name:,X.A,X.B\nDescription:,Pay,Jobs\nQ3-2000,1,2\nQ4-2000,3,4\n", "quarterly_200102.csv"
    )
    assert set(batch.observations["released"]) == {date(2001, 2, 28)}
    assert set(batch.series["dating"]) == {"approximate"}


def test_search_interest_has_weeks_that_begin_on_their_date_and_values_under_one():
    text = "Category: All\n\nWeek,rent: (Aland)\n2020-07-12,<1\n2020-07-19,3\n2020-07-26,0\n"
    assert [row[1:3] for row in rows(read(text))] == [
        ("2020-07-12", 0.5),
        ("2020-07-19", 3),
        ("2020-07-26", 0),
    ]


def test_destatis_writes_no_change_as_a_dash():
    text = (
        "Tabelle: 12345-0001\n;;Stand;Rate\n2020;Januar;-;-0,1\n2020;Februar;5;-\n2020;März;x;1\n"
    )
    assert table(read(text)) == {
        "12345-0001.Rate": [("2020-01", -0.1), ("2020-02", 0), ("2020-03", 1)],
        "12345-0001.Stand": [("2020-02", 5)],
    }


def test_a_sheet_that_lists_the_others_is_no_data():
    index = [["Name", "Start", "End", "Count"], ["a", date(2019, 1, 1), date(2020, 1, 1), 2]]
    data = [["name", 2019, 2020], ["a", 1, 2]]
    assert values(read(workbook({"Index": index, "Data": data}))) == [1, 2]


def test_the_description_beside_a_table_is_accepted_and_stores_nothing():
    assert read('"Cube Title","Product Id"\n"Pay",1\n').observations.is_empty()
