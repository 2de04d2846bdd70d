"""Which of the rows above a table name its series, among titles, units and other details."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from sglmidas._util._text import some
from sglmidas.sources.formats.tables._description import Description, given_rows
from sglmidas.sources.formats.tables._titles import ID_LABELS, is_detail
from sglmidas.sources.parsing._columns import RELEASED_NAMES, VALUE_NAMES
from sglmidas.sources.parsing._date_spellings import is_date
from sglmidas.sources.parsing._grid import Grid, quote, tidy
from sglmidas.sources.parsing._numbers import holds_number
from sglmidas.sources.parsing._table import PERIOD_NAMES, Table, is_number, key

PRICES = {"open", "high", "low", "close", "adjclose", "volume"}

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*=\s?100.*|(in )?\(?[%％]\)?.{0,12}|per ?cent|prozent|index|number|anzahl"
    r"|(thousand|million|billion)s?|(mill|mio|mrd|bn|mn)\.?( \w{3})?|eur|usd|1 ?000",
    re.IGNORECASE,
)
#: By row: its label over the dates, and its cells over the values.
_Rows = dict[int, tuple[str, list[str]]]


def name_columns(found: Description) -> Description:
    """The description with its `id_rows`, and the table's header put together from them."""
    table, grid, plain = found.table, found.grid, found.header_row
    side, first = table.date_column, int(table.rows[0])
    found.id_rows = given_rows(grid, "id_rows")
    if found.id_rows in ([], [plain]) and first <= 1:
        found.id_rows = [plain] * (plain >= 0)
        return found
    aside = (*found.date_columns, *table.skipped)
    rest = [c for c in range(side + 1, grid.width) if c not in aside]
    columns = _with_numbers(grid, table.rows[-1:], rest)  # which settles most at little cost
    columns = sorted([*columns, *_with_numbers(grid, table.rows, sorted({*rest} - {*columns}))])
    above = [[tidy(cell) for cell in grid.padded(index)] for index in range(first)]
    rows = {n: (row[side] or row[0], [row[c] for c in columns]) for n, row in enumerate(above)}
    counted = dict(list(rows.items())[-(grid.file.options.header_rows or first) :])
    guess = _id_rows(counted, plain, len(found.date_columns) > 1) if columns else None
    found.id_rows = found.id_rows or ([plain] * (plain >= 0) if guess is None else guess)
    figures = [n for n, row in rows.items() if row[1] and all(map(is_number, row[1]))]
    figures = [n for n in figures if n not in found.id_rows and not is_detail(rows[n][0])]
    if lines := [str(grid.lines[n]) for n in figures if rows[n][0] not in grid.skips]:
        table.notes.append(f"Passed over rows of numbers above the first period: {some(lines)}.")
    if found.id_rows == [plain] and columns and not grid.file.options.id_rows:
        _note_other_names(table, counted, plain)
    if found.id_rows == [plain] or (guess is None and not found.id_rows):
        return found
    header = table.header + [""] * (grid.width - len(table.header))
    if key(header[side]) not in PERIOD_NAMES or not all(rows[plain][1]):
        header = [name if key(name) in PERIOD_NAMES else "" for name in header]
    names = _headings([rows[n] for n in found.id_rows if n in rows]) or [""] * len(columns)
    for column, name in zip(columns, names, strict=True):
        header[column] = name
    # Haver puts the labels of its details, and under them codes of the periods, before the dates.
    labelled = [c for c in range(side) if any(is_detail(row[c]) for row in above if row[c])]
    found.table = replace(table, header=header, skipped=(*table.skipped, *labelled))
    return found


def _with_numbers(grid: Grid, rows: np.ndarray, columns: list[int]) -> list[int]:
    numeric = holds_number(grid.block(rows, columns)).to_numpy().reshape(len(rows), len(columns))
    return [columns[n] for n in np.flatnonzero(numeric.any(axis=0))]


def _note_other_names(table: Table, rows: _Rows, plain: int) -> None:
    """The row nearest the values may as well hold units or sources, unless it names the dates."""
    above = [n for n, row in rows.items() if n < plain and _may_name(*row) and _tell_apart(row[1])]
    above = [n for n in above if not is_number(rows[n][1][0])]
    if above and plain in rows and key(rows[plain][0]) not in (*PERIOD_NAMES, *ID_LABELS):
        lines = table.grid.lines
        table.notes.append(
            f"The series were named by row {lines[plain]}, as in {quote(rows[plain][1][0])}. For "
            f"names such as {quote(rows[above[0]][1][0])}, give --id-rows {lines[above[0]]}."
        )


