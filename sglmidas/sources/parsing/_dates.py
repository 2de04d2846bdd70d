"""Columns to dates. What one cell leaves open, the rest of the file may settle."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from sglmidas.sources.parsing._date_spellings import (
    Stamp,
    from_serial,
    is_utc_instant,
    parse_stamp,
    part_of_year,
)
from sglmidas.sources.parsing._grid import Grid, quote
from sglmidas.sources.parsing._table import PERIOD_NAMES, Table, why_no_date

_CALENDAR_PARTS = ("year", "quarter", "month", "week", "day", "time")
_STARTS = (
    *("period", "periodstart", "weekstart", "weekstarting", "weekbeginning", "weekcommencing"),
    "weekof",
)
_NO_DATE = {"", ".", "na", "n/a", "#n/a", "nat", "null", "none"}
_SCHEMA = {"label": pl.String, "period": pl.Date, "grain": pl.String}


def period_columns(table: Table) -> list[int]:
    """The columns that say which period a row is for, or that repeat a part of it."""
    if table.keys[table.date_column] in PERIOD_NAMES:
        table.find(table.keys[table.date_column])  # refuses two tables side by side
    parts = [c for c, name in enumerate(table.keys) if name in _CALENDAR_PARTS]
    if table.find("year") == table.date_column and (period := table.find("period")) is not None:
        parts.append(period)
    return list(dict.fromkeys([table.date_column, *parts, *table.period_parts]))


def read_periods(table: Table, *others: int, instants: bool = False) -> pl.DataFrame:
    """A row for each of the table's: `line`, the stamp as `period`, and its `grain`.

    `others` are more columns of dates, which come back as `date_0`, `grain_0` and so on. They are
    read together because any of them may show whether the day or the month comes first. With
    `instants` the date column holds moments, such as releases, and no periods.
    """
    if table.date_column in others:
        raise table.grid.error("has release dates, but no column named period or date.")
    labels = [(table.date_column, _period_labels(table))]
    labels += [(column, table.cells(column)) for column in others]
    stamps = [_parse(table, c, cells, instants or c in others) for c, cells in labels]
    if not instants:
        _check_periods(table, labels[0][1], stamps[0])
    day_first = _day_first(table, labels, stamps)
    result = table.lines.to_frame()
    for index, ((column, cells), parsed) in enumerate(zip(labels, stamps, strict=True)):
        days = {text: s.day_first if day_first else s.month_first for text, s in parsed.items()}
        for text in (text for text, day in days.items() if day is None):
            order = "day" if day_first else "month"
            cause = f"{quote(text)} is not a date with the {order} first. Check --date-order."
            raise table.error(cause, _row_of(cells, text), column)
        _check_centuries(table, column, cells, parsed)
        grains = [stamp.grain for stamp in parsed.values()]
        known = pl.DataFrame([list(days), list(days.values()), grains], _SCHEMA, orient="col")
        found = cells.to_frame("label").join(known, on="label", how="left", maintain_order="left")
        names = ("period", "grain") if index == 0 else (f"date_{index - 1}", f"grain_{index - 1}")
        result = result.with_columns(
            found["period"].alias(names[0]), found["grain"].alias(names[1])
        )
    if table.keys[table.date_column] != "year" and table.labels is None:
        _check_parts(table, result["period"])
    if table.keys[table.date_column] in _STARTS:
        result = result.with_columns(pl.col("grain").replace("day", "start"))
    return result


def read_labels(
    grid: Grid, labels: pl.Series, lines: np.ndarray, *, instants: bool = False
) -> pl.DataFrame:
    """As `read_periods`, for labels that stand on these lines but in no column of their own."""
    widths = np.full(len(labels), 2)
    cells = labels.gather(np.arange(len(labels)).repeat(2))
    cells = cells.scatter(np.arange(1, len(cells), 2), "-")  # a row with no text would be dropped
    column = replace(grid, cells=cells, widths=widths, lines=lines, typed=None)
    return read_periods(Table(column, [""], 0, np.arange(len(labels))), instants=instants)


def _period_labels(table: Table) -> pl.Series:
    """The date column's text, joined with the month and day if it holds only the year."""

    def part(*names: str) -> pl.Series | None:
        column = table.find(*names)
        return None if column is None else _whole(table.cells(column))

    if table.labels is not None:
        return table.labels.fill_null("")
    if table.keys[table.date_column] != "year":
        return table.cells(table.date_column)
    year = _whole(table.cells(table.date_column))
    month, day = part("month", "period"), part("day")
    if (inner := next((p for p in (month, part("quarter")) if p is not None), None)) is not None:
        year = fill_years(year, inner)
    if month is not None and day is not None:
        return year + "-" + month + "-" + day
    if month is not None:
        return year + " " + month.str.replace(r"^(\d+)$", "M${1}")
    for name, letter in (("week", "W"), ("quarter", "Q")):
        if (number := part(name)) is not None:
            return year + " " + number.str.replace(r"^(\d+)$", letter + "${1}")
    return year


