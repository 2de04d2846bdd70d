"""Columns to dates. What one cell leaves open, the rest of the file may settle."""

import re
import shlex
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources.parsing._date_formats import by_first_year, in_fiscal_year, last_day, parse_as
from sglmidas.sources.parsing._date_spellings import (
    Stamp,
    from_serial,
    is_date,
    is_marked,
    is_utc_instant,
    parse_stamp,
    part_of_year,
)
from sglmidas.sources.parsing._grid import Grid, MisfitError, quote
from sglmidas.sources.parsing._table import Table, is_number

_CALENDAR_PARTS = ("year", "quarter", "month", "week", "day", "time")
_STARTS = (
    *("period", "periodstart", "weekstart", "weekstarting", "weekbeginning", "weekcommencing"),
    "weekof",
)
_NO_DATE = {"", ".", "na", "n/a", "#n/a", "nat", "null", "none"}
_DAY = re.compile(r"\d{4}-\d\d-\d\d( 00:00:00)?$")
_IN_UTC = (
    "is a time in UTC, which may fall on another local day. Give the date alone, or take the day "
    "as it is written with --date-format %Y-%m-%d%*."
)
_SCHEMA = {"label": pl.String, "period": pl.Date, "grain": pl.String}


def period_columns(table: Table) -> list[int]:
    """The columns that say which period a row is for, or that repeat a part of it."""
    parts = [c for c, name in enumerate(table.keys) if name in _CALENDAR_PARTS]
    return list(dict.fromkeys([table.date_column, *parts, *table.period_parts]))


def read_periods(table: Table, *others: int, instants: bool = False) -> pl.DataFrame:
    """A row for each of the table's: `line`, the stamp as `period`, and its `grain`.

    `others` are more columns of dates, which come back as `date_0`, `grain_0` and so on. They are
    read together because any of them may show whether the day or the month comes first. With
    `instants` the date column holds moments, such as releases, and no periods.
    """
    if table.date_column in others:
        raise table.grid.error(
            "has release dates, but no column named period or date. Give it with --date-column."
        )
    own = table.period_cells.fill_null("")
    labels = [(table.date_column, own)]
    labels += [(column, table.cells(column)) for column in others]
    stamps = [
        _parse_instants(table, c, cells)
        if instants or c in others
        else _parse_periods(table, cells)
        for c, cells in labels
    ]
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


def read_labels(grid: Grid, labels: pl.Series, lines: np.ndarray, notes: list[str]) -> pl.DataFrame:
    """As `read_periods`, for labels that stand on these lines but in no column of their own."""
    listed = grid.changed(lines=lines)
    return read_periods(Table(listed, [""], 0, np.arange(len(labels)), notes, labels))


def read_instants(table: Table, column: int, labels: pl.Series, number: int = 0) -> list[pl.Series]:
    """`date_0` and `grain_0`, or those of another number, from labels of releases in a column."""
    days = read_periods(replace(table, date_column=column, labels=labels), instants=True)
    return [days["period"].alias(f"date_{number}"), days["grain"].alias(f"grain_{number}")]


def _row_of(cells: pl.Series, text: str) -> int:
    return int((cells == text).arg_true()[0])


def why_no_date(text: str, skip: str) -> str:
    """What to say of a cell that should hold a period. `skip` is what would leave it out."""
    if by_first_year(text) or text.lower().startswith("fy"):
        spelling = "" if by_first_year(text) else ", and its spelling with --date-format FY%E"
        return (
            f"{quote(text)} is a fiscal period: give its first month with --year-start{spelling}."
        )
    if part_of_year(text) and ":" not in text:
        return (
            f"{quote(text)} is not a date without its year. Give the place of the years with "
            "--date-column or --date-row, and the first month of a fiscal year with --year-start."
        )
    return (
        f"{quote(text)} {'is not in the calendar' if is_date(text) else 'is not a date'}. Give "
        f"its spelling with --date-format, leave it out with --skip {skip}, or say "
        "where the table is with --cells."
    )


