"""Files that each hold one vintage of many series, alone or as a run of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, named
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table
from sglmidas.sources.parsing._vintages import VintageLog, vintage_rows


@dataclass(frozen=True)
class Vintage:
    """One file of a panel: what its series were on the day `released`."""

    file: File
    format: str
    released: date | None
    dating: str
    names: list[str]
    days: np.ndarray
    lines: np.ndarray
    values: np.ndarray  # (days, names)
    notes: list[str]
    transforms: dict[str, str] = field(default_factory=dict)
    successors: dict[str, str] = field(default_factory=dict)


def read_vintage(
    table: Table, format: str, named_day: date | None, dating: str, columns: dict[int, str]
) -> Vintage:
    """A table of months or quarters, dated by its file's name or else by --released."""
    given = table.file.options.released
    if named_day and given:
        table.notes.append("A vintage that has its date in its name keeps it, despite --released.")
    names = named(table.file, list(columns.values()))
    months = read_periods(table)["period"].dt.truncate("1mo")
    rows = vintage_rows(table, months, read_numbers(table, *columns, usual="."))
    if np.isnan(rows[2]).all():
        raise table.grid.no_values()
    dating = dating if named_day else "published"
    return Vintage(table.file, format, named_day or given, dating, names, *rows, table.notes)


def as_batch(found: Batch | Vintage) -> Batch:
    """The batch itself, or that of a vintage which stands alone."""
    return read_panel(found.file, [found]) if isinstance(found, Vintage) else found


def read_panel(file: File, vintages: Iterable[Vintage]) -> Batch:
    """One batch of the changes from each vintage to the next. They come oldest first."""
    log = VintageLog()
    transforms: dict[str, str] = {}
    notes: dict[str, None] = {}
    last = None
    for vintage in vintages:
        if last is not None and vintage.released == last.released:
            _check_copy(last, vintage)
            continue
        day = vintage.released or date.min
        log.add(day, vintage.names, vintage.days, vintage.lines, vintage.values)
        transforms |= vintage.transforms
        notes |= dict.fromkeys(vintage.notes)
        for old, new in vintage.successors.items():
            if last and old in last.names and old not in vintage.names and new in vintage.names:
                notes[f"{new} takes the place of {old} from {day}; each keeps its own id."] = None
        last = vintage
    if last is None:
        raise file.error("holds no vintage.")
    rows = log.rows().with_columns(grain=pl.lit("month"))
    frequency = {"fred_md": "monthly", "fred_qd": "quarterly"}.get(last.format)
    if last.released is None:
        notes["The file's name has no vintage in it. --released gives it one."] = None
    return assemble(
        file,
        last.format,
        rows,
        dating=last.dating if last.released else None,
        snapshots=log.snapshots() if last.released else None,
        frequencies=dict.fromkeys(rows["series_id"].unique(), frequency) if frequency else {},
        transforms=transforms,
        notes=notes,
    )


def _check_copy(first: Vintage, second: Vintage) -> None:
    same = first.names == second.names and np.array_equal(first.days, second.days)
    if not (same and np.array_equal(first.values, second.values, equal_nan=True)):
        raise second.file.error(
            f"is the vintage of {first.released}, like {first.file.origin}, but the two differ. "
            "Remove one."
        )
