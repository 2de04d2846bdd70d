"""Tables that the user describes, and the description that is guessed. All figures are made up."""

import shlex
from datetime import date

import pandas as pd
import pytest

from sglmidas import Workspace
from sglmidas._errors import ConfigError, IngestError, SourceError
from sglmidas.cli._main import main
from sglmidas.sources._read import read_frame
from tests.sources.helpers import column, frequencies, months, periods, read, rows, values, workbook
from tests.sources.layouts import LAYOUTS, RELEASE, A, B, table
from tests.sources.test_saved_files import SAVED

BODY = "2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n"
#: Files that are refused or read otherwise, and the options that give the series a and b.
DESCRIBED = {
    "cells": ("x,,,7\nwhen,a,b,\n" + BODY + "check,9,9\n", {"cells": "A2:C5"}),
    "open cells": ("date,a,b,c\n" + BODY.replace("\n", ",9\n"), {"cells": "A:C"}),
    "header rows": ("date,a,b\nweight,0.5,0.25\n" + BODY, {"header_rows": 2}),
    "header rows under a title": ("Title\n\n,a,b\n" + BODY, {"header_rows": 1}),
    "the row of names": (",a,b\n,Pay,Jobs\n" + BODY, {"id_rows": 1}),
    "a date format": ("t,a,b\n" + BODY.replace("Q", "#"), {"date_format": "%Y#%q"}),
    "a date format across": (
        "n,4~19,1~20,2~20\na,1.5,2.5,3.5\nb,4,5,6\n",
        {"date_format": "%q~%y"},
    ),
    "dates in two columns": (
        "a,b,y,n\n1.5,4,2019,4\n2.5,5,2020,1\n3.5,6,,2\n",
        {"date_column": ["y", "D"]},
    ),
    "the column of ids": (
        "what,t,v\n" + "".join(f"{n},{p}-01,{v}\n" for n in "ab" for p, v in {"a": A, "b": B}[n]),
        {"id_columns": "what", "skip": "none such"},
    ),
    "the column of ids across": (
        "code,name,2019Q4,2020Q1,2020Q2\n1x,a,1.5,2.5,3.5\n2x,b,4,5,6\n",
        {"id_columns": "name"},
    ),
    "ids after the values": (
        "2019Q4,2020Q1,2020Q2,name\n1.5,2.5,3.5,a\n4,5,6,b\n",
        {"date_row": 1, "id_columns": "name"},
    ),
    "a bad column": (
        "date,a,b,c\n"
        + BODY.replace("\n", ",1/2\n", 1).replace("5\n", "5,1\n").replace("6\n", "6,\n"),
        {"skip": "c"},
    ),
    "a bad row": ("date,a,b\nsoon,7,8\n" + BODY, {"skip": 2}),
    "a bad series across": (
        "n,2019Q4,2020Q1,2020Q2\na,1.5,2.5,3.5\nc,1,1/2,1\nb,4,5,6\n",
        {"skip": "c"},
    ),
    "marks": ("date,a,b\n2019Q3,99999.0,n.v.\n" + BODY, {"missing": [99999, "n.v."]}),
    "marks with a comma": (
        ("date,a,b\n2019Q3,-99.90,\n" + BODY).replace(",", ";").replace(".", ","),
        {"missing": "-99,9"},
    ),
    "forecasts": ("date,a,b\n" + BODY + "2020Q3,1,1\n", {"until": "2020Q2"}),
    "middle months": (
        "date,a,b\n2019-11-01,1.5,4\n2020-02-01,2.5,5\n2020-05-01,3.5,6\n",
        {"year_start": 1},
    ),
    "fiscal quarters": (
        "Year,Quarter,a,b\n2020-21,Q1,3.5,6\n2019-20,Q4,2.5,5\n,Q3,1.5,4\n",
        {"year_start": 4},
    ),
    "fiscal years by their end": (
        "t,a,b\nFY20 Q1,1.5,4\nFY20 Q2,2.5,5\nFY20 Q3,3.5,6\n",
        {"year_start": 10, "date_format": "FY%E Q%q"},
    ),
    "quarters in unknown words": (
        "n,year,w,x,y,z\na,2019,,,,1.5\na,2020,2.5,3.5,,\nb,2019,,,,4\nb,2020,5,6,,\n",
        {"date_column": "year", "date_row": 1},
    ),
}


