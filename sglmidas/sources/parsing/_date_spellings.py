"""One cell to a date: the spellings of days, weeks, months, quarters and years."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from sglmidas._calendar import month_end, month_of, month_start


class Stamp(NamedTuple):
    """A date as written. The two readings differ only for dates such as 01/02/2024.

    A week is stamped by its last day, and a longer period by its first.
    """

    day_first: date | None
    month_first: date | None
    grain: str = "day"  # or week, month, quarter, half or year, when the cell names a whole one
    short_year: bool = False
    spelt_out: bool = False  # the cell gives the period's months, as in Aug-Oct 2020


_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner январь",
    "february februar février febrero febbraio fevereiro februari февраль",
    "march märz mrz mars marzo março maart mrt marts maret март",
    "april avril abril aprile апрель",
    "may mai mayo maggio maio mei maj май",
    "june juni juin junio giugno junho июнь",
    "july juli juillet julio luglio julho июль",
    "august août agosto augustus augusti agustus август",
    "september septembre septiembre settembre setembro сентябрь",
    "october oktober octobre octubre ottobre outubro октябрь",
    "november novembre noviembre novembro ноябрь",
    "december dezember décembre diciembre dicembre dezembro desember декабрь",
)
_TIME = re.compile(
    r"[t ]+(?P<clock>\d\d?:\d\d(:\d\d(\.\d+)?)?) ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|[+-]\d\d(:?\d\d)?)?$"
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_QUARTER_WORD = r"(?:quarter|qtr|quartal|quart|kwartaal|kvartal|trimestre|trim|vj|kw|[qtk])\.?"
_QUARTER = (
    rf"{_QUARTER_WORD} ?0?(?P<quarter>\d|iv|i{{1,3}})",
    rf"(?P<quarter>\d|iv|i{{1,3}})(?:\.|st|nd|rd|th|er|[eo°]|ème)?[- ]?{_QUARTER_WORD}",
)
_MONTHS = rf"{_NAME}(?: ?[-–] ?[^\W\d_]{{3}})?(?: ?[-–] ?| to )(?P<last>[^\W\d_]{{3,10}})\.?"
_ISO_DAY = r"\d{4}-\d\d-\d\d"
#: What offices put after a period that is provisional or has a footnote.
_REMARK = re.compile(r"(?<=\w)(?: ?\*+| ?\((?:[a-z]|\d)\)| ?\[[^\]]*\]| \d\)|(?<=\d) ?[pre])$")
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?{_ANY_YEAR}",
        rf"{_YEAR}(?:[- ]?a0?1|jj00| ?m13| q05| annual|[年년])",  # M13 and Q05 are annual averages
        *(rf"{_YEAR}[-:/_. ]*{quarter}" for quarter in _QUARTER),
        rf"[qt](?P<quarter>\d)[-:/ ]*{_ANY_YEAR}",
        rf"(?P<quarter>\d)q[-:/ ]*{_ANY_YEAR}",
        *(rf"{quarter}[-:/,_ ]*(?:de )?{_YEAR}" for quarter in _QUARTER),
        rf"{_YEAR}[-:/ ]+(?P<quarter>iv|i{{1,3}})",
        r"(?P<year>\d\d):?q(?P<quarter>\d)",
        rf"{_YEAR}(?:[-:/ ]|[-:_ ]?(?:mm?|monat))(?P<month>\d\d?)",
        rf"{_YEAR}[年년. ] ?第?(?P<quarter>[1-4一二三四]) ?(?:季度?|분기)",
        rf"{_YEAR}[. ] ?(?P<quarter>\d)/4",
        rf"{_YEAR}m(?P<month>\d\d?)g(?P<day>\d\d?)",
        rf"{_YEAR}[年년 ] ?(?P<month>\d\d?)[月월](?: ?(?P<day>\d\d?)[日일])?",
        rf"{_YEAR}[- ]?[sh]0?(?P<half>[12])",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- ]?[wuv](?P<week>\d\d?)",
        rf"{_NAME}(?:[-/ ]*| de ){_ANY_YEAR}",
        rf"{_YEAR}[-/ ]*{_NAME}",
        rf"(?P<day>\d\d?)\.?[-/ ]*{_NAME}[-/, ]*{_ANY_YEAR}",
        rf"{_NAME} (?P<day>\d\d?),? +{_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
        rf"(?P<start>{_ISO_DAY})(?:t[\d:]+)?(?:/| to )(?P<end>{_ISO_DAY}|p\d+[dmy])",
        rf"{_MONTHS} (?P<final>\d{{4}})",
        rf"{_YEAR} {_MONTHS}",
        rf"{_NAME} {_YEAR}(?: ?[-–] ?| to )(?P<last>[^\W\d_]{{3,10}})\.? (?P<final>\d{{4}})",
        rf"{_YEAR}[/ ] ?(?P<month>\d\d?)- ?(?P<last>\d\d?)\.",
        r"(?P<unclear>fy ?\d\d[-/\dq ]*|(?:19|20)\d\d[-/](?:19|20)\d\d)",  # its months are not said
    )
]
# These could as well be values, so they are dates only in a column known to hold dates.
_NUMBER_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\.0+)?",
        rf"{_YEAR}(?P<month>\d\d)(?:\.0+)?",
        r"(?P<serial>\d{5})(?:\.\d+)?",
        rf"(?:x|yr?)?{_YEAR}(?:\.0+)?",
        rf"(?P<month>\d\d)\.{_YEAR}",
        rf"{_YEAR}\.(?P<month>0[1-9]|1[0-2])",
        r"(?P<unclear>(?:1[89]|20)\d\d(?:\.\d+|(?:q\d)? ?f))",  # only its column can tell
    )
]
_YEARS = range(1600, 2300)
_NUMERALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "一": 1, "二": 2, "三": 3, "四": 4}
#: The months in a period of each grain.
GRAIN_MONTHS = {"month": 1, "quarter": 3, "half": 6, "year": 12}


def is_date(text: str, *, numbers: bool = False) -> bool:
    """Whether the text is shaped like a date, even one that does not exist."""
    return len(text) < 50 and _match(text, numbers) is not None


def is_year(text: str) -> bool:
    """Whether the text names a calendar year of modern times."""
    stamp = parse_stamp(text) if 4 <= len(text) < 20 else None
    day = stamp.day_first if stamp and stamp.grain == "year" else None
    return day is not None and 1750 <= day.year <= 2110


def is_period(text: str) -> bool:
    """Whether the text is a date, or digits that are a plausible year, month or day."""
    if re.fullmatch(r"-?\d*\.\d*[1-9]\d*", text):  # most cells, so they are seen to first
        return False
    digits = re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?", text)
    return digits is not None or is_date(text) or is_year(text)


@lru_cache(maxsize=4096)
def part_of_year(text: str) -> Stamp | None:
    """What a label such as March, M03, Q1 or "1. Quartal" means in the year 2000."""
    stamp = parse_stamp(f"2000 {text}") if 0 < len(text) < 25 else None
    return stamp if stamp and stamp.grain in GRAIN_MONTHS and not text.isdecimal() else None


def is_marked(text: str) -> bool:
    """Whether a period's label ends in a mark for an estimate or a forecast, as 2024e does."""
    return re.search(r"(?i)\d ?(e|[(\[][ef][)\]]|\[(est|forec|proj).*\])$", text) is not None


