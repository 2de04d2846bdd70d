"""Tables with a column for each vintage, as ALFRED and the Philadelphia Fed publish them."""

import re
from datetime import date

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, named, refuse_released
from sglmidas.sources.parsing._columns import value_columns
from sglmidas.sources.parsing._date_spellings import full_year, is_date, late_in, parse_stamp
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table
from sglmidas.sources.parsing._vintages import VintageLog, vintage_rows

_ALFREDS = re.compile(r"(?:(.+)[_ ])?((?:1[89]|2[01])\d{6})")
_PHILADELPHIAS = re.compile(r"([A-Z][A-Z0-9_]*?)(\d\d)(?:M(0?[1-9]|1[0-2])|Q([1-4]))")


def read_alfred_wide(table: Table) -> Batch | None:
    """Columns such as GDPC1_20240125, or 2024-01-25 with the id given by --series."""
    labels = {}
    of_vintages = re.search("publica|vintage|release", table.keys[table.date_column]) is not None
    for column, name in enumerate(table.header):
        if match := _ALFREDS.fullmatch(name):
            labels[column] = ((match[1] or "").upper().replace(" ", "_"), match[2])
        elif is_date(name) and column != table.date_column:
            labels[column] = ("", name)
        elif of_vintages and name and is_date(name.split()[0]):  # Sep-19 [2016 prices]
            labels[column] = ("", name.split()[0])
    if not labels or 2 * len(labels) < len(columns := value_columns(table)):
        return None
    _refuse_strays(table, columns, list(labels))
    vintages, dating = {}, "published"
    for column, (series, label) in labels.items():
        stamp = parse_stamp(label)
        day = stamp.day_first if stamp else None
        if stamp is None or day is None or day != stamp.month_first:
            name = quote(table.header[column])
            raise table.grid.error(
                f"column {name} needs its vintage as a real YYYY-MM-DD date. If it is a series, "
                "give the row of names with --id-rows."
            )
        if stamp.grain in ("month", "quarter"):
            day, dating = late_in(day, stamp.grain), "approximate"
        vintages[column] = (series, day)
    return _read(table, "alfred_wide", dating, vintages)


def read_philadelphia(table: Table) -> Batch | None:
    """Columns such as ROUTPUT65M11 and RUC24Q1, of the Real-Time Data Set for Macroeconomists.

    A vintage is dated at the end of its month; a quarter's vintage is that of its middle month.
    """
    matches = {
        c: m for c, name in enumerate(table.header) if (m := _PHILADELPHIAS.fullmatch(name.upper()))
    }
    if not matches:
        return None
    _refuse_strays(table, value_columns(table), list(matches))
    vintages = {}
    for column, match in matches.items():
        year = full_year(int(match[2]), date.today().year + 1)
        month = int(match[3]) if match[3] else 3 * int(match[4]) - 1
        vintages[column] = (match[1], late_in(date(year, month, 1)))
    return _read(table, "philadelphia_vintages", "approximate", vintages)


def _refuse_strays(table: Table, columns: list[int], vintages: list[int]) -> None:
    """Refuse a column of values that is not among those of vintages."""
    for column in columns:
        if column not in vintages:
            name = quote(table.header[column])
            raise table.grid.error(
                f"column {name} names no vintage, though the others do. Leave it out with --skip, "
                "or read them all as series with --id-rows."
            )


def _read(table: Table, format: str, dating: str, vintages: dict[int, tuple[str, date]]) -> Batch:
    """`vintages` gives each column's series and release day."""
    refuse_released(table.file)
    columns = sorted(vintages, key=vintages.__getitem__)
    ids = named(table.file, [vintages[column][0] for column in columns])
    periods = read_periods(table)
    numbers = read_numbers(table, *columns, usual=".")
    days, lines, values = vintage_rows(table, periods["period"], numbers)
    partial = _holds_changes_only(values, ids)
    log = VintageLog()
    for index, (column, name) in enumerate(zip(columns, ids, strict=True)):
        if index and vintages[column] == vintages[columns[index - 1]]:
            raise table.grid.error(f"two columns hold the vintage of {vintages[column][1]}.")
        log.add(vintages[column][1], [name], days, lines, values[:, [index]])
    if not log:
        raise table.grid.no_values()
    rows = log.rows().with_columns(grain=pl.lit(periods["grain"].drop_nulls()[0]))
    if partial:
        table.notes.append("The columns hold only new and revised values: blanks withdraw nothing.")
    return assemble(
        table.file,
        format,
        rows.drop_nulls("value") if partial else rows,
        dating=dating,
        snapshots=None if partial else log.snapshots(),
        notes=table.notes,
    )


def _holds_changes_only(values: np.ndarray, ids: list[str]) -> bool:
    """Whether blanks mean "as before": no value is ever repeated, and most vanish at once."""
    same_series = np.array(ids[1:]) == np.array(ids[:-1]) if len(ids) > 1 else []
    before, after = values[:, :-1][:, same_series], values[:, 1:][:, same_series]
    vanished = (~np.isnan(before) & np.isnan(after)).sum()
    return not (before == after).any() and 2 * vanished > (~np.isnan(before)).sum()
