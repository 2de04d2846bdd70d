"""One grid to a batch, whatever kind of file it came from."""

from collections.abc import Callable

import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _alfred, _fred_md, _nyfed, _spf, _triangle
from sglmidas.sources.formats._assemble import companion
from sglmidas.sources.formats._outside import read_outside
from sglmidas.sources.formats._panel import Vintage, as_batch
from sglmidas.sources.formats._sdmx_csv import read_sdmx_csv
from sglmidas.sources.formats.tables._across import describe_across, unpacked
from sglmidas.sources.formats.tables._columns import describe_columns
from sglmidas.sources.formats.tables._description import cropped, left_out
from sglmidas.sources.formats.tables._down import describe_down, no_table
from sglmidas.sources.formats.tables._other_dates import without_other_dates
from sglmidas.sources.formats.tables._reader import read_table
from sglmidas.sources.formats.tables._several import combine, side_by_side
from sglmidas.sources.formats.tables._titles import with_conventions
from sglmidas.sources.parsing._grid import Grid, MisfitError, NoValuesError, tidy
from sglmidas.sources.parsing._table import is_number

_Found = Batch | Vintage | None

#: The tables that have rules of their own. Each reader returns None for any other.
_OWN_READERS = (
    _fred_md.fred_vintage,
    _nyfed.daily_vintage,
    read_outside,
    _nyfed.read_nowcasts,
    _spf.read_spf,
    _triangle.read_philadelphia,
    _triangle.read_alfred_wide,
    _alfred.read_alfred_long,
)


def read_grid(grid: Grid) -> Batch | Vintage:
    """What the grid holds. One with no known layout is refused with what was seen."""
    if found := try_grid(grid):
        return found
    if _nyfed.is_specification(grid):
        return companion(grid.file, "nyfed_spec", "A model's list of series")
    raise no_table(cropped(grid))


def read_one_grid(grid: Grid) -> Batch:
    """The same, where the grid cannot be one of a run of vintages."""
    return as_batch(read_grid(grid))


def try_grid(grid: Grid, name: str = "") -> _Found:
    """What the grid holds, or None if it has no periods. `name` is for a series without one."""
    whole = unpacked(with_conventions(grid))
    grid, options = cropped(whole), grid.file.options
    parts = [] if options.date_column or options.date_row else side_by_side(grid)
    found = _read_side_by_side(grid, parts) if parts else _read(grid, name)
    return found.noting(*left_out(whole)) if isinstance(found, Batch) else found


def one_of_several(read: Callable[[Grid, str], _Found], grid: Grid, name: str) -> _Found:
    """Read a table that shares the options with others, so that they need not all fit it."""
    try:
        return read(grid, name)
    except MisfitError as error:
        return one_of_several(read, grid.with_options(**{error.option: None}), name)
    except NoValuesError:
        if not (grid.file.options.skip or grid.file.options.until):
            raise
        return companion(grid.file, "wide", "A table of which --skip or --until leaves no value")


def _read_side_by_side(grid: Grid, parts: list[Grid]) -> Batch:
    if grid.file.options.series:
        raise grid.error("holds several tables, so --series needs --cells to choose one.")
    titles = [tidy(part.filled(0)[-1]) for part in parts]
    batches = []
    for part, title in zip(parts, titles, strict=True):
        try:
            if (found := one_of_several(_read, part, "" if is_number(title) else title)) is None:
                raise no_table(part)
        except SourceError as error:
            first = grid.span(0, parts[1].left - grid.left - 1)
            raise SourceError(f"{error} --cells {first} reads the first table alone.") from None
        batches.append(as_batch(found))
    names = pl.concat(batch.series.select("series_id", "frequency") for batch in batches)
    if len(set(titles)) < len(titles):
        titles = [part.letter(0) for part in parts]
    elif names.is_duplicated().any():  # the same headings under titles such as tickers
        batches = [
            b.renamed(f"{t}." + pl.col("series_id")) for t, b in zip(titles, batches, strict=True)
        ]
    return combine(list(zip(titles, batches, strict=True)), "side_by_side")


def _read(grid: Grid, name: str) -> _Found:
    options = grid.file.options
    guessing = not (options.id_rows or options.id_columns)
    if guessing and (batch := read_sdmx_csv(grid)):
        return batch
    if across := describe_across(grid):
        return read_table(across, name)
    found = describe_down(grid)
    if found is None:
        return None
    found.table = without_other_dates(found.table)
    for reader in _OWN_READERS if guessing else ():
        if own := reader(found.table):
            return own
    return read_table(describe_columns(found), name)
