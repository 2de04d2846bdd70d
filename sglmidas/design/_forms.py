"""Undo the form in which an office publishes a series, inside one vintage."""

from typing import NamedTuple

import numpy as np

from sglmidas._calendar import MONTHS
from sglmidas._util._arrays import Ints
from sglmidas.design._history import Observed
from sglmidas.design._timeline import first_days
from sglmidas.settings._facts import units_of

_RECENT_CHANGES = 12


class Standard(NamedTuple):
    """A series with one value for each period by itself, as a level or as a transform of one."""

    series: Observed
    units: str
    #: By last month: the periods that have an even share of a total for several, each with the
    #: first and the last month of that total.
    shared: dict[int, tuple[int, int]]


def standard_form(series: Observed, published_as: str | None, year_start: int = 1) -> Standard:
    """From values that are `published_as` a total since `year_start`, an index, or a transform."""
    units = units_of(published_as)
    if published_as == "ytd":
        return _from_year_to_date(series, year_start - 1)
    if published_as in ("index_previous", "index_year_ago"):
        series = series._replace(values=series.values - 100)
    return Standard(series, units, {})


def restart_month(totals: Observed, year_start: int) -> int | None:
    """Another month, from 1, in which totals fall by over half in most years, if there is one."""
    years, values = (totals.months - year_start + 1) // 12, totals.values
    falls = (years[1:] == years[:-1]) & (values[1:] > 0) & (values[1:] < values[:-1] / 2)
    counts = np.bincount(totals.months[1:][falls] % 12, minlength=12)
    if 2 * counts.max() <= max(len(np.unique(years)), 2):
        return None
    return (int(counts.argmax()) - MONTHS.get(totals.frequency, 1) + 1) % 12 + 1


def _from_year_to_date(series: Observed, shift: int) -> Standard:
    """What was added in each period. After a gap, such as a January that is never published, the
    periods since the last total of the year share what was added."""
    years = (series.months - shift) // 12
    follows = np.append(False, years[1:] == years[:-1])
    added = series.values - np.where(follows, np.roll(series.values, 1), 0.0)
    step = MONTHS.get(series.frequency)
    if step is None:  # a day's or a week's addition goes into its month, whatever it covers
        kept = np.arange(len(added)) > 0
        return Standard(series._replace(values=added).take(kept), "level", {})
    since = np.where(follows, np.roll(series.months, 1), 12 * years + shift - 1)
    counts = -((since - series.months) // step)
    owner = np.repeat(np.arange(len(added)), counts)
    back = np.cumsum(counts)[owner] - 1 - np.arange(len(owner))
    months = series.months[owner] - step * back
    shares = series.take(owner)._replace(
        values=(added / counts)[owner], months=months, ends=first_days(months + 1) - 1
    )
    kept = (owner > 0) | (counts[0] == 1)  # a series may begin in any month
    several = kept & (counts[owner] > 1)
    spans = zip(
        (since[owner] + 1)[several].tolist(), series.months[owner][several].tolist(), strict=True
    )
    shared = dict(zip(months[several].tolist(), spans, strict=True))
    return Standard(shares.take(kept), "level", shared)


def carrying_lag(series: Observed, assumed_lag: int) -> int:
    """The days after a period's end by which a change in it would have been published."""
    if series.assumed or np.ptp(series.released) == 0:  # then its dates show no calendar
        return assumed_lag
    return max(int((series.released - series.ends)[-_RECENT_CHANGES:].min()), 0)


def carried_forward(series: Observed, last_day: int) -> Observed:
    """With each value standing until the next, and the last in all periods up to `last_day`."""
    first, last = int(series.ends[0]), max(int(series.ends[-1]), last_day)
    if step := MONTHS.get(series.frequency):
        months = np.arange(series.months[0], _months(np.array([last]))[0] + 1, step)
        ends = first_days(months + 1) - 1
    else:
        days = 7 if series.frequency == "weekly" else 1
        ends = np.arange(first + (int(series.ends[-1]) - first) % days, last + 1, days)
    ends = ends[ends <= last]
    standing = series.take(np.searchsorted(series.ends, ends, side="right") - 1)
    return standing._replace(ends=ends, months=_months(ends))


def _months(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) + 1970 * 12
