"""The rows of a grid that hold data, without the titles and notes around them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from sglmidas._errors import SourceError
from sglmidas._util._text import some
from sglmidas.sources.parsing._date_spellings import is_date, is_year
from sglmidas.sources.parsing._grid import File, Grid, quote, tidy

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
#: Labels of a row that sums up the others.
TOTALS = {"total", "totals", "grandtotal", "sum", "average", "mean"}
_NUMBER = re.compile(r"[-+(−]?[$€£]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s?[-)%]?")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A column's name without its case, spaces and punctuation; a calendar word in English."""
    bare = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())
    return _IN_ENGLISH.get(bare, bare)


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
    notes: list[str] = field(default_factory=list)
    labels: pl.Series | None = None  # each row's period, if not the date column's own text
    period_parts: tuple[int, ...] = ()  # other columns that only say more about the period
    skipped: tuple[int, ...] = ()  # the columns that are left out

    @property
    def file(self) -> File:
        return self.grid.file

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.header]

    @cached_property
    def lines(self) -> pl.Series:
        return pl.Series("line", self.grid.lines[self.rows], dtype=pl.Int32)

    @property
    def period_cells(self) -> pl.Series:
        """Each row's period, as text."""
        return self.cells(self.date_column) if self.labels is None else self.labels

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has."""
        for name in names:
            if self.keys.count(name) > 1:
                raise self.named_twice(self.keys.index(name, self.keys.index(name) + 1))
            if name in self.keys:
                return self.keys.index(name)
        return None

    def cells(self, *columns: int) -> pl.Series:
        """The text of these columns, row after row."""
        return self.grid.block(self.rows, list(columns))

    def row_labelled(self, label: str) -> list[str]:
        """The row above the data that has this label over the dates, as `key` spells it."""
        above = (self.grid.padded(index) for index in range(self.rows[0]))
        return next((row for row in above if key(row[self.date_column]) == label), [])

    def error(self, cause: str, row: int, column: int) -> SourceError:
        return self.grid.error(cause, self.lines[row], self.header[column])

    def named_twice(self, column: int) -> SourceError:
        """The refusal of a column that has the name of an earlier one."""
        return self.grid.error(
            f"two columns are named {quote(self.header[column])}. Leave one out with --skip "
            f"{self.grid.letter(column)}, or give the rows that tell them apart with --id-rows."
        )


def cut_table(grid: Grid, header_row: int, first: int, date_column: int) -> Table:
    """The table that begins at row `first`, without the notes and totals that are no data."""
    names = grid.row(header_row) if header_row >= 0 else [""] * int(grid.widths[first])
    header = [tidy(name) for name in names]
    header += [""] * (date_column + 1 - len(header))
    last = len(grid) - 1
    while last > first and _is_footer(grid, grid.padded(last), date_column):
        last -= 1
    rows = np.arange(first, last + 1)
    within = _interruptions(grid, rows, names)
    if grid.skips:  # a row may be named by what it has in place of a date
        labels = grid.block(rows, [date_column])
        named = labels.is_in(list(grid.skips))
        grid.file.skipped.update(grid.skips[name] for name in labels.filter(named))
        within = sorted({*within, *rows[named.to_numpy()].tolist()})
    if len(within) == len(rows):
        raise grid.no_values()
    table = Table(grid, header, date_column, np.setdiff1d(rows, within, assume_unique=True))
    if passed := [*within, *range(last + 1, len(grid))]:
        lines = some([str(grid.lines[index]) for index in passed])
        table.notes.append(f"Passed over rows of notes or totals: {lines}.")
    if grid.separator:
        check_widths(table)
    return table


def _is_footer(grid: Grid, row: list[str], date_column: int) -> bool:
    if grid.is_date(row[date_column], numbers=True):
        return False
    filled = [cell for cell in row if cell]
    # A source note with commas, left unquoted, is cut into cells, and one may be a year.
    figures = [cell for cell in filled if is_number(cell) or is_date(cell)]
    prose = len(filled[0].split()) > 4 and all(is_year(cell.rstrip(".")) for cell in figures)
    values = (cell for column, cell in enumerate(row) if column != date_column)
    return prose or not TOTALS.isdisjoint(map(key, filled)) or not any(map(is_number, values))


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
            f"contains {grid.separator!r} must be in quotation marks. If the cells are in "
            f"their places, give --cells A:{grid.letter(named - 1)}.",
            table.lines[row],
        )
    named = max(c for c, name in enumerate(table.header) if name or c == table.date_column) + 1
    short = widths < named
    if short[-1] and short.sum() == 1:
        raise grid.error(
            f"has {widths[-1]} of the header's {named} cells: the file may be cut off. "
            f"--skip {table.lines[-1]} leaves the line out.",
            table.lines[-1],
        )
    if short.any():
        lines = some([str(line) for line in table.lines.filter(short)])
        table.notes.append(f"Short lines were read as ending in empty cells: {lines}.")
