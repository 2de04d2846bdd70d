"""Reading the sheets of a workbook that hold data."""

import re
import shlex
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sglmidas._errors import SourceError
from sglmidas._util._text import some
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _nyfed, _spf
from sglmidas.sources.formats._layouts import one_of_several, read_grid, try_grid
from sglmidas.sources.formats._panel import Vintage, as_batch
from sglmidas.sources.formats.tables._across import describe_across
from sglmidas.sources.formats.tables._description import TOP_ROWS
from sglmidas.sources.formats.tables._down import find_table, no_table
from sglmidas.sources.formats.tables._several import combine
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._frequency import infer
from sglmidas.sources.parsing._grid import Grid
from sglmidas.sources.parsing._numbers import holds_number
from sglmidas.sources.parsing._sheets import Sheets
from sglmidas.sources.parsing._table import PERIOD_NAMES, key

#: Sheets that list or describe the others. One that reads as data is data all the same.
_ABOUT = re.compile(
    r"index|(tableof)?contents|summary|structure|notes?|[ei]nquiries|metadata|info|readme"
)
#: A short label with a year in it.
_LIKE_A_DATE = r"^\D{0,12}(\d\d?\D{1,12})?(19|20)\d\d(\D.{0,12}|[1-4])?$"


def read_workbook(book: Sheets) -> Batch | Vintage:
    """What the sheets named by --sheet hold, or else all those with data."""
    options = book.file.options
    chosen = book.chosen() or list(filter(None, [book.find(_nyfed.NOWCAST_SHEET)]))
    if len(chosen or book.sheets) == 1:
        return read_grid(book.grid((chosen or book.sheets)[0]))
    if not chosen and (sheet := book.find(_spf.SHEET)):
        table = find_table(book.grid(sheet))
        if table and (batch := _spf.read_spf(table)):
            return batch
    skipped = {book.find(name): name for name in options.skip}
    book.file.skipped.update(name for sheet, name in skipped.items() if sheet)
    wanted = chosen or [sheet for sheet in book.sheets if sheet not in skipped]
    grids = {sheet: book.grid(sheet) for sheet in book.sheets if sheet in wanted}
    held, faults = _read_sheets(grids, bool(chosen))
    _refuse_faults(grids, held, faults, bool(chosen))
    if not held:
        if not any(map(len, grids.values())):
            raise book.file.error("is empty." if grids else "has no sheet that --skip leaves.")
        return read_grid(max(grids.values(), key=len))
    if len(held) > 1 and options.series:
        raise book.file.error(
            f"has data on the sheets {some(list(held))}, so --series needs --sheet."
        )
    (sheet, result), *_ = held.items()
    if len(held) > 1:
        parts = [(sheet, _noted(sheet, as_batch(result))) for sheet, result in held.items()]
        formats = {batch.format for _, batch in parts}
        result = combine(parts, formats.pop() if len(formats) == 1 else "sheets")
    elif isinstance(result, Batch) and sheet in result.series["series_id"]:
        result = read_grid(grids[sheet])  # the name of the only sheet, such as Data, is no id
    passed = {sheet: grid for sheet, grid in grids.items() if len(grid) and sheet not in held}
    return _passing_over(result, passed, faults) if isinstance(result, Batch) else result


def _read_sheets(
    grids: dict[str, Grid], chosen: bool
) -> tuple[dict[str, Batch | Vintage], dict[str, str]]:
    """What each sheet with data holds, and why each of the others with data cannot be read."""
    held, faults = {}, {}
    for sheet, grid in grids.items():
        try:
            result = one_of_several(try_grid, grid, sheet)
            if chosen or (result and (result.format == "across" or not _lists_series(grid))):
                held[sheet] = result or read_grid(grid)
        except SourceError as error:
            if chosen or not _describes(grid):
                origin = grid.file.origin
                faults[sheet] = str(error).replace(f"{origin}:", f"{origin}, sheet {sheet!r}:", 1)
    return held, faults


def _refuse_faults(
    grids: dict[str, Grid], held: Collection[str], faults: dict[str, str], chosen: bool
) -> None:
    """Refuse a sheet that cannot be read. It is a summary if just one other has dates down it."""
    if not faults:
        return
    sheets, (sheet, fault) = [*held, *faults], next(iter(faults.items()))
    down = [name for name in sheets if not chosen and _runs_down(grids[name])]
    if len(down) == 1 and down[0] in held:
        return
    if len(sheets) > 1:
        if "--skip" in fault:
            fault += f" To skip in this sheet alone, put its name first: '{sheet}!C'."
        fault += f" --sheet chooses among {some(list(map(repr, sheets)))}."
    raise SourceError(fault)


def _passing_over(batch: Batch, grids: dict[str, Grid], faults: dict[str, str]) -> Batch:
    """The batch with a note of these sheets, or a warning for those that seem to hold data."""
    for sheet, grid in grids.items():
        if sheet not in faults and _has_years(grid) and not _describes(grid):
            faults = faults | {sheet: str(no_table(grid))}
    if others := some([repr(sheet) for sheet in grids if sheet not in faults]):
        batch = batch.noting(f"Found no series on the sheets {others}. --sheet insists on one.")
    doubts = [
        f"Passed over a sheet that cannot be read: {fault.removeprefix(f'{batch.origin}, ')} If "
        f"you do not need it, give --skip {shlex.quote(sheet)}."
        for sheet, fault in faults.items()
    ]
    return replace(batch, doubts=(*batch.doubts, *doubts))


def _noted(sheet: str, batch: Batch) -> Batch:
    return replace(batch, notes=tuple(f"Sheet {sheet!r}: {note}" for note in batch.notes))


def _runs_down(grid: Grid) -> bool:
    try:
        return find_table(grid) is not None
    except SourceError:
        return True


def _has_years(grid: Grid) -> bool:
    """Whether most of a row or column has years in it, as dates do, and stands beside numbers."""
    cells = grid.block(np.arange(min(len(grid), TOP_ROWS)), list(range(grid.width)))
    years = cells.str.contains(_LIKE_A_DATE).to_numpy()
    numbers = (holds_number(cells).to_numpy() & ~years).reshape(-1, grid.width)
    years = years.reshape(numbers.shape)
    down, across = years[numbers.any(axis=1)].sum(axis=0), years[:, numbers.any(axis=0)].sum(axis=1)
    return down.max() > max(len(years) / 2, 3) or across.max() > max(grid.width / 2, 3)


def _describes(grid: Grid) -> bool:
    """Whether a sheet that cannot be read only says something of the others."""
    about = _ABOUT.fullmatch(key(grid.sheet or "")) is not None
    return about or not holds_number(grid.cells).any() or _lists_series(grid)


def _lists_series(grid: Grid) -> bool:
    """Whether each row describes another series, so that its date is such as that series' start."""
    try:
        table = find_table(grid)
        if table is None or table.keys[table.date_column] in PERIOD_NAMES or describe_across(grid):
            return False
        days = read_periods(table)["period"].drop_nulls()
    except SourceError:
        return False
    if days.is_unique().all() and infer(days.sort().to_numpy()):
        return False
    before = (table.cells(column) for column in range(table.date_column))
    names = (cells.filter(~holds_number(cells) & (cells != "")) for cells in before)
    return any(cells.n_unique() == len(table.rows) for cells in names)
