"""Tables with a column for each vintage, as ALFRED and the Philadelphia Fed publish them."""

from datetime import date

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, named, refuse_released
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table
from sglmidas.sources.parsing._vintages import VintageLog, vintage_rows


def refuse_strays(table: Table, columns: list[int], vintages: list[int]) -> None:
    """Refuse a column of values that is not among those of vintages."""
    for column in columns:
        if column not in vintages:
            name = quote(table.header[column])
            raise table.grid.error(
                f"column {name} names no vintage, though the others do. Leave it out with --skip, "
                "or read them all as series with --id-rows."
            )


def read_triangle(
    table: Table, format: str, dating: str, vintages: dict[int, tuple[str, date]]
) -> Batch:
    """`vintages` gives each column's series and release day."""
    refuse_released(table.file)
    columns = sorted(vintages, key=vintages.__getitem__)
    ids = named(table.file, [vintages[column][0] for column in columns])
    periods = read_periods(table)
    numbers = read_numbers(table, *columns, usual=".")
    days, lines, values = vintage_rows(table, periods["period"], numbers)
    partial = _holds_changes_only(values, ids)
    log = VintageLog()
    for index, (column, name) in enumerate(zip(columns, ids, strict=True)):
        if index and vintages[column] == vintages[columns[index - 1]]:
            raise table.grid.error(f"two columns hold the vintage of {vintages[column][1]}.")
        log.add(vintages[column][1], [name], days, lines, values[:, [index]])
    if not log:
        raise table.grid.no_values()
    rows = log.rows().with_columns(grain=pl.lit(periods["grain"].drop_nulls()[0]))
    if partial:
        table.notes.append("The columns hold only new and revised values: blanks withdraw nothing.")
    return assemble(
        table.file,
        format,
        rows.drop_nulls("value") if partial else rows,
        dating=dating,
        snapshots=None if partial else log.snapshots(),
        notes=table.notes,
    )


def _holds_changes_only(values: np.ndarray, ids: list[str]) -> bool:
    """Whether blanks mean "as before": no value is ever repeated, and most vanish at once."""
    same_series = np.array(ids[1:]) == np.array(ids[:-1]) if len(ids) > 1 else []
    before, after = values[:, :-1][:, same_series], values[:, 1:][:, same_series]
    vanished = (~np.isnan(before) & np.isnan(after)).sum()
    return not (before == after).any() and 2 * vanished > (~np.isnan(before)).sum()
