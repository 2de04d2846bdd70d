"""ALFRED's downloads with a row for each value and the days on which it held."""

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, refuse_released
from sglmidas.sources.formats._dimensions import join_ids
from sglmidas.sources.formats.tables._columns import SERIES_NAMES, VAGUE_NAMES
from sglmidas.sources.parsing import _vintages
from sglmidas.sources.parsing._columns import (
    RELEASED_NAMES,
    VALUE_NAMES,
    text_column,
    value_columns,
    with_releases,
)
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table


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
    if series is None:
        ids = [pl.repeat(name, len(table.rows), eager=True)] if name else []
    else:
        ids = [text_column(table, series)]
    rows = read_periods(table, released, until).rename({"date_1": "until"})
    rows = rows.with_columns(series_id=join_ids(table.file, ids, rows.height))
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
