"""Columns to numbers: missing marks, decimal commas and thousands separators."""

from collections.abc import Callable

import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._table import Table

MISSING = (
    *("", ".", "..", "...", "-", "--", "–", "—", ":", "null", "none", "nd", "<na>"),
    *("na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#na", "#nv", "#n/d"),
)


def read_numbers(
    table: Table, *columns: int, usual: str | None = None, series: pl.Series | None = None
) -> pl.Series:
    """The values of these columns, row after row, null where one is missing.

    One decimal mark holds for the whole file. A number such as 1,234 takes the mark that the
    other numbers show; failing that `usual`, the mark of a provider's format; or it is refused.
    """
    grid = table.grid
    positions = grid.positions(table.rows, list(columns))
    text = grid.cells.gather(positions)
    values = text.cast(pl.Float64, strict=False)
    unread = text.filter(values.is_null())
    mark = table.file.options.decimal
    # Programs that write decimal commas separate cells with something other than a comma.
    points_plain = grid.separator in (None, ",")
    if unread.str.to_lowercase().is_in(MISSING).all() and (mark or (points_plain and ".")) == ".":
        return values

    def error(index: int, cause: str) -> SourceError:
        row, column = divmod(index, len(columns))
        return table.error(f"{quote(text[index])} {cause}", row, columns[column])

    typed = pl.lit(False) if grid.typed is None else grid.typed.gather(positions)
    cells = pl.DataFrame({"text": text, "plain": values}).with_columns(typed=typed)
    cells = cells.with_columns(tidy=_tidy(pl.col("text")))
    settled = pl.col("typed") | ~pl.col("plain").is_finite()
    cells = cells.with_columns(
        pl.when(settled).then("plain").otherwise(_with_mark(m)).alias(m) for m in ".,"
    )
    point, comma = cells["."], cells[","]
    bad = point.is_null() & comma.is_null() & ~text.str.to_lowercase().is_in(MISSING)
    if bad.any():
        raise error(bad.arg_true()[0], "is not a number.")
    if mark is None:
        mark = _decimal_mark(cells, grid.separator == ",", usual, error)
    wrong = cells[mark].is_null() & (point.is_not_null() | comma.is_not_null())
    if wrong.any():
        raise error(wrong.arg_true()[0], f"is not a number with --decimal {mark!r}.")
    return cells[mark]


def _tidy(text: pl.Expr) -> pl.Expr:
    """Plain digits and spaces, and the minus sign in front."""
    return (
        text.str.normalize("NFKC")
        .str.replace_all("[−–]", "-")
        .str.replace(r"^\((\d.*)\)$", "-${1}")
        .str.replace(r"^(\d.*)-$", "-${1}")
    )


def _with_mark(mark: str) -> pl.Expr:
    """The value under one decimal mark, null where the text breaks its rules."""
    separators = ", '’" if mark == "." else ". '’"
    # Groups of three digits, or of two and then three, as in India.
    groups = "|".join(rf"([{s}][0-9]{{3}})+|([{s}][0-9]{{2}})+[{s}][0-9]{{3}}" for s in separators)
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}({groups})"
    tidy = pl.col("tidy")
    valid = tidy.str.contains(rf"^[+-]?({whole})([{mark}][0-9]*)?([eE][+-]?[0-9]+)?$")
    digits = tidy.str.replace_all(f"[{separators}]", "").str.replace(",", ".", literal=True)
    return pl.when(valid).then(digits.cast(pl.Float64, strict=False))


def _decimal_mark(
    cells: pl.DataFrame,
    comma_separated: bool,
    usual: str | None,
    error: Callable[[int, str], SourceError],
) -> str:
    point, comma = cells["."], cells[","]
    either = (point != comma).fill_null(False)
    shows_point = point.is_not_null() & comma.is_null()
    shows_comma = comma.is_not_null() & point.is_null()
    if comma_separated:
        shows_point |= either & cells["plain"].is_not_null()
    if shows_point.any() and shows_comma.any():
        rare, common = sorted((shows_point, shows_comma), key=lambda shown: shown.sum())
        other = quote(cells["text"][common.arg_true()[0]])
        cause = f"and {other} have different decimal marks. Correct one, or give --decimal."
        raise error(rare.arg_true()[0], cause)
    if shows_comma.any():
        return ","
    if either.any() and not shows_point.any():
        index = either.arg_true()[0]
        if usual and usual in cells["text"][index]:
            return usual
        cause = "could have decimals or thousands. Give the decimal mark with --decimal."
        raise error(index, cause)
    return "."
