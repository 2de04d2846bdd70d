"""Recognising the layout of one grid, whatever kind of file it came from."""

from dataclasses import replace

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _alfred, _fred_md, _nyfed, _philadelphia, _spf
from sglmidas.sources.formats._across import read_across
from sglmidas.sources.formats._assemble import companion
from sglmidas.sources.formats._keyed import read_keyed, with_parts
from sglmidas.sources.formats._long import read_long
from sglmidas.sources.formats._outside import read_outside
from sglmidas.sources.formats._panel import Vintage, as_batch
from sglmidas.sources.formats._preamble import with_conventions
from sglmidas.sources.formats._sdmx_csv import read_sdmx_csv
from sglmidas.sources.formats._side_by_side import read_side_by_side
from sglmidas.sources.formats._stacked import find_stacked, vintage_in_name
from sglmidas.sources.formats._text_indices import read_text_indices
from sglmidas.sources.formats._wide import read_wide
from sglmidas.sources.formats._year_grid import read_year_grid
from sglmidas.sources.parsing._grid import Grid
from sglmidas.sources.parsing._period_bounds import with_bounds
from sglmidas.sources.parsing._table import Table, find_table, no_table

#: Each returns None for a table that is not its own. What none of them takes is a wide table.
_READERS = (
    read_outside,
    _nyfed.read_nowcasts,
    _spf.read_spf,
    _philadelphia.read_vintage_sheet,
    _philadelphia.read_release_sheet,
    _alfred.read_alfred_wide,
    read_text_indices,
    read_year_grid,
    read_keyed,
    read_long,
)


def read_grid(grid: Grid) -> Batch | Vintage:
    """What the grid holds. One with no known layout is refused with what was seen."""
    if found := try_grid(grid):
        return found
    if _nyfed.is_specification(grid):
        return companion(grid.file, "nyfed_spec", "A model's list of series")
    raise no_table(grid)


def read_one_grid(grid: Grid) -> Batch:
    """The same, where the grid cannot be one of a run of vintages."""
    return as_batch(read_grid(grid))


def try_grid(grid: Grid) -> Batch | Vintage | None:
    """What the grid holds, or None if it has no periods down its side or across its top."""
    grid = with_conventions(grid)
    if batch := read_sdmx_csv(grid) or read_side_by_side(grid, read_one_grid) or read_across(grid):
        return batch
    table = find_stacked(grid) or find_table(grid)
    if table is None:
        return None
    found = _read_table(table)
    day = table.file.options.released
    if (
        isinstance(found, Batch)
        and day != grid.file.options.released
        and day == vintage_in_name(grid)
    ):
        return replace(found, series=found.series.with_columns(dating=pl.lit("approximate")))
    return found


def _read_table(table: Table) -> Batch | Vintage:
    if vintage := _fred_md.fred_vintage(table) or _nyfed.daily_vintage(table):
        return vintage
    table = with_parts(with_bounds(table))
    for reader in _READERS:
        if batch := reader(table):
            return batch
    return read_wide(table)
