"""Describing a table with periods across its top and series down its side."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from sglmidas.sources.formats._dimensions import identifying, is_edition
from sglmidas.sources.formats.tables._description import (
    Description,
    body_start,
    given_columns,
    given_rows,
    skipped_columns,
    unnamed,
)
from sglmidas.sources.formats.tables._down import has_date_column
from sglmidas.sources.formats.tables._labels import Stubs
from sglmidas.sources.formats.tables._periods import as_parts, month_of, split_headings
from sglmidas.sources.formats.tables._titles import is_detail
from sglmidas.sources.parsing._columns import RELEASED_NAMES, note_columns
from sglmidas.sources.parsing._date_formats import by_first_year
from sglmidas.sources.parsing._date_spellings import (
    is_date,
    is_period,
    is_year,
    parse_stamp,
    part_of_year,
)
from sglmidas.sources.parsing._grid import Grid, tidy
from sglmidas.sources.parsing._numbers import holds_number
from sglmidas.sources.parsing._table import (
    PERIOD_NAMES,
    TOTALS,
    Table,
    check_widths,
    is_number,
    key,
)

_TOP_ROWS = 60
#: Labels of a row of details that may as well head the names of series.
_SIDE_NAMES = ("description", "category", "type", "currency", "unit", "releasedate", "released")


def describe_across(grid: Grid) -> Description | None:
    """The description of such a table, or None for any other."""
    rows, columns = _date_rows(grid)
    if not columns:
        return None
    id_rows = given_rows(grid, "id_rows") or _measure_row(grid, rows, columns)
    header_row = max(rows + id_rows)
    table = _body(grid, header_row, columns)
    if table is None:
        return None
    values = [column for column in columns if column not in table.skipped]
    found = Description(table, "across", header_row, values, date_rows=rows, id_rows=id_rows)
    stubs, first = Stubs(table, header_row), int(table.rows[0])
    keys = {column: key(stubs.names[column]) for column in stubs.cells}
    editions = [c for c in keys if is_edition(keys[c], stubs.cells[c])]
    found.release_column = next(
        iter(given_columns(grid, "release_column", first) or editions), None
    )
    years = re.fullmatch(r"\D*\d{4}\D*", table.header[columns[0]]) is not None
    parts = [c for c in keys if years and _holds_parts(stubs.cells[c], keys[c])]
    found.date_columns = given_columns(grid, "date_column", first) or parts[:1]
    taken = (found.release_column, stubs.counter, *found.date_columns)
    rest = [column for column in keys if column not in taken]
    top = _periods(grid, rows[0])
    note_columns(table, [c for c in stubs.cells if c in top], "of whole years")
    labels = [column for column in rest if column not in top]
    found.id_columns = given_columns(grid, "id_columns", first) or _naming(stubs, labels)
    if labels != rest and not grid.file.options.id_columns:
        found.former_columns = _naming(stubs, rest)
    for column in {*found.id_columns, *taken} - {*keys, None}:
        raise grid.error(f"column {grid.letter(column or 0)} holds no labels beside the values.")
    return found


def _naming(stubs: Stubs, columns: list[int]) -> list[int]:
    """Those of these columns of labels that make the ids."""
    keys = {column: key(stubs.names[column]) for column in columns}
    names = ["" if keys[c] in PERIOD_NAMES else stubs.names[c] for c in columns]
    chosen = [columns[n] for n in identifying(names, [stubs.cells[c] for c in columns])]
    if any(name.endswith("subjectcode") for name in keys.values()):
        return chosen
    return sorted({*chosen, *(c for c in columns if keys[c] == "subjectdescriptor")})  # the IMF's


def _date_rows(grid: Grid) -> tuple[list[int], list[int]]:
    """The row or the two rows that hold the periods, and the columns under them."""
    options = grid.file.options
    if rows := given_rows(grid, "date_row"):
        periods, top = _periods(grid, rows[0]), grid.row(rows[0])
        if not periods and (options.date_column or any(map(part_of_year, as_parts(top)))):
            return [], []  # months, with the years down the side
        lowest = grid.row(rows[-1])
        filled = [c for c in range(min(periods, default=1), len(lowest)) if lowest[c]]
        return rows, (_parts_under(periods, lowest) if rows[1:] else list(periods)) or filled
    if options.date_column or has_date_column(grid):
        return [], []
    for index in range(min(len(grid) - 1, _TOP_ROWS)):
        if periods := _periods(grid, index):
            start, below = min(periods), grid.padded(index + 1)
            parts = _parts_under(periods, below) if start else []
            if index and _has_parts_above(periods, grid.padded(index - 1)):
                return [index, index - 1], list(periods)
            if parts or _heads_columns(grid.row(index), periods, below):
                rows = [index, index + 1] if parts else [index]
                down = _has_dates_down(grid, rows[-1], start, periods[start])
                return ([], []) if down else (rows, parts or list(periods))
    return [], []


def _periods(grid: Grid, index: int) -> dict[int, str]:
    """A row's periods by column. One that is damaged or in unknown words is kept, to be refused."""
    row = grid.row(index)
    periods = {column: period for column, (_, period) in split_headings(grid, row).items()}
    if not periods:
        return {}
    start, end = min(periods), max(periods)
    others = [c for c, cell in enumerate(row) if cell and c not in periods]
    if sum(start < column < end for column in others) > len(periods):
        return {}
    damaged = {c: row[c] for c in others if start < c < end and re.search(r"\d\d", row[c])}
    return dict(sorted((periods | damaged).items()))


