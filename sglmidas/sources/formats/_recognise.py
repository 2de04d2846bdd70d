"""Recognising one file's format by its content."""

import re
from dataclasses import replace

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _alfred, _fred_md, _nyfed, _philadelphia, _spf
from sglmidas.sources.formats._assemble import assemble, companion
from sglmidas.sources.formats._fred_json import read_json
from sglmidas.sources.formats._long import read_long
from sglmidas.sources.formats._outside import read_outside
from sglmidas.sources.formats._panel import Vintage, read_panel
from sglmidas.sources.formats._sdmx_csv import read_sdmx_csv
from sglmidas.sources.formats._text_indices import read_text_indices
from sglmidas.sources.formats._wide import melt, read_wide
from sglmidas.sources.parsing import _delimited
from sglmidas.sources.parsing._columns import value_columns
from sglmidas.sources.parsing._grid import File, Grid, some
from sglmidas.sources.parsing._sheets import Workbook, is_workbook, parquet_grid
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
    read_long,
)


def read_file(content: bytes, file: File) -> Batch:
    """The batch of a file that is neither compressed nor an archive."""
    found = recognise(content, file)
    return read_panel(file, [found]) if isinstance(found, Vintage) else found


def recognise(content: bytes, file: File) -> Batch | Vintage:
    """The same, but a vintage of a panel is left so that it can be joined with others."""
    if is_workbook(content):
        return _read_workbook(Workbook(content, file))
    if content.startswith(b"PAR1"):
        return _read_grid(parquet_grid(content, file))
    text, guessed = _delimited.decode(content, file)
    if is_web_page(text[:1000]):
        raise file.error(
            "is a web page, not data. The file may be unpublished, or its site may refuse "
            "scripts: download it in a browser."
        )
    if re.match(r"\s*(\{|\[\s*[{\[])", text):
        return read_json(text, file)
    if _spf.is_release_list(text):
        return companion(file, "spf", "The survey's release dates")
    found = _read_grid(_delimited.split(text, file))
    if isinstance(found, Vintage):
        _delimited.check_guess(found.names if guessed else (), file)
    elif guessed:
        names = [*found.series["series_id"], *found.outside["source"].drop_nulls().unique()]
        given = file.options.series
        notes = _delimited.check_guess((name for name in names if name != given), file)
        return replace(found, notes=found.notes + notes)
    return found


def is_web_page(head: str) -> bool:
    tag = r"\s*<(!doctype|!--|\?xml|html|head|body|meta|title|script|h1|div|table)"
    return re.match(tag, head, re.IGNORECASE) is not None


def _read_grid(grid: Grid) -> Batch | Vintage:
    if batch := read_sdmx_csv(grid):
        return batch
    table = find_table(grid)
    return _without_table(grid) if table is None else _read_table(table)


def _without_table(grid: Grid) -> Batch:
    if _nyfed.is_specification(grid):
        return companion(grid.file, "nyfed_spec", "A model's list of series")
    raise no_table(grid)


def _read_table(table: Table) -> Batch | Vintage:
    if vintage := _fred_md.fred_vintage(table) or _nyfed.daily_vintage(table):
        return vintage
    for reader in _READERS:
        if batch := reader(table):
            return batch
    return read_wide(table)


def _read_workbook(book: Workbook) -> Batch | Vintage:
    if sheet := book.chosen() or book.find(_nyfed.NOWCAST_SHEET):
        return _read_grid(book.grid(sheet))
    if sheet := book.find(_spf.SHEET):
        table = find_table(book.grid(sheet))
        if table and (batch := _spf.read_spf(table)):
            return batch
    grids = [grid for grid in map(book.grid, book.sheets) if len(grid)]
    tables = [table for table in map(find_table, grids) if table]
    if not tables:
        if not grids:
            raise book.file.error("is empty.")
        return _without_table(max(grids, key=len))
    graphs = [table for table in tables if table.keys[table.date_column] == "observationdate"]
    if len(tables) == 1 or (len(graphs) == 1 and book.find("README")):
        return _read_table((graphs or tables)[0])
    if graphs and book.find("README"):
        return _read_graph_sheets(graphs)
    sheets = some([repr(table.grid.sheet) for table in tables])
    raise book.file.error(f"has data on several sheets ({sheets}). Choose one with --sheet.")


def _read_graph_sheets(tables: list[Table]) -> Batch:
    """FRED's Excel download has a sheet for each frequency."""
    parts = []
    for table in tables:
        if _alfred.read_alfred_wide(table):
            raise table.file.error("has vintages on several sheets. Choose one with --sheet.")
        parts.append(melt(table, {c: table.header[c] for c in value_columns(table)})[0])
    notes = [note for table in tables for note in table.notes]
    return assemble(tables[0].file, "fred_graph", pl.concat(parts), notes=notes)
