"""Several tables on one sheet, each with its own dates, and an empty column between them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

import numpy as np
import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.parsing._date_spellings import is_date, is_period, is_year
from sglmidas.sources.parsing._frequency import FREQUENCIES
from sglmidas.sources.parsing._grid import Grid, quote
from sglmidas.sources.parsing._mixed import SUFFIXES
from sglmidas.sources.parsing._table import PERIOD_NAMES, is_number, key, tidy

_TOP_ROWS = 40


def read_side_by_side(grid: Grid, read: Callable[[Grid], Batch]) -> Batch | None:
    """One batch of what `read` makes of each table, or None if there are not several."""
    blocks = _blocks(grid)
    if len(blocks) < 2:
        return None
    if grid.file.options.series:
        raise grid.error("holds several tables, so --series does not apply.")
    parts = [grid.part(columns) for columns in blocks]
    batches = [read(part) for part in parts]
    held = [
        (name, f) for b in batches for name, f in b.series.select("series_id", "frequency").rows()
    ]
    if len(set(held)) < len(held):  # the same names in each, under a title such as a ticker
        titles = [tidy(next(cell for cell in part.row(0)[::-1] if cell)) for part in parts]
        if len(set(titles)) < len(titles):
            twice = next(pair[0] for pair in held if held.count(pair) > 1)
            raise grid.error(f"has tables side by side, and two name a series {quote(twice)}.")
        batches = [
            _renamed(batch, {name: f"{title}.{name}" for name in batch.series["series_id"]})
            for title, batch in zip(titles, batches, strict=True)
        ]
    else:
        batches = [_renamed(batch, _with_suffixes(batch, held)) for batch in batches]
    return replace(
        batches[0],
        format="side_by_side",
        observations=pl.concat(b.observations for b in batches).sort(
            "series_id", maintain_order=True
        ),
        series=pl.concat(b.series for b in batches).sort("series_id"),
        snapshots=pl.concat(b.snapshots for b in batches),
        notes=tuple(dict.fromkeys(note for batch in batches for note in batch.notes)),
        named_by_month=tuple(name for batch in batches for name in batch.named_by_month),
    )


def _blocks(grid: Grid) -> list[list[int]]:
    """The runs of filled columns, if each begins with dates and goes on with numbers."""
    width = int(grid.widths.max(initial=0))
    for index in range(min(len(grid), _TOP_ROWS)):
        row = grid.padded(index, width)
        starts = [
            c
            for c in range(width - 1)
            if row[c] and (c == 0 or not row[c - 1]) and is_period(row[c]) and is_number(row[c + 1])
        ]
        starts = [c for c in starts if len(starts) > 1 and _holds_dates(grid, index, c)]
        if len(starts) < 2 or any(row[: starts[0]]):
            continue
        below = np.arange(index, len(grid))
        if all((grid.block(below, [c - 1]) == "").all() for c in starts[1:]):
            ends = [*starts[1:], width]
            blocks = [list(range(a, b)) for a, b in zip(starts, ends, strict=True)]
            return [[c for c in block if (grid.block(below, [c]) != "").any()] for block in blocks]
    return []


def _holds_dates(grid: Grid, index: int, column: int) -> bool:
    """Whether dates begin here, and are not release dates or values that look like years."""
    cells = grid.block(np.arange(max(index - 1, 0), min(index + 3, len(grid))), [column]).to_list()
    name, cells = (cells[0], cells[1:]) if index else ("", cells)
    if name and not is_date(name, numbers=True) and key(name) not in PERIOD_NAMES:
        return False
    if all(map(is_year, cells)) and all(map(str.isdecimal, cells)):
        return len(cells) > 1 and abs(int(cells[-1]) - int(cells[0])) == len(cells) - 1
    return all(map(is_date, cells))


def _with_suffixes(batch: Batch, held: list[tuple[str, str | None]]) -> dict[str, str]:
    """New ids for the series that another table has at a finer frequency."""
    finest = {
        name: min((f for _, f in pairs if f), key=FREQUENCIES.index, default=None)
        for name, pairs in groupby(sorted(held, key=lambda pair: pair[0]), lambda pair: pair[0])
    }
    own = batch.series.select("series_id", "frequency").rows()
    return {name: name + SUFFIXES.get(f, ".") for name, f in own if f != finest[name]}


def _renamed(batch: Batch, names: dict[str, str]) -> Batch:
    return batch.renamed(pl.col("series_id").replace(names)) if names else batch