def _parts_under(years: dict[int, str], below: list[str]) -> list[int]:
    """The columns of months or quarters, where this row of them stands under one of years."""
    inner = [
        (c, text) for c, text in enumerate(as_parts(below)) if text and c >= min(years, default=0)
    ]
    known = [column for column, text in inner if part_of_year(text)]
    are_years = all(is_year(by_first_year(text) or text) for text in years.values())
    return known if are_years and 2 * len(known) > len(inner) else []


def _has_parts_above(years: dict[int, str], above: list[str]) -> bool:
    """Whether each year stands under its quarter or month, and those run through the year."""
    parts = [month_of(above[column]) for column in years]
    steps = {(b - a) % 12 for a, b in pairwise(parts) if a and b}
    return all(parts) and steps in ({1}, {3}) and all(map(is_year, years.values()))


def _heads_columns(row: list[str], periods: dict[int, str], below: list[str]) -> bool:
    """Whether these dates head columns, and are no title, detail or row of data."""
    names, labels = row[: min(periods)], list(periods.values())
    if any(is_date(below[column]) for column in periods) or not any(names + below[: len(names)]):
        return False
    if len(labels) == 1:
        several_names = len(names) > 1 and all(names) and not any(map(is_number, names))
        return "\\" in "".join(names) or (several_names and not labels[0].isdecimal())
    detail = len(names) == 1 and is_detail(names[0]) and key(names[0]) not in _SIDE_NAMES
    return not (detail or any(map(is_period, names))) and len(set(labels)) > 1 and _in_order(labels)


def _in_order(labels: list[str]) -> bool:
    """Whether labels that could as well be values step from one period to the next."""
    if not all(label.replace(".", "").isdecimal() for label in labels):
        return True
    days = [stamp.day_first for stamp in map(parse_stamp, labels) if stamp and stamp.day_first]
    steps = [abs((b - a).days) for a, b in pairwise(dict.fromkeys(days))]
    return bool(steps) and 2 * sum(step < 367 for step in steps) > len(steps)


def _has_dates_down(grid: Grid, header_row: int, start: int, first_period: str) -> bool:
    """Whether the rows are periods too, so that the dates on top are vintages, or data."""
    rows = np.arange(header_row + 1, len(grid))[:_TOP_ROWS]
    first = parse_stamp(first_period)
    days_on_top = first is not None and first.grain == "day" and start == 1
    for column, name in enumerate(grid.padded(header_row)[:start]):
        cells = [cell for cell in grid.block(rows, [column]) if cell]
        dates = [cell for cell in cells if grid.is_period(cell)]
        releases = key(name) in (*RELEASED_NAMES, "revdate") and not days_on_top
        described = releases or (column and (is_detail(name) or key(name).endswith("code")))
        if not described and 2 * len(dates) > len(cells) and (len(dates) == 1 or _in_order(dates)):
            return True
    return False


