"""Periods that are spread over several cells, such as a year here and a quarter there."""

from itertools import pairwise

import polars as pl

from sglmidas.sources.parsing._date_spellings import is_date, is_period, part_of_year
from sglmidas.sources.parsing._grid import Grid
from sglmidas.sources.parsing._table import TOTALS, key

_LETTERS = {"month": "M", "period": "M", "quarter": "Q", "week": "W"}
_YEAR = r"(\d{4}(?:[-/–](?:\d{4}|\d\d)$)?)"


def join_periods(grid: Grid, parts: list[pl.Series], inner_name: str = "") -> pl.Series:
    """One label from a year, its month, quarter or week, and maybe a day.

    A year that is written only at its first period is carried to the others, also where both
    stand in the same column. `inner_name` heads the second part, and says what a bare 3 is.
    """
    if len(parts) == 1:
        (cells,) = parts
        bare = cells.is_in([text for text in cells.unique() if part_of_year(text)])
        if not bare.any():
            return cells
        years = cells.str.extract(r"^(\d{4})").fill_null("")
        inner = cells.str.replace(r"^\d{4}\W*", "")
        return (_carried(years, inner) + " " + cells).str.strip_chars().zip_with(bare, cells)
    years, inner, *days = (
        part.str.replace(r"^(\d+)[.,]0*(?:[eE]\+0+)?$", "${1}") for part in parts
    )
    if grid.file.options.date_format:
        return pl.select(
            pl.concat_str(_carried(years, inner), inner, *days, separator=" ")
        ).to_series()
    years = _carried(years.str.extract(_YEAR).fill_null(years), inner)
    if days:
        return years + "-" + inner + "-" + days[0]
    inner = inner.str.replace(r"^(\d+)$", _LETTERS.get(inner_name, "") + "${1}")
    return (years + " " + inner).str.strip_chars()


def _carried(years: pl.Series, parts: pl.Series) -> pl.Series:
    """A year stays blank unless the parts run one way under it, so a lost year is never guessed."""
    if not ((years == "") & (parts != "")).any():
        return years
    months = {text: month_of(f"M{text}" if text.isdecimal() else text) for text in set(parts)}
    rows = pl.DataFrame({"year": years.replace("", None), "part": parts}).with_columns(
        month=pl.col("part").replace_strict(months, return_dtype=pl.Int32),
        run=pl.col("year").is_not_null().cum_sum(),
    )
    steps = pl.col("month").diff().sign().over("run")
    orderly = (steps.drop_nulls().n_unique() <= 1) & (steps != 0).all()
    carried = pl.when(orderly & pl.col("month").is_not_null()).then(pl.col("year").forward_fill())
    return rows.select(pl.coalesce("year", carried).fill_null("")).to_series()


def month_of(label: str) -> int | None:
    """The first month of a part of the year, such as March or Q2."""
    stamp = part_of_year(label)
    return stamp.day_first.month if stamp and stamp.day_first else None


def as_parts(labels: list[str]) -> list[str]:
    """The labels of a row, with a month that is only a number or an unknown word as M05.

    An unknown word is a month if the months on its two sides leave room for exactly that.
    """
    if {str(month) for month in range(1, 13)} <= {label.lstrip("0") for label in labels}:
        return [f"M{int(label):02}" if label.isdecimal() else label for label in labels]
    known = [(n, s) for n, label in enumerate(labels) if (s := part_of_year(label))]
    parts = list(labels)
    for (left, before), (right, after) in pairwise(known):
        first, last = month_of(labels[left]) or 0, month_of(labels[right]) or 0
        if before.grain == after.grain == "month":
            for n in range(left + 1, right) if (last - first) % 12 == right - left else ():
                if labels[n] and key(labels[n]) not in TOTALS:
                    parts[n] = f"M{(first + n - left - 1) % 12 + 1:02}"
    return parts


def split_headings(grid: Grid, row: list[str]) -> dict[int, tuple[str, str]]:
    """By column, the measure, if any, and the period of headings such as "Exports 2020K1"."""

    def split(cell: str) -> tuple[str, str] | None:
        words = cell.split()
        for count in (2, 1):
            if len(words) > count and is_period(period := " ".join(words[-count:])):
                return " ".join(words[:-count]), period
        return (" ".join(words[1:]), words[0]) if words[1:] and is_date(words[0]) else None

    filled = {column: cell for column, cell in enumerate(row) if cell}
    if not any(grid.is_period(cell) or split(cell) for cell in list(filled.values())[-3:]):
        return {}
    plain = {column: ("", cell) for column, cell in filled.items() if grid.is_period(cell)}
    return plain or {column: parts for column, cell in filled.items() if (parts := split(cell))}