def fill_years(years: pl.Series, parts: pl.Series) -> pl.Series:
    """Years that are written only at their first month or quarter, carried to the others.

    A year stays blank unless the parts run one way under it, so a lost year is never guessed.
    """
    if not ((years == "") & (parts != "")).any():
        return years
    stamps = {text: part_of_year(f"M{text}" if text.isdecimal() else text) for text in set(parts)}
    months = {t: s.day_first.month for t, s in stamps.items() if s and s.day_first}
    rows = pl.DataFrame({"year": years.replace("", None), "part": parts}).with_columns(
        month=pl.col("part").replace_strict(months, default=None, return_dtype=pl.Int32),
        run=pl.col("year").is_not_null().cum_sum(),
    )
    steps = pl.col("month").diff().sign().over("run")
    orderly = (steps.drop_nulls().n_unique() <= 1) & (steps != 0).all()
    carried = pl.when(orderly & pl.col("month").is_not_null()).then(pl.col("year").forward_fill())
    return rows.select(pl.coalesce("year", carried).fill_null("")).to_series()


def _whole(cells: pl.Series) -> pl.Series:
    """12 for 12.0, as programs write a column of whole numbers that has a gap."""
    numbers = cells.str.replace(",", ".").cast(pl.Float64, strict=False)
    whole = numbers.cast(pl.Int32, strict=False)
    return whole.cast(pl.String).zip_with((whole == numbers).fill_null(False), cells)


def _row_of(cells: pl.Series, text: str) -> int:
    return int((cells == text).arg_true()[0])


def _parse(table: Table, column: int, cells: pl.Series, instants: bool) -> dict[str, Stamp]:
    texts = [text for text in cells.unique(maintain_order=True) if text.lower() not in _NO_DATE]
    # A spreadsheet's day counts have four digits until 1927, and then look like years.
    serials = all(map(str.isdecimal, texts)) and {len(text) for text in texts} == {4, 5}
    quarters = not instants and _numbered_quarters(table, cells, texts)
    stamps = {}
    for text in texts:
        if text.startswith("9999-12-31") and instants:
            continue  # an open end
        stamp = parse_stamp(f"{text[:4]}Q{text[-1]}" if quarters else text)
        if serials:
            stamp = Stamp(from_serial(int(text)), from_serial(int(text)))
        if stamp is None:
            raise table.error(why_no_date(text), _row_of(cells, text), column)
        stamps[text] = stamp
    return stamps


def _numbered_quarters(table: Table, cells: pl.Series, texts: list[str]) -> bool:
    """Whether labels such as 2020:3 count quarters. Only the user can say that they do."""
    if not texts or not all(re.fullmatch(r"(1[89]|20)\d\d[-:/]?0?[1-4]", t) for t in texts):
        return False
    numbers, years = {text[-1] for text in texts}, {text[:4] for text in texts}
    if all(len(text) == 5 for text in texts):  # 20203, or else a few days of 1955
        return len(numbers) > 2 and len(years) > 1
    unpadded = not any(text[4:].lstrip("-:/").startswith("0") for text in texts)
    frequency = table.file.options.frequency
    if frequency is None and (unpadded or (len(numbers) > 2 and len(years) > 1)):
        cause = f"{quote(texts[-1])} could be a month or a quarter. Say which with --frequency."
        raise table.error(cause, _row_of(cells, texts[-1]), table.date_column)
    return frequency == "quarterly" and (unpadded or len(numbers) > 2)


