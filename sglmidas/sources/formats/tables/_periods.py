"""Periods that are spread over several cells, such as a year here and a quarter there."""

import re
from itertools import pairwise

import polars as pl

from sglmidas.sources.parsing._date_spellings import is_date, is_period, part_of_year
from sglmidas.sources.parsing._grid import Grid, quote
from sglmidas.sources.parsing._table import TOTALS, Table, key

_LETTERS = {"month": "M", "period": "M", "quarter": "Q", "week": "W"}
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_YEAR = r"(\d{4}(?:[-/–](?:\d{4}|\d\d)$)?)"


def join_periods(table: Table, parts: list[pl.Series], inner_name: str = "") -> pl.Series:
    """One label from a year, its month, quarter or week, and maybe a day.

    A year that is written only at its first period is carried to the others, also where both
    stand in the same column. `inner_name` heads the second part, and says what a bare 3 is.
    """
    start = table.file.options.year_start or 1
    if len(parts) == 1:
        return _in_one_column(table, parts[0], start)
    years, inner, *days = (
        part.str.replace(r"^(\d+)[.,]0*(?:[eE]\+0+)?$", "${1}") for part in parts
    )
    if table.file.options.date_format:
        years = _carried(years, inner, start)
        return pl.select(pl.concat_str(years, inner, *days, separator=" ")).to_series()
    years = years.str.extract(_YEAR).fill_null(years)
    inner = inner.replace(_unknown_months(table, years, inner))
    years = _carried(years, inner, start)
    if days:
        return years + "-" + inner + "-" + days[0]
    inner = inner.str.replace(r"^(\d+)$", _LETTERS.get(inner_name, "") + "${1}")
    return (_calendar_years(table, years, inner) + " " + inner).str.strip_chars()


def _in_one_column(table: Table, cells: pl.Series, start: int) -> pl.Series:
    """The labels, where some may lack their year or have a month in an unknown language."""
    distinct = cells.unique()
    bare = cells.is_in([text for text in distinct if part_of_year(text)])
    if bare.any():
        years = cells.str.extract(r"^(\d{4})").fill_null("")
        inner = cells.str.replace(r"^\d{4}\W*", "")
        years = _calendar_years(table, _carried(years, inner, start), inner)
        return (years + " " + cells).str.strip_chars().zip_with(bare, cells)
    if table.file.options.date_format or not distinct.str.contains(r"^\D+\d{4}$|^\d{4}\D+$").all():
        return cells
    years, words = cells.str.extract(r"(\d{4})"), cells.str.replace(r"\W*\d{4}\W*", "")
    months = _unknown_months(table, years, words)
    return years + " " + words.replace(months) if months else cells


def _unknown_months(table: Table, years: pl.Series, words: pl.Series) -> dict[str, str]:
    """Labels such as M05 for Roman numerals, and for twelve words that each year has in one order.

    The words that are known as months must be in their places. Without any, the years must rise,
    since December may come first otherwise.
    """
    distinct = [word for word in words.unique(maintain_order=True) if word]
    if roman := _roman_months(distinct):
        return roman
    if len(distinct) != 12 or all(map(month_of, distinct)) or re.search(r"\d", "".join(distinct)):
        return {}
    rows = pl.DataFrame({"year": years.replace("", None).forward_fill(), "word": words})
    runs = rows.drop_nulls().filter(pl.col("word") != "").unique(maintain_order=True)
    runs = runs.group_by("year", maintain_order=True).agg("word")
    order = next((run for run in runs["word"].to_list() if len(run) == 12), None)
    if order is None or any(run != sorted(run, key=order.index) for run in runs["word"].to_list()):
        return {}
    known = {word: month for word in order if len(word) > 2 and (month := month_of(word))}
    for names in (order, order[::-1]) if known else [order] * runs["year"].is_sorted():
        if all(names[month - 1] == word for word, month in known.items()):
            table.notes.append(f"The months were counted from {quote(names[0])} as January.")
            return {word: f"M{month:02}" for month, word in enumerate(names, 1)}
    return {}


def _roman_months(labels: list[str]) -> dict[str, str]:
    """I to IV are quarters, unless the numerals go on."""
    months = {text: _ROMAN.index(text.upper()) + 1 for text in labels if text.upper() in _ROMAN}
    goes_on = {4, 5} <= {*months.values()} or {11, 12} <= {*months.values()}
    return {text: f"M{month:02}" for text, month in months.items()} if goes_on else {}


def _carried(years: pl.Series, parts: pl.Series, start: int) -> pl.Series:
    """A year stays blank unless the parts run one way under it, so a lost year is never guessed."""
    if not ((years == "") & (parts != "")).any():
        return years
    months = {text: month_of(f"M{text}" if text.isdecimal() else text) for text in set(parts)}
    rows = pl.DataFrame({"year": years.replace("", None), "part": parts}).with_columns(
        month=pl.col("part").replace_strict(months, return_dtype=pl.Int32),
        run=pl.col("year").is_not_null().cum_sum(),
    )

    def run_one_way(first: int) -> pl.Expr:
        steps = ((pl.col("month") - first) % 12).diff().sign().over("run")
        return (steps.drop_nulls().n_unique() <= 1) & (steps != 0).all()

    orderly = (run_one_way(1) | run_one_way(start)) & pl.col("month").is_not_null()
    carried = pl.when(orderly).then(pl.col("year").forward_fill())
    return rows.select(pl.coalesce("year", carried).fill_null("")).to_series()


def _calendar_years(table: Table, years: pl.Series, parts: pl.Series) -> pl.Series:
    """The years, one later from January on where the order of the rows shows them to be fiscal.

    There the year does not change after December, but after another month.
    """
    stamps = {text: part_of_year(text) for text in parts.unique()}
    named = {t: month_of(t) for t, s in stamps.items() if s and (s.grain == "month" or s.spelt_out)}
    month = parts.replace_strict(named, default=None, return_dtype=pl.Int32)
    year = years.cast(pl.Int32, strict=False)
    step, turn = month.diff(), year.diff()
    wraps = step.abs() > 8  # as from December to January, or to March
    if (wraps & (turn == -step.sign())).any() or not (wraps & (turn == 0)).any():
        return years
    start = table.file.options.year_start
    turns_inside = ((turn != 0) & (step == step.drop_nulls().mode().max())).any()
    if not (turns_inside or (start and month[0] == start)):
        return years
    if start is None:
        raise table.grid.error(
            "has years that do not change in January, so they seem to be fiscal. Give their first "
            "month with --year-start, 1 for the calendar's."
        )
    return (year + (month < start)).cast(pl.String).fill_null(years)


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
    if roman := _roman_months(labels):
        return [roman.get(label, label) for label in labels]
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
