"""Second columns of dates, which say more about the period or else may be release dates."""

import re
from dataclasses import replace

import polars as pl

from sglmidas.sources.formats.tables._description import Description, given_columns
from sglmidas.sources.parsing._columns import (
    RELEASED_NAMES,
    REMARK_NAMES,
    first_texts,
    note_columns,
    other_columns,
)
from sglmidas.sources.parsing._date_spellings import GRAIN_MONTHS, is_date, parse_stamp, span_stamp
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._frequency import infer
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._table import Table

_ENDS = ("periodend", "end", "enddate", "periodenddate", "periodto")
_UPDATE = re.compile(r"last(update|modified).*|(data)?extracted.*|download.*|retrieved.*")
_MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}


def without_other_dates(table: Table) -> Table:
    """The table without the dates that lie inside their rows' periods, or stamp the download."""
    at, first = table.date_column, int(table.rows[0])
    if table.keys[at + 1 : at + 2] == [table.keys[at]] and table.header[at].isupper():
        header = [*table.header[: at + 1], "", *table.header[at + 2 :]]  # the OECD's TIME, Time
        table = replace(table, header=header, skipped=(*table.skipped, at + 1))
    row, passed = table.grid.padded(first, len(table.header)), []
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
    note_columns(table, passed, "of dates that only repeat the period, or date the download")
    return replace(table, skipped=(*table.skipped, *passed))


def _lie_inside(both: pl.DataFrame) -> bool:
    """Whether each `date_0` is in its row's period, so that no lag can date a value before it."""
    period, day = pl.col("period"), pl.col("date_0")
    usual = _MONTHS.get(infer(both["period"].unique().sort().to_numpy()) or "")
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
        texts = first_texts(table, column)
        if not texts or not all(map(is_date, texts)) or table.keys[column] in REMARK_NAMES:
            continue
        if all(stamp and stamp.grain in ("half", "year") for stamp in map(parse_stamp, texts)):
            continue  # no one dates a release so
        rows, letter = read_periods(table, column).drop_nulls(), grid.letter(column)
        later = (rows["date_0"] > rows["period"]).all()
        kind, flag = (
            ("release dates", "--release-column") if later else ("the periods", "--date-column")
        )
        raise grid.error(
            f"has a second column of dates, {quote(table.header[column])}. If it holds {kind}, "
            f"give {flag} {letter}; if not, --skip {letter}."
        )