def _headings(rows: list[tuple[str, list[str]]]) -> list[str]:
    """A name for each column from these rows. A merged cell heads the blanks to its right."""
    cells = [row for _, row in rows]
    if len(rows) == 2 and key(rows[0][0]) in ID_LABELS and set(map(key, cells[1])) <= PRICES:
        return [f"{ticker}_{key(price)}".upper() for ticker, price in zip(*cells, strict=True)]
    lowest = [next(filter(None, reversed(stack)), "") for stack in zip(*cells, strict=True)]
    if not cells or (not all(cells[-1]) and _tell_apart(lowest)):
        return lowest
    spread = map(spread_right, cells[:-1])
    return [".".join(filter(None, stack)) for stack in zip(*spread, cells[-1], strict=True)]


def spread_right(row: list[str]) -> list[str]:
    """Each heading over the blank cells to its right."""
    return pl.Series(row).replace("", None).forward_fill().fill_null("").to_list()


def _tell_apart(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


def _id_rows(rows: _Rows, plain: int, dates_in_parts: bool) -> list[int] | None:
    """As few rows as tell the columns apart, or None if the row `plain` is all there is."""
    ids = _labelled_as_ids(rows)
    label, names = rows.get(plain, ("", []))
    named = key(label) in PERIOD_NAMES
    vague = len(names) == 1 and (key(names[0]) in VALUE_NAMES or is_date(names[0]))
    if named and _tell_apart(names) and not (vague and ids):
        return None
    if ids:
        return ids
    naming = [n for n, row in rows.items() if _may_name(*row)]
    last = max(rows)
    if key(rows[last][0]) in RELEASED_NAMES:
        return None
    if not (named or dates_in_parts) and last in naming and _tell_apart(rows[last][1]):
        return None
    if len(rows[last][1]) == 1:
        # Of a key and the description under it, the key; otherwise the name nearest the values.
        keys = [n for n in naming if re.fullmatch(r"[A-Z0-9_]+(\.[A-Z0-9_-]+)+", rows[n][1][0])]
        return keys[:1] or naming[-1:]
    for own in (n for n in naming if _tell_apart(rows[n][1])):
        # A full row above it, such as one country's name over each column, is a part of it.
        shared = [n for n in naming if n < own and all(rows[n][1])]
        fields = [n for n in naming if n > own and all(map(is_vendors_field, rows[n][1]))]
        return [*shared, own, *fields]
    depths = (naming[-depth:] for depth in range(2, len(naming) + 1))
    return next((n for n in depths if _tell_apart(_headings([rows[i] for i in n]))), None)


def _labelled_as_ids(rows: _Rows) -> list[int]:
    """The row with a label such as Series ID, and that of the kinds of prices if there is one."""
    full = {key(label): n for n, (label, cells) in rows.items() if all(cells)}
    several = len(rows[max(rows)][1]) > 1
    own = next((full[name] for name in (*ID_LABELS, *["name"] * several) if name in full), None)
    if own is None:
        return []
    ids = rows[own][1]
    prices = [n for n, (_, cells) in rows.items() if set(map(key, cells)) <= PRICES]
    # The same series may stand twice. If its values then differ, the reader refuses them.
    distinct = 2 * len(set(ids)) > len(ids)
    return [own, *prices[:1]] if prices or distinct else []


def _may_name(label: str, cells: list[str]) -> bool:
    """Whether a row is neither a title, nor details, units, or the numbers of the columns."""
    filled = [cell for cell in cells if cell]
    units = 2 * sum(_UNIT.fullmatch(cell) is not None for cell in filled) > len(filled)
    counts = len(filled) > 2 and filled == [str(n + 1) for n in range(len(filled))]
    figures = bool(label) and all(is_date(cell) or is_number(cell) for cell in filled)
    return bool(filled) and not (is_detail(label) or units or counts or figures)


def is_vendors_field(name: str) -> bool:
    """Whether a column is named as Bloomberg names it for every security, such as PX_LAST."""
    return name.startswith("PX_")
