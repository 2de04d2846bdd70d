"""Finding the table in a grid: its header, its rows, and the titles and notes around them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

import numpy as np
import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources.parsing._date_spellings import is_date
from sglmidas.sources.parsing._grid import File, Grid, quote, some

#: Names of the column that holds the period, as `key` spells them, the most telling first.
PERIOD_NAMES = (
    *("period", "targetquarter", "targetperiod", "observationdate", "periodstartdate", "sasdate"),
    *("periodstart", "weekstart", "weekstarting", "weekbeginning", "weekending", "periodend"),
    *("timeperiod", "referenceperiod", "referencedate", "refdate", "obsdate", "forecastdate"),
    *("date", "dates", "datum", "fecha", "periode", "periodo", "datetime", "timestamp", "time"),
    *("yearmonth", "yyyymm", "weekcommencing", "weekof", "perioden", "periods", "tid", "zeit"),
    *("day", "week", "month", "quarter", "year"),
)
_IN_ENGLISH = {
    **dict.fromkeys(("jahr", "année", "annee", "año", "ano", "anno", "jaar", "år"), "year"),
    **dict.fromkeys(("quartal", "trimestre", "kwartaal", "kvartal"), "quarter"),
    **dict.fromkeys(("monat", "mois", "mes", "mês", "mese", "maand", "måned", "månad"), "month"),
    **dict.fromkeys(("période", "período"), "periode"),
}
#: Labels of the rows of codes that FRED-MD and FRED-QD put under the header.
CODE_ROWS = ("transform", "factors")

#: Labels of a row that sums up the others.
TOTALS = {"total", "totals", "grandtotal", "sum", "average", "mean"}
_NUMBER = re.compile(r"[-+(−]?[$€£]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s?[-)%]?")
_TITLE_ROWS = 500
_ROWS_UNDER_HEADER = 5


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A column's name without its case, spaces and punctuation; a calendar word in English."""
    bare = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())
    return _IN_ENGLISH.get(bare, bare)


def tidy(name: str) -> str:
    """A name as it goes into an id: its accents composed, and no surplus spaces."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def is_number(text: str) -> bool:
    """Whether the text is shaped like a number, under any decimal mark."""
    return _NUMBER.fullmatch(text) is not None


@dataclass
class Table:
    """The rows of a grid that hold data, under a name for each column."""

    grid: Grid
    header: list[str]
    date_column: int  # the column by which the table was found
    rows: np.ndarray  # their indices in the grid
    codes: dict[str, list[str]] = field(default_factory=dict)  # the CODE_ROWS, by label
    notes: list[str] = field(default_factory=list)
    labels: pl.Series | None = None  # each row's period, if not the date column's own text
    period_parts: tuple[int, ...] = ()  # other columns that only say more about the period
    has_ids: bool = False  # the header was put together from several rows, and may repeat an id

    @property
    def file(self) -> File:
        return self.grid.file

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.header]

    @cached_property
    def lines(self) -> pl.Series:
        return pl.Series("line", self.grid.lines[self.rows], dtype=pl.Int32)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has."""
        for name in names:
            if self.keys.count(name) > 1:
                twice = self.header[self.keys.index(name)]
                raise self.grid.error(f"two columns are named {quote(twice)}.")
            if name in self.keys:
                return self.keys.index(name)
        return None

    def cells(self, *columns: int) -> pl.Series:
        """The text of these columns, row after row."""
        return self.grid.block(self.rows, list(columns))

    def error(self, cause: str, row: int, column: int) -> SourceError:
        return self.grid.error(cause, self.lines[row], self.header[column])


def find_table(grid: Grid) -> Table | None:
    """The table of dated rows, or None where no column holds dates."""
    found = _by_named_dates(grid) or _by_dates(grid)
    return cut_table(grid, *found) if found else None


def has_date_column(grid: Grid) -> bool:
    """Whether dates run down under a name such as period, which may also head a row of them."""
    found = _by_named_dates(grid)
    if found is None or found[1] + 1 == len(grid):
        return found is not None
    _, first, column = found
    under = is_date(_cell(grid.row(first + 1), column))
    return under or not all(map(is_date, (_cell(grid.row(first), c) for c in (column, column + 1))))


def no_table(grid: Grid) -> SourceError:
    """Why `find_table` found nothing."""
    if not len(grid):
        return grid.error("is empty.")
    for index, columns in _headers(grid):
        if index + 1 == len(grid):
            return grid.error("has a header but no rows.")
        cell = _cell(grid.row(index + 1), columns[0])
        name = grid.row(index)[columns[0]]
        return grid.error(why_no_date(cell), int(grid.lines[index + 1]), name)
    widest = max(range(min(len(grid), _TITLE_ROWS)), key=lambda i: sum(map(bool, grid.row(i))))
    seen = some([quote(cell) for cell in grid.row(widest) if cell])
    return grid.error(
        f"no column of dates was found, and no row of periods; line {grid.lines[widest]} has "
        f"{seen}. A table needs one or the other, and commas, semicolons or tabs between its cells."
    )


def why_no_date(text: str) -> str:
    """What to say of a cell that should hold a period."""
    if re.fullmatch(r"(?i)(fy ?\d{2,4}.*|.*\d ?fy.*|\d{4} ?[-/–] ?(\d\d|\d{4}))", text):
        return (
            f"{quote(text)} is not a date. If it is a fiscal period, give its months, as in "
            "2019-04-01/2020-03-31."
        )
    return f"{quote(text)} {'is not in the calendar' if is_date(text) else 'is not a date'}."


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _headers(grid: Grid) -> Iterator[tuple[int, list[int]]]:
    """The rows that name a date column, other than details such as "Date: 2024-01-31"."""
    for index in range(min(len(grid), _TITLE_ROWS)):
        row = grid.row(index)
        columns = [c for c, cell in enumerate(row) if key(cell) in PERIOD_NAMES and cell[-1] != ":"]
        filled = [cell for cell in row if cell]
        if columns and len(filled) > 1 and not (len(filled) == 2 and is_date(filled[1])):
            yield index, sorted(columns, key=lambda c: PERIOD_NAMES.index(key(row[c])))


