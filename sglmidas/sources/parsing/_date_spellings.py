"""One cell to a date: the spellings of days, weeks, months, quarters and years."""

import calendar
import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple


class Stamp(NamedTuple):
    """A date as written. The two readings differ only for dates such as 01/02/2024."""

    day_first: date | None
    month_first: date | None
    grain: str = "day"  # or month, quarter or year, when the cell names a whole one
    short_year: bool = False


_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_TIME = re.compile(
    r"[t ]+(?P<clock>\d\d?:\d\d(:\d\d(\.\d+)?)?) ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|[+-]\d\d(:?\d\d)?)?$"
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?{_ANY_YEAR}",
        rf"{_YEAR}[-:/ ]*[qt](?P<quarter>\d)",
        rf"[qt](?P<quarter>\d)[-:/ ]*{_ANY_YEAR}",
        rf"(?P<quarter>\d)q[-:/ ]*{_ANY_YEAR}",
        r"(?P<year>\d\d):?q(?P<quarter>\d)",
        rf"{_YEAR}(?:[-:/]|[-: ]?m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- ]?w(?P<week>\d\d?)",
        rf"{_NAME}[-/ ]*{_ANY_YEAR}",
        rf"{_YEAR}[-/ ]*{_NAME}",
        rf"(?P<day>\d\d?)\.?[-/ ]*{_NAME}[-/, ]*{_ANY_YEAR}",
        rf"{_NAME} (?P<day>\d\d?),? +{_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
    )
]
# These could as well be values, so they are dates only in a column known to hold dates.
_NUMBER_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\.0+)?",
        rf"{_YEAR}(?P<month>\d\d)(?:\.0+)?",
        r"(?P<serial>\d{5})(?:\.\d+)?",
        rf"{_YEAR}(?:\.0+)?",
        rf"(?P<month>\d\d)\.{_YEAR}",
    )
]
_YEARS = range(1600, 2300)


def is_date(text: str, *, numbers: bool = False) -> bool:
    """Whether the text is shaped like a date, even one that does not exist."""
    return len(text) < 50 and _match(text, numbers) is not None


def month_number(name: str) -> int | None:
    """The month that a name or its abbreviation means, in the main Western languages."""
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(full.startswith(name) for full in names.split())
    ]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=2**15)
def _match(text: str, numbers: bool) -> dict[str, str] | None:
    text = _TIME.sub("", unicodedata.normalize("NFKC", text).lower())
    for form in _FORMS + _NUMBER_FORMS if numbers else _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict()
            if "name" not in parts or month_number(parts["name"]):
                return parts
    return None


def is_utc_instant(text: str) -> bool:
    """Whether this is a time of day in UTC, which may be another day where it was recorded."""
    time = _TIME.search(text.lower())
    if time is None or time["zone"] is None:
        return False
    return not time["zone"].strip("+-0:zutcgm") and bool(time["clock"].strip("0:."))


@lru_cache(maxsize=2**15)
def parse_stamp(text: str) -> Stamp | None:
    """The date that a cell of a date column holds, or None."""
    parts = _match(text, True)
    if parts is None:
        return None
    if "serial" in parts:
        day = from_serial(int(parts["serial"]))
        return Stamp(day, day)
    short = len(parts["year"]) == 2
    year = full_year(int(parts["year"]), date.today().year + 1) if short else int(parts["year"])
    if year not in _YEARS:
        return None
    if "a" in parts:
        a, b = int(parts["a"]), int(parts["b"])
        stamp = Stamp(_date(year, b, a), _date(year, a, b), "day", short)
        return stamp if stamp.day_first or stamp.month_first else None
    first, grain = _first_day(year, parts)
    return Stamp(first, first, grain, short) if first else None


def _first_day(year: int, parts: dict[str, str]) -> tuple[date | None, str]:
    if "quarter" in parts:
        return _date(year, 3 * int(parts["quarter"]) - 2, 1), "quarter"
    if "week" in parts:
        try:  # a week is stamped by its last day
            return date.fromisocalendar(year, int(parts["week"]), 7), "week"
        except ValueError:
            return None, "week"
    if "name" not in parts and "month" not in parts:
        return date(year, 1, 1), "year"
    month = (month_number(parts["name"]) or 0) if "name" in parts else int(parts["month"])
    return _date(year, month, int(parts.get("day", 1))), "day" if "day" in parts else "month"


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None


def from_serial(days: int) -> date:
    """The date that a spreadsheet stores as a count of days."""
    return date(1899, 12, 30) + timedelta(days)


def full_year(two_digits: int, latest: int) -> int:
    """The last year up to `latest` that ends in these digits."""
    return latest - (latest - two_digits) % 100


def late_in_month(year: int, month: int) -> date:
    """The day for something known to be out by a month's end: that end, or today if sooner."""
    today = date.today()
    if (year, month) == (today.year, today.month):
        return today
    return date(year, month, calendar.monthrange(year, month)[1])
