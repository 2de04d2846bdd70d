"""Tables with a column for each series under several rows of names, units and other details."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from sglmidas.sources.formats import _preamble
from sglmidas.sources.formats._wide import PRICES, is_vendors_field
from sglmidas.sources.parsing._columns import RELEASED_NAMES, VALUE_NAMES
from sglmidas.sources.parsing._date_spellings import (
    is_date,
    is_period,
    is_year,
    late_in_month,
    part_of_year,
)
from sglmidas.sources.parsing._dates import fill_years, read_periods
from sglmidas.sources.parsing._grid import Grid
from sglmidas.sources.parsing._numbers import holds_number
from sglmidas.sources.parsing._table import (
    PERIOD_NAMES,
    Table,
    check_widths,
    find_table,
    is_footer,
    is_number,
    key,
    tidy,
)

_TOP_ROWS = 100
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*=\s?100.*|(in )?\(?%\)?.{0,12}|per ?cent|prozent|index|number|anzahl"
    r"|(thousand|million|billion)s?|(mill|mio|mrd|bn|mn)\.?( \w{3})?|eur|usd|1 ?000",
    re.IGNORECASE,
)
#: A quarter by its months, with the year only at the first: 1994/ 1- 3. and then 4- 6.
_MONTH_RANGE = r"^(\d{4}/)? ?(\d\d?- ?\d\d?\.)$"
#: The ECB's real-time database has a file for each month's vintage.
_VINTAGE_NAME = re.compile(r"(?i)(?:annual|quarterly|monthly)_(20\d\d)(0[1-9]|1[0-2])\b")


def find_stacked(grid: Grid) -> Table | None:
    """The table under such rows, or None if it has one plain header, or no dates down its side."""
    start = next(_starts(grid), None)
    if start is None or start[0] == 0:
        return None
    first, side = start
    width = int(grid.widths.max())
    above = [[tidy(cell) for cell in grid.padded(index, width)] for index in range(first)]
    top = above[0][side:]
    whole = len(top) > 2 and all(top) and _distinct(top)
    if key(top[0]) in PERIOD_NAMES and (whole or len(above) == 1):
        return None
    rows, labels, parts = _periods(grid, first, side)
    rest = [c for c in range(side + 1, width) if c not in parts]
    numeric = holds_number(grid.block(rows, rest)).to_numpy().reshape(len(rows), len(rest))
    columns = [rest[n] for n in np.flatnonzero(numeric.any(axis=0))]
    if not columns:
        return None
    in_one_cell = labels is None or any(key(row[side]) == "year" for row in above)
    if in_one_cell and _has_plain_header(above, side, columns) and find_table(grid):
        return None
    names = _ids(above, side, columns) or _names(above, side, columns)
    if names is None:
        return None
    prefix = _preamble.dataset(grid, _first_naming_row(above, side, columns))
    header = [""] * width if _names_no_text(above[-1], side, columns) else list(above[-1])
    named = labels is None and key(above[-1][side]) in PERIOD_NAMES
    header[side] = above[-1][side] if named else "date"
    for column, name in zip(columns, names, strict=True):
        header[column] = name and ".".join([*prefix, name])
    notes: list[str] = []
    if any(key(row[side]) in (*_preamble.ID_LABELS, "name") for row in above):
        day = _preamble.release_day(grid, first) or vintage_in_name(grid)
        grid = _preamble.dated(grid, day, notes)
    table = Table(grid, header, side, rows, notes=notes, labels=labels, period_parts=parts)
    table.has_ids = True
    if any(key(row[side]) == "collectionmonth" for row in above):  # the ABS dates by the last month
        table.labels = read_periods(table)["period"].dt.month_end().cast(pl.String)
    if grid.separator and len(set(grid.widths[rows[:-1]])) <= 1:  # not where blanks are left off
        table.header = header[: max(columns[-1] + 1, int(grid.widths[rows[0]]))]
        check_widths(table)
    return table


def vintage_in_name(grid: Grid) -> date | None:
    """The end of the month in a name such as quarterly_200101.csv."""
    match = _VINTAGE_NAME.match(grid.file.name)
    return late_in_month(int(match[1]), int(match[2])) if match else None


def _starts(grid: Grid) -> Iterator[tuple[int, int]]:
    """Rows that begin with a period and go on as data do, and the column that the period is in."""
    for index in range(min(len(grid), _TOP_ROWS)):
        row = grid.row(index)
        side = next(c for c, cell in enumerate(row) if cell)
        if not is_period(row[side]) or len(row) == side + 1:
            continue
        below = grid.padded(index + 1, side + 1)[side] if index + 1 < len(grid) else ""
        followed = is_period(below) or re.match(_MONTH_RANGE, below) or _in_parts(row, side)
        if followed or (not below and is_date(row[side]) and any(map(is_number, row))):
            yield index, side


def _in_parts(row: list[str], side: int) -> bool:
    """Whether the row has a year, and a month or a quarter beside it."""
    return is_year(row[side]) and part_of_year(row[side + 1]) is not None


def _periods(
    grid: Grid, first: int, side: int
) -> tuple[np.ndarray, pl.Series | None, tuple[int, ...]]:
    """The rows of data; their periods, if these take more than one cell; and the cells' columns."""
    in_parts = _in_parts(grid.row(first), side)

    def is_note(row: list[str]) -> bool:
        if in_parts and part_of_year(row[side + 1]):
            return False
        return is_footer(row, side) or not any(map(is_number, row[side + 1 :]))

    last = len(grid) - 1
    while last > first and is_note(grid.padded(last, side + 2)):
        last -= 1
    rows = np.arange(first, last + 1)
    cells = grid.block(rows, [side])
    remarks = cells.str.starts_with("# ")
    rows, cells = rows[~remarks.to_numpy()], cells.filter(~remarks)
    if in_parts:
        parts = grid.block(rows, [side + 1])
        return rows, (fill_years(cells, parts) + " " + parts).str.strip_chars(), (side + 1,)
    if cells.str.contains(_MONTH_RANGE).all():
        years = cells.str.extract(_MONTH_RANGE, 1).forward_fill().fill_null("")
        return rows, years + cells.str.extract(_MONTH_RANGE, 2), ()
    return rows, None, ()