def _by_named_dates(grid: Grid) -> tuple[int, int, int] | None:
    """The header's row, the first dated row and the date column, where the header names it."""
    for index, columns in _headers(grid):
        for below in range(index + 1, min(len(grid), index + 2 + _ROWS_UNDER_HEADER)):
            row = grid.row(below)
            for column in columns:
                if is_date(_cell(row, column), numbers=True):
                    return index, below, column
            if any(key(_cell(row, column)) in PERIOD_NAMES for column in columns):
                break
    return None


def _by_dates(grid: Grid) -> tuple[int, int, int] | None:
    """The same for dates under any other name, or none; without a header its row is -1."""
    row = cache(grid.row)
    for index in range(min(len(grid), _TITLE_ROWS)):
        dated = [c for c, cell in enumerate(row(index)[:50]) if is_date(cell)]
        if not dated or not any(map(is_number, row(index))):
            continue
        column, first = dated[0], index
        while first and is_date(_cell(row(first - 1), column)):
            first -= 1
        header = first - 1
        while header >= 0 and _is_data(row(header), column) and _cell(row(header), column):
            header -= 1
        # Of a row of names and a row of units, only the first has a name for the dates.
        above = row(header - 1) if header > 0 else []
        full = len(above) > 2 and all(above) and len(above) == len(row(header))
        if full and not _cell(row(header), column):
            header -= 1
        return header, first, column
    return None


def _is_data(row: list[str], date_column: int) -> bool:
    return is_date(_cell(row, date_column), numbers=True) or any(map(is_number, row))


def cut_table(grid: Grid, header_row: int, first: int, date_column: int) -> Table:
    """The table without the rows of units, notes and totals that are not observations."""
    names = grid.row(header_row) if header_row >= 0 else [""] * int(grid.widths[first])
    header = [tidy(name) for name in names]
    header += [""] * (date_column + 1 - len(header))
    keep = np.arange(len(grid)) > header_row
    codes: dict[str, list[str]] = {}
    skipped = []
    for index in range(header_row + 1, first):
        row = grid.row(index)
        label = key(_cell(row, date_column))
        if label in CODE_ROWS:
            codes[label], keep[index] = row, False
        elif not _is_data(row, date_column):
            skipped.append(index)
    for index in range(len(grid) - 1, first, -1):
        if not is_footer(grid.row(index), date_column):
            break
        skipped.append(index)
    keep[skipped] = False
    skipped += _interruptions(grid, np.flatnonzero(keep), names)
    keep[skipped] = False
    table = Table(grid, header, date_column, np.flatnonzero(keep), codes)
    if skipped:
        lines = some([str(grid.lines[index]) for index in sorted(skipped)])
        table.notes.append(f"Passed over rows of units, notes or totals: {lines}.")
    if grid.separator:
        check_widths(table)
    return table


def is_footer(row: list[str], date_column: int) -> bool:
    """Whether a row at the end of a table is a note or a total."""
    if is_date(_cell(row, date_column), numbers=True):
        return False
    filled = [cell for cell in row if cell]
    # A source note with commas, left unquoted, is cut into cells, and one may be a year.
    figures = [cell for cell in filled if is_number(cell) or is_date(cell)]
    prose = len(filled[0].split()) > 4 and all(re.fullmatch(r"(19|20)\d\d\.?", f) for f in figures)
    return prose or not TOTALS.isdisjoint(map(key, filled)) or not _is_data(row, date_column)


def _interruptions(grid: Grid, rows: np.ndarray, names: list[str]) -> list[int]:
    """Comment lines, and the header again where files were joined end to end."""
    first = grid.cells.gather(grid.starts[rows]).str.strip_prefix("\ufeff")
    suspects: Iterable[int] = rows[(first.str.starts_with("#") | (first == names[0])).to_numpy()]
    found = []
    for index in suspects if names[0] or grid.separator else ():
        row = grid.row(index)
        # Not every # opens a comment: a row of data may begin with #DIV/0! or with an id.
        remark = row[0].startswith("# ") or not any(map(is_number, row))
        comment = row[0].startswith("#") and remark and not any(map(is_date, row[1:]))
        if comment or (any(names) and row[1:] == names[1:]):
            found.append(int(index))
    return found


def check_widths(table: Table) -> None:
    """Refuse rows whose cells have slipped, and a last row that was cut off."""
    grid, named = table.grid, len(table.header)
    widths = grid.widths[table.rows]
    beyond = list(range(named, int(widths.max())))
    wide = widths > max(named, widths.min())
    if beyond and not wide.any():
        wide = (table.cells(*beyond) != "").to_numpy().reshape(len(widths), -1).any(axis=1)
    if wide.any():
        row = int(wide.argmax())
        raise grid.error(
            f"has {widths[row]} cells, but the header has {named}. A name or number that "
            f"contains {grid.separator!r} must be in quotation marks.",
            table.lines[row],
        )
    named = max(c for c, name in enumerate(table.header) if name or c == table.date_column) + 1
    short = widths < named
    if short[-1] and short.sum() == 1:
        raise grid.error(
            f"has {widths[-1]} of the header's {named} cells: the file may be cut off.",
            table.lines[-1],
        )
    if short.any():
        lines = some([str(line) for line in table.lines.filter(short)])
        table.notes.append(f"Short lines were read as ending in empty cells: {lines}.")
