"""The layouts of statistical offices and vendors. All figures are made up."""

from datetime import date

import pytest

from sglmidas._errors import SourceError
from tests.sources.helpers import as_of, frequencies, read, rows, values, workbook


def table(batch):
    """{series: [(period, value), ...]}, with periods as 2020-01."""
    found = {}
    for series, period, value, _ in rows(batch):
        found.setdefault(series, []).append((period[:7], value))
    return found


A = [("2019-10", 1.5), ("2020-01", 2.5), ("2020-04", 3.5)]
B = [("2019-10", 4), ("2020-01", 5), ("2020-04", 6)]

#: The same two quarterly series, and the ids that they get.
LAYOUTS = {
    "across": ("name,2019Q4,2020Q1,2020Q2\na,1.5,2.5,3.5\nb,4,5,6\n", "a", "b"),
    "across, newest first, with notes": (
        "Output\nUpdated:,2020-09-01\n,2020-Q2,2020-Q1,2019-Q4\na,3.5,2.5,1.5\n"
        "b,6,5,4\nSource: us\n",
        "a",
        "b",
    ),
    "across, with codes and their names": (
        "Country Name,Country Code,Series Name,Series Code,2019Q4 [YR2019Q4],2020Q1 [YR2020Q1],"
        "2020Q2 [YR2020Q2]\nAland,AL,Pay,P.1,1.5,2.5,3.5\nBland,BL,Pay,P.1,4,5,6\n",
        "AL.P.1",
        "BL.P.1",
    ),
    "across, with flags in columns": (
        "Dataset:,Pay [pay_q__custom_7]\nLast updated:,12/11/2024 23:00\nSex,,Total\n"
        "TIME,2019-Q4,,2020-Q1,,2020-Q2,\nGEO (Labels),,,,,,\nAland,1.5,,2.5,b,3.5,p\n"
        "Bland,4,,5,,6,\nSpecial value\n:,not available\nb,break in time series\n",
        "PAY_Q.Total.Aland",
        "PAY_Q.Total.Bland",
    ),
    "across, with codes between commas": (
        "freq,geo\\TIME_PERIOD\t2019-Q3 \t2019-Q4 \t2020-Q1 \t2020-Q2 \n"
        "Q,AL\t: c\t1.5 \t2.5 e\t3.5 bp\nQ,BL\t: \t4 \t5 \t6 \n",
        "Q.AL",
        "Q.BL",
    ),
    "across, with years over quarters": (
        "Line,,2019,2020,\n,,Q4,Q1,Q2\n1,a,1.5,2.5,3.5\n2,b,4,5,6\n",
        "a",
        "b",
    ),
    "across, with the measure in each heading": (
        "region;Pay 2019K4;Pay 2020K1;Pay 2020K2;Jobs 2019K4;Jobs 2020K1;Jobs 2020K2\n"
        "North;1,5;2,5;3,5;4;5;6\n",
        "North.Pay",
        "North.Jobs",
    ),
    "across, with the measures above": (
        ";Pay;;;Jobs;;\n;2020T2;2020T1;2019T4;2020T2;2020T1;2019T4\nTotal;3,5;2,5;1,5;6;5;4\n",
        "Total.Pay",
        "Total.Jobs",
    ),
    "across, under headings": (
        ",2019Q4,2020Q1,2020Q2\nExports,,,\nGoods,1.5,2.5,3.5\nImports,,,\nGoods,4,5,6\n",
        "Exports.Goods",
        "Imports.Goods",
    ),
    "across, with merged labels": (
        "country,measure,2019Q4,2020Q1,2020Q2\nAL,pay,1.5,2.5,3.5\n,jobs,4,5,6\n",
        "AL.pay",
        "AL.jobs",
    ),
    "across, with rows of flags": (
        "Libellé;idBank;Dernière mise à jour;Période;2019-T4;2020-T1;2020-T2\n"
        "Paie;001;30/08/2020 07:30;;1.5;2.5;3.5\nCodes;;;;A;A;P\n"
        "Emploi;002;30/08/2020 07:30;;4;5;6\n",
        "001",
        "002",
    ),
    "years across, quarters down": (
        "name,part,2019,2020\na,Q1,,2.5\na,Q2,,3.5\na,Q4,1.5,\nb,Q1,,5\nb,Q2,,6\nb,Q4,4,\n",
        "a",
        "b",
    ),
    "a year a row": (
        "Series ID,Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual\na,2019,,,,1.5,9\na,2020,2.5,3.5,,,\n"
        "b,2019,,,,4,9\nb,2020,5,6,,,\n",
        "a",
        "b",
    ),
    "ids among details": (
        "Title,Pay,Jobs\nFrequency,Quarter,Quarter\nPublication date,03-Sep-2020,03-Sep-2020\n"
        "Series ID,A1,B1\n31/12/2019,1.5,4\n31/03/2020,2.5,5\n30/06/2020,3.5,6\n",
        "A1",
        "B1",
    ),
    "ids over columns of flags": (
        "Libellé;Paie;Codes;Emploi;Codes\nidBank;001;;002;\nDernière mise à jour;30/08/2020;;"
        "30/08/2020;\nPériode;;;;\n2020-T2;3.5;P;6;A\n2020-T1;2.5;A;5;A\n2019-T4;1.5;A;4;A\n",
        "001",
        "002",
    ),
    "keys over details": (
        ",X.Q.A,X.Q.A_FLAGS,X.Q.B\n,Pay,,Jobs\nunit,EUR,,one\nlast update,2020-09-02 13:40:39,,"
        "2020-09-03 13:40:39\n2019-Q4,1.5,,4\n2020-Q1,2.5,,5\n2020-Q2,3.5,Provisional,6\n",
        "X.Q.A",
        "X.Q.B",
    ),
    "names over units": (
        "Prices\n,Oil,Gas\n,($/bbl),($/mmbtu)\n2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "Oil",
        "Gas",
    ),
    "names under headings": (
        ",Aland,Bland\n,Pay,Pay\n2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "Aland",
        "Bland",
    ),
    "prices under a ticker": (
        "Price,Close,Open\nTicker,ABC,ABC\nDate,,\n2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "ABC_CLOSE",
        "ABC_OPEN",
    ),
    "codes under names": (
        "Name,PAY VOLA,JOBS VOLA\nCode,ALPAY,ALJOB\nCURRENCY,E,E\nQ4 2019,1.5,4\nQ1 2020,2.5,5\n"
        "Q2 2020,3.5,6\n",
        "ALPAY",
        "ALJOB",
    ),
    "details with a point before them": (
        "20194 *Q,PAY@X,JOB@X\n.DESC,Pay,Jobs\n.T1,Q1-1990,Q1-1990\n.LSM,Sep-01-2020,Sep-01-2020\n"
        "2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "PAY@X",
        "JOB@X",
    ),
    "years beside quarters": (
        "Tabelle: 12345-0002\n;;Lohn;Stellen\n;;2015=100;in (%)\n2019;4. Quartal;1,5;4\n"
        "2020;1. Quartal;2,5;5\n;2. Quartal;3,5;6\n__________\nStand: 01.09.2020\n",
        "12345-0002.Lohn",
        "12345-0002.Stellen",
    ),
    "quarters by their months": (
        "Real\n,Pay,Jobs\n2019/10-12.,1.5,4\n2020/ 1- 3.,2.5,5\n4- 6.,3.5,6\n*Notes\n",
        "Pay",
        "Jobs",
    ),
    "side by side": (
        "date,a,,date,b\n2019Q4,1.5,,2020Q2,6\n2020Q1,2.5,,2020Q1,5\n2020Q2,3.5,,2019Q4,4\n",
        "a",
        "b",
    ),
    "side by side under tickers": (
        "A Index,,,B Index,\nDate,PX_LAST,,Date,PX_LAST\n2019-12-31,1.5,,2019-12-31,4\n"
        "2020-03-31,2.5,,2020-03-31,5\n2020-06-30,3.5,,2020-06-30,6\n",
        "A Index.PX_LAST",
        "B Index.PX_LAST",
    ),
    "a panel of countries": (
        "country,year,quarter,pay\nAL,2019,4,1.5\nAL,2020,1,2.5\nAL,2020,2,3.5\nBL,2019,4,4\n"
        "BL,2020,1,5\nBL,2020,2,6\n",
        "AL.pay",
        "BL.pay",
    ),
    "dimensions of any name": (
        "CubeId;pay\nPublishingDate;2020-09-01 14:30\n\nDate;D0;Value\n2019-Q4;A;1.5\n"
        "2020-Q1;A;2.5\n"
        "2020-Q2;A;3.5\n2019-Q4;B;4\n2020-Q1;B;5\n2020-Q2;B;6\n",
        "pay.A",
        "pay.B",
    ),
    "dimensions, each with its name": (
        "LOCATION,Country,SUBJECT,Subject,TIME,Time,PowerCode Code,PowerCode,Value,Flag Codes\n"
        + "".join(
            f"{code},{code}and,P,Pay,{period},{period},0,Units,{value},\n"
            for code, numbers in (("AL", (1.5, 2.5, 3.5)), ("BL", (4, 5, 6)))
            for period, value in zip(("2019-Q4", "2020-Q1", "2020-Q2"), numbers, strict=True)
        ),
        "AL.P",
        "BL.P",
    ),
    "the quarter as a dimension": (
        "time;1_variable_attribute_code;1_variable_attribute_label;value;value_variable_code\n"
        "2019;QUART4;4. Quartal;1,5;A\n2020;QUART1;1. Quartal;2,5;A\n2020;QUART2;2. Quartal;3,5;A\n"
        "2019;QUART4;4. Quartal;4;B\n2020;QUART1;1. Quartal;5;B\n2020;QUART2;2. Quartal;6;B\n",
        "A",
        "B",
    ),
    "a panel numbered by codes": (
        "firm,period,pay\n7,2019Q4,1.5\n7,2020Q1,2.5\n7,2020Q2,3.5\n"
        "9,2019Q4,4\n9,2020Q1,5\n9,2020Q2,6\n",
        "7.pay",
        "9.pay",
    ),
    "a label that repeats the period": (
        "year,period,label,a,b\n2019,Q04,2019 Qtr4,1.5,4\n2020,Q01,2020 Qtr1,2.5,5\n"
        "2020,Q02,2020 Qtr2,3.5,6\n",
        "a",
        "b",
    ),
    "across, under the word for a quarter": (
        "Setor;Trimestre\n;4º trimestre 2019;1º trimestre 2020;2º trimestre 2020\n"
        "a;1,5;2,5;3,5\nb;4;5;6\nFonte: nós, em, April 2024\n",
        "a",
        "b",
    ),
    "period ends beside the periods": (
        "DATE,TIME PERIOD,Pay (X.Q.A),Jobs (X.Q.B)\n2019-12-31,2019Q4,1.5,4\n"
        "2020-03-31,2020Q1,2.5,5\n"
        "2020-06-30,2020Q2,3.5,6\n",
        "X.Q.A",
        "X.Q.B",
    ),
    "flags and percent signs": (
        "date,a,b\n2019Q4,1.5%,4 r\n2020Q1*,2.5 %,5(P)\n2020Q2 p,3.5%,6*\n",
        "a",
        "b",
    ),
    "a list of records": (
        '[{"date":"2019Q4","a":1.5,"b":4},{"date":"2020Q1","a":2.5,"b":5},'
        '{"date":"2020Q2","a":"3.5","b":6}]',
        "a",
        "b",
    ),
}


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


RELEASE = (
    "Title,Pay\nCDID,ABCD\nUnit,m\nRelease date,02-09-2020\nNext release,1 October 2020\n"
    "Important notes,\n2018,10\n2019,20\n2019 Q4,1\n2020 Q1,2\n2020 JAN,3\n2020 FEB,4\n"
)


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
