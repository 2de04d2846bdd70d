"""A predictor or the target in one vintage: aggregated, transformed, and ready to be lagged."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import MONTHS, Period, month_end
from sglmidas._config import UNIT_SUFFIXES
from sglmidas.design._panel import Ints, Observed, Vintage, day_from, day_number, per_year
from sglmidas.design._transforms import GROWTH, Floats, convert, transform

#: A daily series that stops this near a month's end has met a weekend or a holiday.
_CLOSED_DAYS = 3
#: A daily lag older than this is a hole in the series, not a holiday.
_HOLE_DAYS = 14


class Unavailable(Exception):
    """Why a series cannot be used on a day."""


class Recipe(NamedTuple):
    """How a track is made from stored series."""

    series: str
    transform: str
    minus: str | None = None
    aggregate: str = "mean"
    whole_months: bool = False


class Track(NamedTuple):
    """Values that end with the last one known.

    Monthly and slower tracks lie on a grid, with NaN in its holes, and `stamps` are each period's
    last month. Daily and weekly tracks have `months` 0, and `stamps` are each period's last day.
    """

    months: int
    stamps: Ints
    values: Floats
    transform: str
    sources: tuple[Observed, ...]
    #: If the last month is incomplete: every month as it stood that far in.
    so_far: Floats | None = None

    @property
    def last_day(self) -> int:
        last = int(self.stamps[-1])
        return day_number(month_end(last)) if self.months else last

    @property
    def last_period(self) -> Period:
        """For a monthly or slower track."""
        return Period(int(self.stamps[-1]) // self.months, self.months)

    @property
    def last_released(self) -> int:
        return max(int(source.released.max()) for source in self.sources)

    def edge(self, last_month: int) -> int:
        """How far the data end before the end of a period: in months, or days for fast tracks."""
        end = last_month if self.months else day_number(month_end(last_month))
        return max(end - int(self.stamps[-1]), 0)

    def lags(self, last_months: Ints, edge: int, count: int) -> Floats:
        """For periods ending in `last_months`, the `count` values up to `edge` before each end."""
        if self.months:
            newest = (last_months - edge - self.stamps[0]) // self.months
        else:
            ends = (last_months - 1970 * 12 + 1).astype("datetime64[M]").astype("datetime64[D]")
            anchors = ends.astype(np.int64) - 1 - edge
            newest = np.searchsorted(self.stamps, anchors, side="right") - 1
            newest = np.where(anchors - self.stamps[newest] > _HOLE_DAYS, -1, newest)
        places = newest[:, None] - np.arange(count)
        inside = (places >= 0) & (places < len(self.values))
        lags = np.where(inside, self.values.take(places, mode="clip"), np.nan)
        if self.so_far is not None and last_months[-1] - edge == self.stamps[-1]:
            lags[:, 0] = np.where(inside[:, 0], self.so_far.take(newest, mode="clip"), np.nan)
        return lags


@cache
def stored_names(series_id: str, wanted: str) -> dict[str, str]:
    """The stored series that can serve a request, best first, each with the units it is in."""
    others = {
        series_id + suffix: units
        for suffix, units in UNIT_SUFFIXES.items()
        if units == wanted or (units in GROWTH and wanted in GROWTH)
    }
    ranked = sorted(others.items(), key=lambda item: item[1] != wanted)
    return {series_id: "level", **dict(ranked)}


def track(vintage: Vintage, recipe: Recipe) -> Track:
    made = vintage.memo.get(recipe)
    if not isinstance(made, Track):
        made = vintage.memo[recipe] = _make(vintage, recipe)
    return made


def _make(vintage: Vintage, recipe: Recipe) -> Track:
    observed, units, sources = _find(vintage, recipe)
    wanted = recipe.transform
    if wanted == "provider":
        if observed.advice is None:
            raise Unavailable("its provider names no transform")
        wanted = observed.advice
    so_far = None
    months = MONTHS.get(observed.frequency, 0 if recipe.aggregate == "none" else 1)
    rate = 12 / months if months else per_year(observed.frequency)
    if observed.frequency in MONTHS:
        stamps, levels = _on_grid(observed.months, observed.values, months)
    elif months:
        if units != "level":
            raise Unavailable(f"{observed.series_id} must be in levels to be aggregated to months")
        stamps, levels, so_far = _by_month(observed, recipe.aggregate, day_number(vintage.day))
        if recipe.whole_months and so_far is not None:
            levels[-1] = np.nan
    elif observed.frequency == "weekly":
        stamps, levels = _on_grid(observed.ends, observed.values, 7)
    else:
        stamps, levels = observed.ends, observed.values
    if units == "level":
        values = transform(levels, wanted, rate)
        so_far = None if so_far is None else transform(levels, wanted, rate, so_far)
    else:
        values = convert(levels, units, wanted, rate)
    known = np.isfinite(values).nonzero()[0]
    if not len(known):
        raise Unavailable(f"the transform '{wanted}' gives no value")
    keep = slice(known[0], known[-1] + 1)
    complete = so_far is None or known[-1] + 1 < len(values)
    partial = None if complete or so_far is None else so_far[keep]
    return Track(months, stamps[keep], values[keep], wanted, sources, partial)


def _find(vintage: Vintage, recipe: Recipe) -> tuple[Observed, str, tuple[Observed, ...]]:
    if recipe.minus is None:
        for name, units in stored_names(recipe.series, recipe.transform).items():
            if name in vintage.series:
                return vintage.series[name], units, (vintage.series[name],)
    elif recipe.series in vintage.series and recipe.minus in vintage.series:
        left, right = vintage.series[recipe.series], vintage.series[recipe.minus]
        if left.frequency != right.frequency:
            raise Unavailable(f"it subtracts a {right.frequency} from a {left.frequency} series")
        _, ours, theirs = np.intersect1d(left.ends, right.ends, True, return_indices=True)
        if len(ours):
            gap = left.take(ours)._replace(values=left.values[ours] - right.values[theirs])
            return gap, "level", (left, right)
    raise Unavailable("no vintage yet")


def _on_grid(stamps: Ints, values: Floats, step: int) -> tuple[Ints, Floats]:
    if step < 7 and stamps[-1] - stamps[0] == step * (len(stamps) - 1):
        return stamps, values
    # Counting back from the end, and rounding, takes in a weekly stamp that a holiday moved.
    back = (stamps[-1] - stamps + step // 2) // step
    grid = np.full(back[0] + 1, np.nan)
    grid[back[0] - back] = values
    return stamps[-1] - step * np.arange(back[0], -1, -1), grid


def _by_month(observed: Observed, how: str, today: int) -> tuple[Ints, Floats, Floats | None]:
    """Aggregate days or weeks to months; a week belongs to the month in which it ends."""
    place = observed.months - observed.months[0]
    stamps = observed.months[0] + np.arange(place[-1] + 1)

    def aggregate(rows: Ints | slice) -> Floats:
        where, values = place[rows], observed.values[rows]
        counts = np.bincount(where, minlength=len(stamps))
        if how == "last":
            result = values.take(np.cumsum(counts) - 1, mode="clip")
        else:
            parts = np.maximum(counts, 1) if how == "mean" else 1
            result = np.bincount(where, values, len(stamps)) / parts
        return np.where(counts > 0, result, np.nan)

    last, end = int(observed.ends[-1]), day_number(month_end(int(stamps[-1])))
    if observed.frequency == "weekly":
        complete = last + 7 > end
    else:
        complete = end - last <= _CLOSED_DAYS and today >= end
    if complete:
        return stamps, aggregate(slice(None)), None
    starts = (observed.months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]")
    day_of_month = observed.ends - starts.astype(np.int64) + 1
    reach = day_from(last).day
    if observed.frequency == "weekly":  # as many weeks as this month has so far
        reach = 7 * -(-reach // 7)
    return stamps, aggregate(slice(None)), aggregate(np.flatnonzero(day_of_month <= reach))
