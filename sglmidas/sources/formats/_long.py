"""Tables with a row for each observation."""

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, named, refuse_released
from sglmidas.sources.formats._dimensions import is_attribute
from sglmidas.sources.parsing._columns import (
    RELEASED_NAMES,
    VALUE_NAMES,
    refuse_other_dates,
    text_column,
    value_columns,
    with_releases,
)
from sglmidas.sources.parsing._dates import period_columns, read_periods
from sglmidas.sources.parsing._frequency import frequency_named
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table
from sglmidas.sources.parsing._vintages import (
    as_first_releases,
    close_spans,
    full_snapshots,
    holds_first_releases,
)

#: Names of the column of ids, as `key` spells them. The vague ones count beside a value column.
SERIES_NAMES = (
    *("seriesid", "series", "seriescode", "seriesreference", "vector", "vecteur"),
    *("mnemonic", "ticker", "symbol", "variable"),
)
VAGUE_SERIES_NAMES = ("seriesname", "indicator", "code", "name", "id")


def read_long(table: Table) -> Batch | None:
    """A user's long table, or ALFRED's observations by real-time period."""
    series, value = table.find(*SERIES_NAMES), table.find(*VALUE_NAMES)
    released, until = table.find(*RELEASED_NAMES), table.find("realtimeend", "realtimeenddate")
    if series is None and value is not None:
        series = table.find(*VAGUE_SERIES_NAMES)
    if series is None and value is None and until is None:
        return None
    if series is None or value is None:
        columns = value_columns(table, *(c for c in (series, released, until) if c is not None))
        if "obsvalue" in table.keys:
            columns = [column for column in columns if not is_attribute(table.keys[column])]
        if len(columns) > 1:
            if series is None and until is None:
                return None
            raise table.grid.error("has several columns of numbers. Name one of them value.")
        value = columns[0]
    dates = [column for column in (released, until) if column is not None]
    rows = read_periods(table, *dates).with_columns(series_id=_ids(table, series, value))
    usual = None if until is None else "."
    rows = rows.with_columns(
        value=read_numbers(table, value, usual=usual, series=rows["series_id"])
    )
    keyless = pl.col("series_id").is_null() | pl.col("period").is_null()
    rows = rows.filter(~keyless | pl.col("value").is_not_null())
    stated = _stated_frequencies(table, rows)
    if released is None or rows["date_0"].is_null().all():
        for column in range(len(table.header)):
            if column not in (*period_columns(table), series, value):
                refuse_other_dates(table, column)
        return assemble(table.file, "long", rows, frequencies=stated, notes=table.notes)
    refuse_released(table.file)
    rows, dating = with_releases(table, rows, released)
    snapshots = None
    if until is not None:
        rows = rows.rename({"date_1": "until"})
        if holds_first_releases(rows):
            rows = as_first_releases(rows, table.file, table.notes)
        else:
            shown, rows = rows, close_spans(rows)
            snapshots = full_snapshots(shown, rows) if series is None else None
    return assemble(
        table.file,
        "long" if until is None else "alfred_long",
        rows,
        dating=dating,
        snapshots=snapshots,
        frequencies=stated,
        notes=table.notes,
    )


def _ids(table: Table, series: int | None, value: int) -> pl.Series | pl.Expr:
    if series is None:
        name = "" if table.keys[value] in VALUE_NAMES else table.header[value]
        alfred = table.find("realtimestartdate") is not None
        return pl.lit(named(table.file, [name.upper() if alfred else name])[0])
    ids = text_column(table, series)
    if table.file.options.series is None:
        return ids
    return pl.lit(named(table.file, ids.drop_nulls().unique().sort().to_list() or [""])[0])


def _stated_frequencies(table: Table, rows: pl.DataFrame) -> dict[str, str]:
    """What a column named frequency says, in words or by their first letters."""
    column = table.find("frequency", "freq")
    if column is None:
        return {}
    words = {text: frequency_named(text) for text in table.cells(column).unique()}
    said = table.cells(column).replace_strict(words, default=None, return_dtype=pl.String)
    stated = pl.DataFrame({"line": table.lines, "frequency": said.cast(pl.String)})
    pairs = rows.join(stated, "line").select("series_id", "frequency").drop_nulls().unique()
    for name in pairs.filter(pl.col("series_id").is_duplicated())["series_id"].sort():
        raise table.grid.error(f"gives {name!r} more than one frequency.")
    return dict(pairs.iter_rows())
