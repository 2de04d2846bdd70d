"""The period of each value of a described table."""

from dataclasses import replace

import numpy as np
import polars as pl

from sglmidas.sources.formats._dimensions import stated_frequencies
from sglmidas.sources.formats.tables._description import Description
from sglmidas.sources.formats.tables._known import is_from_google
from sglmidas.sources.formats.tables._labels import Stubs
from sglmidas.sources.formats.tables._periods import (
    as_parts,
    join_periods,
    month_of,
    split_headings,
)
from sglmidas.sources.parsing._dates import read_instants, read_labels, read_periods
from sglmidas.sources.parsing._frequency import infer
from sglmidas.sources.parsing._table import key


def periods_of(found: Description, row: np.ndarray, column: np.ndarray) -> pl.DataFrame:
    """The `period` and `grain` of the values at these places, and any release as `date_0`."""
    table, released = found.table, found.release_column
    if found.date_rows:
        return (_across if found.format == "across" else _in_year_grid)(found, row, column)
    if table.row_labelled("collectionmonth"):  # the ABS dates a period by its last month
        table = replace(table, labels=read_periods(table)["period"].dt.month_end().cast(pl.String))
    periods = read_periods(table, released)
    if is_from_google(table, found.values):
        periods = periods.with_columns(pl.col("grain").replace("day", "start"))
    return periods[row]


def _across(found: Description, row: np.ndarray, column: np.ndarray) -> pl.DataFrame:
    table, grid, start = found.table, found.grid, found.table.date_column
    top, *under = (grid.padded(index) for index in found.date_rows)
    for place, (_, period) in split_headings(grid, top).items():
        top[place] = period
    parts = [pl.Series(cells[start:]) for cells in (top, *map(as_parts, under))]
    labels = join_periods(table, parts).gather(np.array(found.values) - start)
    stubs = Stubs(table, found.header_row)
    if found.date_columns:
        inner = found.date_columns[0]
        parts = [labels.gather(column), stubs.cells[inner].fill_null("").gather(row)]
        labels = join_periods(table, parts, key(stubs.names[inner]))
        periods = read_labels(grid, labels, table.lines.to_numpy()[row], table.notes)
    else:
        lines = np.full(len(labels), grid.lines[found.date_rows[-1]])
        periods = read_labels(grid, labels, lines, table.notes)[column]
    if (released := found.release_column) is None:
        return periods
    days = read_instants(table, released, stubs.cells[released])
    return periods.with_columns(part.gather(row) for part in days)


def _in_year_grid(found: Description, row: np.ndarray, column: np.ndarray) -> pl.DataFrame:
    table, grid = found.table, found.grid
    top = as_parts(grid.padded(found.date_rows[0]))
    parts = [top[place] for place in found.values]
    by_place = [f"{'M' if len(parts) == 12 else 'Q'}{n + 1}" for n in range(len(parts))]
    pairs = zip(parts, by_place, strict=True)
    if len(parts) in (4, 12) and all(month_of(a) in (None, month_of(b)) for a, b in pairs):
        parts = by_place  # whatever their language
    year = read_periods(table)["period"].dt.year()
    # Written as two years, so that with --year-start January falls in the second.
    years = year.cast(pl.String) + "-" + (year + 1).cast(pl.String)
    grid = grid.with_options(date_format=None, year_start=grid.file.options.year_start or 1)
    labels = years.gather(row) + " " + pl.Series(parts).gather(column)
    return read_labels(grid, labels, table.lines.to_numpy()[row], [])


def with_frequencies(
    found: Description, rows: pl.DataFrame, periods: pl.DataFrame
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The rows, and the frequencies that the table states or that its date column settles."""
    table = found.table
    if found.format != "wide":
        column = table.find("frequency", "freq")
        if column is None:
            return rows, {}
        return rows, stated_frequencies(rows["series_id"], table.cells(column).gather(rows["row"]))
    # Rows that are quarters cannot hold a monthly series, but months can hold a quarterly one.
    frequency = infer(periods["period"].drop_nulls().unique().sort().to_numpy())
    if frequency == "monthly":  # the end of January is then a row's date, and no quarter's end
        rows = rows.with_columns(pl.col("grain").replace({"day": "inside", "start": "inside"}))
    if frequency not in ("quarterly", "annual") or periods["grain"].drop_nulls().n_unique() > 1:
        return rows, {}
    short = rows.group_by("series_id").len().filter(pl.col("len") < 3)
    return rows, dict.fromkeys(short["series_id"], frequency)