@pytest.mark.parametrize("case", DESCRIBED)
def test_a_table_is_read_as_it_is_described(case):
    text, options = DESCRIBED[case]
    found = table(read(text, **options))
    assert {name.removesuffix(".v"): series for name, series in found.items()} == {"a": A, "b": B}


FILES = {
    **{name: (text, {}) for name, (text, *_) in LAYOUTS.items() if "side by side" not in name},
    **{name: (SAVED[name], {}) for name in ("titles", "units", "notes", "dates last", "excel")},
    **{f"described: {name}": case for name, case in DESCRIBED.items()},
    "a release": (RELEASE, {}),
    "release dates": ("series,period,value,released\ngdp,2020Q1,1,2020-04-29\n", {}),
    "headings like letters": ("date,B,A\n" + BODY, {}),
}


@pytest.mark.parametrize("name", FILES)
def test_the_options_that_are_shown_give_the_same_batch(name):
    content, given = FILES[name]
    batch = read(content, **given)
    assert set(batch.places) == set(batch.series["series_id"])
    again = read(content, **given | next(iter(batch.places.values()))[1])
    assert again.observations.equals(batch.observations)
    assert (again.series.rows(), again.descriptions) == (batch.series.rows(), batch.descriptions)


REMEDIES = [
    ("date,a,b\n2020Q1,1,2\n2020Q2,oops,2\n", "--missing oops"),
    ("date,a,a\n2020Q1,1,2\n", "--skip C"),
    ("Code,A1,B1,A1\n,x,y,z\n2019Q4,1,2,3\n", "--skip D"),
    ("name,2019,2020\nGoods,1,2\nGoods,3,4\n", "--skip 3"),
    ("date,,b\n2020Q1,1,2\n", "--skip B"),
    ("date,a\n2020Q1,1\nsoon,2\n2020Q2,3\n", "--skip 3"),
    ("date,a,b\n2020Q1,1,2\n2020Q2,3", "--skip 3"),
    ("date,a,out\n2020Q1,1,2020-04-29\n", "--release-column C"),
    ("date,a,out\n2020Q1,1,2020-04-29\n", "--skip C"),
    ("series,period,first,last\ngdp,2020Q1,1,2\n", "--id-columns A"),
    ("date,X_20200429,latest\n2020Q1,1,2\n", "--skip"),
    ("x,2016,2017,2018,2019\na,1,2,3,4\ny,2012,2013,2014,2015\nb,1,2,3,4\n", "--cells A1:E2"),
    ("date,a\n11211,1\n11212,2\n11301,3\n", "--date-format %R%m"),
    ("date,a\n2020-01-31T23:00:00Z,1\n", "--date-format %Y-%m-%d%*"),
]


@pytest.mark.parametrize(("text", "remedy"), REMEDIES)
def test_a_refusal_names_an_option_that_gets_past_it(text, remedy):
    with pytest.raises(SourceError) as caught:
        read(text)
    assert remedy in str(caught.value)
    flag, value = [*remedy.split(), "latest"][:2]
    assert values(read(text, **{flag[2:].replace("-", "_"): value}))


@pytest.mark.parametrize(
    "options",
    [
        {"cells": "5-7"},
        {"date_format": "%m"},
        {"date_format": "%Y %k"},
        {"until": "soon"},
        {"year_start": 13},
        {"header_rows": -1},
        {"date_column": "when"},
        {"id_rows": 9},
        {"cells": "F1:G9"},
    ],
)
def test_an_option_that_cannot_be_followed_is_named(options):
    with pytest.raises((ConfigError, SourceError), match=next(iter(options)).replace("_", "-")):
        read("date,a,b\n" + BODY, **options)


