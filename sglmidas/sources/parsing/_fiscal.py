"""Which month a series' quarters or years begin in."""

import calendar

import numpy as np

_LATE_DAY = 24  # from here on a day stands for its month's end, as a last Friday does


def first_month(days: np.ndarray, grain: str, length: int, wait: int | None = None) -> int:
    """By how many months the periods of `length` months start after the calendar's.

    A label such as Aug-Oct 2020 says so. Of plain dates, a month's last day ends a period and its
    first day begins one. But the first day of a calendar quarter's last month, like any day in
    mid-month, is how providers stamp calendar periods. `wait` is the fewest days from a stamp to
    its release, which shows a period to have ended.
    """
    months = days.astype("datetime64[M]")
    phases = months.astype(int) % length
    if np.ptp(phases):
        return 0
    phase, day_of_month = int(phases[0]), (days - months).astype(int) + 1
    if grain in ("quarter", "year"):
        return phase
    if day_of_month.min() >= _LATE_DAY and grain != "inside":
        return (phase + 1) % length
    opens_year = grain == "start" and length == 12 and phase != 11
    if day_of_month.max() > 1 or (phase % 3 == 2 and not opens_year):
        return 0
    only_calendar_has_ended = wait is not None and 29 * (length - phase) <= wait < 29.5 * length
    return 0 if only_calendar_has_ended else phase


def describe(phase: int, length: int, grain: str) -> str:
    """The note for series read so, with {} in place of their names."""
    first, last = (calendar.month_name[month % 12 + 1] for month in (phase, phase + length - 1))
    kind = "quarters" if length == 3 else "years"
    note = f"The periods of {{}} were read as fiscal {kind}, such as {first} to {last}."
    said = grain in ("quarter", "year")
    return note if said else f"{note} If they are the calendar's, give --year-start 1."
