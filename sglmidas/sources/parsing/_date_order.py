"""Stamps to days: which of a date's numbers is the day, the month and the year."""

from datetime import date, timedelta
from itertools import pairwise

from sglmidas.sources.parsing._date_formats import MISTAKEN_FOR_A_DAY
from sglmidas.sources.parsing._date_labels import Labels
from sglmidas.sources.parsing._date_spellings import Stamp, full_year
from sglmidas.sources.parsing._grid import MisfitError, quote

#: A column of dates, with the stamp of each of its labels.
Stamped = tuple[Labels, dict[str, Stamp]]
#: By label, its day and its grain.
Days = dict[str, tuple[date, str]]


def is_day_first(columns: list[Stamped]) -> bool:
    """Whether 01/02/2024 is in February. Any column may show it; the first holds the periods."""
    first, periods = columns[0]
    if order := first.table.file.options.date_order:
        return order == "dmy"
    unsettled = [
        (labels, text, stamp)
        for labels, stamps in columns
        for text, stamp in stamps.items()
        if stamp.day_first != stamp.month_first
    ]
    for *_, stamp in unsettled:
        if stamp.day_first is None or stamp.month_first is None:
            return stamp.month_first is None
    if not unsettled:
        return True
    labels, text, _ = unsettled[0]
    # Read the wrong way round, the first days of months would be early January of every year.
    for day_first in (True, False):
        days = [s.day_first if day_first else s.month_first for s in periods.values()]
        if labels is first and _run_through_new_year([day for day in days if day]):
            return day_first
    raise labels.refusal(
        text,
        "could have the day or the month first. Say which with --date-order dmy or --date-order "
        "mdy.",
    )


def _run_through_new_year(days: list[date]) -> bool:
    """Whether these are first days of months that go on into a second year without a break."""
    if len(days) < 3 or any(day.day != 1 for day in days):
        return False
    steps = pairwise(sorted(days))
    return any(b.year == a.year + 1 and 12 + b.month - a.month <= 3 for a, b in steps)


def days_of(labels: Labels, stamps: dict[str, Stamp], day_first: bool) -> Days:
    """Each label's day, in that order of day and month."""
    days = {}
    for text, stamp in stamps.items():
        if (day := stamp.day_first if day_first else stamp.month_first) is None:
            order = "day" if day_first else "month"
            raise labels.refusal(text, f"is not a date with the {order} first. Check --date-order.")
        days[text] = day, stamp.grain
    # Years of two digits must not come out at both ends of the last hundred years.
    years = {day.year: text for text, (day, _) in days.items() if stamps[text].short_year}
    for before, after in pairwise(sorted(years)):
        if after - before > 40:
            raise labels.error(
                years[before],
                f"the century of {quote(years[before])} is unclear. Write the years in full, or "
                "read a part with --cells.",
            )
    return days


def with_months_restored(labels: Labels, days: Days) -> Days:
    """The periods, as months where a spreadsheet has made days of them and the user says so."""
    options = labels.table.file.options
    texts = {day: text for text, (day, grain) in days.items() if grain == "day"}
    turn = _new_year_as_next_day(list(texts)) or _new_year_as_next_day(list(texts)[::-1])
    if options.date_format == MISTAKEN_FOR_A_DAY:
        if turn:
            return days | _as_months(days)
        if not (all(day.day == 1 for day in texts) or all(map(_ends_a_month, texts))):
            cause = (
                "is not spelt as --date-format says, and the dates do not show that a spreadsheet "
                "made days of months. If it did, type them again with four digits for the year."
            )
            raise MisfitError(str(labels.refusal(texts[max(texts)], cause)), "date_format")
    if turn is None or options.frequency == "daily" or "%d" in (options.date_format or ""):
        return days
    old, new = turn
    raise labels.refusal(
        texts[old],
        f"stands next to {quote(texts[new])}, as when a spreadsheet has made days of the months "
        f"{old:%b-%d} and {new:%b-%d}. If they are months, give --date-format "
        f"{MISTAKEN_FOR_A_DAY}; if days, --frequency daily.",
    )


def _ends_a_month(day: date) -> bool:
    return (day + timedelta(1)).day == 1


def _as_months(days: Days) -> Days:
    """The months of which these days were made.

    A first of the month is right as it is, as Dec-99 cannot be taken for a day. But in a year that
    has seconds of the month too, it was made of a label such as Dec-01.
    """
    made = {text: day for text, (day, grain) in days.items() if grain == "day"}
    with_seconds, months = {day.year for day in made.values() if day.day == 2}, {}
    for text, day in made.items():
        mistaken = day.day > 1 or day.year in with_seconds
        year = full_year(day.day, date.today().year + 1) if mistaken else day.year
        months[text] = date(year, day.month, 1), "month"
    return months


def _new_year_as_next_day(days: list[date]) -> tuple[date, date] | None:
    """Where one year's dates run as 15 Nov, 15 Dec, 16 Jan, 16 Feb do: the two in the middle."""
    for a, b, c, d in zip(days, days[1:], days[2:], days[3:], strict=False):
        next_day = a.day == b.day == c.day - 1 == d.day - 1
        if next_day and a.year == b.year == c.year == d.year and 12 + c.month - b.month <= 3:
            return b, c
    return None