@pytest.mark.parametrize(
    ("head", "program"),
    [
        (b"MATLAB 5.0 MAT-file, Platform\0", "MATLAB"),
        (b"RDX3\nX\n\0\0\0\3", "R"),
        (b"X\n\0\0\0\3\0\4", "R"),
        (b'<?xml version="1.0"?>\n<!DOCTYPE gretldata SYSTEM "gretldata.dtd">', "gretl"),
        (b"New MicroTSP Workfile\0", "EViews"),
        (b'CHARSET="ANSI";\nAXIS-VERSION="2010";', "PC-Axis"),
    ],
)
def test_the_files_of_other_programs_are_named(head, program):
    with pytest.raises(SourceError, match=f"is a file of {program}, "):
        read(head)


NAMES = "Jan Feb Mar Apr {} Jun Jul Aug Sep Okt Nov {}"


@pytest.mark.parametrize("may", ["Maj", "Touko"])
def test_a_month_is_not_dropped_because_its_name_is_unknown(may):
    names, numbers = NAMES.format(may, "Dec").replace(" ", ","), ",".join(map(str, range(1, 13)))
    for text in (f"År,{names}\n2020,{numbers}\n", f",2020{',' * 11}\n,{names}\nx,{numbers}\n"):
        batch = read(text, series="x")
        assert [(int(row[1][5:7]), row[2]) for row in rows(batch)] == [(n, n) for n in range(1, 13)]


def test_an_unknown_name_that_its_place_does_not_settle_is_asked():
    text = f"År,{NAMES.format('Maj', 'Joulu').replace(' ', ',')}\n2020{',1' * 12}\n"
    with pytest.raises(SourceError, match="--date-row 1"):
        read(text, series="x")
    assert len(rows(read(text, series="x", date_row=1))) == 12
    with pytest.raises(SourceError, match="'touko 2020' is not a date"):
        read("n,mar 2020,apr 2020,touko 2020,jun 2020\nx,1,2,3,4\n")


def test_years_that_head_their_months_or_stand_only_at_the_first():
    for labels in ("2019,\nNov,1\nDec,2\n2020,\nJan,3", "2019 Nov,1\nDec,2\n2020 Jan,3"):
        assert periods(read(f"month,x\n{labels}\n")) == ["2019-11-01", "2019-12-01", "2020-01-01"]


def test_a_country_that_is_written_once_holds_for_its_rows():
    text = "country,date,pay\nAL,2018,1\n,2019,2\nBL,2018,3\n,2019,4\n"
    assert [row[::2] for row in rows(read(text))] == [
        *(("AL.pay", 1), ("AL.pay", 2), ("BL.pay", 3), ("BL.pay", 4))
    ]


def test_an_empty_last_column_of_a_panel_needs_no_name():
    assert list(frequencies(read("country,date,pay,\nAL,2018,1,\n"))) == ["AL.pay"]


def test_a_row_of_lags_does_not_name_the_series():
    batch = read(",a,b\nlag,30,45\n" + BODY)
    assert table(batch) == {"a": A, "b": B}
    assert batch.notes == ("Passed over rows of numbers above the first period: 2.",)


def test_tables_side_by_side_need_no_gap():
    batch = read("date,x,date,y\n2020Q1,1,2021Q1,2\n")
    assert rows(batch) == [("x", "2020-01-01", 1, None), ("y", "2021-01-01", 2, None)]


def test_havers_codes_and_details_are_no_series():
    top = ",,,Staff\n1001 !Q,.excel_last,a,b\n.DESC,,Pay,Jobs\n.TN,,Q2-2020,Q2-2020\n"
    batch = read(top + "".join(f"19{n},{line}\n" for n, line in enumerate(BODY.split())))
    assert table(batch) == {"a": A, "b": B}
    assert batch.descriptions == {"a": "Pay", "b": "Staff; Jobs"}


