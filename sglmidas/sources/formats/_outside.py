"""Tables of other people's nowcasts."""

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble_outside
from sglmidas.sources.parsing._columns import text_column
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._frequency import calendar_of, first_day
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table


def read_outside(table: Table) -> Batch | None:
    """Columns `source`, `target_quarter` or `period`, `as_of`, `value` and maybe `status`."""
    source, as_of, value = table.find("source"), table.find("asof"), table.find("value", "nowcast")
    by_quarter = table.keys[table.date_column] == "targetquarter"
    if source is None or as_of is None or value is None:
        if by_quarter:
            raise table.grid.error("outside nowcasts need the columns source, as_of and value.")
        return None
    if table.find("seriesid", "series") is not None:
        return None
    status = table.find("status")
    rows = read_periods(table, as_of).with_columns(
        source=text_column(table, source),
        as_of=pl.col("date_0"),
        value=read_numbers(table, value),
        status=pl.lit(None) if status is None else text_column(table, status).str.to_lowercase(),
    )
    for line in rows.filter(pl.col("grain_0") != "day")["line"]:
        raise table.grid.error("a nowcast needs the day it was made.", line, table.header[as_of])
    if by_quarter:
        rows = rows.with_columns(pl.col("period").dt.truncate("1q"))
    else:
        calendar, _ = calendar_of(rows.with_columns(series_id=pl.lit("")), table.file, {})
        rows = rows.join(calendar, how="cross").with_columns(first_day("period"))
        if rows["frequency"][0] is None and (rows["period"].dt.day() != 1).any():
            raise table.grid.error("too few periods to tell their length. Give --frequency.")
    rows = rows.with_columns(pl.col("status").cast(pl.String).fill_null("live"))
    return assemble_outside(table.file, "outside", rows, table.notes)
