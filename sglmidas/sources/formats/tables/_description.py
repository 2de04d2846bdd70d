"""What each row and column of a table is for, and the options that say so."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sglmidas._errors import SourceError
from sglmidas._util._text import some
from sglmidas.sources.parsing._grid import Grid, quote
from sglmidas.sources.parsing._table import Table, is_number

#: A table is looked for so far down. The longest preambles that were met have about 30 rows.
TOP_ROWS = 500


@dataclass
class Description:
    """A value takes its period and its id from labels beside it and above it.

    Rows and columns are indices into the table's grid.
    """

    table: Table  # its rows are those of the values
    format: str  # wide, long, keyed, year_grid or across
    header_row: int  # where the columns of labels are named; -1 if nowhere
    values: list[int] = field(default_factory=list)
    date_columns: list[int] = field(default_factory=list)
    date_rows: list[int] = field(default_factory=list)
    id_columns: list[int] = field(default_factory=list)
    id_rows: list[int] = field(default_factory=list)
    release_column: int | None = None
    former_columns: list[int] = field(default_factory=list)  # an earlier release's, if it took more

    @property
    def grid(self) -> Grid:
        return self.table.grid

    def options(self) -> dict[str, Any]:
        """The options that give this description. The range is open, so that rows may be added."""
        grid, above = self.grid, range(self.table.rows[0])

        def letters(*columns: int | None) -> list[str]:
            plain = {c: grid.letter(c) for c in columns if c is not None}
            return [
                t if grid.columns_called(t, above) == [c] else f"{t}:{t}" for c, t in plain.items()
            ]

        said = {
            "sheet": grid.sheet,
            "cells": grid.down_to(grid.file.options.bounds.bottom),
            "header_rows": int(grid.lines[len(above)] - grid.lines[0]),
            "date_column": letters(*self.date_columns),
            "date_row": grid.lines[self.date_rows].tolist(),
            "id_columns": letters(*self.id_columns),
            "id_rows": grid.lines[self.id_rows].tolist(),
            "release_column": next(iter(letters(self.release_column)), None),
        }
        return {name: value for name, value in said.items() if value not in (None, [])}


def cropped(grid: Grid) -> Grid:
    """The part of a grid that --cells names, without the rows that --skip numbers."""
    columns, top, bottom = grid.file.options.bounds
    rows = ~np.isin(grid.lines, _skipped_lines(grid)) & (grid.lines >= (top or 0))
    if bottom is not None:
        rows &= grid.lines <= bottom
    part = grid.within(range(grid.width) if columns is None else columns, rows)
    if len(grid) and not len(part):
        raise grid.error("has nothing in the cells that --cells and --skip leave.")
    return part


def _skipped_lines(grid: Grid) -> list[int]:
    return [int(name) for name in grid.skips if name.isdecimal()]


def body_start(grid: Grid) -> int:
    """The first row after those of --header-rows, which count from the top of the table."""
    options = grid.file.options
    top = grid.lines[0] if options.bounds.top is None else options.bounds.top
    return int(np.searchsorted(grid.lines, top + (options.header_rows or 0)))


def given_rows(grid: Grid, option: str) -> list[int]:
    """The rows that an option numbers."""
    lines = [int(line) for line in getattr(grid.file.options, option)]
    for line in (line for line in lines if line not in grid.lines[:-1]):
        raise grid.error(f"--{option.replace('_', '-')} {line} is no row above the table's values.")
    return np.searchsorted(grid.lines, lines).tolist()


def given_columns(grid: Grid, option: str, above: int | None = None) -> list[int]:
    """The columns that an option names, by their letters or by their headings above this row."""
    given, columns = getattr(grid.file.options, option) or (), []
    for name in [given] if isinstance(given, str) else given:
        found = grid.columns_called(name, _heading_rows(grid, above))
        if not found:
            flag = "--" + option.replace("_", "-")
            raise grid.error(f"has no column {quote(name)}. Give {flag} its heading or its letter.")
        columns.append(found[0])
    return columns


def skipped_columns(grid: Grid, above: int | None = None) -> tuple[int, ...]:
    """The same for --skip, which may as well name a row, a series or a sheet."""
    found = {name: grid.columns_called(name, _heading_rows(grid, above)) for name in grid.skips}
    grid.file.skipped.update(grid.skips[name] for name in found if found[name])
    return tuple(column for columns in found.values() for column in columns)


def _heading_rows(grid: Grid, above: int | None) -> Iterable[int]:
    """Where it is not yet known where the values begin, any row that has no numbers."""
    if above is not None:
        return range(above)
    top = range(min(len(grid), TOP_ROWS))
    return (index for index in top if not any(map(is_number, grid.row(index))))


def left_out(grid: Grid) -> list[str]:
    """A note of the dated rows that a number in --skip or --cells cuts off.

    Such a number stays in the config while the file grows.
    """
    columns, _, bottom = grid.file.options.bounds
    lines = _skipped_lines(grid) + ([] if bottom is None else [bottom + 1])
    rows, left = (
        np.flatnonzero(np.isin(grid.lines, lines)).tolist(),
        columns.start if columns else 0,
    )
    dated = [str(grid.lines[n]) for n in rows if any(map(grid.is_period, grid.row(n)[left:][:2]))]
    return [f"--skip or --cells left out rows with dates: {some(dated)}."] * bool(dated)


def unnamed(grid: Grid, column: int, what: str) -> SourceError:
    """The refusal of a column of values that has no heading."""
    return grid.error(
        f"column {grid.left + column + 1} has values but no {what}. Leave it out with --skip "
        f"{grid.letter(column)}, or give its row with "
        f"--{'id-rows' if what == 'name' else 'date-row'}."
    )
