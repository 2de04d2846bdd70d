"""Adjust one vintage of a series for the season and, if a country is named, for its calendar."""

from dataclasses import replace

import numpy as np

from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._calendars import Dated
from sglmidas.design._formulas import Unavailable
from sglmidas.design._holidays import calendar_part
from sglmidas.design._seasons import FEWEST_YEARS, seasonal_part
from sglmidas.design._timeline import Prepared, SlowSeries, first_days

#: An office's seasonal factors drift, so only the last few years tell this year's.
_YEARS_OF_GAPS = 3
#: Further than any period that can be nowcast.
_YEARS_AHEAD = 5


def period_days(dated: Dated, months: int, shared: dict[int, tuple[int, int]]) -> tuple[Ints, Ints]:
    """The first and the last day that each value covers. Periods have `months`, or are weeks."""
    if not months:
        return dated.ends - 6, dated.ends
    first, last = dated.ends - months + 1, dated.ends.copy()
    for place in np.flatnonzero(np.isin(last, list(shared))) if shared else ():
        first[place], last[place] = shared[last[place]]
    return first_days(first), first_days(last + 1) - 1


def adjusted(
    dated: Dated,
    per_year: int,
    units: str,
    *,
    in_logs: bool,
    country: str | None,
    days: tuple[Ints, Ints],
) -> Dated:
    """Values in `units` without their season, which for a level `in_logs` is a factor.

    `days` are the `period_days`.
    """
    starts, ends = days

    def regular_part(values: Floats, ends: Ints) -> Floats:
        if np.count_nonzero(~np.isnan(values)) < FEWEST_YEARS * per_year:
            raise Unavailable(f"seasonal adjustment needs {FEWEST_YEARS} years of it")
        if country is None:
            return seasonal_part(values, per_year)
        over = {"level": 0, "yoy": per_year}.get(units, 1)
        moving = calendar_part(values, starts[: len(values)], ends, country, per_year, over)
        return moving + seasonal_part(values - moving, per_year)

    def adjust(values: Floats, ends: Ints) -> Floats:
        if in_logs:
            return values / np.exp(regular_part(np.log(np.abs(values)), ends))
        if units in ("pch", "pca"):
            with np.errstate(all="ignore"):
                changes = np.log(np.where(values > -100, 1 + values / 100, np.nan))
            return (100 + values) / np.exp(regular_part(changes, ends)) - 100
        return values - regular_part(values, ends)

    if dated.so_far is None:
        return Dated(dated.ends, adjust(dated.values, ends))
    # Part of a month has a season of its own.
    so_far = adjust(dated.so_far, np.minimum(starts + dated.days_in - 1, ends))
    whole = adjust(dated.values[:-1], ends[:-1])
    return dated._replace(values=np.append(whole, so_far[-1]), so_far=so_far)


def calendar_effect(series: SlowSeries, country: str) -> SlowSeries:
    """What the country's calendar has added to a series' values, and will add in the next years."""
    per_year, count = 12 // series.months, len(series.values)
    if np.count_nonzero(series.known == 1) < FEWEST_YEARS * per_year or per_year == 1:
        raise Unavailable(f"it needs {FEWEST_YEARS} years of months or quarters")
    places = np.arange(count + _YEARS_AHEAD * per_year)
    ends = series.last_months[0] + series.months * places
    values = np.append(series.observed, np.full(len(places) - count, np.nan))
    over = {"level": 0, "log": 0, "yoy": per_year}.get(series.transform, 1)
    days = period_days(Dated(ends, values), series.months, {})
    effect = calendar_part(values, *days, country, per_year, over)
    return replace(series, last_months=ends, values=effect, known=np.ones(len(places)))


def adjusted_like(dated: Dated, relative: Prepared, months: int, units: str) -> Dated:
    """Levels without the season that an office takes out of a close relative, such as the price of
    petrol and its part of the CPI. `relative` holds the changes in the log of the adjusted series.

    A period's season is the mean gap between the two changes at that time of the years before it.
    """
    if units != "level" or not (isinstance(relative, SlowSeries) and relative.months == months):
        raise Unavailable("'season_from' needs its levels, and a series with periods as long")
    with np.errstate(all="ignore"):
        gaps = np.diff(np.log(dated.values), prepend=np.nan) - relative.at(dated.ends) / 100
    season, per_year = np.full(len(gaps), np.nan), 12 // months
    for first in range(per_year):
        own = gaps[first::per_year]
        held = np.isfinite(own)
        totals, before = np.append(0, own[held].cumsum()), held.cumsum() - held
        count = np.minimum(before, _YEARS_OF_GAPS)
        season[first::per_year] = (totals[before] - totals[before - count]) / np.where(
            count, count, np.nan
        )
    factors = np.where(np.isnan(season), np.nan, np.exp(-np.nancumsum(season)))
    so_far = None if dated.so_far is None else dated.so_far * factors
    return dated._replace(values=dated.values * factors, so_far=so_far)
