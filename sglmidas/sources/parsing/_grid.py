"""The cells of a file or sheet, before anything is known about what they mean."""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources.parsing._options import ReadOptions


@dataclass(frozen=True)
class File:
    """Where some content came from, and what the user said about it."""

    name: str  # without its folder; some providers put the vintage in it
    origin: str
    sha256: str
    options: ReadOptions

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
    starts: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        # One more empty cell at the end stands for every cell that a short row lacks.
        self.cells = self.cells.fill_null("").str.strip_chars().extend_constant("", 1).rechunk()
        if self.typed is not None:
            self.typed = self.typed.extend_constant(False, 1)
        ends = np.cumsum(self.widths, dtype=np.int64)
        starts = ends - self.widths
        filled = np.concatenate([[0], np.cumsum((self.cells != "").to_numpy(), dtype=np.int32)])
        keep = filled[ends] > filled[starts]
        self.starts, self.widths, self.lines = starts[keep], self.widths[keep], self.lines[keep]

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        """The cells of a row."""
        return self.cells.slice(int(self.starts[index]), int(self.widths[index])).to_list()

    def padded(self, index: int, width: int) -> list[str]:
        """A row with empty cells added, if it has fewer than `width`."""
        row = self.row(index)
        return row + [""] * (width - len(row))

    def block(self, rows: np.ndarray, columns: list[int]) -> pl.Series:
        """The text of these columns in these rows, row after row."""
        return self.cells.gather(self.positions(rows, columns))

    def with_text(self, cells: pl.Series, **changes: Any) -> "Grid":
        """The same rows, with other text in their cells or other settings."""
        grid = copy(self)
        vars(grid).update(changes, cells=cells)
        return grid

    def part(self, columns: list[int]) -> "Grid":
        """These columns as a grid of their own."""
        positions = self.positions(np.arange(len(self)), columns)
        typed = None if self.typed is None else self.typed.gather(positions)
        widths = np.full(len(self), len(columns))
        return replace(self, cells=self.cells.gather(positions), widths=widths, typed=typed)

    def positions(self, rows: np.ndarray, columns: list[int]) -> np.ndarray:
        """Where in `cells` a block lies, row after row."""
        offsets = np.asarray(columns, dtype=np.int64)
        inside = offsets < self.widths[rows, None]
        return np.where(inside, self.starts[rows, None] + offsets, len(self.cells) - 1).ravel()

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


def quote(text: str) -> str:
    """A cell as a message shows it: escaped, and cut short."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: list[str]) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(items) - 6} more" if len(items) > 6 else ""
    return ", ".join(items[:6]) + more
