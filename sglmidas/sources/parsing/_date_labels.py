"""A column's labels to stamps. What one label leaves open, the whole column may settle."""

import re
import shlex
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources.parsing._date_formats import (
    MISTAKEN_FOR_A_DAY,
    by_first_year,
    in_fiscal_year,
    last_day,
    parse_as,
)
from sglmidas.sources.parsing._date_spellings import (
    Stamp,
    from_serial,
    is_date,
    is_marked,
    is_utc_instant,
    parse_stamp,
    part_of_year,
)
from sglmidas.sources.parsing._grid import MisfitError, quote
from sglmidas.sources.parsing._table import Table, is_number

_NO_DATE = {"", ".", "na", "n/a", "#n/a", "nat", "null", "none"}
_DAY = re.compile(r"\d{4}-\d\d-\d\d( 00:00:00)?$")
_IN_UTC = (
    "is a time in UTC, which may fall on another local day. Give the date alone, or take the day "
    "as it is written with --date-format %Y-%m-%d%*."
)


@dataclass
class Labels:
    """Text that should hold dates, one for each row of a table."""

    table: Table
    column: int
    cells: pl.Series

    @cached_property
    def texts(self) -> list[str]:
        """Each label once, in the order of the rows."""
        distinct = self.cells.unique(maintain_order=True)
        return [text for text in distinct if text.lower() not in _NO_DATE]

    def error(self, text: str, cause: str) -> SourceError:
        """A refusal at the first row with this label."""
        return self.table.error(cause, self._row(text), self.column)

    def refusal(self, text: str, fault: str) -> SourceError:
        """The same, where the label itself is at fault."""
        return self.error(text, f"{quote(text)} {fault}")

    def no_date(self, text: str) -> SourceError:
        """The refusal of a label that cannot be read."""
        table, grid, row = self.table, self.table.grid, self._row(text)
        line, heads_column = table.lines[row], table.header == [""]
        # A label in words stays the same when the file grows, and the number of its row does not.
        in_words = table.labels is None and re.fullmatch(r"\D{1,30}", text) is not None
        skip = f"{line} or --skip {shlex.quote(text)}" if in_words else str(line)
        said = why_no_date(text, shlex.quote(text) if heads_column else skip)
        if row and not heads_column and not any(map(is_number, grid.row(int(table.rows[row])))):
            above = grid.down_to(line - 1)
            said += f" If forecasts or another table begin here, --cells {above} leaves them out."
        return self.error(text, said)

    def _row(self, text: str) -> int:
        return int((self.cells == text).arg_true()[0])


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


def parse_instants(labels: Labels) -> dict[str, Stamp]:
    """Each label's moment, such as that of a release."""
    stamps, spelling = {}, labels.table.file.options.date_format
    for text in labels.texts:
        if stamp := (spelling and parse_as(text, spelling)) or parse_stamp(text):
            stamps[text] = stamp
        elif not text.startswith("9999-12-31"):  # an open end
            raise labels.no_date(text)
    return stamps


def parse_periods(labels: Labels) -> dict[str, Stamp]:
    """Each label's period."""
    table, texts, refusal = labels.table, labels.texts, labels.refusal
    options = table.file.options
    spelling, start = options.date_format, options.year_start
    # One 2011-12 is a month, but among 2010-11 and 2012-13 it is a year.
    fiscal = sum(by_first_year(text) is not None for text in texts)
    two_years = not spelling and fiscal > max(len(texts) / 2, start is None)
    if spelling:
        found = [parse_as(text, spelling) or _spreadsheets_day(text, spelling) for text in texts]
        if texts and not any(found):
            cause = "is not spelt as --date-format says."
            raise MisfitError(str(refusal(texts[0], cause)), "date_format")
    elif two_years:
        found = [parse_stamp(by_first_year(text) or "") if start else None for text in texts]
    elif _are_numbered_quarters(labels):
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
            raise labels.no_date(text)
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


def _spreadsheets_day(text: str, spelling: str) -> Stamp | None:
    """A workbook's own date, which has no spelling, or a day that may have been made of a month."""
    stamp = parse_stamp(text)
    mistaken = spelling == MISTAKEN_FOR_A_DAY and stamp is not None and stamp.grain == "day"
    return stamp if mistaken or _DAY.match(text) else None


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


def _are_numbered_quarters(labels: Labels) -> bool:
    """Whether labels such as 2020:03 count quarters, as they do if 4 is followed by next year."""
    table, texts = labels.table, labels.texts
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
        raise labels.refusal(
            texts[-1], "could be a month or a quarter. Say which with --frequency."
        )
    return False
