"""Tables with a row for each period and each country, sector or other label."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _preamble
from sglmidas.sources.formats._assemble import assemble, refuse_released
from sglmidas.sources.formats._dimensions import (
    PLACES_ONLY,
    clashes,
    identifying,
    is_attribute,
    is_edition,
    is_place,
    join_ids,
    refuse_clashes,
    spelt_out,
    stated_frequencies,
)
from sglmidas.sources.formats._long import SERIES_NAMES, VAGUE_SERIES_NAMES
from sglmidas.sources.parsing._columns import (
    RELEASED_NAMES,
    REMARK_NAMES,
    VALUE_NAMES,
    counts_rows,
    refuse_other_dates,
    text_column,
    with_releases,
)
from sglmidas.sources.parsing._date_spellings import is_year, part_of_year
from sglmidas.sources.parsing._dates import fill_years, period_columns, read_periods
from sglmidas.sources.parsing._numbers import MISSING, holds_number, read_numbers
from sglmidas.sources.parsing._table import PERIOD_NAMES, Table

_CODED = re.compile(r".*code|d\d")


def read_keyed(table: Table) -> Batch | None:
    """The batch of a table whose ids take several columns, or None if one column holds them."""
    if "realtimeend" in table.keys or "realtimeenddate" in table.keys:
        return None
    table = _without_twins(table)
    dates = period_columns(table)
    rest = [c for c in range(len(table.header)) if c not in dates and not counts_rows(table, c)]
    released = _release_column(table, rest)
    values, labels = _sort_columns(table, [c for c in rest if c != released])
    long = len(values) == 1 and table.keys[values[0]] in VALUE_NAMES
    id_names = SERIES_NAMES + VAGUE_SERIES_NAMES if long else SERIES_NAMES
    own = next((c for name in id_names for c in labels if table.keys[c] == name), None)
    if not values or labels in ([], [own]):
        return None
    cells = {column: text_column(table, column) for column in labels}
    periods = read_periods(table, *([] if released is None else [released]))
    rows = periods.with_columns(value=table.cells(values[0]))
    columns = _dimensions(table, rows, cells, values[0])
    if not columns:
        return None
    if _tell_apart(rows, [] if own is None else [cells[own]]):
        if not _needs_labels(table, columns, own, values):
            return None
    elif any(cells[c].has_nulls() for c in columns) and not any(
        is_place(table.keys[c]) for c in columns
    ):
        return None  # remarks on a few rows, which the gate will show to be in conflict
    for column in labels if released is None else columns:
        refuse_other_dates(table, column)
    if long and all(is_place(table.keys[column]) for column in columns):
        table.notes.append(PLACES_ONLY)
    return _read(table, periods, {c: cells[c] for c in columns}, values, released)


def _tell_apart(rows: pl.DataFrame, labels: list[pl.Series]) -> bool:
    """Whether these labels leave one value for each period and release."""
    ids = pl.concat_str(pl.lit(""), *(cells.fill_null("") for cells in labels), separator="\t")
    return clashes(rows.with_columns(series_id=ids)).is_empty()


def _dimensions(
    table: Table, rows: pl.DataFrame, cells: dict[int, pl.Series], value: int
) -> list[int]:
    """The labels that make the ids, or none if not even all of them tell the rows apart.

    A remark, a unit or a label after the values may change along one series, so it counts only
    where the others leave two values for a period.
    """
    official = any(is_place(table.keys[column]) for column in cells)  # where a unit is a dimension
    units = [c for c in cells if official and c < value and table.keys[c] in ("unit", "units")]
    plain = [c for c in cells if table.keys[c] not in REMARK_NAMES or c in units]
    sure = [c for c in plain if c < value or _is_coded(table.keys[c]) or cells[c].n_unique() == 1]
    for columns in (sure, plain, list(cells)):
        chosen = identifying([table.header[c] for c in columns], [cells[c] for c in columns])
        if _tell_apart(rows, [cells[columns[n]] for n in chosen]):
            return [columns[n] for n in chosen]
    return []


def _is_coded(name: str) -> bool:
    return (
        is_place(name) or name in SERIES_NAMES + VAGUE_SERIES_NAMES or bool(_CODED.fullmatch(name))
    )


def _needs_labels(table: Table, columns: list[int], own: int | None, values: list[int]) -> bool:
    """Whether the labels belong in the ids even though this file could do without them.

    One country's file must not take the ids of another's. A user's own ids stay as they are.
    """
    names = [table.keys[column] for column in columns]
    places = sum(map(is_place, names))
    if own is not None:
        return places > 0 and table.keys[own] in ("variable", *VAGUE_SERIES_NAMES)
    measures = [table.keys[column] for column in values]
    if measures == ["total"] or table.keys[table.date_column] == "perioden":  # INE's, and CBS's
        return min(columns) < table.date_column
    if len(values) > 1 or measures[0] not in VALUE_NAMES:
        return places > 0
    others = [name for name in names if not is_place(name) and name not in ("freq", "frequency")]
    return bool(others) and (places > 0 or any(map(_is_coded, others)))


def _release_column(table: Table, columns: list[int]) -> int | None:
    named = table.find(*RELEASED_NAMES)
    editions = (c for c in columns if table.keys[c].startswith(("edi", "rev")))
    dated = (c for c in editions if is_edition(table.keys[c], text_column(table, c)))
    return next(dated, None) if named is None else named


def _read(
    table: Table,
    periods: pl.DataFrame,
    labels: dict[int, pl.Series],
    values: list[int],
    released: int | None,
) -> Batch:
    row, column = np.divmod(np.arange(len(table.rows) * len(values)), len(values))
    parts = [cells.gather(row) for cells in labels.values()]
    prefix = _preamble.dataset(table.grid, max(int(table.rows[0]) - 1, 0))
    parts = [pl.repeat(part, len(row), eager=True) for part in prefix] + parts
    long = len(values) == 1 and table.keys[values[0]] in VALUE_NAMES
    if not long:
        parts.append(pl.Series([table.header[c] for c in values]).gather(column))
    ids = join_ids(table.file, parts, len(row))
    numbers = read_numbers(table, *values, series=ids, usual="." if prefix else None)
    rows = periods[row].with_columns(series_id=ids, value=numbers.fill_nan(None))
    if not long or released is None:
        rows = rows.drop_nulls("value")
    refuse_clashes(table.grid, rows)
    frequency = table.find("frequency", "freq")
    stated = (
        {} if frequency is None else stated_frequencies(ids, table.cells(frequency).gather(row))
    )
    dating = None
    if released is not None and rows["date_0"].is_not_null().any():
        refuse_released(table.file)
        rows, dating = with_releases(table, rows, released)
    return assemble(table.file, "keyed", rows, dating=dating, frequencies=stated, notes=table.notes)


def _without_twins(table: Table) -> Table:
    """The table with those columns set aside that only spell out the code beside them."""
    twins = {
        column
        for column in spelt_out(table.header)
        if column != table.date_column and not holds_number(table.cells(column).head(200)).any()
    }
    if not twins:
        return table
    header = ["note" if column in twins else name for column, name in enumerate(table.header)]
    return replace(table, header=header, period_parts=(*table.period_parts, *twins))


def with_parts(table: Table) -> Table:
    """Where the periods are years and a column of any name holds months or quarters, join them."""
    named = not {"month", "quarter", "week", "period"}.isdisjoint(table.keys)
    if table.labels is not None or not len(table.rows) or (named and "year" in table.keys):
        return table
    years = table.cells(table.date_column)
    if not all(map(is_year, years.unique().head(50))):
        return table
    for column, first in enumerate(table.grid.row(int(table.rows[0]))):
        if column in table.period_parts or column >= len(table.keys) or not part_of_year(first):
            continue
        cells = table.cells(column)
        parts = cells.unique()
        # M1 and M2 may be kinds of money, and Q1 to Q5 the fifths of a population.
        sure = len(parts) in (4, 12) or min(map(len, parts)) > 2
        if sure and all(map(part_of_year, parts)) and table.keys[column] not in SERIES_NAMES:
            aside = (*table.period_parts, column)
            return replace(table, labels=fill_years(years, cells) + " " + cells, period_parts=aside)
    return table


def _numbers_the_panel(table: Table, column: int) -> bool:
    """Whether whole numbers before the dates, with the values after them, stand for labels."""
    leading = column == 0 or table.keys[table.date_column] == "perioden"
    if not (leading and column < table.date_column < len(table.header) - 1):
        return False
    cells = table.cells(column)
    return bool(cells.str.contains(r"^\d+$").all()) and 2 * cells.n_unique() <= len(cells)


def _sort_columns(table: Table, columns: list[int]) -> tuple[list[int], list[int]]:
    """The columns of values, and those of labels, judged by a sample of the rows."""
    sample = table.rows[:: max(len(table.rows) // 200, 1)]
    cells = table.grid.block(sample, columns)
    filled = ~cells.str.to_lowercase().is_in([*MISSING, "nan"])
    shape = (len(sample), len(columns))
    numbers = holds_number(cells).to_numpy().reshape(shape).sum(axis=0)
    texts = filled.to_numpy().reshape(shape).sum(axis=0) - numbers
    has_value = any(table.keys[column] in VALUE_NAMES for column in columns)
    values, labels = [], []
    for column, figures, words in zip(columns, numbers, texts, strict=True):
        name = table.keys[column]
        coded = _is_coded(name) if has_value else is_place(name) or name in SERIES_NAMES
        described = is_attribute(name) or name in PERIOD_NAMES
        if name in VALUE_NAMES:
            values.append(column)
        elif described and (has_value or words > figures):
            continue
        elif words > figures or (figures and (coded or _numbers_the_panel(table, column))):
            labels.append(column)
        elif figures or not has_value:
            values.append(column)
    return values, labels