def test_a_frame_in_utc_is_not_read_a_month_early():
    index = pd.date_range("2020-01-01", periods=4, freq="MS", tz="Europe/Paris").tz_convert("UTC")
    with pytest.raises(SourceError, match="UTC"):
        list(read_frame(pd.Series([1.0, 2, 3, 4], index, name="x"), "a frame"))


def test_an_uneven_series_is_daily_only_among_daily_ones():
    days = pd.date_range("2020-01-01", periods=200).strftime("%Y-%m-%d")
    cells = [n if n % 11 in (0, 2) else "" for n in range(200)]
    lines = [f"{day},{cell},1" for day, cell in zip(days, cells, strict=True)]
    assert frequencies(read("\n".join(["date,x,y", *lines]))) == {"x": "daily", "y": "daily"}
    with pytest.raises(SourceError, match="not evenly"):
        read(column(days, cells))


def test_a_description_lasts_from_one_download_to_the_next():
    text = (
        "{}, January 2019 to {}\nExtracted {} 10:15\n,Total\nUnit,Index {}=100\n2020Q1,1\n2020Q2,2"
    )
    first = read(text.format("Prices", "June 2020", "2020-07-01", 2015)).descriptions
    assert first == {"Total": "Prices to; Unit Index"}
    assert read(text.format("Prices", "May 2021", "2021-06-01", 2020)).descriptions == first
    assert read(text.format("Imports", "June 2020", "2020-07-01", 2015)).descriptions != first


def test_the_imfs_measure_is_in_the_id_and_the_former_id_is_known():
    batch = read("Country,Subject Descriptor,Units,2019,2020\nAland,Prices,Percent,1,2\n")
    assert batch.former_ids == {"Aland.Prices.Percent": "Aland.Percent"}


def sheet(name, numbers, step=1):
    return [["date", name], *zip(months(2020, 12)[::step], numbers, strict=False)]


def test_every_sheet_with_data_is_read_and_descriptions_are_passed_over():
    about = [["code", "begins", "lag"], ["ip", "2020-01", 30], ["gdp", "2020-01", 45]]
    sheets = {"Dict": about, "M": sheet("ip", [1, 2, 3]), "Q": sheet("gdp", [4, 5, 6], 3)}
    batch = read(workbook(sheets))
    assert frequencies(batch) == {"gdp": "quarterly", "ip": "monthly"}
    assert "'Dict'" in batch.notes[-1]
    assert [place for place, _ in batch.places.values()] == ["M, column B", "Q, column B"]
    assert list(frequencies(read(workbook(sheets), skip="m"))) == ["gdp"]


def test_one_name_on_two_sheets_is_one_series_only_if_the_values_agree():
    sheets = {"One": sheet("x", [1, 2]), "Two": sheet("x", [1, 2, 3]), "Logs": sheet("x", [0, 0.7])}
    content = workbook(sheets | {"Q": sheet("x", [4, 5, 6], 3)})
    found = {name: [value for _, value in pairs] for name, pairs in table(read(content)).items()}
    assert found == {"x": [1, 2, 3], "Logs.x": [0, 0.7], "x.Q": [4, 5, 6]}
    assert values(read(content, sheet=["one", "two"])) == [1, 2, 3]


def test_sheets_name_their_nameless_series_but_one_alone_does_not():
    sheets = {"ip": sheet("value", [1, 2]), "jobs": sheet("value", [3, 4])}
    assert list(frequencies(read(workbook(sheets)))) == ["ip", "jobs"]
    with pytest.raises(SourceError, match="--series"):
        read(workbook({"Notes": [["About"]], "Data": sheets["ip"]}))


def test_the_frequency_of_one_sheet_does_not_contradict_another():
    content = workbook({"M": sheet("ip", [1]), "Q": [["date", "gdp"], ["2020Q1", 4]]})
    assert frequencies(read(content, frequency="monthly")) == {"gdp": "quarterly", "ip": "monthly"}


