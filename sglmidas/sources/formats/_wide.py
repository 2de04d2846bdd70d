"""Tables with a column for each series: users' own, FRED's graph downloads and market prices."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, named, refuse_released
from sglmidas.sources.formats._dimensions import refuse_clashes
from sglmidas.sources.formats._preamble import series_id
from sglmidas.sources.parsing._columns import RELEASED_NAMES, value_columns, with_releases
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._frequency import infer
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table

PRICES = {"open", "high", "low", "close", "adjclose", "volume"}


def read_wide(table: Table) -> Batch:
    """The batch of a table with a column for each series."""
    released = table.find(*RELEASED_NAMES)
    columns = [c for c in value_columns(table, released) if table.keys[c] != "ispartial"]
    keys = {table.keys[column] for column in columns}
    if "close" in keys and keys <= PRICES:
        return _read_prices(table, columns)
    dated = released is not None or table.file.options.released
    if not dated and re.search(r"\d{4}-\d\d-\d\d", table.file.name):
        table.notes.append("If the date in the file's name is its vintage, give it as --released.")
    kind = "fred_graph" if table.find("observationdate") is not None else "wide"
    names = {column: table.header[column] for column in columns}
    if table.keys[:2] == ["date", "timeperiod"]:  # the ECB's portal ends each title with its key
        names = {c: re.sub(r".*\((\w+(?:\.\w+){2,})\)$", r"\1", name) for c, name in names.items()}
    if all(map(is_vendors_field, names.values())) and (
        ticker := series_id(table.grid, table.rows[0])
    ):
        names = {column: f"{ticker}.{name}" for column, name in names.items()}
    if _is_from_google(table, names):  # which dates a week by its Sunday, the first day
        header = ["week_start" if c == table.date_column else n for c, n in enumerate(table.header)]
        table = replace(table, header=header)
    return read_columns(table, kind, names, released)


def is_vendors_field(name: str) -> bool:
    """Whether a column is named as Bloomberg names it for every security, such as PX_LAST."""
    return name.startswith("PX_")


def _is_from_google(table: Table, names: dict[int, str]) -> bool:
    terms = all(re.fullmatch(r".+: \(.+\)", name) for name in names.values())
    titled = re.match(r"(?i)[ck]at[eé]gor\w+ ?:", table.grid.row(0)[0]) is not None
    weeks = table.keys[table.date_column] in ("week", "woche", "semaine", "semana", "settimana")
    return "ispartial" in table.keys or (weeks and (terms or titled))


def _read_prices(table: Table, columns: list[int]) -> Batch:
    """Every market's file has the same column names, so the file's name tells them apart."""
    if table.file.options.series:
        return read_columns(table, "prices", {table.keys.index("close"): ""})
    stem = re.sub(r"( \(\d+\))?(\.\w+)?$", "", table.file.name, count=1)
    stem = re.sub(r"\W+", "_", stem).strip("_")
    names = {column: f"{stem}_{table.keys[column]}".upper() for column in columns}
    close = names[table.keys.index("close")]
    table.notes.append(f"Named after the file, as {close}. --series takes the close alone.")
    return read_columns(table, "prices", names)


def read_columns(
    table: Table, format: str, names: dict[int, str], released: int | None = None
) -> Batch:
    """A batch of these columns under these ids."""
    rows, frequencies = melt(table, names, released)
    if table.has_ids:
        refuse_clashes(table.grid, rows)
    dating = None
    if released is not None and rows["date_0"].is_not_null().any():
        refuse_released(table.file)
        rows, dating = with_releases(table, rows, released)
    return assemble(
        table.file, format, rows, dating=dating, frequencies=frequencies, notes=table.notes
    )


def melt(
    table: Table, names: dict[int, str], released: int | None = None
) -> tuple[pl.DataFrame, dict[str, str]]:
    """A row for each value, and the frequencies that the date column settles by itself."""
    ids = named(table.file, list(names.values()))
    periods = read_periods(table, *([] if released is None else [released]))
    values = read_numbers(table, *names).fill_nan(None)
    held = np.flatnonzero(values.is_not_null().to_numpy())
    row, column = np.divmod(held, len(ids))
    rows = periods[row].with_columns(
        series_id=pl.Series(ids).gather(column), value=values.gather(held)
    )
    # Rows that are quarters cannot hold a monthly series, but months can hold a quarterly one.
    frequency = infer(periods["period"].drop_nulls().unique().sort().to_numpy())
    if frequency == "monthly":  # the end of January is then a row's date, and no quarter's end
        rows = rows.with_columns(pl.col("grain").replace({"day": "inside", "start": "inside"}))
    if frequency not in ("quarterly", "annual") or periods["grain"].drop_nulls().n_unique() > 1:
        return rows, {}
    short = rows.group_by("series_id").len().filter(pl.col("len") < 3)
    return rows, dict.fromkeys(short["series_id"], frequency)