def _measure_row(grid: Grid, rows: list[int], columns: list[int]) -> list[int]:
    """Where the periods come several times over, the row above or below says what each run is."""

    def spread(index: int) -> pl.Series:
        return grid.block(np.array([index]), columns).replace("", None).forward_fill()

    labels = list(zip(*map(spread, rows), strict=True))
    for index in (rows[0] - 1, rows[-1] + 1) if len(set(labels)) < len(labels) else ():
        if 0 <= index < len(grid):
            names = spread(index)
            named = not (names.has_nulls() or holds_number(names).any())
            if named and len(set(zip(names, labels, strict=True))) == len(labels):
                return [index]
    return []


def _body(grid: Grid, header_row: int, columns: list[int]) -> Table | None:
    """The rows that have numbers under the periods."""
    rows = np.arange(max(header_row + 1, body_start(grid)), len(grid))
    span = list(range(columns[0], grid.width))
    digits = grid.block(rows, span).str.contains(r"^\W{0,2}\d|^#(ERROR|DIV|REF|VALUE)").to_numpy()
    digits = digits.reshape(len(rows), len(span))
    under = np.isin(span, columns)
    held = digits[:, under].sum(axis=1) > 0
    if not held.any():
        return None
    last, notes = np.flatnonzero(held)[-1], []
    side = grid.row(int(rows[last]))[: columns[0]]
    if len(side) > 1 and key(side[0]) in TOTALS and not any(side[1:]) and held.sum() > 1:
        held[last] = False
        notes.append(f"Passed over a row of totals: {grid.lines[rows[last]]}.")
    header = [tidy(cell) for cell in grid.row(header_row)]
    table = Table(grid, header, columns[0], rows[held], notes)
    if grid.separator:
        check_widths(table)
    skipped = skipped_columns(grid, header_row + 1)
    table = replace(table, header=header + [""] * (grid.width - len(header)), skipped=skipped)
    counts = dict(zip(span, digits[held].sum(axis=0) * ~under, strict=True))
    strays = [column for column in span if counts[column] and column not in skipped]
    for column in (c for c in strays if not table.header[c] and c <= columns[-1] + 1):
        if column < columns[-1] or 2 * counts[column] > held.sum():
            raise unnamed(grid, column, "period")
    note_columns(table, strays, "that name no period")
    if "estimatesstartafter" in table.keys and not grid.file.options.until:
        notes.append("The last years may be forecasts. --until leaves them out.")
    firsts = table.cells(columns[0]).str.contains(r"^(19|20)\d\d$").to_numpy()
    for index in table.rows[firsts][:_TOP_ROWS].tolist():
        again = _periods(grid, index)
        if len(again) == len(columns) > 3 and _in_order(list(again.values())):
            above = grid.down_to(grid.lines[index] - 1)
            cause = f"begins a second table. Read one at a time, as with --cells {above}."
            raise grid.error(cause, int(grid.lines[index]))
    return table


def _holds_parts(cells: pl.Series, name: str) -> bool:
    labels = cells.drop_nulls().unique()
    parts = sum(part_of_year(label) is not None for label in labels.head(50))
    return name in ("month", "quarter") or 2 * parts > len(labels) > 1


def unpacked(grid: Grid) -> Grid:
    """The grid with a column for each of Eurostat's codes, headed freq,unit,geo\\TIME_PERIOD."""
    if not re.fullmatch(r"\w+(,\w+)+\\\w+", grid.cell(0, 0)):
        return grid
    codes = grid.cells.gather(grid.starts).str.split(",")
    count, rows = len(codes[0]), np.arange(len(grid))
    for row in ((codes.list.len() != count) & pl.Series(grid.widths > 1)).arg_true():
        raise grid.error(f"does not have {count} codes, as the header has.", int(grid.lines[row]))
    added = [codes.list.get(n, null_on_oob=True) for n in range(count)]
    places = len(grid.cells) + rows[:, None] + len(grid) * np.arange(count)
    rest = grid.positions(rows, list(range(1, grid.width))).reshape(len(grid), -1)
    widths = grid.widths + count - 1
    order = np.hstack([places, rest])[np.arange(widths.max()) < widths[:, None]]
    return replace(
        grid, cells=pl.concat([grid.cells, *added]).gather(order), widths=widths, typed=None
    )