def _refusal(table: Table, column: int, cells: pl.Series, text: str, cause: str) -> SourceError:
    grid, row = table.grid, _row_of(cells, text)
    if cause:
        return table.error(f"{quote(text)} {cause}", row, column)
    line, heads_column = table.lines[row], table.header == [""]
    # A label in words stays the same when the file grows, and the number of its row does not.
    in_words = table.labels is None and re.fullmatch(r"\D{1,30}", text) is not None
    skip = f"{line} or --skip {shlex.quote(text)}" if in_words else str(line)
    said = why_no_date(text, shlex.quote(text) if heads_column else skip)
    if row and not heads_column and not any(map(is_number, grid.row(int(table.rows[row])))):
        above = grid.down_to(line - 1)
        said += f" If forecasts or another table begin here, --cells {above} leaves them out."
    return table.error(said, row, column)


def _distinct(cells: pl.Series) -> list[str]:
    return [text for text in cells.unique(maintain_order=True) if text.lower() not in _NO_DATE]


def _parse_instants(table: Table, column: int, cells: pl.Series) -> dict[str, Stamp]:
    stamps, spelling = {}, table.file.options.date_format
    for text in _distinct(cells):
        if stamp := (spelling and parse_as(text, spelling)) or parse_stamp(text):
            stamps[text] = stamp
        elif not text.startswith("9999-12-31"):  # an open end
            raise _refusal(table, column, cells, text, "")
    return stamps


def _parse_periods(table: Table, cells: pl.Series) -> dict[str, Stamp]:
    """Each label's period. The whole column settles what a label alone leaves open."""
    options, texts = table.file.options, _distinct(cells)
    refusal = partial(_refusal, table, table.date_column, cells)
    spelling, start = options.date_format, options.year_start
    # One 2011-12 is a month, but among 2010-11 and 2012-13 it is a year.
    fiscal = sum(by_first_year(text) is not None for text in texts)
    two_years = not spelling and fiscal > max(len(texts) / 2, start is None)
    if spelling:  # a workbook's own dates have no spelling
        found = [
            parse_as(t, spelling) or (parse_stamp(t) if _DAY.match(t) else None) for t in texts
        ]
        if texts and not any(found):
            cause = "is not spelt as --date-format says."
            raise MisfitError(str(refusal(texts[0], cause)), "date_format")
    elif two_years:
        found = [parse_stamp(by_first_year(text) or "") if start else None for text in texts]
    elif _are_numbered_quarters(table, texts, refusal):
        found = [parse_stamp(f"{text[:4]}Q{text[-1]}") for text in texts]
    elif all(map(str.isdecimal, texts)) and {len(text) for text in texts} == {4, 5}:
        # A spreadsheet's day counts have four digits until 1927, and then look like years.
        found = [Stamp(from_serial(int(text)), from_serial(int(text))) for text in texts]
    elif months := _months_in_decimals(texts):
        found = list(map(parse_stamp, months))
    elif len(texts) > 1 and all(re.fullmatch(r"1[01]\d(0[1-9]|1[0-2])", t) for t in texts):
        raise refusal(texts[0], "looks like a month of Taiwan's calendar: --date-format %R%m.")
    else:
        found = list(map(parse_stamp, texts))
    stamps = {}
    for text, stamp in zip(texts, found, strict=True):
        if stamp is None and text[-1:] in "fF" and (stamp := parse_stamp(text[:-1].strip())):
            end = last_day(options.until)
            if not (end and stamp.day_first and stamp.day_first > end):
                raise refusal(text, "is marked as a forecast. Leave it out with --until.")
        if stamp is None:
            raise refusal(text, "")
        if not spelling and len(text) > 16 and is_utc_instant(text):
            raise refusal(text, _IN_UTC)
        if not (spelling or options.date_order) and re.fullmatch(r"\d\d-\d\d-\d\d", text):
            raise refusal(text, "could begin with the year. Give --date-order or --date-format.")
        by_end = "%E" in (spelling or "")
        stamps[text] = in_fiscal_year(stamp, start or 1, two_years=two_years, by_end=by_end)
    if not options.until and (marked := next(filter(is_marked, texts), None)):
        table.notes.append(
            f"Marks on periods, as in {quote(marked)}, were passed over. --until leaves out "
            "forecasts."
        )
    if texts and stamps[texts[0]] != found[0]:
        table.notes.append(f"{quote(texts[0])} was read as beginning {stamps[texts[0]].day_first}.")
    return stamps


