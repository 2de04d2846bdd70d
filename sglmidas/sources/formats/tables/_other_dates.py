"""Second columns of dates, which say more about the period or else may be release dates."""

import re
from dataclasses import replace

import polars as pl

from sglmidas._calendar import MONTHS
from sglmidas.sources.formats.tables._description import Description, given_columns
from sglmidas.sources.parsing._columns import (
    RELEASED_NAMES,
    REMARK_NAMES,
    first_texts,
    note_columns,
    other_columns,
)
from sglmidas.sources.parsing._date_spellings import GRAIN_MONTHS, is_date, parse_stamp, span_stamp
from sglmidas.sources.parsing._dates import calendar_columns, read_periods
from sglmidas.sources.parsing._frequency import infer
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._numbers import holds_number
from sglmidas.sources.parsing._table import Table

_ENDS = ("periodend", "end", "enddate", "periodenddate", "periodto")
#: A label with a year in it, or digits such as 202401 and 20241. No value with decimals is one.
_HAS_YEAR = re.compile(r"^(?![-+]?\d*[.,]\d*$).*(?<!\d)(19|20)\d\d(0[1-9]|1[0-2]|[1-4])?(?!\d)")
_UPDATE = re.compile(r"last(update|modified).*|(data)?extracted.*|download.*|retrieved.*")


def without_other_dates(table: Table) -> Table:
    """The table without the dates that lie inside their rows' periods, or stamp the download."""
    at, first = table.date_column, int(table.rows[0])
    if table.keys[at + 1 : at + 2] == [table.keys[at]] and table.header[at].isupper():
        header = [*table.header[: at + 1], "", *table.header[at + 2 :]]  # the OECD's TIME, Time
        table = replace(table, header=header, skipped=(*table.skipped, at + 1))
    row, passed = table.grid.padded(first), []
    given = [
        c for o in ("release_column", "id_columns") for c in given_columns(table.grid, o, first)
    ]
    for column in other_columns(table, *given):
        name = table.keys[column]
        if not is_date(row[column]) or name in RELEASED_NAMES or name.startswith("realtime"):
            continue
        if _UPDATE.fullmatch(name):
            passed.append(column)
        elif all(parse_stamp(text) for text in table.cells(column).unique() if text):
            both = read_periods(table, column).drop_nulls()
            pairs = both.select("period", "date_0")
            whole = name in _ENDS and both.height == len(table.rows)
            if whole and all(span_stamp(*pair) for pair in pairs.unique().rows()):
                spans = pairs.select(pl.format("{}/{}", "period", "date_0")).to_series()
                table = replace(table, labels=spans, skipped=(*table.skipped, column))
            elif _lie_inside(both):
                passed.append(column)
    parts = [column for column in calendar_columns(table) if column not in given]
    note_columns(table, parts, "whose names make them parts of the date")
    note_columns(table, passed, "of dates that only repeat the period, or date the download")
    return replace(table, skipped=(*table.skipped, *passed))


def _lie_inside(both: pl.DataFrame) -> bool:
    """Whether each `date_0` is in its row's period, so that no lag can date a value before it."""
    period, day = pl.col("period"), pl.col("date_0")
    usual = MONTHS.get(infer(both["period"].unique().sort().to_numpy()) or "")
    months = pl.col("grain").replace_strict(GRAIN_MONTHS, default=usual, return_dtype=pl.Int32)
    length = pl.format("{}mo", months)
    named = pl.col("grain").is_in(list(GRAIN_MONTHS))
    start = pl.when(named).then(period).otherwise(period.dt.truncate(length))
    inside = day.is_between(start, start.dt.offset_by(length), closed="left")
    in_week = (pl.col("grain") == "week") & (period - day).dt.total_days().is_between(0, 6)
    return bool(both.select((inside | in_week | (day == period)).fill_null(False).all()).item())


def refuse_other_dates(found: Description, columns: list[int] | None) -> None:
    """Passing over what may be release dates would date the values too early."""
    table, grid = found.table, found.grid
    given = given_columns(grid, "id_columns", int(table.rows[0]))
    for column in other_columns(table, *given) if columns is None else columns:
        texts, letter = first_texts(table, column), grid.letter(column)
        if not texts or table.keys[column] in REMARK_NAMES:
            continue
        if not all(map(is_date, texts)):
            # Its values would be given the dates of the first table.
            if _may_be_dates(table, column, texts) and (apart := _tables_apart(table, column)):
                raise grid.error(
                    f"column {letter} may hold dates, such as {quote(texts[0])}.{apart} If not, "
                    f"give --skip {letter}."
                )
            continue
        if all(stamp and stamp.grain in ("half", "year") for stamp in map(parse_stamp, texts)):
            continue  # no one dates a release so
        rows = read_periods(table, column).drop_nulls()
        later = (rows["date_0"] > rows["period"]).all()
        kind, flag = (
            ("release dates", "--release-column") if later else ("the periods", "--date-column")
        )
        apart = _tables_apart(table, column)
        raise grid.error(
            f"has a second column of dates, {quote(table.header[column])}.{apart} If it holds "
            f"{kind}, give {flag} {letter}; if not, --skip {letter}."
        )


def _may_be_dates(table: Table, column: int, texts: list[str]) -> bool:
    """Whether a column that follows an empty one has a year in each label, and no label twice."""
    if not column or table.header[column - 1] or first_texts(table, column - 1):
        return False
    if all(len(text) == 4 for text in texts):  # values that happen to be near 2000
        return False
    return len(set(texts)) == len(texts) > 3 and all(map(_HAS_YEAR.search, texts))


def _tables_apart(table: Table, column: int) -> str:
    """How to read the column as the start of another table, if it has numbers on both sides."""
    grid = table.grid
    sides = (range(table.date_column + 1, column), range(column + 1, grid.width))
    if not all(side and holds_number(table.cells(*side)).any() for side in sides):
        return ""
    return (
        f" If it begins another table, read one at a time, with --cells {grid.span(0, column - 1)} "
        f"and then --cells {grid.span(column, grid.width - 1)}."
    )
