"""The cells of a file or sheet, before anything is known about what they mean."""

import re
import unicodedata
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources.parsing._date_formats import parse_as
from sglmidas.sources.parsing._date_spellings import is_date, is_period
from sglmidas.sources.parsing._options import ReadOptions, column_number


class NoValuesError(SourceError):
    """A table has no values, or the options leave it none."""


class MisfitError(SourceError):
    """A table's dates contradict an option, which may have been meant for another table."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


@dataclass(frozen=True)
class File:
    """Where some content came from, and what the user said about it."""

    name: str  # without its folder; some providers put the vintage in it
    origin: str
    sha256: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)
    #: The names of --skip that were found in it, so that the user can be told of the others.
    skipped: set[str] = field(default_factory=set, compare=False)

    def error(self, cause: str) -> SourceError:
        """A refusal that names the file."""
        return SourceError(f"{self.origin}: {cause}")


@dataclass
class Grid:
    """Rows of trimmed text, of any lengths, kept end to end in one series.

    Whole blocks of cells can so be parsed in one call, however many columns they span. Rows with
    no content are dropped; `lines` keeps the numbers that the others have in the file.
    """

    file: File
    cells: pl.Series
    widths: np.ndarray
    lines: np.ndarray
    typed: pl.Series | None = None  # true where the file holds a number and not text
    separator: str | None = None
    sheet: str | None = None
    dash_is_zero: bool = False  # the provider writes an exact zero as a dash
    left: int = 0  # the columns of the file that lie before the grid's first
    starts: np.ndarray = field(init=False)
    width: int = field(init=False)  # of the longest row

    def __post_init__(self) -> None:
        # One more empty cell at the end stands for every cell that a short row lacks.
        self.cells = self.cells.fill_null("").str.strip_chars().extend_constant("", 1).rechunk()
        if self.typed is not None:
            self.typed = self.typed.extend_constant(False, 1)
        self._filled = np.append(0, np.cumsum((self.cells != "").to_numpy(), dtype=np.int32))
        self._keep(np.cumsum(self.widths, dtype=np.int64) - self.widths, self.widths)

    def _keep(self, starts: np.ndarray, widths: np.ndarray) -> None:
        keep = self._filled[starts + widths] > self._filled[starts]
        self.starts, self.widths, self.lines = starts[keep], widths[keep], self.lines[keep]
        self.width = int(self.widths.max(initial=0))

    def __len__(self) -> int:
        return len(self.lines)

    def cell(self, index: int, column: int) -> str:
        """The text at a place, which is empty outside the grid."""
        inside = 0 <= index < len(self) and column < self.widths[index]
        return self.cells[int(self.starts[index]) + column] if inside else ""

    def row(self, index: int) -> list[str]:
        """The cells of a row."""
        return self.cells.slice(int(self.starts[index]), int(self.widths[index])).to_list()

    def padded(self, index: int) -> list[str]:
        """A row with empty cells added, to be as long as the longest."""
        row = self.row(index)
        return row + [""] * (self.width - len(row))

    def filled(self, index: int) -> list[str]:
        """The cells of a row that are not empty."""
        return [cell for cell in self.row(index) if cell]

    def block(self, rows: np.ndarray, columns: list[int]) -> pl.Series:
        """The text of these columns in these rows, row after row."""
        return self.cells.gather(self.positions(rows, columns))

    def with_options(self, **options: Any) -> "Grid":
        """The same cells, as if these options had been given."""
        file = replace(self.file, options=replace(self.file.options, **options))
        return self.changed(file=file)

    @property
    def skips(self) -> dict[str, str]:
        """What --skip names here, and how it was written. Data!C holds for the sheet Data alone."""
        return {name.removeprefix(f"{self.sheet}!"): name for name in self.file.options.skip}

    def changed(self, **changes: Any) -> "Grid":
        """The same rows, with other text in their cells or other settings."""
        grid = copy(self)
        vars(grid).update(changes)
        return grid

    def within(self, columns: range, rows: np.ndarray | bool = True) -> "Grid":
        """These columns, in the rows that a mask lets through, as a grid of their own."""
        grid = self.changed(left=self.left + columns.start)
        widths = np.clip(self.widths - columns.start, 0, len(columns)) * rows
        grid._keep(self.starts + np.minimum(self.widths, columns.start), widths)
        return grid

    def positions(self, rows: np.ndarray, columns: list[int]) -> np.ndarray:
        """Where in `cells` a block lies, row after row."""
        offsets = np.asarray(columns, dtype=np.int64)
        inside = offsets < self.widths[rows, None]
        return np.where(inside, self.starts[rows, None] + offsets, len(self.cells) - 1).ravel()

    def is_date(self, text: str, *, numbers: bool = False) -> bool:
        """Whether the text is shaped like a date, or as --date-format says."""
        spelling = self.file.options.date_format
        return is_date(text, numbers=numbers) or bool(spelling and parse_as(text, spelling))

    def is_period(self, text: str) -> bool:
        """The same, but digits that are a plausible year, month or day count too."""
        return is_period(text) or (bool(self.file.options.date_format) and self.is_date(text))

    def letter(self, column: int) -> str:
        """What a spreadsheet calls the column."""
        number, letters = self.left + column + 1, ""
        while number:
            number, rest = divmod(number - 1, 26)
            letters = chr(65 + rest) + letters
        return letters

    def span(self, first: int, last: int) -> str:
        """These columns and those between them, as --cells takes them."""
        return f"{self.letter(first)}:{self.letter(last)}"

    def down_to(self, line: int | None) -> str:
        """All columns from the top to this line, or without end, as --cells takes them."""
        end = "" if line is None else line
        return f"{self.letter(0)}{self.lines[0]}:{self.letter(self.width - 1)}{end}"

    def columns_called(self, name: str, rows: Iterable[int]) -> list[int]:
        """The columns with this heading in the first of the rows that has it, or else this letter.

        "B:B" is the letter even where another column is headed B.
        """
        letters = re.fullmatch(r"([A-Z]{1,3})(:\1)?", name)
        column = column_number(letters[1]) - 1 - self.left if letters else -1
        by_letter = [column] if 0 <= column < self.width else []
        same = str.__eq__ if by_letter else is_same_name
        for index in rows:
            if found := [c for c, cell in enumerate(self.row(index)) if same(cell, name)]:
                return found
        return by_letter

    def no_values(self) -> NoValuesError:
        """The refusal of a table that has only names and dates."""
        return NoValuesError(str(self.error("holds no values.")))

    def error(self, cause: str, line: int | None = None, column: str | None = None) -> SourceError:
        """A refusal that names the file and the place in it."""
        place = [self.file.origin]
        if self.sheet is not None:
            place.append(f"sheet {self.sheet!r}")
        if line is not None:
            place.append(f"{'line' if self.separator else 'row'} {line}")
        if column:
            place.append(f"column {quote(column)}")
        return SourceError(f"{', '.join(place)}: {cause}")


def is_skipped(file: File, ids: pl.Series) -> pl.Series:
    """Which of these ids --skip names."""
    named = ids.is_in(file.options.skip).fill_null(False)
    file.skipped.update(ids.filter(named).unique())
    return named


def tidy(name: str) -> str:
    """A name as it goes into an id: its accents composed, and no surplus spaces."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def is_same_name(cell: str, name: str) -> bool:
    """Whether a cell holds the name that the user gave, in any letter case."""
    return tidy(cell).casefold() == tidy(name).casefold()


def quote(text: str) -> str:
    """A cell as a message shows it: escaped, and cut short."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
