"""What the columns of a user's table hold: ids, values, release dates or remarks."""

import polars as pl

from sglmidas.sources.parsing._date_spellings import (
    GRAIN_MONTHS,
    is_date,
    late_in_month,
    parse_stamp,
)
from sglmidas.sources.parsing._dates import period_columns, read_periods
from sglmidas.sources.parsing._grid import quote, some
from sglmidas.sources.parsing._numbers import MISSING, holds_number
from sglmidas.sources.parsing._table import Table

VALUE_NAMES = (
    "value",
    "obsvalue",
    "datavalue",
    "values",
    "observation",
    "val",
    "wert",
    "valeur",
    "valor",
    "valore",
    "waarde",
)
RELEASED_NAMES = (
    *("released", "releasedate", "realtimestart", "realtimestartdate", "vintagedate", "vintage"),
    *("asof", "asofdate", "published", "publicationdate", "releasedon", "release"),
)
REMARK_NAMES = {
    *("note", "notes", "comment", "comments", "remark", "remarks", "footnote", "footnotes"),
    *("source", "unit", "units", "status", "flag", "description", "label"),
}
_LOOKED_AT = 200


def value_columns(table: Table, *taken: int | None) -> list[int]:
    """The columns of a wide table that hold series. Text and row numbers are passed over."""
    dates = period_columns(table)
    rest = [c for c in range(len(table.header)) if c not in dates and c not in taken]
    cells = table.cells(*rest)
    plain = cells.cast(pl.Float64, strict=False).is_not_null().to_numpy()
    numeric = plain.reshape(len(table.rows), len(rest)).sum(axis=0)
    columns, remarks = [], []
    for column, has_numbers in zip(rest, numeric, strict=True):
        name = table.keys[column]
        if name in REMARK_NAMES and not has_numbers:
            remarks.append(quote(table.header[column]))
        elif counts_rows(table, column):
            continue
        elif has_numbers:
            columns.append(column)
        elif texts := _texts(table, column):
            if all(other is None for other in taken):
                refuse_other_dates(table, column)
            # A few odd cells are more likely damaged values than a column of remarks.
            damaged = len(texts) < 3 and not table.has_ids
            if damaged or holds_number(pl.Series([text.split()[0] for text in texts])).any():
                columns.append(column)
            else:
                remarks.append(quote(table.header[column]))
    if remarks:
        table.notes.append(f"Passed over columns of text: {some(remarks)}.")
    if not columns:
        raise table.grid.error("holds no values.")
    _check_names(table, columns)
    return columns


def _texts(table: Table, column: int) -> list[str]:
    cells = table.cells(column)
    return cells.filter(~cells.str.to_lowercase().is_in(MISSING)).head(_LOOKED_AT).to_list()


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column only numbers the rows."""
    if table.keys[column] not in ("", "unnamed0", "index", "indexlevel0", "id"):
        return False
    numbers = table.cells(column).cast(pl.Int64, strict=False)
    counting = not numbers.has_nulls() and (numbers.diff().drop_nulls() > 0).all()
    return counting and column < table.date_column


def _check_names(table: Table, columns: list[int]) -> None:
    seen = set()
    for column in columns:
        name = table.header[column]
        if name in seen and name and not table.has_ids:
            raise table.grid.error(f"two columns are named {quote(name)}.")
        if not name and len(columns) > 1:
            raise table.grid.error(f"column {column + 1} has values but no name.")
        seen.add(name)


def refuse_other_dates(table: Table, column: int) -> None:
    """Passing over what may be release dates would date the values too early."""
    texts = _texts(table, column)
    if texts and all(map(is_date, texts)) and not _are_long_periods(texts):
        seen = f"has a second column of dates, {quote(table.header[column])}"
        if _after_their_periods(table, column):
            raise table.grid.error(
                f"{seen}. If it holds release dates, name it released; if not, remove it."
            )
        raise table.grid.error(f"{seen}, and not all of them come after their periods. Remove it.")


def _are_long_periods(texts: list[str]) -> bool:
    """Whether they are half-years or years, which no one dates a release by."""
    return all(stamp and stamp.grain in ("half", "year") for stamp in map(parse_stamp, texts))


def _after_their_periods(table: Table, column: int) -> bool:
    """Whether the dates could be releases. Taken for one, a period's end would leak the future."""
    rows = read_periods(table, column).drop_nulls()
    gaps = rows["period"].unique().sort().diff().dt.total_days().drop_nulls()
    length = pl.col("grain").replace_strict(GRAIN_MONTHS, default=None, return_dtype=pl.Int32)
    by_label = pl.col("period").dt.offset_by(pl.format("{}mo", length))
    # A plain date may begin a period that lasts until the next date. A month's end ends one.
    ends_month = pl.col("period") == pl.col("period").dt.month_end()
    following = pl.col("period") + pl.duration(days=gaps.sort()[0] if len(gaps) else 1)
    after = pl.when(ends_month).then(pl.col("period") + pl.duration(days=1)).otherwise(following)
    day = pl.col("date_0")
    late = (day >= pl.coalesce(by_label, after)).all() & ~(day == day.dt.month_end()).all()
    return bool(rows.select(late).item())


def with_releases(table: Table, rows: pl.DataFrame, column: int) -> tuple[pl.DataFrame, str]:
    """Turn `date_0` into `released`, and say what those dates are worth.

    A series has a release date in every row or in none: a gap would be filled with a guess.
    """
    rows = rows.rename({"date_0": "released"})
    gaps = rows.filter(
        pl.col("released").is_null(),
        pl.col("released").is_not_null().any().over("series_id"),
        pl.col("value").is_not_null(),
    )
    if gaps.height:
        cause = "is empty, though other rows of the series have a release date."
        raise table.grid.error(cause, gaps["line"][0], table.header[column])
    rows = rows.filter(pl.col("released").is_not_null() | pl.col("value").is_not_null())
    months = {"month": 0, "quarter": 2, "year": 11}
    vague = rows.filter(pl.col("grain_0").is_in(list(months))).select("released", "grain_0")
    if vague.is_empty():
        return rows, "published"
    late = vague.unique()
    days = [late_in_month(day.year, day.month + months[grain]) for day, grain in late.rows()]
    rows = rows.join(late.with_columns(late=pl.Series(days)), ["released", "grain_0"], how="left")
    table.notes.append("Release dates without a day were put at the end of their period.")
    return rows.with_columns(released=pl.coalesce("late", "released")), "approximate"


def text_column(table: Table, column: int) -> pl.Series:
    """Names spelt as a header's are, null where blank."""
    cells = table.cells(column)
    spelt = cells.unique()
    tidy = spelt.str.normalize("NFC").str.replace_all(r"\s+", " ").replace("", None)
    return cells.replace_strict(spelt, tidy)
