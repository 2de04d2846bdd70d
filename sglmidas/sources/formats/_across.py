"""Tables with periods across the top and series down the side."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _preamble
from sglmidas.sources.formats._assemble import assemble, refuse_released
from sglmidas.sources.formats._dimensions import (
    PLACES_ONLY,
    join_ids,
    refuse_clashes,
    stated_frequencies,
)
from sglmidas.sources.formats._stubs import Stubs, read_stubs
from sglmidas.sources.parsing._columns import RELEASED_NAMES, with_releases
from sglmidas.sources.parsing._date_spellings import (
    is_date,
    is_period,
    is_year,
    parse_stamp,
    part_of_year,
)
from sglmidas.sources.parsing._dates import fill_years, read_labels
from sglmidas.sources.parsing._editions import edition_rows
from sglmidas.sources.parsing._grid import Grid, quote, some
from sglmidas.sources.parsing._numbers import holds_number, read_numbers
from sglmidas.sources.parsing._table import (
    TOTALS,
    Table,
    check_widths,
    has_date_column,
    is_number,
    key,
    tidy,
)

_TOP_ROWS = 60
#: Labels of a row of details that may as well head the names of series.
_SIDE_NAMES = ("description", "category", "type", "currency", "unit", "releasedate", "released")


@dataclass(frozen=True)
class _Top:
    """The row, or the two, that hold the periods."""

    first_row: int
    last_row: int
    periods: dict[int, str]  # by column
    measures: dict[int, str]  # what else a column's heading says, where periods repeat


def read_across(grid: Grid) -> Batch | None:
    """The batch of such a table, or None for any other."""
    if has_date_column(grid):
        return None
    top = next(filter(None, (_top(grid, n) for n in range(min(len(grid) - 1, _TOP_ROWS)))), None)
    if top is None or _has_dates_down(grid, top):
        return None
    notes: list[str] = []
    grid = _preamble.dated(grid, _preamble.release_day(grid, top.first_row), notes)
    table = _body(grid, top, notes)
    if table is None:
        return None
    columns = list(top.periods)
    stubs = read_stubs(table, columns[0], top.last_row, grid.file.name)
    prefix = _preamble.dataset(grid, top.first_row)
    if not stubs.labels and (own := _preamble.series_id(grid, top.first_row)):
        prefix = [own]
    if stubs.only_places and not (prefix or top.measures):
        notes.append(PLACES_ONLY)
    row, column = np.divmod(np.arange(len(table.rows) * len(columns)), len(columns))
    ids = _ids(table, top, stubs, prefix, row, column)
    labels = pl.Series(list(top.periods.values()))
    if stubs.parts is None:
        lines = np.full(len(labels), grid.lines[top.last_row])
        periods = read_labels(grid, labels, lines)[column]
    else:
        labels = labels.gather(column).str.extract(r"(\d{4})") + " " + stubs.parts.gather(row)
        periods = read_labels(grid, labels, table.lines.to_numpy()[row])
    values = read_numbers(table, *columns, usual=stubs.decimal_mark, series=ids).fill_nan(None)
    rows = periods.with_columns(series_id=ids, value=values, line=table.lines.gather(row))
    stated = {} if stubs.frequency is None else stated_frequencies(ids, stubs.frequency.gather(row))
    dating = None
    if stubs.editions is not None:
        refuse_released(grid.file)
        days = read_labels(grid, stubs.editions, table.lines.to_numpy(), instants=True)[row]
        rows = rows.with_columns(date_0=days["period"], grain_0=days["grain"], deleted=False)
    refuse_clashes(grid, rows)
    if stubs.editions is not None:
        rows, dating = with_releases(table, rows, 0)
        rows = edition_rows(rows)
    return assemble(grid.file, "across", rows, dating=dating, frequencies=stated, notes=notes)


def _split(cell: str) -> tuple[str, str] | None:
    """The measure, if any, and the period of a heading such as "Exports 2020K1"."""
    if is_period(cell):
        return "", cell
    words = cell.split()
    for count in (2, 1):
        if len(words) > count and is_period(period := " ".join(words[-count:])):
            return " ".join(words[:-count]), period
    if len(words) > 1 and is_date(words[0]):
        return " ".join(words[1:]), words[0]
    return None


def _top(grid: Grid, index: int) -> _Top | None:
    """The periods of this row, if it is a row of periods."""
    row = grid.row(index)
    filled = [column for column, cell in enumerate(row) if cell]
    if not any(_split(row[column]) for column in filled[-3:]):
        return None
    found = {column: parts for column in filled if (parts := _split(row[column]))}
    if any(not measure for measure, _ in found.values()):
        found = {column: parts for column, parts in found.items() if not parts[0]}
    start, end = min(found), max(found)
    below = grid.padded(index + 1, end + 1)
    periods = {column: period for column, (_, period) in found.items()}
    if start and (joined := _with_parts(periods, below)):
        return _with_measures(grid, _Top(index, index + 1, joined, {}))
    if any(is_date(below[column]) for column in periods):
        return None  # a row of a table whose dates run down
    others = [c for c in filled if start < c < end and c not in found]
    if len(others) > len(found) or not (any(below[:start]) or any(row[:start])):
        return None
    if not _heads_periods(row[:start], list(periods.values())):
        return None
    periods |= {c: row[c] for c in others if re.search(r"\d\d", row[c])}  # damaged, so refused
    measures = {column: measure for column, (measure, _) in found.items() if measure}
    return _with_measures(grid, _Top(index, index, dict(sorted(periods.items())), measures))


def _with_parts(years: dict[int, str], below: list[str]) -> dict[int, str]:
    """The periods, where a row of years stands over one of months or quarters."""
    inner = {c: below[c] for c in range(min(years), len(below)) if below[c]}
    known = [column for column, text in inner.items() if part_of_year(text)]
    if 2 * len(known) <= len(inner) or not all(map(is_year, years.values())):
        return {}
    over = pl.Series([years.get(column, "") for column in known]).str.extract(r"(\d{4})")
    parts = pl.Series([inner[column] for column in known])
    return dict(zip(known, fill_years(over.fill_null(""), parts) + " " + parts, strict=True))


def _heads_periods(names: list[str], periods: list[str]) -> bool:
    """Whether dates after these names head columns, and are no title, detail or row of data."""
    if len(periods) == 1:
        several_names = len(names) > 1 and all(names) and not any(map(is_number, names))
        return "\\" in "".join(names) or (several_names and not periods[0].isdecimal())
    detail = len(names) == 1 and _preamble.is_detail(names[0]) and key(names[0]) not in _SIDE_NAMES
    if detail or any(map(is_period, names)):
        return False
    return len(set(periods)) > 1 and _in_order(periods)


def _in_order(labels: list[str]) -> bool:
    """Whether labels that could as well be values step from one period to the next."""
    if not all(label.replace(".", "").isdecimal() for label in labels):
        return True
    days = [stamp.day_first for stamp in map(parse_stamp, labels) if stamp and stamp.day_first]
    steps = [abs((b - a).days) for a, b in pairwise(dict.fromkeys(days))]
    return bool(steps) and 2 * sum(step < 367 for step in steps) > len(steps)


def _with_measures(grid: Grid, top: _Top) -> _Top:
    """Where the periods come several times over, the row above or below says what each run is."""
    labels = list(top.periods.values())
    if top.measures or len(set(labels)) == len(labels):
        return top
    for index in (top.first_row - 1, top.last_row + 1):
        if 0 <= index < len(grid):
            cells = grid.block(np.array([index]), list(top.periods))
            names = cells.replace("", None).forward_fill()
            named = not (names.has_nulls() or holds_number(names).any())
            if named and len(set(zip(names, labels, strict=True))) == len(labels):
                measures = dict(zip(top.periods, map(tidy, names), strict=True))
                return _Top(
                    min(index, top.first_row), max(index, top.last_row), top.periods, measures
                )
    return top


def _has_dates_down(grid: Grid, top: _Top) -> bool:
    """Whether the rows are periods too, so that the dates on top are vintages, or data."""
    start = min(top.periods)
    names = grid.padded(top.last_row, start)
    rows = np.arange(top.last_row + 1, len(grid))[:_TOP_ROWS]
    first = parse_stamp(top.periods[start])
    days_on_top = first is not None and first.grain == "day" and start == 1
    for column in range(start):
        cells = [cell for cell in grid.block(rows, [column]) if cell]
        dates = [cell for cell in cells if is_period(cell)]
        described = (key(names[column]) in (*RELEASED_NAMES, "revdate") and not days_on_top) or (
            column and (_preamble.is_detail(names[column]) or key(names[column]).endswith("code"))
        )
        if not described and 2 * len(dates) > len(cells) and (len(dates) == 1 or _in_order(dates)):
            return True
    return False


def _body(grid: Grid, top: _Top, notes: list[str]) -> Table | None:
    """The rows that have numbers under the periods."""
    columns, width = list(top.periods), int(grid.widths[top.last_row :].max())
    rows = np.arange(top.last_row + 1, len(grid))
    header = [tidy(cell) for cell in grid.row(top.last_row)]
    span = list(range(columns[0], width))
    cells = grid.block(rows, span)
    digits = (
        cells.str.contains(r"^\W{0,2}\d|^#(ERROR|DIV|REF|VALUE)")
        .to_numpy()
        .reshape(len(rows), len(span))
    )
    under = np.isin(span, columns)
    held = digits[:, under].sum(axis=1) > 0
    if not held.any():
        return None
    last = np.flatnonzero(held)[-1]
    side = grid.row(int(rows[last]))[: columns[0]]
    if len(side) > 1 and key(side[0]) in TOTALS and not any(side[1:]) and held.sum() > 1:
        held[last] = False
        notes.append(f"Passed over a row of totals: {grid.lines[rows[last]]}.")
    table = Table(grid, header, columns[0], rows[held], notes=notes)
    if grid.separator:
        check_widths(table)
    table.header = header + [""] * (width - len(header))
    strays = [c for c, found in zip(span, digits[held].any(axis=0) & ~under, strict=True) if found]
    for column in (c for c in strays if not table.header[c] and c <= columns[-1] + 1):
        raise grid.error(f"column {column + 1} has values but no period.")
    if strays:
        names = some([quote(table.header[column]) for column in strays])
        notes.append(f"Passed over columns that name no period: {names}.")
    firsts = table.cells(columns[0])
    for index in table.rows[firsts.str.contains(r"^(19|20)\d\d$").to_numpy()][:_TOP_ROWS]:
        again = _top(grid, int(index)) if index + 1 < len(grid) else None
        if again and len(again.periods) == len(columns) > 3:
            raise grid.error(
                "begins a second table. Give each its own file.", int(grid.lines[index])
            )
    return table


def _ids(
    table: Table, top: _Top, stubs: Stubs, prefix: list[str], row: np.ndarray, column: np.ndarray
) -> pl.Series:
    """The id of each cell, given its place among the rows and the periods' columns."""
    count = len(table.rows)
    shared = [pl.repeat(part, count, eager=True) for part in prefix]
    if not top.measures:
        return join_ids(table.file, shared + stubs.labels, count).gather(row)
    measures = pl.Series([top.measures.get(c, "") for c in top.periods]).gather(column)
    labels = [part.gather(row) for part in shared + stubs.labels]
    return join_ids(table.file, [*labels, measures], len(row))
