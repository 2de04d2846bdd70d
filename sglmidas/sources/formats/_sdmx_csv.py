"""SDMX-CSV 1 and 2, and the ECB's csvdata: a row an observation, keyed by its dimensions."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, companion, refuse_released
from sglmidas.sources.formats._dimensions import (
    is_edition,
    join_ids,
    joined,
    refuse_clashes,
    stated_frequencies,
    was_attribute,
)
from sglmidas.sources.formats._sdmx_ids import (
    FLOWS,
    KEYS,
    by_series,
    describing,
    dimensions_of,
    id_parts,
)
from sglmidas.sources.formats._sdmx_rows import (
    after_deletions,
    are_thirds,
    deletes_values,
    in_one_unit,
    is_wildcard,
    wide_deletions,
)
from sglmidas.sources.parsing._columns import RELEASED_NAMES, text_column, with_releases
from sglmidas.sources.parsing._dates import read_instants, read_periods
from sglmidas.sources.parsing._editions import edition_rows, history_rows
from sglmidas.sources.parsing._frames import frame_grid
from sglmidas.sources.parsing._grid import File, Grid
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table, cut_table, key

_OWN_IDS = {"seriesid", "series", "seriescode", "mnemonic", "ticker", "symbol", "variable"}
_HEADER_ROWS = 20
#: The ECB's real-time database, whose history is known to be one of releases.
_REAL_TIME_FLOW = "RTD."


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
    return _read(table, "sdmx_csv", *dimensions_of(table), labelled=labelled)


def read_observations(
    file: File,
    format: str,
    flow: str,
    dimensions: dict[str, pl.Series],
    rest: dict[str, pl.Series],
    former: list[str] | None = None,
) -> Batch:
    """The batch of another form of SDMX, given as the columns that SDMX-CSV would have.

    `former` names the columns from which an earlier release made the ids, if those were others.
    """
    if not len(rest["OBS_VALUE"]):
        return companion(file, format, "An empty reply")
    frame = pl.DataFrame(dimensions | rest)
    if flow:
        frame = frame.select(pl.lit(flow).alias("DATAFLOW"), pl.all())
    grid = frame_grid(frame, file)
    rows = np.arange(1, len(grid))
    table = Table(grid, frame.columns, frame.columns.index("TIME_PERIOD"), rows)
    now, before = (
        [frame.columns.index(name) for name in names]
        for names in (dimensions, former or dimensions)
    )
    return _read(table, format, now, before, labelled=False)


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
    if not {*FLOWS, *KEYS}.isdisjoint(keys):
        return False
    rest = {k for k in keys if k and not was_attribute(k)} - {"timeperiod", "obsvalue"}
    rest -= {"freq", "frequency", "unit", "units", *RELEASED_NAMES}
    return (len(rest) <= 1 and rest <= _OWN_IDS | {"indicator"}) or "seriesid" in rest


def _read(
    table: Table, format: str, dimensions: list[int], former: list[int], *, labelled: bool
) -> Batch:
    @cache
    def codes(column: int) -> pl.Series:
        text = text_column(table, column)
        return text.str.replace(r":.*", "") if labelled else text

    def parts_of(columns: list[int]) -> list[pl.Series]:
        found = [codes(c) for c in columns if c != edition and table.keys[c] not in KEYS]
        return id_parts(table, found, has_editions=edition is not None)

    edition = next((c for c in dimensions if is_edition(table.keys[c], codes(c))), None)
    if edition is None:
        edition = table.find(*RELEASED_NAMES[:2])
    column = table.find("freq", "frequency")
    parts, frequency = parts_of(dimensions), None if column is None else codes(column)
    rows = _rows(table, parts, frequency)
    ids = rows["series_id"]
    rows = rows.with_columns(
        _stamps(table, rows, edition, None if edition is None else codes(edition))
    )
    deletions, doubts = wide_deletions(table, rows, parts), []
    rows = in_one_unit(table, rows).filter(~pl.col("wildcard") & ~pl.col("third"))
    if deletions and "date_0" in rows.columns:
        doubts.append(
            f"line {deletions[0].line}: a deletion of a whole series, or of every code of a "
            "dimension, cannot be applied to vintages and was passed over"
        )
        deletions = []
    rows, keys = after_deletions(rows, deletions), rows["key"].unique()
    if name := table.file.options.series:
        meant = [d for d in deletions if keys.is_empty() or keys.str.contains(d.pattern).any()]
        deletions = [deletion._replace(ids=name.strip()) for deletion in meant]
    rows, dating = _dated(table, rows, edition)
    if rows.is_empty():
        batch = companion(table.file, format, "A reply without values")
        batch = replace(batch, notes=()) if deletions else batch
        return replace(batch, deletions=tuple(deletions), doubts=tuple(doubts))
    stated = {} if frequency is None else stated_frequencies(ids, frequency)
    batch = assemble(table.file, format, rows, dating=dating, frequencies=stated, notes=table.notes)
    texts = describing(table, [c for c in dimensions if c != edition], labelled=labelled)
    earlier = (
        {} if name or former == dimensions else by_series(batch, ids, parts_of(former), as_id=True)
    )
    if name and parts:  # the key is what the id now leaves out
        texts.insert(0, joined(parts, len(ids)).zip_with(ids.is_not_null(), ids))
    return replace(
        batch,
        descriptions=by_series(batch, ids, texts, as_id=False),
        former_ids={new: old for new, old in earlier.items() if new != old},
        late_history=_late_histories(rows) if "instant" in rows.columns else (),
        deletions=tuple(deletions),
        doubts=tuple(doubts),
    )


def _rows(table: Table, parts: list[pl.Series], frequency: pl.Series | None) -> pl.DataFrame:
    """One for each of the table's. A row that says nothing of one series' value has no id."""
    keys = joined(parts, len(table.rows))
    rows = read_periods(table).with_columns(
        key=keys,
        value=read_numbers(table, table.keys.index("obsvalue"), usual=".", series=keys),
        deleted=deletes_values(table),
        third=are_thirds(table, frequency),
    )
    rows = rows.with_columns(pl.col("value").fill_nan(None))
    rows = rows.with_columns(wildcard=is_wildcard(rows, parts) & ~pl.col("third"))
    for row in rows["third"].arg_true().head(1):
        cause = "is in SDMX a period of four months, and no series can have that frequency."
        if not (rows["value"].is_not_null() & ~rows["third"]).any():
            cause += " If these are quarters, say so with --frequency quarterly."
            raise table.error(cause, row, table.date_column)
        table.notes.append("Periods of four months, such as 2020-T2, were passed over.")
    named = rows.select(
        ~pl.col("wildcard")
        & ~pl.col("third")
        & (pl.col("period").is_not_null() | pl.col("value").is_not_null())
    ).to_series()
    ids = pl.repeat(None, len(named), dtype=pl.String, eager=True)
    if named.any():
        given = join_ids(table.file, [part.filter(named) for part in parts], int(named.sum()))
        ids = ids.scatter(named.arg_true(), given)
    return rows.with_columns(series_id=ids)


def _stamps(
    table: Table, rows: pl.DataFrame, edition: int | None, editions: pl.Series | None
) -> list[pl.Series]:
    """The columns that date the rows, by edition or by the instant of a change, if any do."""
    if edition is not None and editions is not None:
        return read_instants(table, edition, editions)
    start, end = table.find("validfrom"), table.find("validto")
    if start is None:
        return []
    began, deleted = table.cells(start), rows["deleted"]
    if not ((began != "").any() or (end is not None and deleted.any())):
        return []
    ends = pl.repeat("", rows.height, eager=True) if end is None else table.cells(end)
    began = ends.zip_with(deleted & (ends != ""), began)
    days = [*read_instants(table, start, began), *read_instants(table, end or start, ends, 1)]
    return [*days, began.alias("instant")]


def _dated(table: Table, rows: pl.DataFrame, edition: int | None) -> tuple[pl.DataFrame, str]:
    """The rows to store, with `released`, and what those dates are worth."""
    rows = rows.filter(pl.col("period").is_not_null() | pl.col("value").is_not_null())
    rows = rows.with_columns(value=pl.when(~pl.col("deleted")).then("value"))
    if "date_0" not in rows.columns:  # only among vintages can a blank withdraw a value
        rows = rows.filter(pl.col("value").is_not_null() | pl.col("deleted"))
    if "instant" in rows.columns:
        refuse_released(table.file)
        rows, dating = with_releases(table, rows, table.keys.index("validfrom"))
        return history_rows(rows), dating
    same = [c for c in ("series_id", "period", "grain", "date_0") if c in rows.columns]
    if deletes := rows["deleted"].any():  # a reply may delete an observation and then send it anew
        rows = rows.filter(~pl.col("deleted") | pl.struct(same).is_last_distinct())
    refuse_clashes(table.grid, rows.filter(~pl.col("deleted").any().over("series_id")))
    if deletes:
        rows = rows.filter(pl.struct(same).is_last_distinct())
    if edition is None:
        return rows.with_columns(released=pl.lit(table.file.options.released, pl.Date)), "published"
    refuse_released(table.file)
    rows, dating = with_releases(table, rows, edition)
    return edition_rows(rows), dating


def _late_histories(rows: pl.DataFrame) -> tuple[str, ...]:
    """The series whose first version came all at once, for more than a year of periods."""
    first = rows.filter(
        pl.col("released") == pl.min("released").over("series_id"),
        ~pl.col("key").str.starts_with(_REAL_TIME_FLOW),
    )
    spans = first.group_by("series_id").agg(
        late=pl.min("period").dt.offset_by("1y") < pl.max("period")
    )
    return tuple(spans.filter("late")["series_id"].drop_nulls().sort())
