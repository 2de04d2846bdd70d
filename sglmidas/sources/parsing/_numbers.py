"""Columns to numbers: missing marks, decimal commas and thousands separators."""

import shlex
from collections.abc import Callable

import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources.parsing._grid import is_skipped, quote
from sglmidas.sources.parsing._table import Table

MISSING = (
    *("", ".", "..", "...", "-", "--", "–", "—", ":", "null", "none", "nd", "<na>"),
    *("na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#na", "#nv", "#n/d", "n.d.", "(na)"),
    *("…", "....", ".....", "---", "***", "[x]", "[c]", "[z]", "(d)"),  # unknown or suppressed
)
#: A mark on a value, such as p for provisional. None of them is a scale, as k, m and bn are.
_FLAG = (
    r"([\d%:])(\s*\*+|\s*\([A-Za-z]{1,3}\)|\s*\[[A-Za-z]\]|\s?[prePRE]|\s+[b-fiprsuz]{1,3}|\s+n)$"
)
_BELOW = r"^<\s?(1|0[.,]\d+)$"


def read_numbers(
    table: Table, *columns: int, usual: str | None = None, series: pl.Series | None = None
) -> pl.Series:
    """The values of these columns, row after row, null where one is missing.

    One decimal mark holds for the whole file. A number such as 1,234 takes the mark that the
    other numbers show; failing that `usual`, the mark of a provider's format; or it is refused.
    `series` tells which series each cell belongs to, where that is not one a column.
    """
    grid = table.grid
    positions = grid.positions(table.rows, list(columns))
    text = grid.cells.gather(positions)
    text = without_marks(text, table.file.options.missing)
    if series is not None and table.file.options.skip:
        text = text.zip_with(~is_skipped(table.file, series), pl.Series([""]))
    values = text.cast(pl.Float64, strict=False)
    unread = text.filter(values.is_null()).unique()
    mark = table.file.options.decimal
    # Programs that write decimal commas separate cells with something other than a comma.
    points_plain = grid.separator in (None, ",") or (usual == "." and grid.separator == "\t")
    plain = unread.str.to_lowercase().is_in(MISSING).all() and not grid.dash_is_zero
    if plain and (mark or (points_plain and ".")) == ".":
        return values

    def error(index: int, cause: str) -> SourceError:
        row, column = divmod(index, len(columns))
        remedy = (
            f" --missing {shlex.quote(text[index][:60])} reads it as no value, and --skip leaves "
            f"out row {table.lines[row]} or column {grid.letter(columns[column])}."
        ) * ("--" not in cause)
        return table.error(f"{quote(text[index])} {cause}{remedy}", row, columns[column])

    typed = pl.lit(False) if grid.typed is None else grid.typed.gather(positions)
    cells = pl.DataFrame({"text": text}).with_columns(
        typed=typed, series=pl.int_range(pl.len()) % len(columns) if series is None else series
    )
    spellings = (
        cells.select("text", "typed").with_row_index().unique(["text", "typed"], keep="first")
    )
    spellings = spellings.sort("index")
    read = _read_spellings(
        table, spellings, usual, lambda n, why: error(spellings["index"][n], why)
    )
    cells = cells.join(read, ["text", "typed"], how="left", maintain_order="left")
    bare = ~pl.col("percent") & (pl.col("value") != 0)
    if read["percent"].any():
        for index in (
            cells.select(pl.col("percent") & bare.any().over("series")).to_series().arg_true()
        ):
            raise error(index, "is not a number like the others of its series, which have no %.")
    if grid.dash_is_zero:
        # Among levels a dash more likely means that the series did not exist.
        zero = (pl.col("text") == "-") & (pl.col("value") < 0).any().over("series")
        cells = cells.with_columns(value=pl.when(zero).then(0.0).otherwise("value"))
    return cells["value"].replace(_as_numbers(table.file.options.missing), None)


def without_marks(cells: pl.Series, marks: tuple[str, ...]) -> pl.Series:
    """The cells, blank where they hold a mark of --missing. 99999.0 is the mark 99999."""
    if not marks:
        return cells
    errors = ["#ERROR!"] * any(mark.startswith("#") for mark in marks)  # a workbook's are all alike
    same_number = cells.cast(pl.Float64, strict=False).is_in(_as_numbers(marks)).fill_null(False)
    return cells.zip_with(~(cells.is_in([*marks, *errors]) | same_number), pl.Series([""]))


def _as_numbers(marks: tuple[str, ...]) -> list[float]:
    """A comma in a mark is a decimal one, unless it could part thousands."""
    texts = pl.Series(marks, dtype=pl.String).str.replace(r",(\d{1,2}|\d{4,})$", ".${1}")
    return texts.cast(pl.Float64, strict=False).drop_nulls().to_list()


def holds_number(cells: pl.Series) -> pl.Series:
    """Whether each cell is shaped like a number, under any decimal mark and with any flag."""
    bare = cells.str.replace(_FLAG, "${1}")
    return bare.str.contains(r"^[-+(−–<]?\s?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)%]?$")


def _read_spellings(
    table: Table, cells: pl.DataFrame, usual: str | None, error: Callable[[int, str], SourceError]
) -> pl.DataFrame:
    """Each distinct `text` with its `value`, and whether it has a `percent` sign."""
    unflagged = pl.col("text").str.replace(_FLAG, "${1}")
    cells = cells.with_columns(
        flagged=unflagged != pl.col("text"),
        percent=unflagged.str.contains(r"\d\s?%\)?$"),
        below=unflagged.str.contains(_BELOW),
        bare=unflagged.str.replace(r"(\d)\s?%(\)?)$", "${1}${2}").str.replace(_BELOW, "${1}"),
    )
    cells = cells.with_columns(
        plain=pl.col("bare").cast(pl.Float64, strict=False), tidy=_tidy(pl.col("bare"))
    )
    settled = pl.col("typed") | ~pl.col("plain").is_finite()
    cells = cells.with_columns(
        pl.when(settled).then("plain").otherwise(_with_mark(m)).alias(m) for m in ".,"
    )
    point, comma = cells["."], cells[","]
    bad = point.is_null() & comma.is_null() & ~cells["bare"].str.to_lowercase().is_in(MISSING)
    if bad.any():
        raise error(bad.arg_true()[0], "is not a number.")
    mark = table.file.options.decimal
    mark = mark or _decimal_mark(cells, table.grid.separator == ",", usual, error)
    wrong = cells[mark].is_null() & (point.is_not_null() | comma.is_not_null())
    if wrong.any():
        raise error(wrong.arg_true()[0], f"is not a number with --decimal {mark!r}.")
    for kind, note in (
        ("flagged", "Flags on values, as in {}, were passed over. --until leaves out forecasts."),
        ("percent", "Percent signs were dropped: {} keeps its number, and is not divided by 100."),
        ("below", "Values under a bound, such as {}, were read as half of it."),
    ):
        table.notes += [note.format(quote(text)) for text in cells.filter(kind)["text"].head(1)]
    value = pl.when("below").then(pl.col(mark) / 2).otherwise(mark)
    return cells.select("text", "typed", "percent", value=value)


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
