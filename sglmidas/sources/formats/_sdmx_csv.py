"""SDMX-CSV 1 and 2, and the ECB's csvdata: a row an observation, keyed by its dimensions."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, companion, refuse_released
from sglmidas.sources.formats._dimensions import (
    is_attribute,
    is_edition,
    join_ids,
    refuse_clashes,
    stated_frequencies,
)
from sglmidas.sources.parsing._columns import RELEASED_NAMES, text_column, with_releases
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._editions import edition_rows, history_rows
from sglmidas.sources.parsing._frames import frame_grid
from sglmidas.sources.parsing._grid import File, Grid
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table, cut_table, key

_FLOWS = ("dataflow", "structureid")
_KEYS = ("key", "serieskey", "idbank", "bbkid")
_OWN_IDS = {"seriesid", "series", "seriescode", "mnemonic", "ticker", "symbol", "variable"}
_HEADER_ROWS = 20


def read_sdmx_csv(grid: Grid) -> Batch | None:
    """The batch of a table with TIME_PERIOD, OBS_VALUE and dimensions, or else None."""
    for index in range(min(len(grid), _HEADER_ROWS)):
        row = grid.row(index)
        names = _codes(row) if "obs" in "".join(row).lower() else []
        keys = [key(name) for name in names]
        if "timeperiod" in keys and "obsvalue" in keys and not _is_users_own(keys):
            break
    else:
        return None
    if index + 1 == len(grid):
        return companion(grid.file, "sdmx_csv", "An empty reply")
    period = keys.index("timeperiod")
    labelled = ":" in row[period]
    table = replace(cut_table(grid, index, index + 1, period), header=names)
    if labelled:
        table.labels = table.cells(table.date_column).str.replace(r":\s.*|:\d{4}\D.*", "")
    return _read(table, "sdmx_csv", _dimensions(table), labelled=labelled)


def read_observations(
    file: File, format: str, flow: str, dimensions: dict[str, pl.Series], rest: dict[str, pl.Series]
) -> Batch:
    """The batch of another form of SDMX, given as the columns that SDMX-CSV would have."""
    if not len(rest["OBS_VALUE"]):
        return companion(file, format, "An empty reply")
    frame = pl.DataFrame(dimensions | rest)
    if flow:
        frame = frame.select(pl.lit(flow).alias("DATAFLOW"), pl.all())
    grid = frame_grid(frame, file)
    rows = np.arange(1, len(grid))
    table = Table(grid, frame.columns, frame.columns.index("TIME_PERIOD"), rows)
    return _read(table, format, [frame.columns.index(name) for name in dimensions], labelled=False)


def _flow_name(reference: str) -> str:
    """The dataflow's own id: DF_X from OECD.SDD:DSD_X@DF_X(4.0), with or without its label."""
    match = re.match(r"(?:[\w.]+:)?(?:[\w-]+@)?([\w-]+)", reference)
    return match[1] if match else reference


def _codes(header: list[str]) -> list[str]:
    """The components' ids, and "" for a column that only spells out the one before it."""
    names = [re.sub(r"(\[.*\])?(:.*)?$", "", name, count=1).strip() for name in header]
    if "STRUCTURE_NAME" in names:
        first = names.index("STRUCTURE_NAME") + 1
        while names[first : first + 1] in (["ACTION"], ["SERIES_KEY"], ["OBS_KEY"]):
            first += 1
        if "TIME_PERIOD" in names[first::2] and "OBS_VALUE" in names[first::2]:
            names[first + 1 :: 2] = [""] * len(names[first + 1 :: 2])
    return [name if f"{name}.ID" not in names else "" for name in names]


def _is_users_own(keys: list[str]) -> bool:
    """Whether this is a long table that only borrows the names of SDMX for two columns."""
    if not {*_FLOWS, *_KEYS}.isdisjoint(keys):
        return False
    rest = {k for k in keys if k and not is_attribute(k)} - {"timeperiod", "obsvalue"}
    rest -= {"freq", "frequency", "unit", "units", *RELEASED_NAMES}
    return (len(rest) <= 1 and rest <= _OWN_IDS | {"indicator"}) or "seriesid" in rest


