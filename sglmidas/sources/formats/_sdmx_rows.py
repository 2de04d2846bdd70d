"""What the rows of an SDMX table mean: deletions, multipliers and thirds of a year."""

import re

import polars as pl

from sglmidas.sources._batch import Deletion
from sglmidas.sources.formats._sdmx_ids import MULTIPLIERS
from sglmidas.sources.parsing._columns import text_column
from sglmidas.sources.parsing._frequency import FREQUENCY_OF
from sglmidas.sources.parsing._table import Table

#: Columns that say when a row was written, and are no attribute that it could delete.
_STAMPS = re.compile(r"valid(from|to)|.*update.*|prepared|")
#: As many as a float holds.
_DIGITS = 15


def deletes_values(table: Table) -> pl.Series:
    """Which rows delete values. In SDMX-CSV 2, one that marks only attributes deletes those."""
    action, value = table.find("action"), table.keys.index("obsvalue")
    if action is None:
        return pl.repeat(False, len(table.rows), eager=True)
    deleted = table.cells(action).str.to_lowercase().is_in(["d", "delete"])
    if table.keys[0] == "structure" and deleted.any():
        no_value = table.cells(value) == ""
        for column in range(max(value, table.date_column, action) + 1, len(table.keys)):
            if not _STAMPS.fullmatch(table.keys[column]):
                deleted &= ~(no_value & (table.cells(column) != ""))
    return deleted


def is_wildcard(rows: pl.DataFrame, parts: list[pl.Series]) -> pl.Series:
    """Which rows delete every period, or every code of a dimension that they leave blank."""
    blank, valued = rows["period"].is_null(), ~rows["deleted"] & rows["value"].is_not_null()
    for part in parts:
        if not valued.any() or part.filter(valued).is_not_null().any():
            blank |= part.is_null()
    return rows["deleted"] & blank


def wide_deletions(table: Table, rows: pl.DataFrame, parts: list[pl.Series]) -> list[Deletion]:
    """What the rows marked `wildcard` delete, with their ids written by `parts`."""
    found = []
    for place in rows["wildcard"].arg_true():
        row = rows.row(place, named=True)
        ids = ".".join(part[place] or "*" for part in parts) or "*"
        frequency, released = FREQUENCY_OF.get(row["grain"]), table.file.options.released
        found.append(Deletion(ids, row["period"], frequency, released, row["line"]))
    return found


def after_deletions(rows: pl.DataFrame, deletions: list[Deletion]) -> pl.DataFrame:
    """The rows, with those marked as deleted that a later line's deletion covers in `key`."""
    for deletion in deletions:
        covered = pl.col("key").str.contains(deletion.pattern) & (pl.col("line") < deletion.line)
        if deletion.period is not None:
            grain = pl.col("grain").replace_strict(
                FREQUENCY_OF, default=None, return_dtype=pl.String
            )
            covered &= (pl.col("period") == deletion.period) & grain.eq_missing(deletion.frequency)
        rows = rows.with_columns(deleted=pl.col("deleted") | covered.fill_null(False))
    return rows


def in_one_unit(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """The values of each series and vintage in the multiplier of its newest period."""
    column = table.find(*MULTIPLIERS)
    if column is None:
        return rows
    codes = text_column(table, column).str.replace(r":.*", "")
    if codes.drop_nulls().n_unique() < 2:
        return rows
    series = [name for name in ("series_id", "grain", "date_0") if name in rows.columns]
    code = pl.when(pl.col("value").is_not_null() & ~pl.col("deleted")).then(codes)
    said = rows.with_columns(code=code).with_columns(
        newest=pl.col("code").sort_by("period", "line").drop_nulls().last().over(series)
    )
    differs = (said["code"] != said["newest"]).fill_null(False)
    if not differs.any():
        return rows
    own, newest = (said[name].cast(pl.Float64, strict=False) for name in ("code", "newest"))
    for row in (differs & (own - newest).is_null()).arg_true():
        raise table.error("changes within a series, and is not a power of ten.", row, column)
    table.notes.append(
        f"{table.header[column]} changes within {said.filter(differs)['series_id'].n_unique()} "
        "series. All values were put in the unit of the newest."
    )
    scaled = (rows["value"] * 10.0 ** (own - newest)).round_sig_figs(_DIGITS)
    return rows.with_columns(value=scaled.zip_with(differs, rows["value"]))


def are_thirds(table: Table, frequency: pl.Series | None) -> pl.Series:
    """Which periods are written as 2020-T2, which is four months unless shown to be a quarter."""
    labels = table.period_cells
    thirds = labels.str.contains(r"^\d{4}-T[1-3]$").fill_null(False)
    if table.file.options.frequency == "quarterly" or labels.str.ends_with("-T4").any():
        return thirds & False
    return thirds if frequency is None else thirds & frequency.ne_missing("Q")
