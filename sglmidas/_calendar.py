"""Periods and dates. A month is an integer, twelve times its year plus its place from 0."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sglmidas._errors import ConfigError

#: The months in a period of each slow frequency.
MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}

_EPOCH = date(1970, 1, 1)


def today() -> date:
    """The local day. Call it as ``_calendar.today()``, so that tests can set it."""
    return date.today()


def day_number(day: date) -> int:
    """Days since 1970-01-01."""
    return (day - _EPOCH).days


def day_from(number: int) -> date:
    """The date of a `day_number`."""
    return _EPOCH + timedelta(days=int(number))


def month_of(day: date) -> int:
    """The number of the month in which a day lies."""
    return 12 * day.year + day.month - 1


def month_start(month: int) -> date:
    """The first day of a month that is given by its number."""
    return date(month // 12, month % 12 + 1, 1)


def month_end(month: int) -> date:
    """The last day of a month that is given by its number."""
    return month_start(month + 1) - timedelta(days=1)


def parse_date(value: date | str, option: str) -> date:
    """A user's day. `option` names the flag, for the error."""
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date):
        return value
    try:
        return date.fromisoformat(value.strip())
    except (ValueError, AttributeError):
        raise ConfigError(f"{option}: {value!r} is not a date such as 2020-03-31") from None


@dataclass(frozen=True, order=True)
class Period:
    """The `index`-th span of `months` months since the year 0.

    A fiscal period begins `shift` months after the calendar's: 1 for August to October.
    """

    index: int
    months: int
    shift: int = 0

    @classmethod
    def of(cls, day: date, months: int, shift: int = 0) -> "Period":
        return cls((month_of(day) - shift) // months, months, shift)

    @classmethod
    def ending(cls, last_month: int, months: int) -> "Period":
        return cls((last_month + 1) // months - 1, months, (last_month + 1) % months)

    @classmethod
    def parse(
        cls, value: date | str, months: int, option: str, *, last: bool = False, shift: int = 0
    ) -> "Period":
        """Read 2002, 2002Q1, 2002-03 or a date. Of a longer span, take the first or `last`.

        A fiscal year or quarter is named by any of its months, or by the year in which it begins.
        """
        if isinstance(value, date):
            return cls.of(value, months, shift)
        text = re.sub(r"^(\d{4}-\d\d)/\d{4}-\d\d$", r"\1", str(value).strip().upper())
        if found := re.fullmatch(r"([12]\d{3})(?:[-: ]?Q([1-4])|[-M](0?[1-9]|1[0-2]))?", text):
            year, quarter, month = found.groups()
            if quarter and shift:
                raise ConfigError(f"{option}: name a fiscal period by a month, such as 2002-08")
            span = 3 if quarter else 1 if month else 12
            first = 12 * int(year) + span * (int(quarter or month or 1) - 1)
            place = first - shift if month else first + (span - 1 if last else 0)
            return cls(place // months, months, shift)
        try:
            return cls.of(date.fromisoformat(text), months, shift)
        except ValueError:
            raise ConfigError(
                f"{option}: {value!r} is not a period such as 2002Q1 or 2002-03"
            ) from None

    @property
    def last_month(self) -> int:
        return (self.index + 1) * self.months + self.shift - 1

    @property
    def start(self) -> date:
        return month_start(self.index * self.months + self.shift)

    @property
    def end(self) -> date:
        return month_end(self.last_month)

    def horizon(self, as_of: date) -> int:
        """Months from the month of `as_of` to the period's last month."""
        return self.last_month - month_of(as_of)

    def __add__(self, steps: int) -> "Period":
        return Period(self.index + steps, self.months, self.shift)

    def __str__(self) -> str:
        start = self.start
        if self.shift:
            return f"{start:%Y-%m}/{self.end:%Y-%m}"
        if self.months == 3:
            return f"{start.year}Q{self.index % 4 + 1}"
        return f"{start:%Y-%m}" if self.months == 1 else str(start.year)
