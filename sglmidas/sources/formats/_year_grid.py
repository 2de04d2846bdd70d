"""Tables with a row for each year and a column for each month or quarter."""

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _preamble
from sglmidas.sources.formats._assemble import assemble
from sglmidas.sources.formats._dimensions import identifying, join_ids, refuse_clashes
from sglmidas.sources.parsing._columns import REMARK_NAMES, text_column
from sglmidas.sources.parsing._date_spellings import part_of_year
from sglmidas.sources.parsing._dates import read_labels, read_periods
from sglmidas.sources.parsing._grid import quote, some
from sglmidas.sources.parsing._numbers import holds_number, read_numbers
from sglmidas.sources.parsing._table import Table


def read_year_grid(table: Table) -> Batch | None:
    """The batch of such a table, or None for any other."""
    parts = _parts(table)
    if not parts:
        return None
    dates = read_periods(table)["period"]
    if dates.drop_nulls().dt.month().n_unique() > 1:
        return None  # not years, so the columns only look like months
    columns = list(parts)
    others = [c for c in range(len(table.header)) if c not in parts and c != table.date_column]
    figures = [c for c in others if holds_number(table.cells(c)).any()]
    if totals := [quote(table.header[c]) for c in figures if table.header[c]]:
        table.notes.append(f"Passed over columns that are no month or quarter: {some(totals)}.")
    texts = {
        c: text_column(table, c)
        for c in others
        if c not in figures and table.keys[c] not in REMARK_NAMES
    }
    chosen = identifying([table.header[c] for c in texts], list(texts.values()))
    labels = [list(texts.values())[n] for n in chosen]
    if not labels and (own := _preamble.series_id(table.grid, int(table.rows[0]) - 1)):
        labels = [pl.repeat(own, len(table.rows), eager=True)]
    row, column = np.divmod(np.arange(len(table.rows) * len(columns)), len(columns))
    ids = join_ids(table.file, labels, len(table.rows)).gather(row)
    years = dates.dt.year().cast(pl.String).gather(row)
    periods = (years + " " + pl.Series(list(parts.values())).gather(column)).fill_null("")
    rows = read_labels(table.grid, periods, table.lines.to_numpy()[row]).with_columns(
        series_id=ids, value=read_numbers(table, *columns, series=ids).fill_nan(None)
    )
    refuse_clashes(table.grid, rows)
    return assemble(table.file, "year_grid", rows, notes=table.notes)


def _parts(table: Table) -> dict[int, str]:
    """The columns that are months, or else quarters, with their labels."""
    names = list(table.header)
    if {str(month) for month in range(1, 13)} <= {name.lstrip("0") for name in names}:
        names = [f"M{int(name):02}" if name.isdecimal() else name for name in names]
    stamps = {c: stamp for c, name in enumerate(names) if (stamp := part_of_year(name))}
    for grain in ("month", "quarter"):
        months = {
            c: s.day_first.month for c, s in stamps.items() if s.grain == grain and s.day_first
        }
        # M1, M2 and M3 are more likely kinds of money, and Q1 and Q2 questions.
        spelt = grain == "month" and all(len(names[c]) > 2 for c in months)
        if len(months) >= (2 if spelt else 4 if grain == "quarter" else 12):
            order = list(months.values())
            if len(set(order)) < len(order) or (len(order) > 3 and _wraps(order)):
                raise table.grid.error(
                    f"has a row a year and the columns {some([names[c] for c in months])}, so the "
                    "year of each is unclear. Give each period a row with its own date."
                )
            return {column: names[column] for column in months}
    return {}


def _wraps(months: list[int]) -> bool:
    """Whether they run on through New Year, as those of a fiscal year do."""
    turn = months.index(min(months))
    return turn > 0 and months[turn:] + months[:turn] == sorted(months)
