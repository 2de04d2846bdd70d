"""A predictor or the target in one vintage: aggregated, transformed, and ready to be lagged."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import MONTHS, Period, month_end
from sglmidas.design._panel import Ints, Observed, Vintage, day_from, day_number, per_year
from sglmidas.design._transforms import GROWTH, Floats, convert, transform
from sglmidas.settings._series import UNIT_SUFFIXES

#: A daily series that stops this near a month's end has met a weekend or a holiday.
_CLOSED_DAYS = 3
#: A daily lag older than this is a hole in the series, not a holiday.
_HOLE_DAYS = 14


class Unavailable(Exception):
    """Why a series cannot be used on a day."""


class Recipe(NamedTuple):
    """How a `Prepared` series is made from stored series."""

    series: str
    transform: str
    minus: str | None = None
    aggregate: str = "mean"
    whole_months: bool = False


class RaggedEdge(NamedTuple):
    """How far a series ends before a period does: a slow one in months, a fast one in days."""

    months: int = 0
    days: int = 0


@dataclass(frozen=True)
class Prepared(ABC):
    """A series' transformed values, oldest first, up to the last one that is known."""

    values: Floats
    transform: str
    sources: tuple[Observed, ...]

    @property
    def last_released(self) -> int:
        """The `day_number` of the latest release that it rests on."""
        return max(int(source.released.max()) for source in self.sources)

    @property
    @abstractmethod
    def last_day(self) -> date:
        """The end of the last value's period."""

    @abstractmethod
    def edge(self, period: Period) -> RaggedEdge:
        """How much of the time up to the end of `period` the series lacks."""

    @abstractmethod
    def lags(self, last_months: Ints, edge: RaggedEdge, count: int) -> Floats:
        """(periods, count) for periods that end in `last_months`: the values up to `edge` before
        each end, most recent first, and NaN where there is none."""

    def _back_from(self, newest: Ints, count: int) -> Floats:
        places = newest[:, None] - np.arange(count)
        inside = (places >= 0) & (places < len(self.values))
        return np.where(inside, self.values.take(places, mode="clip"), np.nan)


@dataclass(frozen=True)
class SlowSeries(Prepared):
    """Months, quarters or years on a regular grid, with NaN in its holes."""

    months: int  # in one of its periods
    last_months: Ints  # of each period
    #: If the last month is incomplete: every month as it stood that far in.
    so_far: Floats | None = None

    @property
    def last_day(self) -> date:
        return month_end(int(self.last_months[-1]))

    @property
    def last_period(self) -> Period:
        return Period(int(self.last_months[-1]) // self.months, self.months)

    def edge(self, period: Period) -> RaggedEdge:
        return RaggedEdge(months=max(period.last_month - int(self.last_months[-1]), 0))

    def lags(self, last_months: Ints, edge: RaggedEdge, count: int) -> Floats:
        newest = (last_months - edge.months - self.last_months[0]) // self.months
        lags = self._back_from(newest, count)
        if self.so_far is not None and last_months[-1] - edge.months == self.last_months[-1]:
            lags[:, 0] = replace(self, values=self.so_far)._back_from(newest, 1)[:, 0]
        return lags

    def at(self, last_months: Ints) -> Floats:
        """The value of the latest period that has ended in each of these months."""
        return self.lags(last_months, RaggedEdge(), 1)[:, 0]


@dataclass(frozen=True)
class FastSeries(Prepared):
    """Days or weeks that are lagged as they are, without being aggregated to months."""

    last_days: Ints  # of each period, as a `day_number`

    @property
    def last_day(self) -> date:
        return day_from(self.last_days[-1])

    def edge(self, period: Period) -> RaggedEdge:
        return RaggedEdge(days=max((period.end - self.last_day).days, 0))

    def lags(self, last_months: Ints, edge: RaggedEdge, count: int) -> Floats:
        anchors = _first_days(last_months + 1) - 1 - edge.days
        newest = np.searchsorted(self.last_days, anchors, side="right") - 1
        in_hole = anchors - self.last_days[newest] > _HOLE_DAYS
        return self._back_from(np.where(in_hole, -1, newest), count)


def _first_days(months: Ints) -> Ints:
    days = (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]")
    return days.astype(np.int64)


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


def prepare(vintage: Vintage, recipe: Recipe) -> Prepared:
    """Follow a recipe, once a vintage. Raises `Unavailable` if the series cannot be had."""
    made = vintage.memo.get(recipe)
    if not isinstance(made, Prepared):
        made = vintage.memo[recipe] = _make(vintage, recipe)
    return made


def _make(vintage: Vintage, recipe: Recipe) -> Prepared:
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
        ends, levels = _on_grid(observed.months, observed.values, months)
    elif months:
        if units != "level":
            raise Unavailable(f"{observed.series_id} must be in levels to be aggregated to months")
        ends, levels, so_far = _by_month(observed, recipe.aggregate, day_number(vintage.day))
        if recipe.whole_months and so_far is not None:
            levels[-1] = np.nan
    elif observed.frequency == "weekly":
        ends, levels = _on_grid(observed.ends, observed.values, 7)
    else:
        ends, levels = observed.ends, observed.values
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
    if not months:
        return FastSeries(values[keep], wanted, sources, ends[keep])
    return SlowSeries(values[keep], wanted, sources, months, ends[keep], partial)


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


def _on_grid(ends: Ints, values: Floats, step: int) -> tuple[Ints, Floats]:
    if step < 7 and ends[-1] - ends[0] == step * (len(ends) - 1):
        return ends, values
    # Counting back from the end, and rounding, takes in a weekly date that a holiday moved.
    back = (ends[-1] - ends + step // 2) // step
    grid = np.full(back[0] + 1, np.nan)
    grid[back[0] - back] = values
    return ends[-1] - step * np.arange(back[0], -1, -1), grid


def _by_month(observed: Observed, how: str, today: int) -> tuple[Ints, Floats, Floats | None]:
    """Aggregate days or weeks to months; a week belongs to the month in which it ends."""
    place = observed.months - observed.months[0]
    ends = observed.months[0] + np.arange(place[-1] + 1)

    def aggregate(rows: Ints | slice) -> Floats:
        where, values = place[rows], observed.values[rows]
        counts = np.bincount(where, minlength=len(ends))
        if how == "last":
            result = values.take(np.cumsum(counts) - 1, mode="clip")
        else:
            parts = np.maximum(counts, 1) if how == "mean" else 1
            result = np.bincount(where, values, len(ends)) / parts
        return np.where(counts > 0, result, np.nan)

    last, end = int(observed.ends[-1]), day_number(month_end(int(ends[-1])))
    if observed.frequency == "weekly":
        complete = last + 7 > end
    else:
        complete = end - last <= _CLOSED_DAYS and today >= end
    if complete:
        return ends, aggregate(slice(None)), None
    day_of_month = observed.ends - _first_days(observed.months) + 1
    reach = day_from(last).day
    if observed.frequency == "weekly":  # as many weeks as this month has so far
        reach = 7 * -(-reach // 7)
    return ends, aggregate(slice(None)), aggregate(np.flatnonzero(day_of_month <= reach))
