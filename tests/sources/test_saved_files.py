"""However a file was saved, it reads as the clean one does or is refused with the cause."""

import bz2
import gzip
import io
import lzma
import math
from datetime import date

import polars as pl
import pytest

from sglmidas._errors import ConfigError, SourceError
from tests.sources.helpers import column, months, read, rows, values, workbook

CLEAN = "date,Café,jobs\n2020-01-01,1.5,1200\n2020-02-01,-2.25,\n2020-03-01,1234.5,1400\n"
EXPECTED = [
    ("Café", "2020-01-01", 1.5, None),
    ("Café", "2020-02-01", -2.25, None),
    ("Café", "2020-03-01", 1234.5, None),
    ("jobs", "2020-01-01", 1200, None),
    ("jobs", "2020-03-01", 1400, None),
]
CELLS = [
    ["date", "Café", "jobs"],
    [date(2020, 1, 1), 1.5, 1200],
    [date(2020, 2, 1), -2.25, None],
    [date(2020, 3, 1), 1234.5, 1400],
]
LINES = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def parquet(frame):
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("1200", "1.200"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("1200", '"1,200"'),
    "apostrophes": CLEAN.replace("1234", "1'234"),
    "minus sign": CLEAN.replace("-2.25", "−2.25"),
    "brackets": CLEAN.replace("-2.25", "(2.25)"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , "),
    "quotes": "\n".join('"' + line.replace(",", '","') + '"' for line in LINES),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,\n",
    "titles": "Output, by month\nDate:,2024-05-01\nPeriod,Monthly\n\n" + CLEAN,
    "units": CLEAN.replace("jobs\n", "jobs\n,index,thousands\n"),
    "notes": CLEAN + "\nSource: the office for national statistics, 2021\nTotal,1233.75,2600\n",
    "comments": CLEAN.replace("2020-02", "# revised, twice\n\n2020-02"),
    "joined files": "\n".join([*LINES[:2], LINES[0], *LINES[2:]]),
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "dates last": "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
    "unnamed dates": CLEAN.removeprefix("date"),
    "dates under any name": CLEAN.replace("date", "Berichtsmonat"),
    "row numbers": "\n".join(f"{n or ''},{line}" for n, line in enumerate(LINES)),
    "remarks": "\n".join(f"{line},{'checked' if n else 'who'}" for n, line in enumerate(LINES)),
    "a row twice": CLEAN + LINES[1],
    **{mark: CLEAN.replace("25,", f"25,{mark}") for mark in (".", "#N/A", "NA", "n/a", "NaN")},
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "excel": workbook({"Notes": [["About this file"]], "Data": [[], *([None, *r] for r in CELLS)]}),
    "excel 1904": workbook({"Data": CELLS}, date_1904=True),
    "excel #N/A": workbook({"D": [*CELLS[:2], [*CELLS[2][:2], ("=NA()", "#N/A")], CELLS[3]]}),
    "parquet": parquet(pl.DataFrame(CELLS[1:], schema=CELLS[0], orient="row")),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_file_reads_as_the_clean_one(form):
    assert rows(read(SAVED[form], "no extension")) == EXPECTED


REFUSED = {
    "": "is empty",
    "date,x\n": "header but no rows",
    "date,x\n2020-01-01,.\n": "holds no values",
    "a,b\n1,2\n": "no column of dates",
    "<!DOCTYPE html><html>": "web page",
    "date,x\n2020-01-01,1\0\0": "NUL bytes",
    CLEAN.replace("02-01", "02-30"): "line 3, column 'date': '2020-02-30' is not in the calendar",
    CLEAN.replace("2020-01-01", "soon"): "line 2, column 'date': 'soon' is not a date",
    CLEAN.replace("2020-03-01", "soon"): "line 4, column 'date': 'soon' is not a date",
    CLEAN.replace("1400", "abc"): "line 4, column 'jobs': 'abc' is not a number",
    CLEAN.replace("1400", "14%"): "'14%' is not a number",
    CLEAN.replace("1400", '"1,4,0"'): "'1,4,0' is not a number",
    CLEAN.replace("1400", '"14,5"'): "'14,5' and '1.5' have different decimal marks",
    CLEAN.replace("1.5", "1,5"): "line 2: has 4 cells, but the header has 3",
    CLEAN.replace("-2.25", "-2,25"): "line 3: has 4 cells",
    CLEAN[:-8]: "line 4: has 2 of the header's 3 cells",
    CLEAN.replace("1200", '"1200'): "line 2 opens a quotation mark",
    CLEAN.replace("jobs", "Café"): "two columns are named 'Café'",
    CLEAN.replace("Café", ""): "column 2 has values but no name",
    CLEAN.replace("jobs", "jo\x1bbs"): "control character",
    "date,x,y\n2020-01-01,1,abc\n": "'abc' is not a number",
    "x,date\n1,2020-01-01\n#DIV/0!,2020-02-01\n": "line 3, column 'x'",
    "day,month,year,x\n1,1,2020,5\n#REF!,1,2020,6\n": "line 3",
}


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_a_damaged_file_is_refused_with_its_place_and_cause(text):
    with pytest.raises(SourceError, match=r"^data\.csv") as caught:
        read(text)
    assert REFUSED[text] in str(caught.value)


@pytest.mark.parametrize(
    ("cells", "point", "comma"),
    [(["1,234", "2,500"], [1234, 2500], [1.234, 2.5]), (["1.234", "7"], [1.234, 7], [1234, 7])],
)
def test_decimals_or_thousands_is_asked(cells, point, comma):
    text = column(months(2020, 2), cells, separator=";")
    with pytest.raises(SourceError, match=r"line 2.*--decimal"):
        read(text)
    assert values(read(text, decimal=".")) == point
    assert values(read(text, decimal=",")) == comma


def test_a_wrong_decimal_option_is_refused():
    with pytest.raises(SourceError, match=r"'1\.5' is not a number with --decimal ','"):
        read(CLEAN, decimal=",")


def test_one_decimal_comma_does_not_turn_a_csv_files_points_into_thousands():
    with pytest.raises(SourceError, match="different decimal marks"):
        read(column(months(2020, 3), ["1.234", "1.250", '"1,3"']))


def test_a_workbooks_numbers_keep_every_digit_and_ignore_the_decimal_mark_of_its_text():
    cells = [math.pi * 1e-12, 1.234, "1.234", "2,5"]
    content = workbook({"D": [["date", "x"], *zip(months(2020, 4), cells, strict=True)]})
    assert values(read(content)) == pytest.approx([math.pi * 1e-12, 1.234, 1234, 2.5], 1e-15, 0)


def test_a_workbooks_error_is_not_a_missing_value():
    content = workbook({"D": [["Title"], *CELLS, [date(2020, 4, 1), 1, ("=1/0", "#DIV/0!")]]})
    with pytest.raises(SourceError, match="sheet 'D', row 6, column 'jobs'"):
        read(content)


def test_of_several_sheets_of_data_the_user_may_choose():
    content = workbook({"Old": [CELLS[0], [date(1999, 1, 1), 0, 0]], "New": CELLS})
    assert rows(read(content, sheet="new")) == EXPECTED
    with pytest.raises(SourceError, match="no sheet 'Newer'"):
        read(content, sheet="Newer")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Выпуск", "cp1251"), ("生産", "cp932"), ("Sprzedaż", "cp1250")]
)
def test_a_code_page_is_asked_only_if_a_name_depends_on_it(name, encoding):
    content = CLEAN.replace("Café", name).encode(encoding)
    with pytest.raises(SourceError, match="--encoding"):
        read(content)
    assert name in read(content, encoding=encoding).series["series_id"]
    assert len(rows(read(f"{name}\n{CLEAN.replace('é', 'e')}".encode(encoding)))) == 5


@pytest.mark.parametrize("form", ["gzip", "xz", "bzip2", "excel", "parquet"])
def test_a_cut_off_binary_file_is_refused(form):
    with pytest.raises(SourceError, match=r"^data\.csv"):
        read(SAVED[form][:-30])


def test_lines_are_those_of_the_file():
    batch = read('"A title\nof two lines"\n\n' + CLEAN.replace("2020-03", "\n2020-03"))
    assert batch.observations["line"].to_list() == [5, 6, 8, 5, 8]


@pytest.mark.parametrize("option", ["frequency", "date_order", "decimal", "encoding"])
def test_an_unknown_option_value_names_its_flag(option):
    with pytest.raises(ConfigError, match="--" + option.replace("_", "-")):
        read(CLEAN, **{option: "nonsense"})
