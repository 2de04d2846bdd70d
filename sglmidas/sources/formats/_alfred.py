"""ALFRED's downloads, and any table whose columns are headed by vintage dates."""

import re

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, refuse_released
from sglmidas.sources.formats._dimensions import join_ids
from sglmidas.sources.formats._triangle import read_triangle, refuse_strays
from sglmidas.sources.formats.tables._columns import SERIES_NAMES, VAGUE_NAMES
from sglmidas.sources.parsing import _vintages
from sglmidas.sources.parsing._columns import (
    RELEASED_NAMES,
    VALUE_NAMES,
    text_column,
    value_columns,
    with_releases,
)
from sglmidas.sources.parsing._date_spellings import is_date, late_in_month, parse_stamp
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table

_COLUMN = re.compile(r"(?:(.+)[_ ])?((?:1[89]|2[01])\d{6})")
_MONTHS_TO_END = {"month": 0, "quarter": 2}


def read_alfred_wide(table: Table) -> Batch | None:
    """Columns such as GDPC1_20240125, or 2024-01-25 with the id given by --series."""
    labels = {}
    of_vintages = re.search("publica|vintage|release", table.keys[table.date_column]) is not None
    for column, name in enumerate(table.header):
        if match := _COLUMN.fullmatch(name):
            labels[column] = ((match[1] or "").upper().replace(" ", "_"), match[2])
        elif is_date(name) and column != table.date_column:
            labels[column] = ("", name)
        elif of_vintages and name and is_date(name.split()[0]):  # Sep-19 [2016 prices]
            labels[column] = ("", name.split()[0])
    if not labels or 2 * len(labels) < len(columns := value_columns(table)):
        return None
    refuse_strays(table, columns, list(labels))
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
        if stamp.grain in _MONTHS_TO_END:
            day = late_in_month(day.year, day.month + _MONTHS_TO_END[stamp.grain])
            dating = "approximate"
        vintages[column] = (series, day)
    return read_triangle(table, "alfred_wide", dating, vintages)


def read_alfred_long(table: Table) -> Batch | None:
    """Observations by real-time period: each value with its first and its last day."""
    released, until = table.find(*RELEASED_NAMES), table.find("realtimeend", "realtimeenddate")
    if released is None or until is None:
        return None
    refuse_released(table.file)
    value = table.find(*VALUE_NAMES)
    series = table.find(*SERIES_NAMES, *(VAGUE_NAMES if value is not None else ()))
    value, *others = value_columns(table, series, released, until) if value is None else [value]
    if others:
        raise table.grid.error("has several columns of numbers. Leave out all but one with --skip.")
    name = "" if table.keys[value] in VALUE_NAMES else table.header[value]
    name = name.upper() if "realtimestartdate" in table.keys else name
    ids = [
        pl.repeat(name, len(table.rows), eager=True)
        if series is None
        else text_column(table, series)
    ]
    rows = read_periods(table, released, until).rename({"date_1": "until"})
    rows = rows.with_columns(
        series_id=join_ids(table.file, ids * bool(name or series is not None), rows.height)
    )
    rows = rows.with_columns(value=read_numbers(table, value, usual=".", series=rows["series_id"]))
    rows, dating = with_releases(table, rows, released)
    snapshots = None
    if _vintages.holds_first_releases(rows):
        rows = _vintages.as_first_releases(rows, table.file, table.notes)
    else:
        shown, rows = rows, _vintages.close_spans(rows)
        snapshots = _vintages.full_snapshots(shown, rows) if series is None else None
    return assemble(
        table.file, "alfred_long", rows, dating=dating, snapshots=snapshots, notes=table.notes
    )
