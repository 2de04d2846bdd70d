"""The target's levels on one day, their continuation by nowcasts, and the measures of both."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import Period
from sglmidas._util._arrays import Floats
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.settings._facts import NO_FACTS
from sglmidas.settings._series import Target

#: A measure is named by one of level, pch, pca, yoy and year, and by its period or year.
Measure = tuple[str, Period]


class Levels(NamedTuple):
    """Whole years of the target, from two before the first period of interest."""

    target: Target
    first: Period
    values: Floats  # NaN where it is not published
    is_index: bool  # chained from growth rates, so that only its ratios mean anything
    limits: tuple[float, float] = (-np.inf, np.inf)  # the floor and the cap
    has_season: bool = False

    def place(self, period: Period) -> int:
        return period.index - self.first.index

    @property
    def per_year(self) -> int:
        return 12 // self.target.months


def year_of(target: Target, period: Period) -> Period:
    """The calendar year, or the fiscal one, in which a period lies."""
    return Period.of(period.start, 12, target.first_month - 1)


def levels_around(target: Target, vintage: Vintage, periods: Sequence[Period]) -> Levels | None:
    """None if neither levels nor growth from one period to the next are held."""
    first = target.period_of((year_of(target, min(periods)) + -2).start)
    ends = np.arange(first.last_month, year_of(target, max(periods)).last_month + 1, target.months)
    in_logs = target.transform not in ("level", "diff", "diff2")
    # An index will do only if no nowcast is in the units of the level.
    names = ["level"] if not in_logs else ["log"] if target.transform == "log" else ["log", "dlog"]
    for name in names:
        with suppress(Unavailable):
            made = prepare(vintage, Recipe.of(target, target.series, transform=name))
            assert isinstance(made, SlowSeries)
            # A stored level that has stopped must not hide growth rates that go on.
            own = prepare(vintage, Recipe.of(target, target.series))
            if made.last_day < own.last_day:
                continue
            values, stated = made.at(ends), vintage.facts_of(target.series).seasonal
            season = not target.is_adjusted and bool(stated or made.is_seasonal)
            if name == "dlog":
                return Levels(target, first, _chained(values), True, has_season=season)
            as_stored = not (target.published_as or target.operands or target.is_adjusted)
            limits = (vintage.facts_of(target.series) if as_stored else NO_FACTS).limits
            return Levels(
                target, first, np.exp(values) if in_logs else values, False, limits, season
            )
    return None


def _chained(changes: Floats) -> Floats:
    """An index over the last unbroken run of log changes, and the period before it."""
    index, held = np.full(len(changes), np.nan), np.flatnonzero(~np.isnan(changes))
    if len(held):
        start = held[np.flatnonzero(np.diff(held, prepend=-2) > 1)[-1]]
        index[max(start - 1, 0)] = 1.0
        index[start : held[-1] + 1] = np.exp(np.cumsum(changes[start : held[-1] + 1]) / 100)
    return index


def continued(levels: Levels, nowcasts: Mapping[Period, Floats], drift: Floats) -> Floats:
    """(k, periods) k paths of levels, from k values of each nowcast.

    A period that is neither published nor nowcast has the level before it, plus `drift`, which is
    (k, periods).
    """
    paths = np.tile(levels.values, (len(drift), 1))
    name, per_year = levels.target.transform, levels.per_year
    for place in np.flatnonzero(np.isnan(levels.values)[1:]) + 1:
        if (value := nowcasts.get(levels.first + int(place))) is None:
            paths[:, place] = paths[:, place - 1] + drift[:, place]
        elif place >= max(per_year, 2):
            earlier = paths[:, place - 1], paths[:, place - 2], paths[:, place - per_year]
            paths[:, place] = _level_from(name, value, *earlier, per_year).clip(*levels.limits)
    return paths


def _level_from(
    transform: str, value: Floats, last: Floats, before: Floats, year_ago: Floats, per_year: int
) -> Floats:
    match transform:
        case "level":
            return value
        case "log":
            return np.exp(value)
        case "diff":
            return last + value
        case "diff2":
            return 2 * last - before + value
        case "pch":
            return last * (1 + value / 100)
        case "pca":
            return last * (1 + value / 100) ** (1 / per_year)
        case "yoy":
            return year_ago * (1 + value / 100)
        case "dlog":
            return last * np.exp(value / 100)
        case "dpch":
            return last * (last / before + value / 100)
    return last * last / before * np.exp(value / 100)  # dlog2


def measures(levels: Levels, paths: Floats, periods: Sequence[Period]) -> dict[Measure, Floats]:
    """For each of the (k, periods) paths, the measures of these periods and of their years.

    Growth is left out for a series that is not above zero, such as a balance.
    """
    found: dict[Measure, Floats] = {}
    n, grows = levels.per_year, not (levels.values <= 0).any()
    for period in periods:
        now = paths[:, (place := levels.place(period))]
        if not levels.is_index:
            found["level", period] = now
        if grows:
            ratio = now / paths[:, place - 1]
            found["pch", period] = 100 * (ratio - 1)
            if levels.target.transform == "pca" or not levels.has_season:  # which would compound
                found["pca", period] = 100 * (ratio**n - 1)
            found["yoy", period] = 100 * (now / paths[:, place - n] - 1)
    for year in dict.fromkeys(year_of(levels.target, period) for period in periods if grows):
        start = levels.place(levels.target.period_of(year.start))
        before, own = paths[:, start - n : start], paths[:, start : start + n]
        found["year", year] = 100 * (own.mean(axis=1) / before.mean(axis=1) - 1)
    return found
