"""Several tables in one file: side by side, or on the sheets of a workbook."""

from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from sglmidas._util._text import some
from sglmidas.sources._batch import Batch
from sglmidas.sources.parsing._date_spellings import is_date, is_period, is_year
from sglmidas.sources.parsing._frequency import FREQUENCIES
from sglmidas.sources.parsing._grid import Grid, NoValuesError, quote
from sglmidas.sources.parsing._mixed import SUFFIXES
from sglmidas.sources.parsing._table import PERIOD_NAMES, is_number, key

_TOP_ROWS = 40


def side_by_side(grid: Grid) -> list[Grid]:
    """The tables that each begin with their own dates, after an empty column or a like heading."""
    for index in range(min(len(grid), _TOP_ROWS)):
        row, above = grid.padded(index), grid.padded(max(index - 1, 0))
        first, *others = (c for c, cell in enumerate(row) if cell)
        if not _holds_dates(grid, index, first):
            continue
        below, kept, heading = np.arange(index, len(grid)), [first], key(above[first])
        for column in others:
            same_heading = index and key(above[column]) == heading
            alike = same_heading and is_number(grid.cell(index, column + 1))
            if (
                (alike or not row[column - 1])
                and _holds_dates(grid, index, column)
                and any(map(is_number, row[kept[-1] + 1 : column]))
                and (alike or (grid.block(below, [column - 1]) == "").all())
            ):
                kept.append(column)
        if not any(map(is_number, row[kept[-1] + 1 :])):
            kept.pop()
        if len(kept) > 1:
            return [grid.within(range(*ends)) for ends in pairwise([*kept, grid.width])]
    return []


def _holds_dates(grid: Grid, index: int, column: int) -> bool:
    """Whether dates begin here, and are not release dates or values that look like years."""
    if not is_period(grid.cell(index, column)):
        return False
    cells = grid.block(np.arange(max(index - 1, 0), min(index + 3, len(grid))), [column]).to_list()
    name, cells = (cells[0], cells[1:]) if index else ("", cells)
    if name and not is_date(name, numbers=True) and key(name) not in PERIOD_NAMES:
        return False
    if all(map(is_year, cells)) and all(map(str.isdecimal, cells)):
        return len(cells) > 1 and abs(int(cells[-1]) - int(cells[0])) == len(cells) - 1
    return all(map(is_date, cells))


def combine(parts: list[tuple[str, Batch]], format: str) -> Batch:
    """One batch of several tables, each with the name of its sheet or its title.

    Of series with one name, the finest frequency keeps the id. At one frequency they are one series
    if their values agree, and otherwise the later ones get their table's name before their own.
    """
    finest: dict[str, int] = {}
    for name, frequency in (row[:2] for _, batch in parts for row in batch.series.rows()):
        rank = FREQUENCIES.index(frequency) if frequency else len(FREQUENCIES)
        finest[name] = min(rank, finest.get(name, rank))
    held: dict[str, tuple[str, pl.DataFrame]] = {}
    titled: dict[str, str] = {}  # the table of each series whose name another has too
    apart: list[str] = []
    batches = []
    for title, batch in parts:
        ids, values = {}, batch.observations.partition_by("series_id", as_dict=True)
        for name, frequency in batch.series.select("series_id", "frequency").rows():
            coarser = frequency and FREQUENCIES.index(frequency) > finest[name]
            new = name + SUFFIXES[frequency] if coarser else name
            if new in held and not _agree(held[new][1], values[name,]):
                titled |= {new: held[new][0], f"{title}.{new}": title}
                new = f"{title}.{new}"
            known = [held[new][1]] if new in held else []
            held[new] = (held.get(new, (title,))[0], pl.concat([*known, values[name,]]))
            ids[name] = new
        changed = {name: new for name, new in ids.items() if new != name}
        apart += map(quote, changed.values())
        batches.append(batch.renamed(pl.col("series_id").replace(changed)) if changed else batch)
    if all(batch.is_empty for batch in batches):
        raise NoValuesError(f"{batches[0].origin}: holds no values that --skip and --until leave.")
    # The first table that shows a period gives its value.
    keys, rows = ["series_id", "period", "released"], pl.col("table")
    numbered = pl.concat(b.observations.with_columns(table=n) for n, b in enumerate(batches))
    observations = numbered.filter(rows == rows.min().over(keys)).drop("table")
    said = {name: text for batch in batches[::-1] for name, text in batch.descriptions.items()}
    said |= {
        name: "; ".join(filter(None, (said.get(name), f"in {title}")))
        for name, title in titled.items()
    }
    notes = [note for batch in batches for note in batch.notes]
    notes += [f"Names that stand for several series were told apart: {some(apart)}."] * bool(apart)
    places: dict[str, Any] = {}
    for batch in batches:
        places |= {name: place for name, place in batch.places.items() if name not in places}
    series = pl.concat(batch.series for batch in batches).unique("series_id", keep="first")
    return Batch(
        batches[0].origin,
        batches[0].sha256,
        format,
        observations=observations.sort(keys, maintain_order=True),
        series=series.sort("series_id"),
        snapshots=pl.concat(b.snapshots for b in batches).unique(maintain_order=True),
        outside=pl.concat(b.outside for b in batches),
        notes=tuple(dict.fromkeys(notes)),
        named_by_month=tuple(dict.fromkeys(name for b in batches for name in b.named_by_month)),
        descriptions=said,
        late_history=sum((batch.late_history for batch in batches), ()),
        deletions=sum((batch.deletions for batch in batches), ()),
        doubts=sum((batch.doubts for batch in batches), ()),
        former_ids={new: old for batch in batches for new, old in batch.former_ids.items()},
        places=places,
    )


def _agree(first: pl.DataFrame, second: pl.DataFrame) -> bool:
    """Whether two series share periods, and have the same values there but for rounding errors."""
    both = first.join(second, ["period", "released"], nulls_equal=True)
    pair = both["value"].to_numpy(), both["value_right"].to_numpy()
    return both.height > 0 and np.allclose(*pair, rtol=1e-12, atol=0, equal_nan=True)