def _read(table: Table, format: str, dimensions: list[int], *, labelled: bool) -> Batch:
    def codes(column: int) -> pl.Series:
        text = text_column(table, column)
        return text.str.replace(r":.*", "") if labelled else text

    value = table.keys.index("obsvalue")
    dimensions = [column for column in dimensions if table.keys[column] not in _KEYS]
    edition = next((c for c in dimensions if is_edition(table.keys[c], codes(c))), None)
    if edition is None:
        edition = table.find(*RELEASED_NAMES[:2])
    ids = _ids(table, {c: codes(c) for c in dimensions if c != edition}, edition)
    action = table.find("action")
    deleted = pl.repeat(False, len(ids), eager=True)
    if action is not None:
        deleted = table.cells(action).str.to_lowercase().is_in(["d", "delete"])
    rows = read_periods(table).with_columns(
        series_id=ids,
        value=read_numbers(table, value, usual=".", series=ids).fill_nan(None),
        deleted=deleted,
    )
    frequency = table.find("freq", "frequency")
    stated = {} if frequency is None else stated_frequencies(ids, codes(frequency))
    if rows.filter(pl.col("deleted") & pl.col("period").is_null()).height:
        table.notes.append("Rows that delete a whole series were passed over.")
    start, end = table.find("validfrom"), table.find("validto")
    if edition is not None:
        rows = rows.with_columns(_days(table, edition, codes(edition), "0"))
    elif start is not None and (table.cells(start) != "").any() | (
        end is not None and deleted.any()
    ):
        ends = pl.repeat("", len(ids), eager=True) if end is None else table.cells(end)
        began = table.cells(start)
        began = ends.zip_with(deleted & (ends != ""), began)
        rows = rows.with_columns(*_days(table, start, began, "0"), instant=began)
        rows = rows.with_columns(_days(table, end or start, ends, "1"))
    rows = rows.filter(pl.col("period").is_not_null() | (pl.col("value").is_not_null() & ~deleted))
    rows = rows.with_columns(value=pl.when(~pl.col("deleted")).then("value"))
    if "instant" in rows.columns:
        refuse_released(table.file)
        rows, dating = with_releases(table, rows, table.keys.index("validfrom"))
        rows = history_rows(rows)
    else:
        if deleted.any():  # a reply may delete an observation and then send it anew
            same = [c for c in ("series_id", "period", "grain", "date_0") if c in rows.columns]
            rows = rows.filter(~pl.col("deleted") | pl.struct(same).is_last_distinct())
        refuse_clashes(table.grid, rows.filter(~pl.col("deleted").any().over("series_id")))
        if deleted.any():
            rows = rows.filter(pl.struct(same).is_last_distinct())
        if edition is None:
            day = table.file.options.released
            rows = rows.filter(pl.col("value").is_not_null() | pl.col("deleted"))
            rows, dating = rows.with_columns(released=pl.lit(day, pl.Date)), "published"
        else:
            refuse_released(table.file)
            rows, dating = with_releases(table, rows, edition)
            rows = edition_rows(rows)
    if rows.is_empty():
        return companion(table.file, format, "A reply without values")
    return assemble(table.file, format, rows, dating=dating, frequencies=stated, notes=table.notes)


def _days(table: Table, column: int, labels: pl.Series, suffix: str) -> list[pl.Series]:
    """`date_<suffix>` and `grain_<suffix>` from labels that stand in this column."""
    days = read_periods(replace(table, date_column=column, labels=labels), instants=True)
    return [days["period"].alias(f"date_{suffix}"), days["grain"].alias(f"grain_{suffix}")]


def _dimensions(table: Table) -> list[int]:
    """The standard puts them before the value; in a table that was rearranged, names decide."""
    value = table.keys.index("obsvalue")
    standard = table.keys[0] in ("structure", *_FLOWS, *_KEYS) and table.date_column < value
    return [
        column
        for column, name in enumerate(table.keys[:value] if standard else table.keys)
        if name
        and column not in (table.date_column, value)
        and name not in (*_FLOWS, *_KEYS, *RELEASED_NAMES[:2])
        and not is_attribute(name)
    ]


def _ids(table: Table, dimensions: dict[int, pl.Series], edition: int | None) -> pl.Series:
    """The dataflow and the dimensions' codes, as the ECB's own keys have them."""
    flow, own = table.find(*_FLOWS), table.find(*_KEYS)
    parts = list(dimensions.values())
    if own is not None and (not parts or edition is None):
        parts = [text_column(table, own)]
    if flow is not None and (own is None or table.keys[own] == "serieskey"):
        references = table.cells(flow)
        names = {reference: _flow_name(reference) for reference in references.unique()}
        parts.insert(0, references.replace_strict(names))
    return join_ids(table.file, parts, len(table.rows))
