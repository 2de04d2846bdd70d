"""Choosing the sheet of a workbook that holds the data."""

import re
from dataclasses import replace

import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _alfred, _nyfed, _spf
from sglmidas.sources.formats._assemble import assemble
from sglmidas.sources.formats._layouts import read_grid, try_grid
from sglmidas.sources.formats._panel import Vintage
from sglmidas.sources.formats._wide import melt
from sglmidas.sources.parsing._columns import value_columns
from sglmidas.sources.parsing._grid import some
from sglmidas.sources.parsing._sheets import Sheets
from sglmidas.sources.parsing._table import Table, find_table, key

#: Sheets that list or describe the others. One that reads as data is data all the same.
_ABOUT = re.compile(r"index|(tableof)?contents|summary|structure|notes?|[ei]nquiries|metadata|info")
_LISTED = 7  # sheets of data that are enough for a message


def read_workbook(book: Sheets) -> Batch | Vintage:
    """What the sheet named by --sheet holds, or else the only one with data."""
    if sheet := book.chosen() or book.find(_nyfed.NOWCAST_SHEET):
        return read_grid(book.grid(sheet))
    if sheet := book.find(_spf.SHEET):
        table = find_table(book.grid(sheet))
        if table and (batch := _spf.read_spf(table)):
            return batch
    if book.find("README"):
        tables = filter(None, (find_table(book.grid(sheet)) for sheet in book.sheets))
        graphs = [table for table in tables if table.keys[table.date_column] == "observationdate"]
        if graphs:
            return read_grid(graphs[0].grid) if len(graphs) == 1 else _read_graph_sheets(graphs)
    found: dict[str, Batch | Vintage | SourceError] = {}
    down = []  # the sheets with a row for each period
    longest = None
    for sheet in book.sheets:
        grid = book.grid(sheet)
        longest = grid if longest is None or len(grid) > len(longest) else longest
        try:
            if result := try_grid(grid):
                found[sheet] = result
        except SourceError as error:
            if not _ABOUT.fullmatch(key(sheet)):
                found[sheet] = error
        if sheet in found and len(book.sheets) > 1 and find_table(grid):
            down.append(sheet)
        if len(found) >= _LISTED and len(down) != 1:
            break
    if not found:
        if longest is None or not len(longest):
            raise book.file.error("is empty.")
        return read_grid(longest)
    if len(found) > 1 and len(down) != 1:
        sheets = some([repr(sheet) for sheet in found]).replace("1 more", "more")
        raise book.file.error(f"has data on several sheets ({sheets}). Choose one with --sheet.")
    sheet = down[0] if len(found) > 1 else next(iter(found))
    chosen = found.pop(sheet)
    if isinstance(chosen, SourceError):
        raise chosen
    if found and isinstance(chosen, Batch):
        note = f"Read the sheet {sheet!r}. --sheet reads another: {some(list(map(repr, found)))}."
        return replace(chosen, notes=(*chosen.notes, note))
    return chosen


def _read_graph_sheets(tables: list[Table]) -> Batch:
    """FRED's Excel download has a sheet for each frequency."""
    parts = []
    for table in tables:
        if _alfred.read_alfred_wide(table):
            raise table.file.error("has vintages on several sheets. Choose one with --sheet.")
        parts.append(melt(table, {c: table.header[c] for c in value_columns(table)})[0])
    notes = [note for table in tables for note in table.notes]
    return assemble(tables[0].file, "fred_graph", pl.concat(parts), notes=notes)
