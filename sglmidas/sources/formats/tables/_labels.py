"""The labels down the side of a table."""

import numpy as np
import polars as pl

from sglmidas.sources.formats._dimensions import joined
from sglmidas.sources.formats.tables._description import given_columns
from sglmidas.sources.parsing._columns import text_column
from sglmidas.sources.parsing._table import PERIOD_NAMES, Table, key

_COUNTERS = ("line", "no", "nr", "row", "index", "unnamed0", "")


def label_column(table: Table, column: int) -> pl.Series:
    """A column's labels. One that is merged over several rows is written only in the first."""
    cells = text_column(table, column)
    merged = column < table.date_column and cells[0] is not None and 2 * cells.count() <= len(cells)
    return cells.forward_fill() if merged and not (cells == cells.shift()).any() else cells


class Stubs:
    """The columns before the periods of a table that has them across its top, by their place."""

    def __init__(self, table: Table, header_row: int) -> None:
        self._table, count = table, table.date_column
        timed = any(key(name) in PERIOD_NAMES for name in table.header[:count])
        under = timed and header_row + 1 < table.rows[0]  # the names stand under the periods
        names = table.grid.padded(header_row + 1) if under else table.header
        given = given_columns(table.grid, "id_columns", int(table.rows[0]))
        self.names = {c: names[c].partition("\\")[0] for c in sorted({*range(count), *given})}
        self.cells = {c: text_column(table, c) for c in self.names if c not in table.skipped}
        # The OECD has a column of links to its notes.
        self.cells = {c: t for c, t in self.cells.items() if not t.drop_nulls().is_in(["i"]).all()}
        merged = self.cells and not self.cells[max(self.cells)].has_nulls()
        for column, text in list(self.cells.items())[:-1] if merged else ():
            if text[0] is not None and not _counts(text):
                self.cells[column] = text.forward_fill()
        counters = (c for c in self.cells if key(self.names[c]) in _COUNTERS)
        self.counter = next((c for c in counters if _counts(self.cells[c])), None)

    def told_apart(self, columns: list[int]) -> list[pl.Series]:
        """Names that repeat get the heading that they stand under, or else their line's number."""
        table, grid = self._table, self._table.grid
        names = joined([self.cells[column] for column in columns], len(table.rows))
        twice = names.is_duplicated()
        if not twice.any() or not names.str.contains("[a-z]").any():
            return [names]  # a code that repeats is one series
        others = np.setdiff1d(np.arange(max(table.rows[0] - 1, 0), table.rows[-1]), table.rows)
        if len(others) > 1 and others[0] < table.rows[0]:
            sides = (" ".join(grid.row(int(n))[: table.date_column]) for n in others)
            texts = pl.Series([" ".join(side.split()) for side in sides])
            headings = texts.gather(np.searchsorted(others, table.rows) - 1)
            if not pl.DataFrame({"heading": headings, "name": names}).is_duplicated().any():
                return [headings, names]
        if self.counter is None:
            return [names]
        return [(names + " (line " + self.cells[self.counter] + ")").zip_with(twice, names)]


def _counts(cells: pl.Series) -> bool:
    numbers = cells.drop_nulls().cast(pl.Int64, strict=False)
    rising = not numbers.has_nulls() and bool((numbers.diff().drop_nulls() > 0).all())
    return rising and len(numbers) > 0 and numbers[0] <= 1
