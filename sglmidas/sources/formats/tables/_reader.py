"""The one reader of tables. It follows a description, whether that was guessed or given."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, named, refuse_released
from sglmidas.sources.formats._dimensions import (
    PLACES_ONLY,
    clashes,
    is_place,
    join_ids,
    refuse_clashes,
    was_attribute,
)
from sglmidas.sources.formats.tables import _titles
from sglmidas.sources.formats.tables._dating import periods_of, with_frequencies
from sglmidas.sources.formats.tables._description import Description, unnamed
from sglmidas.sources.formats.tables._known import known_names
from sglmidas.sources.formats.tables._labels import Stubs, label_column
from sglmidas.sources.formats.tables._meanings import meanings
from sglmidas.sources.formats.tables._names import spread_right
from sglmidas.sources.formats.tables._periods import split_headings
from sglmidas.sources.parsing._columns import with_releases
from sglmidas.sources.parsing._editions import edition_rows
from sglmidas.sources.parsing._grid import tidy
from sglmidas.sources.parsing._mixed import whole_id
from sglmidas.sources.parsing._numbers import read_numbers


def read_table(found: Description, name: str = "") -> Batch:
    """The batch of a described table. `name` is the id for a series that has none."""
    options, kind, given = found.options(), found.format, found.grid.file.options.released
    table = found.table = replace(found.table, grid=_titles.dated(found))
    format, headings = _names_above(found)
    found.values, above = list(headings), list(headings.values())
    row, column = np.divmod(np.arange(len(table.rows) * len(above)), len(above))
    periods = periods_of(found, row, column)
    prefix = _titles.dataset(found)
    side_ids, ids = _ids(found, prefix, above, name)
    usual = "." if _titles.is_eurostats(table) or (prefix and kind == "keyed") else None
    values = read_numbers(table, *found.values, usual=usual, series=ids)
    rows = periods.with_columns(
        series_id=ids,
        value=values if kind == "long" else values.fill_nan(None),
        line=table.lines.gather(row),
        row=row,
        column=pl.Series(found.values).gather(column),
    )
    # A blank withdraws a value only where a row is one observation, or one whole edition.
    withdraws = found.release_column is not None and (kind == "across" or not found.id_rows)
    keyed = pl.col("series_id").is_not_null() & pl.col("period").is_not_null()
    rows = rows.filter(pl.col("value").is_not_null() | (keyed & withdraws))
    if kind != "long":  # whose conflicts the gate lists
        _refuse_clashes(found, rows)
    rows, stated = with_frequencies(found, rows, periods)
    dated, dating = _with_releases(found, rows)
    batch = assemble(
        table.file, format, dated, dating=dating, frequencies=stated, notes=table.notes
    )
    if given != table.file.options.released == _titles.vintage_in_name(table.grid):
        batch = replace(batch, series=batch.series.with_columns(dating=pl.lit("approximate")))
    firsts = _first_places(found, rows, batch)
    return replace(
        batch,
        descriptions=meanings(found, firsts, side_ids),
        former_ids=_former_ids(found, prefix, above, ids),
        places={name: (_place(found, *first), options) for name, first in firsts.items()},
    )


def _first_places(
    found: Description, rows: pl.DataFrame, batch: Batch
) -> dict[str, tuple[int, int]]:
    """By id, the row and the column of each series' first value, in the order of the table."""
    firsts = rows.filter(pl.col("series_id").is_first_distinct())
    of_whole = {name: (r, c) for name, r, c in firsts.select("series_id", "row", "column").rows()}
    places = [(n, of_whole[whole_id(n, of_whole)]) for n in batch.series["series_id"]]
    return dict(sorted(places, key=lambda pair: pair[1] if found.id_columns else pair[1][1:]))


def _with_releases(found: Description, rows: pl.DataFrame) -> tuple[pl.DataFrame, str | None]:
    """The rows with their release dates, if the table has any, and what those are worth."""
    table = found.table
    if found.release_column is None or rows["date_0"].is_null().all():
        if table.file.options.released is None and re.search(r"\d{4}-\d\d-\d\d", table.file.name):
            table.notes.append("If the date in the file's name is its vintage, give --released.")
        return rows, None
    refuse_released(table.file)
    rows, dating = with_releases(table, rows, found.release_column)
    across = found.format == "across"
    return edition_rows(rows.with_columns(deleted=False)) if across else rows, dating


