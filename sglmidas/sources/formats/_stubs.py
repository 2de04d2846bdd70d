"""The columns down the side of a table that has its periods across the top."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from sglmidas.sources.formats._dimensions import identifying, is_edition, is_place
from sglmidas.sources.parsing._columns import text_column
from sglmidas.sources.parsing._date_spellings import part_of_year
from sglmidas.sources.parsing._table import PERIOD_NAMES, Table, key

#: Eurostat names its downloads after the dataset, which their content does not name.
_EUROSTAT_NAME = re.compile(
    r"(?=estat_|.*_tabular)(?:estat_)?([a-z]\w*?)(__custom_\d+|\$\w+?)?(_filtered|_page|_tabular|_en)*\b"
)
_COUNTERS = ("line", "no", "nr", "row", "index", "unnamed0", "")


@dataclass(frozen=True)
class Stubs:
    """What the side of the table says of each row."""

    labels: list[pl.Series]  # the parts of its series' id
    editions: pl.Series | None = None  # the date of its vintage
    frequency: pl.Series | None = None
    parts: pl.Series | None = None  # its month or quarter, under years across the top
    only_places: bool = False  # no label says what was measured
    decimal_mark: str | None = None  # the one that the provider uses


def read_stubs(table: Table, count: int, header_row: int, file_name: str) -> Stubs:
    """Read the first `count` columns of the table."""
    packed = count == 1 and "\\" in table.header[0]
    names, cells = _unpack(table) if packed else _columns(table, count, header_row)
    keys = [key(name) for name in names]
    edition = next((n for n, name in enumerate(keys) if is_edition(name, cells[n])), None)
    part = next(
        (n for n, text in enumerate(cells) if _holds_parts(text, table.header[count])), None
    )
    frequency = next(
        (cells[n] for n, name in enumerate(keys) if name in ("freq", "frequency")), None
    )
    counter = next(
        (n for n, name in enumerate(keys) if name in _COUNTERS and _counts(cells[n])), None
    )
    rest = [n for n in range(len(names)) if n not in (edition, part, counter)]
    chosen = identifying([names[n] for n in rest], [cells[n] for n in rest])
    labels = [cells[rest[n]] for n in chosen]
    if edition is None and part is None and labels:
        labels = _told_apart(table, labels, None if counter is None else cells[counter], count)
    if packed and (dataset := _EUROSTAT_NAME.match(file_name)):
        labels.insert(0, pl.repeat(dataset[1].upper(), len(table.rows), eager=True))
    elif packed:
        table.notes.append("The file does not name its dataset. --prefix keeps its ids apart.")
    places = bool(chosen) and not packed and all(is_place(keys[rest[n]]) for n in chosen)
    editions, parts = (None if n is None else cells[n].fill_null("") for n in (edition, part))
    return Stubs(labels, editions, frequency, parts, places, "." if packed else None)


def _unpack(table: Table) -> tuple[list[str], list[pl.Series]]:
    """Eurostat's one column of codes between commas, headed freq,unit,geo\\TIME_PERIOD."""
    names = table.header[0].partition("\\")[0].split(",")
    codes = table.cells(0).str.split(",")
    for row in (codes.list.len() != len(names)).arg_true():
        raise table.error(f"does not have {len(names)} codes, as the header has.", row, 0)
    return names, [codes.list.get(n).str.strip_chars() for n in range(len(names))]


def _columns(table: Table, count: int, header_row: int) -> tuple[list[str], list[pl.Series]]:
    """The columns that hold labels. Their names may stand in the row under the periods."""
    below = table.grid.padded(header_row + 1, count)
    timed = any(key(name) in PERIOD_NAMES for name in table.header[:count])
    own_row = timed and header_row + 1 < table.rows[0]
    names, cells = [], []
    for column in range(count):
        text = text_column(table, column)
        if text.drop_nulls().is_in(["i"]).all():  # empty, or the OECD's links to its notes
            continue
        name = below[column] if own_row else table.header[column]
        if key(name) in ("month", "quarter"):
            text = text.str.replace(r"^(\d+)$", key(name)[0] + "${1}")
        names.append("" if key(name) in PERIOD_NAMES else name)
        cells.append(text)
    # A label that is merged over several rows is written only in the first of them.
    for n, text in enumerate(cells[:-1]):
        if text[0] is not None and not _counts(text) and not cells[-1].has_nulls():
            cells[n] = text.forward_fill()
    return names, cells


def _holds_parts(cells: pl.Series, first_period: str) -> bool:
    labels = cells.drop_nulls().unique()
    parts = sum(part_of_year(label) is not None for label in labels.head(50))
    return 2 * parts > len(labels) > 1 and re.fullmatch(r"\D*\d{4}\D*", first_period) is not None


def _counts(cells: pl.Series) -> bool:
    numbers = cells.drop_nulls().cast(pl.Int64, strict=False)
    rising = not numbers.has_nulls() and bool((numbers.diff().drop_nulls() > 0).all())
    return rising and len(numbers) > 0 and numbers[0] <= 1


def _told_apart(
    table: Table, labels: list[pl.Series], lines: pl.Series | None, count: int
) -> list[pl.Series]:
    """Names that repeat get the heading that they stand under, or else their line's number."""
    names = pl.select(pl.concat_str(labels, separator=".", ignore_nulls=True)).to_series()
    twice = names.is_duplicated()
    if not twice.any() or not names.str.contains("[a-z]").any():
        return [names]  # a code that repeats is one series
    grid = table.grid
    others = np.setdiff1d(np.arange(max(table.rows[0] - 1, 0), table.rows[-1]), table.rows)
    if len(others) > 1 and others[0] < table.rows[0]:
        texts = pl.Series([" ".join(" ".join(grid.row(int(n))[:count]).split()) for n in others])
        headings = texts.gather(np.searchsorted(others, table.rows) - 1)
        if not pl.DataFrame({"heading": headings, "name": names}).is_duplicated().any():
            return [headings, names]
    return [names] if lines is None else [(names + " (line " + lines + ")").zip_with(twice, names)]
