"""What the columns of a user's table hold: ids, values, release dates or remarks."""

import polars as pl

from sglmidas._util._text import some
from sglmidas.sources.parsing._date_spellings import late_in
from sglmidas.sources.parsing._dates import calendar_columns
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._numbers import MISSING, holds_number, without_marks
from sglmidas.sources.parsing._table import Table

VALUE_NAMES = (
    *("value", "obsvalue", "datavalue", "values", "observation", "val"),
    *("wert", "valeur", "valor", "valore", "waarde"),
)
RELEASED_NAMES = (
    *("released", "releasedate", "realtimestart", "realtimestartdate", "vintagedate", "vintage"),
    *("asof", "asofdate", "published", "publicationdate", "releasedon", "release"),
)
REMARK_NAMES = {
    *("note", "notes", "comment", "comments", "remark", "remarks", "footnote", "footnotes"),
    *("source", "unit", "units", "status", "flag", "description", "label"),
}
_COUNTER_NAMES = ("", "unnamed0", "index", "indexlevel0", "id")
_LOOKED_AT = 200


def other_columns(table: Table, *taken: int | None) -> list[int]:
    """The columns that neither give the period, nor number the rows, nor are left out."""
    used = {
        table.date_column,
        *table.period_parts,
        *calendar_columns(table),
        *table.skipped,
        *taken,
    }
    return [c for c in range(len(table.header)) if c not in used and not _counts_rows(table, c)]


def value_columns(table: Table, *taken: int | None) -> list[int]:
    """Those of them that hold numbers. Columns of text are passed over."""
    rest = other_columns(table, *taken)
    plain = table.cells(*rest).cast(pl.Float64, strict=False).is_not_null().to_numpy()
    numeric = plain.reshape(len(table.rows), len(rest)).sum(axis=0)
    columns: list[int] = []
    remarks: list[int] = []
    for column, has_numbers in zip(rest, numeric, strict=True):
        if has_numbers:
            columns.append(column)
        elif texts := first_texts(table, column):
            # A few odd cells under a name are more likely damaged values than remarks.
            damaged = len(texts) < 3 and table.header[column]
            figures = holds_number(pl.Series([text.split()[0] for text in texts])).any()
            is_value = (damaged or figures) and table.keys[column] not in REMARK_NAMES
            (columns if is_value else remarks).append(column)
    note_columns(table, remarks, "of text")
    empty = set(rest) - {*columns, *remarks}
    note_columns(table, [c for c in sorted(empty) if table.header[c]], "without values")
    if not columns:
        raise table.grid.no_values()
    return columns


def note_columns(table: Table, columns: list[int], which: str) -> None:
    """Tell the user that these columns were passed over."""
    names = [quote(table.header[c]) if table.header[c] else table.grid.letter(c) for c in columns]
    if names:
        table.notes.append(f"Passed over columns {which}: {some(names)}.")


def first_texts(table: Table, column: int) -> list[str]:
    """The first cells of a column that are not missing."""
    cells = without_marks(table.cells(column), table.file.options.missing)
    return cells.filter(~cells.str.to_lowercase().is_in(MISSING)).head(_LOOKED_AT).to_list()


def _counts_rows(table: Table, column: int) -> bool:
    if column > table.date_column or table.keys[column] not in _COUNTER_NAMES:
        return False
    numbers = table.cells(column).cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and (numbers.diff().drop_nulls() > 0).all()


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
        cause += f" --skip {gaps['line'][0]} leaves the row out."
        raise table.grid.error(cause, gaps["line"][0], table.header[column])
    rows = rows.filter(pl.col("released").is_not_null() | pl.col("value").is_not_null())
    vague = rows.filter(pl.col("grain_0").is_in(["month", "quarter", "year"]))
    if vague.is_empty():
        return rows, "published"
    periods = vague.select("released", "grain_0").unique()
    days = pl.Series([late_in(day, grain) for day, grain in periods.rows()])
    rows = rows.join(periods.with_columns(late=days), periods.columns, how="left")
    table.notes.append("Release dates without a day were put at the end of their period.")
    return rows.with_columns(released=pl.coalesce("late", "released")), "approximate"


def text_column(table: Table, column: int) -> pl.Series:
    """Names spelt as a header's are, null where blank."""
    cells = table.cells(column)
    spelt = cells.unique()
    tidy = spelt.str.normalize("NFC").str.replace_all(r"\s+", " ").replace("", None)
    return cells.replace_strict(spelt, tidy)