def month_number(name: str) -> int | None:
    """The month that a name or its abbreviation means, in the main European languages."""
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(full.startswith(name) for full in names.split())
    ]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=2**15)
def _match(text: str, numbers: bool) -> dict[str, str] | None:
    text = _TIME.sub("", unicodedata.normalize("NFKC", text).lower())
    if not re.search(r"\d\d", text):
        return None
    for spelling in dict.fromkeys((text, _REMARK.sub("", text))):
        for form in _FORMS + _NUMBER_FORMS if numbers else _FORMS:
            if match := form.fullmatch(" ".join(spelling.split())):
                parts = {name: part for name, part in match.groupdict().items() if part}
                if all(_month(parts[name]) for name in ("name", "last") if name in parts):
                    return parts
    return None


def _month(text: str) -> int:
    return int(text) if text.isdecimal() else month_number(text) or 0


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
    return stamp_of(parts) if parts and "unclear" not in parts else None


def stamp_of(parts: dict[str, str]) -> Stamp | None:
    """The date of a `year` with a `quarter`, a `month` or its `name`, a `week` or a `day`."""
    if "serial" in parts:
        day = from_serial(int(parts["serial"]))
        return Stamp(day, day)
    if "start" in parts or "last" in parts:
        return _span(parts)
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


def _span(parts: dict[str, str]) -> Stamp | None:
    """A period given by both its ends, such as Aug-Oct 2020, or by its start and its length."""
    try:
        if "start" in parts:
            first, end = date.fromisoformat(parts["start"]), parts["end"]
            if end.endswith("d"):
                return span_stamp(first, first + timedelta(int(end[1:-1]) - 1))
            if not end.startswith("p"):
                return span_stamp(first, date.fromisoformat(end))
            months = int(end[1:-1]) * (12 if end.endswith("y") else 1)
        else:
            month, last = _month(parts.get("name") or parts["month"]), _month(parts["last"])
            if last < month and "name" in parts and "final" not in parts:
                return None  # 2020 Nov-Jan may begin or end in 2020
            year = int(parts.get("year") or int(parts["final"]) - (last < month))
            months = last - month + 1 + 12 * (int(parts.get("final", year + (last < month))) - year)
            first = date(year, month, 1)
        return span_stamp(first, period_end(first, months))
    except (ValueError, OverflowError):
        return None


def span_stamp(first: date, last: date) -> Stamp | None:
    """The period from one day to another, if it is a day, a week or a usual number of months."""
    if (last - first).days in (0, 6):
        return Stamp(last, last, "day" if first == last else "week")
    for grain, months in GRAIN_MONTHS.items():
        if first.day == 1 and period_end(first, months) == last:
            return Stamp(first, first, grain, spelt_out=True)
    return None


def months_later(day: date, months: int) -> date:
    """The first day of the month that comes so many months after this day's."""
    return month_start(month_of(day) + months)


def period_end(first: date, months: int) -> date:
    """The last day of so many months, counted from this day's."""
    return month_end(month_of(first) + months - 1)


def _first_day(year: int, parts: dict[str, str]) -> tuple[date | None, str]:
    if "quarter" in parts:
        quarter = _NUMERALS.get(parts["quarter"]) or int(parts["quarter"])
        return _date(year, 3 * quarter - 2, 1), "quarter"
    if "half" in parts:
        return date(year, 6 * int(parts["half"]) - 5, 1), "half"
    if "week" in parts:
        try:  # a week is stamped by its last day
            return date.fromisocalendar(year, int(parts["week"]), 7), "week"
        except ValueError:
            return None, "week"
    if "name" not in parts and "month" not in parts:
        return date(year, 1, 1), "year"
    month = _month(parts.get("name") or parts["month"])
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


def late_in(day: date, grain: str = "month") -> date:
    """The day for something known to be out by a period's end: that end, or today in its month."""
    end, today = period_end(day, GRAIN_MONTHS[grain]), date.today()
    return today if month_of(today) == month_of(end) else end
