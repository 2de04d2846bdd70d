"""Second columns of dates that say more about the period, or about the download."""

import re
from dataclasses import replace

import polars as pl

from sglmidas.sources.parsing._columns import RELEASED_NAMES
from sglmidas.sources.parsing._date_spellings import GRAIN_MONTHS, is_date, parse_stamp, span_stamp
from sglmidas.sources.parsing._dates import period_columns, read_periods
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._table import PERIOD_NAMES, Table

_ENDS = ("periodend", "end", "enddate", "periodenddate", "periodto")
_BOUNDS = (*PERIOD_NAMES, *_ENDS)
_UPDATE = re.compile(r"last(update|modified).*|(data)?extracted.*|download.*|retrieved.*")


def with_bounds(table: Table) -> Table:
    """The table with such columns set aside, so that none is taken for release dates."""
    at = table.date_column
    if table.keys[at + 1 : at + 2] == [table.keys[at]] and table.header[at].isupper():
        header = [*table.header[: at + 1], "Time label", *table.header[at + 2 :]]  # TIME, Time
        table = replace(table, header=header, period_parts=(*table.period_parts, at + 1))
    first = table.grid.padded(int(table.rows[0]), len(table.header)) if len(table.rows) else []
    dated = [
        column
        for column, name in enumerate(table.keys[: len(first)])
        if is_date(first[column]) and column != table.date_column and name not in RELEASED_NAMES
    ]
    if not dated or table.labels is not None:
        return table
    for column in [c for c in dated if c not in period_columns(table)]:
        aside = (*table.period_parts, column)
        name = table.keys[column]
        if _UPDATE.fullmatch(name):
            table.notes.append(f"{quote(table.header[column])} is no release date of the history.")
            table = replace(table, period_parts=aside)
            continue
        cells = table.cells(column).unique()
        if not all(map(parse_stamp, cells.filter(cells != ""))):
            continue
        both = read_periods(table, column).drop_nulls()
        repeats = (pl.col("grain_0") != "day") & (pl.col("date_0") == pl.col("period"))
        if name in _ENDS and (spans := _spans(both, len(table.rows))) is not None:
            table = replace(table, labels=spans, period_parts=aside)
        elif both.select((repeats | (_on_a_bound() & (name in _BOUNDS))).all()).item():
            table = replace(table, period_parts=aside)
    return table


def _spans(both: pl.DataFrame, count: int) -> pl.Series | None:
    """Labels such as 2020-08-01/2020-10-31, if each row has its first and its last day."""
    pairs = both.select("period", "date_0")
    if both.height < count or not all(span_stamp(*pair) for pair in pairs.unique().rows()):
        return None
    return pairs.select(pl.format("{}/{}", "period", "date_0")).to_series()


def _on_a_bound() -> pl.Expr:
    """Whether `date_0` is the first or the last day of the period, or any day of its week."""
    period, day = pl.col("period"), pl.col("date_0")
    months = pl.col("grain").replace_strict(GRAIN_MONTHS, default=None, return_dtype=pl.Int32)
    last = period.dt.offset_by(pl.format("{}mo", months)).dt.offset_by("-1d")
    in_week = (pl.col("grain") == "week") & (period - day).dt.total_days().is_between(0, 6)
    return ((day == period) | (day == last) | in_week).fill_null(False)
