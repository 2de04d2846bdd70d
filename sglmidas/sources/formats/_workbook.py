"""Reading the sheets of a workbook that hold data."""

import re
from dataclasses import replace

from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _nyfed, _spf
from sglmidas.sources.formats._layouts import read_grid, try_grid
from sglmidas.sources.formats._panel import Vintage, as_batch
from sglmidas.sources.formats.tables._across import describe_across
from sglmidas.sources.formats.tables._down import find_table
from sglmidas.sources.formats.tables._several import combine
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._frequency import OtherFrequencyError, infer
from sglmidas.sources.parsing._grid import Grid, is_same_name, some
from sglmidas.sources.parsing._numbers import holds_number
from sglmidas.sources.parsing._sheets import Sheets
from sglmidas.sources.parsing._table import PERIOD_NAMES, key

#: Sheets that list or describe the others. One that reads as data is data all the same.
_ABOUT = re.compile(
    r"index|(tableof)?contents|summary|structure|notes?|[ei]nquiries|metadata|info|readme"
)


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
    wanted = [s for s in book.sheets if not any(is_same_name(s, name) for name in options.skip)]
    grids = {sheet: book.grid(sheet) for sheet in book.sheets if sheet in (chosen or wanted)}
    held, faults = _read_sheets(grids, bool(chosen))
    # Beside the one sheet with dates down its side, another that cannot be read is a summary.
    down = [
        sheet for sheet in (*held, *faults) if faults and not chosen and _runs_down(grids[sheet])
    ]
    for fault in faults.values() if len(down) != 1 or down[0] in faults else ():
        others = f" --sheet chooses among {some([repr(s) for s in (*held, *faults)])}."
        raise SourceError(f"{fault}{others * (len(held) + len(faults) > 1)}")
    if not held:
        if not any(map(len, grids.values())):
            raise book.file.error("is empty.")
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
    passed = [
        repr(sheet) for sheet, grid in grids.items() if len(grid) and sheet not in held | faults
    ]
    notes = [f"Found no series on the sheets {some(passed)}. --sheet insists on one."] * bool(
        passed
    )
    notes += [f"Passed over a sheet that cannot be read. {fault}" for fault in faults.values()]
    return replace(result, notes=(*result.notes, *notes)) if isinstance(result, Batch) else result


def _read_sheets(
    grids: dict[str, Grid], chosen: bool
) -> tuple[dict[str, Batch | Vintage], dict[str, str]]:
    """What each sheet with data holds, and why each of the others with data cannot be read."""
    held, faults = {}, {}
    for sheet, grid in grids.items():
        try:
            result = _read_sheet(grid, sheet)
            if chosen or (result and (result.format == "across" or not _lists_series(grid))):
                held[sheet] = result or read_grid(grid)
        except SourceError as error:
            about = _ABOUT.fullmatch(key(sheet)) or not holds_number(grid.cells).any()
            if chosen or not (about or _lists_series(grid)):
                origin = grid.file.origin
                faults[sheet] = str(error).replace(f"{origin}:", f"{origin}, sheet {sheet!r}:", 1)
    return held, faults


def _read_sheet(grid: Grid, sheet: str) -> Batch | Vintage | None:
    """Among several sheets, --frequency speaks only for those whose dates allow it."""
    try:
        return try_grid(grid, sheet)
    except OtherFrequencyError:
        file = replace(grid.file, options=replace(grid.file.options, frequency=None))
        return try_grid(grid.with_text(grid.cells, file=file), sheet)


def _noted(sheet: str, batch: Batch) -> Batch:
    return replace(batch, notes=tuple(f"Sheet {sheet!r}: {note}" for note in batch.notes))


def _runs_down(grid: Grid) -> bool:
    try:
        return find_table(grid) is not None
    except SourceError:
        return True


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
