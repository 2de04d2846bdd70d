"""A table's columns of periods and releases, as a date and its grain for each row."""

from dataclasses import replace

import numpy as np
import polars as pl

from sglmidas.sources.parsing._date_labels import Labels, parse_instants, parse_periods
from sglmidas.sources.parsing._date_order import Days, days_of, is_day_first, with_months_restored
from sglmidas.sources.parsing._date_spellings import parse_stamp
from sglmidas.sources.parsing._grid import Grid, quote
from sglmidas.sources.parsing._table import Table

_CALENDAR_PARTS = ("year", "quarter", "month", "week", "day", "time")
_STARTS = (
    *("period", "periodstart", "weekstart", "weekstarting", "weekbeginning", "weekcommencing"),
    "weekof",
)
_SCHEMA = {"label": pl.String, "period": pl.Date, "grain": pl.String}


def calendar_columns(table: Table) -> list[int]:
    """The columns that the period is not read from, though they are named as a part of a date."""
    used = (table.date_column, *table.period_parts)
    return [c for c, name in enumerate(table.keys) if name in _CALENDAR_PARTS and c not in used]


def read_periods(table: Table, *others: int | None) -> pl.DataFrame:
    """A row for each of the table's: `line`, the stamp as `period`, and its `grain`.

    `others` are more columns of dates, which come back as `date_0`, `grain_0` and so on. They are
    read together because any of them may show whether the day or the month comes first.
    """
    if table.date_column in others:
        raise table.grid.error(
            "has release dates, but no column named period or date. Give it with --date-column."
        )
    own = Labels(table, table.date_column, table.period_cells.fill_null(""))
    more = [Labels(table, column, table.cells(column)) for column in others if column is not None]
    columns = [(own, parse_periods(own)), *((labels, parse_instants(labels)) for labels in more)]
    day_first = is_day_first(columns)
    periods, *releases = (days_of(labels, stamps, day_first) for labels, stamps in columns)
    periods = with_months_restored(own, periods)
    result = pl.DataFrame([table.lines, *_by_row(own, periods, ("period", "grain"))])
    for number, (labels, days) in enumerate(zip(more, releases, strict=True)):
        result = result.with_columns(_by_row(labels, days, (f"date_{number}", f"grain_{number}")))
    if table.keys[table.date_column] != "year" and table.labels is None:
        _check_parts(table, result["period"])
    if table.keys[table.date_column] in _STARTS:
        result = result.with_columns(pl.col("grain").replace("day", "start"))
    return result


def read_labels(grid: Grid, labels: pl.Series, lines: np.ndarray, notes: list[str]) -> pl.DataFrame:
    """As `read_periods`, for labels that stand on these lines but in no column of their own."""
    listed = grid.changed(lines=lines)
    return read_periods(Table(listed, [""], 0, np.arange(len(labels)), notes, labels))


def read_instants(table: Table, column: int, cells: pl.Series, number: int = 0) -> list[pl.Series]:
    """`date_0` and `grain_0`, or those of another number, from labels of releases in a column."""
    labels = Labels(replace(table, labels=cells), column, cells.fill_null(""))
    stamps = parse_instants(labels)
    days = days_of(labels, stamps, is_day_first([(labels, stamps)]))
    return _by_row(labels, days, (f"date_{number}", f"grain_{number}"))


def _by_row(labels: Labels, days: Days, names: tuple[str, str]) -> list[pl.Series]:
    """Each row's day and its grain, under these names."""
    known = pl.DataFrame([(text, *day) for text, day in days.items()], _SCHEMA, orient="row")
    found = labels.cells.to_frame("label").join(known, "label", "left", maintain_order="left")
    return [found["period"].alias(names[0]), found["grain"].alias(names[1])]


def _check_parts(table: Table, periods: pl.Series) -> None:
    """Refuse dates outside the year, quarter or month beside them: they may be releases."""
    for column in calendar_columns(table):
        cells = table.cells(column)
        stamps = {text: parse_stamp(text) for text in cells.unique()}
        for grain, length in (("year", "1y"), ("quarter", "1q"), ("month", "1mo")):
            starts = {t: s.day_first for t, s in stamps.items() if s and s.grain == grain}
            said = cells.replace_strict(starts, default=None, return_dtype=pl.Date)
            for row in (said != periods.dt.truncate(length)).arg_true():
                own = table.grid.letter(table.date_column)
                later = (periods.dt.truncate(length) > said).all()
                remedy = f", or give --release-column {own}" if later else ""
                raise table.error(
                    f"{quote(cells[row])} does not contain the date in column {own}. Leave out "
                    f"one of the two with --skip{remedy}.",
                    row,
                    column,
                )