def _check_periods(table: Table, cells: pl.Series, stamps: dict[str, Stamp]) -> None:
    two_years = (re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", text) for text in stamps)
    if len(stamps) > 1 and all(m and int(m[1]) + 1 == int(m[2]) for m in two_years):
        first = next(iter(stamps))  # 2009-10 and 2010-11 are years, not months
        raise table.error(why_no_date(first), _row_of(cells, first), table.date_column)
    for text in stamps:
        if len(text) > 16 and is_utc_instant(text):
            cause = "is a time in UTC, which may fall on another local day. Give the date alone."
        elif re.fullmatch(r"\d\d-\d\d-\d\d", text) and table.file.options.date_order is None:
            cause = "could begin with the year. Write the year in full, or give --date-order."
        else:
            continue
        raise table.error(f"{quote(text)} {cause}", _row_of(cells, text), table.date_column)


def _check_parts(table: Table, periods: pl.Series) -> None:
    """Refuse dates outside the year, quarter or month beside them: they may be releases."""
    for column in period_columns(table)[1:]:
        cells = _whole(table.cells(column))
        stamps = {text: parse_stamp(text) for text in cells.unique()}
        for grain, length in (("year", "1y"), ("quarter", "1q"), ("month", "1mo")):
            starts = {t: s.day_first for t, s in stamps.items() if s and s.grain == grain}
            said = cells.replace_strict(starts, default=None, return_dtype=pl.Date)
            for row in (said != periods.dt.truncate(length)).arg_true():
                dates = quote(table.header[table.date_column])
                later = (periods.dt.truncate(length) > said).all()
                remedy = "Name the release dates released, or remove" if later else "Remove"
                raise table.error(
                    f"{quote(cells[row])} does not contain the date in column {dates}. {remedy} "
                    "one of the two columns.",
                    row,
                    column,
                )


def _day_first(
    table: Table, labels: list[tuple[int, pl.Series]], stamps: list[dict[str, Stamp]]
) -> bool:
    if order := table.file.options.date_order:
        return order == "dmy"
    open_ = [
        (column, cells, text, stamp)
        for (column, cells), parsed in zip(labels, stamps, strict=True)
        for text, stamp in parsed.items()
        if stamp.day_first != stamp.month_first
    ]
    for *_, stamp in open_:
        if stamp.day_first is None or stamp.month_first is None:
            return stamp.month_first is None
    if not open_:
        return True
    # Read the wrong way round, the first days of months would be early January of every year.
    periods = [s for s in stamps[0].values() if s.day_first != s.month_first]
    for day_first in (True, False):
        days = [s.day_first if day_first else s.month_first for s in stamps[0].values()]
        if periods and _run_through_new_year([day for day in days if day]):
            return day_first
    column, cells, text, _ = open_[0]
    raise table.error(
        f"{quote(text)} could have the day or the month first. "
        "Say which with --date-order dmy or --date-order mdy.",
        _row_of(cells, text),
        column,
    )


def _run_through_new_year(days: list[date]) -> bool:
    """Whether these are first days of months that go on into a second year without a break."""
    if len(days) < 3 or any(day.day != 1 for day in days):
        return False
    steps = pairwise(sorted(days))
    return any(b.year == a.year + 1 and 12 + b.month - a.month <= 3 for a, b in steps)


def _check_centuries(table: Table, column: int, cells: pl.Series, stamps: dict[str, Stamp]) -> None:
    """Refuse two-digit years that come out at both ends of the last hundred years."""
    years = {
        day.year: text
        for text, stamp in stamps.items()
        if stamp.short_year and (day := stamp.day_first or stamp.month_first)
    }
    for before, after in pairwise(sorted(years)):
        if after - before > 40:
            cause = f"the century of {quote(years[before])} is unclear. Write the years in full."
            raise table.error(cause, _row_of(cells, years[before]), column)
