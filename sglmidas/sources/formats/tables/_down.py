"""Finding a table whose periods run down its side: its dates, its header and its first row."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sglmidas._errors import SourceError
from sglmidas._util._text import some
from sglmidas.sources.formats.tables._description import (
    TOP_ROWS,
    Description,
    body_start,
    given_columns,
    skipped_columns,
)
from sglmidas.sources.formats.tables._names import name_columns
from sglmidas.sources.formats.tables._periods import as_parts, join_periods
from sglmidas.sources.formats.tables._titles import ID_LABELS, is_detail
from sglmidas.sources.parsing._date_labels import why_no_date
from sglmidas.sources.parsing._date_spellings import is_date, is_year, part_of_year
from sglmidas.sources.parsing._grid import Grid, quote
from sglmidas.sources.parsing._table import PERIOD_NAMES, Table, cut_table, is_number, key

_ROWS_UNDER_HEADER = 6  # for units, codes and the like
_LEFT_COLUMNS = 50  # in which dates without a heading are looked for


def find_table(grid: Grid) -> Table | None:
    """The table of dated rows, or None where no column holds dates."""
    found = describe_down(grid)
    return found.table if found else None


def describe_down(grid: Grid) -> Description | None:
    """Where the periods and the names are. What the other columns hold is left open."""
    start = _start(grid) if len(grid) else None
    if start is None:
        return None
    first, column = start
    first, header_row = _top_of(grid, first, column)
    table = cut_table(grid, header_row, first, column)
    skipped = skipped_columns(grid, first)
    header = ["" if c in skipped else name for c, name in enumerate(table.header)]
    table = replace(table, header=header, skipped=skipped)
    dates = given_columns(grid, "date_column", max(first, 1)) or _date_columns(table)
    table.header += [""] * (max(dates) + 1 - len(header))
    cells = [table.cells(c) for c in dates]
    labels = join_periods(table, cells, key(table.header[dates[:2][-1]]))
    table = replace(
        table, period_parts=tuple(dates[1:]), labels=None if labels is cells[0] else labels
    )
    table = _without_year_headings(table)
    return name_columns(Description(table, "wide", header_row, date_columns=dates))


def has_date_column(grid: Grid) -> bool:
    """Whether dates run down under a name such as period, which may also head a row of them."""
    found = next(_under_heading(grid), None)
    if found is None or found[0] + 1 == len(grid):
        return found is not None
    first, column = found
    beside = grid.cell(first, column), grid.cell(first, column + 1)
    return is_date(grid.cell(first + 1, column)) or not all(map(is_date, beside))


def no_table(grid: Grid) -> SourceError:
    """Why no table was found."""
    if not len(grid):
        return grid.error("is empty.")
    for index in range(min(len(grid), TOP_ROWS)):
        for column in _date_headings(grid.row(index)):
            if index + 1 == len(grid):
                return grid.error("has a header but no rows.")
            line = int(grid.lines[index + 1])
            cause = why_no_date(grid.cell(index + 1, column), str(line))
            return grid.error(cause, line, grid.row(index)[column])
    widest = max(range(min(len(grid), TOP_ROWS)), key=lambda index: len(grid.filled(index)))
    seen = some([quote(cell) for cell in grid.filled(widest)])
    return grid.error(
        f"no column of dates was found, and no row of periods; line {grid.lines[widest]} has "
        f"{seen}. Give their place with --date-column or --date-row, and their spelling with "
        "--date-format."
    )


def _top_rows(grid: Grid) -> range:
    return range(body_start(grid), min(len(grid), body_start(grid) + TOP_ROWS))


def _start(grid: Grid) -> tuple[int, int] | None:
    """The first dated row, and the column that its date is in."""
    for column in given_columns(grid, "date_column")[:1]:
        rows = _top_rows(grid)
        dated = [n for n in rows if grid.is_date(grid.cell(n, column), numbers=True)]
        valued = (n for n in dated if n + 1 in dated or any(map(is_number, grid.row(n))))
        figures = (n for n in rows if any(map(is_number, grid.row(n))))
        first = next(valued, next(iter(dated), next(figures, None)))
        return None if first is None else (first, column)
    named, leading = next(_under_heading(grid), None), next(_leading(grid), None)
    # A row of details such as "Frequency, Quarter, Quarter" only looks like a header.
    if named and not (leading and leading[0] > named[0] and leading[1] != named[1]):
        return named
    return leading or next(_beside_numbers(grid), None)


def _date_headings(row: list[str]) -> list[int]:
    """The columns that a row names as periods, unless it is a detail such as "Date: 2024-01-31"."""
    columns = [c for c, cell in enumerate(row) if key(cell) in PERIOD_NAMES and cell[-1] != ":"]
    filled = [cell for cell in row if cell]
    if len(filled) == 1 or (len(filled) == 2 and is_date(filled[1])):
        return []
    if columns and any(re.fullmatch(r"-?\d+\.\d{3,}", cell) for cell in filled):
        return []  # a row of values, beside which another table begins
    return sorted(columns, key=lambda c: PERIOD_NAMES.index(key(row[c])))


def _under_heading(grid: Grid) -> Iterator[tuple[int, int]]:
    taken = [*given_columns(grid, "release_column"), *skipped_columns(grid)]
    for index in range(min(len(grid), TOP_ROWS)):
        columns = [c for c in _date_headings(grid.row(index)) if c not in taken]
        first = max(index + 1, body_start(grid))
        for below in range(first, first + _ROWS_UNDER_HEADER) if columns else ():
            cells = {column: grid.cell(below, column) for column in columns}
            yield from ((below, c) for c in cells if grid.is_date(cells[c], numbers=True))
            if any(key(cell) in PERIOD_NAMES for cell in cells.values()):
                break


def _leading(grid: Grid) -> Iterator[tuple[int, int]]:
    """Rows that begin with a period, and are followed by another."""
    for index in _top_rows(grid):
        row = grid.row(index)
        side = next(c for c, cell in enumerate(row) if cell)
        if len(row) == side + 1 or not grid.is_period(row[side]):
            continue
        if index and is_date(grid.cell(index - 1, side)) and any(grid.row(index - 1)[:side]):
            return  # these dates only run on below a table that begins further left
        below = grid.cell(index + 1, side)
        if row[side].isdecimal() and grid.cell(index - 1, side).isdecimal():
            continue  # codes that have come to look like years
        if row[side].isdecimal() and is_date(row[side + 1]) and not is_year(below):
            continue
        follows = grid.is_period(below) or part_of_year(below)
        in_parts = is_year(row[side]) and part_of_year(row[side + 1])
        if follows or in_parts or (not below and is_date(row[side]) and any(map(is_number, row))):
            yield index, side


def _beside_numbers(grid: Grid) -> Iterator[tuple[int, int]]:
    for index in _top_rows(grid):
        row = grid.row(index)
        dated = [c for c, cell in enumerate(row[:_LEFT_COLUMNS]) if grid.is_date(cell)]
        if dated and any(map(is_number, row)):
            first = index
            while first > body_start(grid) and is_date(grid.cell(first - 1, dated[0])):
                first -= 1
            yield first, dated[0]


def _top_of(grid: Grid, dated: int, column: int) -> tuple[int, int]:
    """The first row of values, whose date may be damaged, and the row that heads the columns."""
    labels = [key(grid.cell(index, column)) for index in range(dated)]
    near = range(dated - 1, max(dated - _ROWS_UNDER_HEADER, 0) - 1, -1)
    named = next((n for n in near if column in _date_headings(grid.row(n))), None)
    top = max(body_start(grid), 0 if named is None else named + 1)
    first = dated
    while first > top and set(labels).isdisjoint(ID_LABELS):
        label, figures = labels[first - 1], list(filter(is_number, grid.row(first - 1)))
        # Under a header such a row is data with a bad date, unless its numbers look like codes.
        codes = len(figures) > 2 and all(re.fullmatch(r"\d\d?", cell) for cell in figures)
        in_words = not re.search(r"\d", label) and not part_of_year(label)
        detail = is_detail(grid.cell(first - 1, column))
        if not figures or detail or (in_words and (codes or named is None)):
            break
        first -= 1
    if named is not None or grid.file.options.header_rows == 0:
        return first, -1 if named is None else named
    # Of a row of names and a row of units, only the first has a name for the dates.
    above = grid.row(first - 2) if first > 1 else []
    full = len(above) > 2 and all(above) and len(above) == grid.widths[first - 1]
    return first, first - 1 - (full and not labels[first - 1])


def _date_columns(table: Table) -> list[int]:
    """The date column and, if it holds only years, the columns with the rest of the period."""
    own, find = table.date_column, table.find
    if table.keys[own] == "year":
        if (month := find("month", "period")) is not None:
            return [own, month] + ([] if (day := find("day")) is None else [day])
        if (inner := find("week", "quarter")) is not None:
            return [own, inner]
    if not all(is_year(text) for text in table.cells(own).unique().head(50) if text):
        return [own]
    for column, first in enumerate(table.grid.row(int(table.rows[0]))):
        if column not in table.skipped and part_of_year(first):
            parts = table.cells(column).unique().replace("", None).drop_nulls()
            # M1 and M2 may be kinds of money, and Q1 to Q5 the fifths of a population.
            beside = column == own + 1 and table.keys[own] != "year"
            sure = len(parts) in (4, 12) or min(map(len, parts)) > 2 or beside
            name = "".join(table.keys[column : column + 1])
            known = sum(part_of_year(text) is not None for text in as_parts(parts.to_list()))
            if sure and 2 * known > len(parts) and not name.startswith(("series", "variable")):
                return [own, column]
    return [own]


def _without_year_headings(table: Table) -> Table:
    """The table without rows that hold only a year, where the other rows are shorter periods."""
    keep = ~table.period_cells.str.contains(r"^\d{4}$").to_numpy()
    if 2 * keep.sum() <= len(keep):
        return table
    for row in np.flatnonzero(~keep):
        keep[row] = len(table.grid.filled(int(table.rows[row]))) > 1
    labels = None if table.labels is None else table.labels.filter(keep)
    return replace(table, rows=table.rows[keep], labels=labels)