def _names_above(found: Description) -> tuple[str, dict[int, str]]:
    """The batch's format, and what the rows above each column of values add to its ids."""
    table, grid = found.table, found.grid
    if found.format == "across":
        top = grid.padded(found.date_rows[0])
        measures = split_headings(grid, top)
        parts = [[measures.get(column, ("",))[0] for column in found.values]]
        for index in found.id_rows:
            spread = spread_right(grid.padded(index))
            parts.append([tidy(spread[column]) for column in found.values])
        names = (".".join(filter(None, stack)) for stack in zip(*parts, strict=True))
        return "across", dict(zip(found.values, names, strict=True))
    headed = {column: table.header[column] * bool(found.id_rows) for column in found.values}
    seen = set()
    for column, name in headed.items() if found.format != "year_grid" and len(headed) > 1 else ():
        if not name:
            raise unnamed(grid, column, "name")
        if name in seen and not _titles.has_stacked_header(found):
            raise table.named_twice(column)
        seen.add(name)
    if found.format == "wide" and found.id_rows:
        return known_names(table, found.values)
    return found.format, headed


def _names_beside(found: Description) -> list[pl.Series]:
    """What the labels beside each row add to its ids."""
    table, columns = found.table, found.id_columns
    if found.format != "across" or not columns:
        return [label_column(table, column) for column in columns]
    stubs = Stubs(table, found.header_row)
    if found.release_column is None and not found.date_columns:
        return stubs.told_apart(columns)
    return [stubs.cells[column] for column in columns]


def _ids(
    found: Description, prefix: list[str], above: list[str], name: str
) -> tuple[pl.Series, pl.Series]:
    """The part of the id that each row gives, and the whole id of each value."""
    file, height = found.table.file, len(found.table.rows)
    row, column = np.divmod(np.arange(height * len(above)), len(above))
    if not (beside := _names_beside(found)):
        stem = ".".join(prefix) if found.date_rows else ""
        names = [".".join([*prefix, own]) if own else stem or name for own in above]
        return pl.repeat("", height, eager=True), pl.Series(named(file, names)).gather(column)
    parts = [pl.repeat(part, height, eager=True) for part in prefix] + beside
    side = join_ids(file, parts, height)
    if not any(above):
        if not prefix and all(is_place(found.table.keys[c]) for c in found.id_columns):
            found.table.notes.append(PLACES_ONLY)
        return side, side.gather(row)
    parts = [*(part.gather(row) for part in parts), pl.Series(above).gather(column)]
    return side, join_ids(file, parts, len(row))


def _refuse_clashes(found: Description, rows: pl.DataFrame) -> None:
    try:
        refuse_clashes(found.grid, rows)
    except SourceError as error:
        one = rows.join(clashes(rows).head(1), ["series_id", "period"], how="semi")
        lines = one["line"]
        skip = found.grid.letter(one["column"][-1]) if lines.n_unique() == 1 else lines[-1]
        raise SourceError(
            f"{error} Leave one out with --skip {skip}, give the labels that do with --id-columns "
            "or --id-rows, give all of the period with --date-column, or read one table at a time "
            "with --cells."
        ) from None


def _place(found: Description, row: int, column: int) -> str:
    """Where a series stands, given the place of its first value."""
    grid, line = found.grid, found.table.lines[row]
    place = f"row {line}" if found.format == "across" else f"column {grid.letter(column)}"
    if found.format == "year_grid" or (found.id_columns and found.format != "across"):
        place = f"from {grid.letter(column)}{line}"
    return place if grid.sheet is None else f"{grid.sheet}, {place}"


def _former_ids(
    found: Description, prefix: list[str], above: list[str], ids: pl.Series
) -> dict[str, str]:
    """The ids of an earlier release, where it made them of other columns."""
    columns = found.former_columns or found.id_columns
    kept = [column for column in columns if not was_attribute(found.table.keys[column])]
    if not kept or kept == found.id_columns or found.table.file.options.series:
        return {}
    earlier = replace(found, table=replace(found.table, notes=[]), id_columns=kept)
    old = _ids(earlier, prefix, above, "")[1]
    pairs = pl.DataFrame({"new": ids, "old": old}).drop_nulls().unique()
    return dict(pairs.filter(pl.col("old").is_unique(), pl.col("new") != pl.col("old")).rows())