def test_dates_that_run_on_beside_a_table_are_not_its_start():
    body = "".join(f"x,{line},{line[:6]}\n" for line in BODY.split())
    assert table(read(f"who,when,a,b,\n{body},,,,2020Q3\n,,,,2020Q4\n")) == {"a": A, "b": B}


def test_a_sheet_that_cannot_be_read_refuses_the_workbook():
    with pytest.raises(SourceError, match=r"sheet 'Q', row 3.*--sheet"):
        read(workbook({"M": sheet("ip", [1, 2]), "Q": sheet("gdp", [1, "oops"], 3)}))


def test_a_preview_shows_what_would_be_stored_and_its_flags_store_that(tmp_path, capsys):
    w, path = Workspace.init(tmp_path / "w", preset="us-gdp"), tmp_path / "our data.csv"
    path.write_text("Our tracker\ndate,b,a,who\n" + BODY.replace("\n", ",us\n") + "2020Q3,-9,-9,\n")
    shown = w.ingest(path, preview=True, missing=-9, prefix="our_")
    assert shown.row(0)[:8] == (
        *("our_b", "quarterly", date(2019, 10, 1), date(2020, 4, 1), 3, [1.5, 2.5, 3.5]),
        *("column B", "Our tracker"),
    )
    with pytest.raises(IngestError, match="none") as caught:
        w.ingest(path, tmp_path / "none.csv", preview=True)
    assert caught.value.summary["series_id"].to_list() == ["b", "a"]
    command = ["-w", str(w.path), "ingest", str(path), *shlex.split(shown["options"][0])]
    main([*command, "--preview"])
    printed = capsys.readouterr().out
    assert "1.5, 2.5, 3.5" in printed
    assert "Passed over columns of text: 'who'" in printed
    assert w.sql("FROM vintages").is_empty()
    main(command)
    assert w.sql("SELECT series_id, count(*) FROM vintages GROUP BY 1 ORDER BY 1").rows() == [
        *(("our_a", 3), ("our_b", 3))
    ]


def test_one_sheet_is_stored_alike_as_a_text_and_as_a_list(tmp_path):
    w, path = Workspace.init(tmp_path / "w", preset="us-gdp"), tmp_path / "x.xlsx"
    path.write_bytes(workbook({"M": sheet("x", [1, 2, 3])}))
    w.ingest(path, sheet=["M"], skip=[])
    assert w.sql("SELECT options FROM ingestions").item() == '{"sheet": "M"}'


def test_a_file_is_previewed_without_a_workspace(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.csv").write_text("date,a,b\n" + BODY)
    assert not main(["ingest", "x.csv", "--preview", "--skip", "b"])
    assert "a          quarterly" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]


def test_python_takes_any_collection_and_names_an_option_of_the_wrong_type(tmp_path):
    w, path = Workspace.init(tmp_path / "w", preset="us-gdp"), tmp_path / "x.csv"
    path.write_text("date,a,b\n" + BODY)
    for skip in ({"b"}, pd.Index(["b", "c"])):
        assert w.ingest(path, skip=skip, preview=True)["series_id"].to_list() == ["a"]
    for name, value in {"header_rows": "1", "series": 5, "prefix": 5, "cells": 5}.items():
        with pytest.raises(ConfigError, match=f"--{name.replace('_', '-')} takes"):
            w.ingest(path, **{name: value})


def test_a_conflict_in_a_long_table_names_the_option_that_settles_it(tmp_path):
    w, path = Workspace.init(tmp_path / "w", preset="us-gdp"), tmp_path / "x.csv"
    path.write_text("series_id,adj,period,value\nx,sa,2020Q1,1\nx,nsa,2020Q1,2\n")
    with pytest.raises(IngestError, match="--id-columns"):
        w.ingest(path)
    assert w.ingest(path, id_columns=["series_id", "adj"])["series"][0] == 2
