"""Periods that only the user can explain: --date-format, --year-start and --until."""

import re
from datetime import date
from functools import lru_cache

from sglmidas._errors import ConfigError
from sglmidas.sources.parsing._date_spellings import (
    GRAIN_MONTHS,
    Stamp,
    months_later,
    parse_stamp,
    period_end,
    stamp_of,
)

#: The spelling of Jan-15, which a spreadsheet takes for 15 January of the year of typing.
MISTAKEN_FOR_A_DAY = "%b-%y"

_DIRECTIVES = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<year>\d\d)",
    "E": r"(?P<year>\d{4}|\d\d)",  # the year in which a fiscal one ends
    "R": r"(?P<taiwan>1?\d\d)",  # counted from 1912
    "q": r"0?(?P<quarter>[1-4]|iv|i{1,3})",
    "m": r"(?P<month>\d\d?)",
    "V": r"(?P<week>\d\d?)",
    "d": r"(?P<day>\d\d?)",
    **dict.fromkeys("bB", r"(?P<name>[^\W\d_]{3,10})"),
    **dict.fromkeys("HIMSf", r"\d+"),
    **dict.fromkeys("aApzZ*", r".*?"),
    "%": "%",
}
_TWO_YEARS = re.compile(r"(?i)(?:fy ?)?((?:19|20)\d\d) ?[-/–] ?(?:19|20)?(\d\d)( \w.*)?")


@lru_cache
def format_pattern(spelling: str) -> re.Pattern[str]:
    """What matches the dates of a --date-format. One that cannot be followed is refused."""
    pieces = re.findall(r"%.?|[^%]", " ".join(spelling.split()))
    try:
        parts = (_DIRECTIVES[p[1:]] if p[0] == "%" else re.escape(p.lower()) for p in pieces)
        pattern = re.compile("".join(parts))
    except (KeyError, re.error):
        pattern = re.compile("")
    named = set(pattern.groupindex)
    if not named & {"year", "taiwan"} or ("day" in named and not named & {"month", "name"}):
        raise ConfigError(
            f"--date-format {spelling!r} needs one year (%Y, %y, %E or %R), and may have a quarter "
            "(%q), a week (%V), or a month (%m or %b) and its day (%d). %* stands for any text."
        )
    return pattern


def parse_as(text: str, spelling: str) -> Stamp | None:
    """The date of a cell that is spelt so, or None."""
    match = format_pattern(spelling).fullmatch(" ".join(text.lower().split()))
    if match is None:
        return None
    parts = match.groupdict()
    return stamp_of(parts | {"year": parts.get("year") or str(int(parts["taiwan"]) + 1911)})


def by_first_year(text: str) -> str | None:
    """A label such as 2019-20 Q1 as 2019 Q1, or None if it does not name two years in a row."""
    match = _TWO_YEARS.fullmatch(text)
    follows = match is not None and (int(match[1]) + 1) % 100 == int(match[2])
    return match[1] + (match[3] or "") if match and follows else None


def in_fiscal_year(stamp: Stamp, start: int, *, two_years: bool, by_end: bool) -> Stamp:
    """The period that a label means where years begin in the month `start`."""
    day = stamp.day_first
    if day is None or stamp.spelt_out or stamp.grain in ("day", "week"):
        return stamp
    if stamp.grain != "month":
        day = months_later(day, start - 1)
    elif (two_years or by_end) and day.month < start:
        day = months_later(day, 12)
    day = months_later(day, -12 * (by_end and start > 1))
    return stamp._replace(day_first=day, month_first=day)


def last_day(until: object) -> date | None:
    """The last day of the period that --until names, if it is given."""
    if until is None:
        return None
    stamp = parse_stamp(str(until))
    if stamp is None or stamp.day_first is None or stamp.day_first != stamp.month_first:
        raise ConfigError(f"--until is {until!r}, not a period such as 2024, 2024Q3 or 2024-09.")
    months = GRAIN_MONTHS.get(stamp.grain)
    return period_end(stamp.day_first, months) if months else stamp.day_first