def _months_in_decimals(texts: list[str]) -> list[str]:
    """The periods of numbers such as 2020.25, which R and MATLAB write for April, if all are such.

    Where months are written as 2020.09 instead, a spreadsheet makes 2020.1 of October.
    """
    if not all(re.fullmatch(r"(1[89]|20)\d\d(\.\d+)?", text) for text in texts):
        return []
    if any(re.fullmatch(r"\d+\.(0[1-79]|1[12])", text) for text in texts):
        return [re.sub(r"\.1$", ".10", text) for text in texts]
    twelfths = 12 * np.array(texts, dtype=float)
    months = twelfths.round().astype(int)
    if len(set(months % 12)) < 3 or np.abs(twelfths - months).max() > 0.07:  # two decimals
        return []
    return [f"{month // 12}M{month % 12 + 1}" for month in months]


def _are_numbered_quarters(
    table: Table, texts: list[str], refusal: Callable[[str, str], SourceError]
) -> bool:
    """Whether labels such as 2020:03 count quarters, as they do if 4 is followed by next year."""
    if not texts or not all(re.fullmatch(r"(1[89]|20)\d\d[-:/. ]?0?[1-4]", t) for t in texts):
        return False
    numbers, years = {text[-1] for text in texts}, {text[:4] for text in texts}
    if all(len(text) == 5 for text in texts):  # 20203, or else a few days of 1955
        return len(numbers) > 2 and len(years) > 1
    unpadded = not any(text[4:].lstrip("-:/. ").startswith("0") for text in texts)
    if frequency := table.file.options.frequency:
        return frequency == "quarterly" and (unpadded or len(numbers) > 2)
    counts = {4 * int(text[:4]) + int(text[-1]) for text in texts}
    if len(years) > 1 and max(counts) - min(counts) < len(counts):
        table.notes.append(
            f"The periods never pass 4, so {quote(texts[-1])} was read as a quarter. If it is a "
            "month, give --frequency monthly."
        )
        return True
    if unpadded or (len(numbers) > 2 and len(years) > 1):
        raise refusal(texts[-1], "could be a month or a quarter. Say which with --frequency.")
    return False


def _check_parts(table: Table, periods: pl.Series) -> None:
    """Refuse dates outside the year, quarter or month beside them: they may be releases."""
    for column in period_columns(table)[1:]:
        cells = table.cells(column)
        stamps = {text: parse_stamp(text) for text in cells.unique()}
        for grain, length in (("year", "1y"), ("quarter", "1q"), ("month", "1mo")):
            starts = {t: s.day_first for t, s in stamps.items() if s and s.grain == grain}
            said = cells.replace_strict(starts, default=None, return_dtype=pl.Date)
            for row in (said != periods.dt.truncate(length)).arg_true():
                own = table.grid.letter(table.date_column)
                later = (periods.dt.truncate(length) > said).all()
                remedy = f", or give --release-column {own}" if later else ""
                raise table.error(
                    f"{quote(cells[row])} does not contain the date in column {own}. Leave out "
                    f"one of the two with --skip{remedy}.",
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
            cause = f"the century of {quote(years[before])} is unclear."
            cause += " Write the years in full, or read a part with --cells."
            raise table.error(cause, _row_of(cells, years[before]), column)
