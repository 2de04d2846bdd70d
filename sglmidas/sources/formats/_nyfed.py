"""The New York Fed's Staff Nowcast, and the daily vintage files of its public code."""

import re
from datetime import date

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble_outside
from sglmidas.sources.formats._panel import Vintage, read_vintage
from sglmidas.sources.parsing._columns import RELEASED_NAMES, value_columns
from sglmidas.sources.parsing._date_spellings import is_date, parse_stamp
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._grid import Grid
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table, key

NOWCAST_SHEET = "Forecasts By Quarter"
VINTAGE_SHEET = "data"

_SOME_SERIES = {"gdpc1", "payems", "jtsjol", "indpro", "cpiaucsl", "dgorder", "rsafs", "unrate"}
_FIRST_LIVE_QUARTER = date(2016, 1, 1)
_SECOND_MODEL_FROM = date(2022, 1, 1)
_SECOND_MODEL_LIVE = date(2023, 9, 8)


def read_nowcasts(table: Table) -> Batch | None:
    """A row for each forecast date, and a column for each quarter."""
    if table.keys[table.date_column] != "forecastdate":
        return None
    stamps = {c: parse_stamp(name) for c, name in enumerate(table.header) if is_date(name)}
    quarters = {c: s.day_first for c, s in stamps.items() if s and s.grain == "quarter"}
    if not quarters:
        raise table.grid.error(
            f"has forecast dates but no column for a quarter, as the sheet {NOWCAST_SHEET!r} has."
        )
    days = read_periods(table).select("line", as_of="period")
    row, column = np.divmod(np.arange(days.height * len(quarters)), len(quarters))
    second = pl.col("period") >= _SECOND_MODEL_FROM
    live = (
        pl.when(second)
        .then(pl.col("as_of") >= _SECOND_MODEL_LIVE)
        .otherwise(pl.col("period") >= _FIRST_LIVE_QUARTER)
    )
    rows = days[row].with_columns(
        period=pl.Series(list(quarters.values())).gather(column),
        value=read_numbers(table, *quarters, usual=".").fill_nan(None),
    )
    rows = rows.with_columns(
        source=pl.when(second).then(pl.lit("nyfed2")).otherwise(pl.lit("nyfed")),
        status=pl.when(live).then(pl.lit("live")).otherwise(pl.lit("reconstructed")),
    )
    return assemble_outside(table.file, "nyfed_nowcast", rows, table.notes)


def is_specification(grid: Grid) -> bool:
    """The sheet that lists the model's series and blocks."""
    names = set(map(key, grid.row(0))) if len(grid) else set()
    return {"seriesid", "seriesname", "frequency", "transformation"} <= names


def day_in_name(name: str) -> date | None:
    """The vintage's day in a name such as 2016-12-16.xls."""
    match = re.fullmatch(r"(\d{4}-\d\d-\d\d)( \(\d+\))?\.xlsx?", name, re.IGNORECASE)
    stamp = parse_stamp(match[1]) if match else None
    return stamp.day_first if stamp else None


def is_daily_vintage(table: Table) -> bool:
    """Only this provider's files are dated by name: a user's may be named for its period."""
    if day_in_name(table.file.name) is None or table.grid.sheet != VINTAGE_SHEET:
        return False
    if len(_SOME_SERIES.intersection(table.keys)) < 3 or table.find(*RELEASED_NAMES) is not None:
        return False
    return (read_periods(table)["period"].dt.day() == 1).all()


def daily_vintage(table: Table) -> Vintage | None:
    """The vintage in one of the daily workbooks, or None for any other table."""
    if not is_daily_vintage(table):
        return None
    table.notes.append("Each vintage was dated by its file's name.")
    names = {column: table.header[column].upper() for column in value_columns(table)}
    return read_vintage(table, "nyfed_vintage", day_in_name(table.file.name), "published", names)
