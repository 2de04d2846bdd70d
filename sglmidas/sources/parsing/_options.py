"""What a user can say about a file that the file does not say itself."""

import re
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

#: A range of cells. Without a row's number it reaches the top or the bottom.
CELLS = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d*):\$?([A-Za-z]{1,3})\$?(\d*)")
#: The options that take one value or several.
SEVERAL = ("sheet", "date_column", "date_row", "id_columns", "id_rows", "skip", "missing")


class Bounds(NamedTuple):
    """What --cells names: columns counted from 0, and rows by their numbers. None is open."""

    columns: range | None = None
    top: int | None = None
    bottom: int | None = None


@dataclass(frozen=True)
class ReadOptions:
    """The flags of `ingest`, and the keys of the same names in a configured source."""

    frequency: str | None = None  # daily, weekly, monthly, quarterly or annual
    date_order: str | None = None  # "dmy" or "mdy", for dates such as 01/02/2024
    decimal: str | None = None  # "." or ",", for numbers such as 1,234
    encoding: str | None = None  # for text that is neither UTF-8 nor UTF-16
    sheet: tuple[str, ...] = ()
    series: str | None = None  # the id for a file of one unnamed series
    released: date | None = None  # the day on which a file without release dates became known
    # These describe a table. A column is given by its heading or letter, a row by its number.
    cells: str | None = None  # such as A5:K400
    header_rows: int | None = None
    date_column: tuple[str, ...] = ()
    date_row: tuple[str, ...] = ()
    date_format: str | None = None  # as for strptime, with %q for the quarter
    year_start: int | None = None  # the month that begins the year: 1 for the calendar's
    id_columns: tuple[str, ...] = ()
    id_rows: tuple[str, ...] = ()
    release_column: str | None = None
    skip: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    until: str | date | None = None  # the last period to read

    def __post_init__(self) -> None:
        for name in SEVERAL:
            given = getattr(self, name)
            several = given if isinstance(given, list | tuple) else [] if given is None else [given]
            object.__setattr__(self, name, tuple(str(value).strip() for value in several))

    @property
    def bounds(self) -> Bounds:
        """The range of --cells."""
        if not (match := CELLS.fullmatch(self.cells or "")):
            return Bounds()
        left, top, right, bottom = match.groups()
        columns = range(column_number(left) - 1, column_number(right))
        return Bounds(columns, *(int(line) if line else None for line in (top, bottom)))


def column_number(letters: str) -> int:
    """1 for a spreadsheet's column A, and 27 for AA."""
    return sum((ord(c) - 64) * 26**n for n, c in enumerate(reversed(letters.upper())))
