"""Put a series' values on a calendar in which its holes show, and take days and weeks to months."""

from typing import NamedTuple

import numpy as np

from sglmidas._calendar import MONTHS, day_from, day_number, month_end
from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._history import Observed
from sglmidas.design._timeline import first_days

#: A daily series that stops this near a month's end has met a weekend or a holiday.
_CLOSED_DAYS = 3
#: The days from one value of a weekday series to the next: over Christmas, and at the very most.
_HOLIDAY_DAYS, _LONGEST_HOLIDAY_DAYS = 7, 14
#: A month with less of its days or weeks than this has no sum.
_ENOUGH_FOR_A_SUM = 0.75


class Dated(NamedTuple):
    """Values in time order, with NaN where one is missing."""

    ends: Ints  # each period's last month; for days and weeks, its last day
    values: Floats
    #: If the last month is incomplete: every month as it stood that far in.
    so_far: Floats | None = None
    days_in: int = 0  # how far that is


def with_holes(observed: Observed) -> Dated:
    """At the series' own frequency. Days on which it never has a value are no holes."""
    if observed.frequency in MONTHS:
        return _on_grid(observed.months, observed.values, MONTHS[observed.frequency])
    if observed.frequency == "weekly":
        return _on_grid(observed.ends, observed.values, 7)
    days, usual = observed.ends, _usual_weekdays(observed.ends)
    gaps = np.diff(days)
    holes = np.flatnonzero(gaps > (1 if usual.all() else _longest_holiday(gaps)))
    if not len(holes):
        return Dated(days, observed.values)
    missing = np.concatenate([np.arange(days[k] + 1, days[k + 1]) for k in holes])
    missing = missing[usual[missing % 7]]
    places = np.searchsorted(days, missing)
    return Dated(np.insert(days, places, missing), np.insert(observed.values, places, np.nan))


def _on_grid(ends: Ints, values: Floats, step: int) -> Dated:
    if step != 7 and ends[-1] - ends[0] == step * (len(ends) - 1):
        return Dated(ends, values)
    # Counting back from the end, and rounding, takes in a weekly date that a holiday moved.
    back = (ends[-1] - ends + step // 2) // step
    grid = np.full(back[0] + 1, np.nan)
    grid[back[0] - back] = values
    return Dated(ends[-1] - step * np.arange(back[0], -1, -1), grid)


def _usual_weekdays(days: Ints) -> np.ndarray:
    """(7,) by day number modulo 7: whether the series has lately had values on that weekday."""
    counts = np.bincount(days[-500:] % 7, minlength=7)
    return counts > counts.max() / 2


def _longest_holiday(gaps: Ints) -> int:
    """A break that comes about once in two years is a holiday, such as the Chinese New Year."""
    long = np.sort(gaps[gaps > _HOLIDAY_DAYS])
    recurring = max(int(gaps.sum()) // 730, 2)
    return _LONGEST_HOLIDAY_DAYS if len(long) >= recurring else _HOLIDAY_DAYS


def by_month(observed: Observed, how: str, today: int) -> Dated:
    """The "mean", "last" or "sum" of each month. A week belongs to the month in which it ends."""
    days, values, place = observed.ends, observed.values, observed.months - observed.months[0]
    months = observed.months[0] + np.arange(place[-1] + 1)
    starts = first_days(months)
    missing = _missing_days(observed, int(starts[0])) if how == "sum" else days[:0]
    missing_place = np.searchsorted(starts, missing, side="right") - 1

    def up_to(day_of_month: int) -> Floats:
        rows = days - starts[place] < day_of_month
        counts = np.bincount(place[rows], minlength=len(months))
        if how == "last":
            return np.where(counts, values[rows].take(np.cumsum(counts) - 1, mode="clip"), np.nan)
        totals = np.bincount(place[rows], values[rows], len(months))
        with np.errstate(invalid="ignore"):
            if how == "mean":
                return totals / counts
            lacking = missing_place[missing - starts[missing_place] < day_of_month]
            share = counts / (counts + np.bincount(lacking, minlength=len(months)))
            return np.where(share >= _ENOUGH_FOR_A_SUM, totals / share, np.nan)

    last, end = int(days[-1]), day_number(month_end(int(months[-1])))
    reach = day_from(last).day
    if observed.frequency == "weekly":
        complete, reach = last + 7 > end, 7 * -(-reach // 7)  # as many weeks as this month has
    elif how == "sum":  # every day counts
        complete = not _usual_weekdays(days)[np.arange(last + 1, end + 1) % 7].any()
    else:
        complete = end - last <= _CLOSED_DAYS and today >= end
    return Dated(months, up_to(31), None if complete else up_to(reach), reach)


def _missing_days(observed: Observed, start: int) -> Ints:
    """The days on which a value was due but is absent, from `start` to the series' end."""
    dated = with_holes(observed)
    first = int(observed.ends[0])
    if observed.frequency == "weekly":
        before = np.arange(first - 7, start - 1, -7)
    else:
        before = np.arange(start, first)
        before = before[_usual_weekdays(observed.ends)[before % 7]]
    missing = np.concatenate([before, dated.ends[np.isnan(dated.values)]])
    return missing[missing >= start]