def _has_plain_header(above: list[list[str]], side: int, columns: list[int]) -> bool:
    """Whether one row names the series, so that `find_table` will do."""
    has_ids = _id_row(above, side, columns) is not None
    for row in above:
        names = [row[column] for column in columns]
        if key(row[side]) in PERIOD_NAMES and not row[side].endswith(":") and all(names):
            unnamed = len(names) == 1 and (key(names[0]) in VALUE_NAMES or is_date(names[0]))
            if _distinct(names) and not (unnamed and has_ids):
                return True
    if has_ids:
        return False
    nearest = [above[-1][column] for column in columns]
    if key(above[-1][side]) in RELEASED_NAMES and all(map(is_date, nearest)):
        return True
    naming = _naming_rows(above[-1:], side, columns) and all(nearest) and _distinct(nearest)
    return len(above) == 1 or bool(naming)


def _id_row(above: list[list[str]], side: int, columns: list[int]) -> list[str] | None:
    """The cells over the values of the row that is labelled as holding ids."""
    rows = {key(row[side]): [row[column] for column in columns] for row in above}
    labels = (*_preamble.ID_LABELS, *(["name"] if len(columns) > 1 else []))
    return next((rows[label] for label in labels if all(rows.get(label, [""]))), None)


def _ids(above: list[list[str]], side: int, columns: list[int]) -> list[str] | None:
    ids = _id_row(above, side, columns)
    if ids is None:
        return None
    for row in above:
        cells = [row[column] for column in columns]
        if set(map(key, cells)) <= PRICES:
            return [f"{a}_{key(b)}".upper() for a, b in zip(ids, cells, strict=True)]
        if key(row[side]) in RELEASED_NAMES and len(set(ids)) == 1 and len(set(cells)) > 1:
            return None
    # The same series may stand twice. If its values then differ, the reader refuses them.
    return ids if 2 * len(set(ids)) > len(ids) else None


def _naming_rows(above: list[list[str]], side: int, columns: list[int]) -> list[list[str]]:
    """The cells over the values, in the rows that are neither titles, details nor units."""
    found = []
    for row in above:
        cells = [row[column] for column in columns]
        filled = [cell for cell in cells if cell]
        if filled and not _preamble.is_detail(row[side]) and not _are_units(filled):
            found.append(cells)
    return found


def _are_units(cells: list[str]) -> bool:
    return 2 * sum(_UNIT.fullmatch(cell) is not None for cell in cells) > len(cells)


def _first_naming_row(above: list[list[str]], side: int, columns: list[int]) -> int:
    full = (n for n, row in enumerate(above) if all(row[column] for column in columns))
    return next(full, len(above)) if len(columns) > 1 else max(len(above) - 2, 0)


def _names(above: list[list[str]], side: int, columns: list[int]) -> list[str] | None:
    """A distinct name for each column, from as few rows as tell the columns apart."""
    rows = _naming_rows(above, side, columns)
    if len(columns) == 1:
        # Of a key and the description under it, the key; otherwise the name nearest the values.
        codes = [cells for cells in rows if re.fullmatch(r"[A-Z0-9_]+(\.[A-Z0-9_-]+)+", cells[0])]
        return (codes or rows[::-1] or [[""]])[0]
    spread = [_spread(cells) for cells in rows]
    for index, cells in enumerate(rows):
        if all(cells) and _distinct(cells):
            # A full row above it, such as one country's name over each column, is a part of it.
            shared = [row for row in rows[:index] if all(row)]
            fields = [row for row in rows[index + 1 :] if all(map(is_vendors_field, row))]
            return [".".join(parts) for parts in zip(*shared, cells, *fields, strict=True)]
    lowest = [next((cell for cell in cells[::-1] if cell), "") for cells in zip(*rows, strict=True)]
    if lowest and all(lowest) and _distinct(lowest):
        return lowest
    for depth in range(2, len(rows) + 1):
        stack = zip(*spread[-depth:-1], rows[-1], strict=True)
        names = [".".join(filter(None, parts)) for parts in stack]
        if all(names) and _distinct(names):
            return names
    return None


def _spread(cells: list[str]) -> list[str]:
    """Each heading over the blank cells to its right, as a merged cell is."""
    spread = list(cells)
    for left, right in pairwise(range(len(cells))):
        spread[right] = spread[right] or spread[left]
    return spread


def _distinct(names: list[str]) -> bool:
    return len(set(names)) == len(names)


def _names_no_text(row: list[str], side: int, columns: list[int]) -> bool:
    """Whether the last row above the data is no header for the columns without numbers."""
    return _preamble.is_detail(row[side]) or not all(row[column] for column in columns)
