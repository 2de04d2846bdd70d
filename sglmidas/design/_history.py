"""One stored series: all its vintages, and its values as they stood on a day."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sglmidas._calendar import MONTHS, Period, day_from, day_number, month_of, month_start
from sglmidas._errors import ConfigError
from sglmidas._util._arrays import Floats, Ints
from sglmidas.store import _vintages
from sglmidas.store._bases import FOREVER, BaseChange, Rows
from sglmidas.store._links import ESTIMATED, NewBase
from sglmidas.store._releases import usual_lag
from sglmidas.store._stated_bases import settled

#: Back-filled values are dated by so many of the series' earliest real releases.
_EARLIEST_RELEASES = 24


class Observed(NamedTuple):
    """One series on one day, in the order of its periods. Days count from 1970-01-01."""

    series_id: str
    frequency: str
    advice: str | None  # the provider's transform
    ends: Ints  # each period's last day
    months: Ints  # the month of that day
    values: Floats
    released: Ints
    assumed: bool = False  # some release dates come from a publication lag
    backfilled: bool = False  # taken from a later vintage
    #: What a reader must know of these values, each a phrase that names the series.
    caveats: tuple[str, ...] = ()

    def take(self, rows: NDArray[np.bool_] | Ints, assumed: bool = False) -> "Observed":
        """Some of the periods."""
        return Observed(
            self.series_id,
            self.frequency,
            self.advice,
            self.ends[rows],
            self.months[rows],
            self.values[rows],
            self.released[rows],
            assumed=assumed or self.assumed,
            backfilled=self.backfilled,
            caveats=self.caveats,
        )


@dataclass(frozen=True)
class History:
    """Every row of one series in `vintages`, as it was given, by period and then release."""

    rows: Observed
    valid_until: Ints  # the day of the period's next row; a withdrawal is never valid
    assumed: NDArray[np.bool_]
    first_release: NDArray[np.bool_]
    #: Its links and doubts, with what the user has settled.
    base_changes: tuple[BaseChange, ...] = ()
    #: The same as the store holds them.
    stored_changes: tuple[BaseChange, ...] = ()

    def on(self, day: int) -> Observed | None:
        """The series as known at the end of a `day_number`, linked where its base changes."""
        series = self._held_on(day)
        return None if series is None else self._linked(series, day)

    def links_on(self, day: int) -> list[BaseChange]:
        """The links that change the values of a day, in the order in which they are applied."""
        links = (c for c in self.base_changes if c.outcome == "linked" and c.factor != 1)
        return [link for link in links if link.stands_on(day)]

    def estimates_change(self, first: Period, last: Period, day: int) -> bool:
        """Whether a link has put an estimate in the place of the change of any of these periods."""
        links = (link for link in self.links_on(day) if link.stated == ESTIMATED)
        return any(first.start <= day_from(link.period) <= last.start for link in links)

    def estimates_units(self, then: int, now: int) -> bool:
        """Whether an estimated link stands on the day `now`, but not on the day `then`."""
        return any(c.stated == ESTIMATED and not c.stands_on(then) for c in self.links_on(now))

    def as_stored(self) -> "History":
        """Without what the user has settled."""
        return replace(self, base_changes=self.stored_changes)

    def _held_on(self, day: int) -> Observed | None:
        known = ((self.rows.released <= day) & (self.valid_until > day)).nonzero()[0]
        return self.rows.take(known, bool(self.assumed[known].any())) if len(known) else None

    def _linked(self, series: Observed, day: int) -> Observed:
        """With the links and doubts of a day, as far as its periods reach them."""
        changes = [c for c in self.base_changes if c.stands_on(day) and c.period <= series.ends[-1]]
        if not changes:
            return series
        values = series.values
        for link in (change for change in changes if change.outcome == "linked"):
            values = values * link.factors(series.ends, series.released)
        caveats = tuple(change.describe(series.series_id) for change in changes)
        return series._replace(values=values, caveats=caveats)

    @property
    def began(self) -> int:
        """The day of the first vintage."""
        return int(self.rows.released.min())

    def lags(self, day: int | None = None) -> Ints:
        """Days from each period's end to its first release, for those released by `day`."""
        firsts = self.first_release & (True if day is None else self.rows.released <= day)
        return (self.rows.released - self.rows.ends)[firsts]

    def backfill(self, default_lag: int, day: int = FOREVER) -> Observed | None:
        """The first vintage, with each period dated by the series' usual publication lag.

        It has the periods that would have been out by `day`, and the seams among those.
        """
        if (first := self._held_on(self.began)) is None:
            return None
        lag = usual_lag(self.lags()[:_EARLIEST_RELEASES])
        released = first.ends + (default_lag if lag is None else lag)
        first = first._replace(released=released, backfilled=True).take(released <= day)
        return self._linked(first, self.began) if len(first.ends) else None


def history_of(
    part: pl.DataFrame,
    series: _vintages.Description,
    changes: list[BaseChange],
    *,
    new_base: tuple[date, ...] = (),
    new_base_released: tuple[date, ...] = (),
    new_base_factor: tuple[float, ...] = (),
    true_step: tuple[date, ...] = (),
) -> History:
    """A series' history, from its rows of store/panel.sql and its changes of base.

    The other arguments are the `Facts` with which the user settles its seams.
    """
    starts, ends, months, released, valid_until = (
        part[name].to_numpy().astype(np.int64)
        for name in ("starts", "ends", "month", "released", "valid_until")
    )
    rows = Observed(*series, ends, months, part["value"].to_numpy(), released)
    assumed, first_release = part["assumed"].to_numpy(), part["first_release"].to_numpy()
    stored = tuple(changes)
    if new_base or true_step:
        _check_periods(series, day_from(int(starts[0])), new_base, true_step)
        _check_releases(rows, new_base, new_base_released)
        days = map(day_number, new_base), map(day_number, new_base_released)
        bases = [NewBase(*base) for base in zip_longest(*days, new_base_factor)]
        stated = bases, [*map(day_number, true_step)]
        changes = settled(Rows(starts, rows.values, released, valid_until), changes, *stated)
    return History(rows, valid_until, assumed, first_release, tuple(changes), stored)


def _check_releases(rows: Observed, periods: tuple[date, ...], days: tuple[date, ...]) -> None:
    revising = rows.released[1:][np.diff(rows.ends) == 0]
    for period, day in zip(periods, days, strict=False):
        nearest = day_from(rows.released[np.abs(rows.released - day_number(day)).argmin()])
        if nearest != day:
            raise ConfigError(
                f"series.csv: the new_base_released of {rows.series_id} is {day}, but none of its "
                f"values was released then. The nearest release that is held is of {nearest}."
            )
        if not (rows.released[rows.ends >= day_number(period)] <= day_number(day)).any():
            raise ConfigError(
                f"series.csv: the new_base_released of {rows.series_id} is {day}, but no value "
                f"from its new_base, {period}, on was out by then. Give the day of a later release."
            )
        beside = _releases_beside(rows, period, day)
        if day_number(day) not in beside and day_number(day) not in revising:
            raise ConfigError(
                f"series.csv: the new_base_released of {rows.series_id} is {day}, but that release "
                f"revises nothing, and gives no value beside its new_base, {period}. The last "
                f"before it that does is of {day_from(int(beside.max()))}."
            )


def _releases_beside(rows: Observed, period: date, day: date) -> Ints:
    """The releases up to a day that gave the last value before a period, or the first from it."""
    start, is_out = day_number(period), rows.released <= day_number(day)
    ends = np.unique(rows.ends[is_out & (np.abs(rows.values) > 0)])
    low, high = ends[ends < start].max(initial=-FOREVER), ends[ends >= start].min(initial=FOREVER)
    return rows.released[is_out & (rows.ends >= low) & (rows.ends <= high)]


def _check_periods(
    series: _vintages.Description,
    first: date,
    new_base: tuple[date, ...],
    true_step: tuple[date, ...],
) -> None:
    """Refuse a day that starts no period of the series. One that is not out yet may be stated."""
    name, frequency = series.series_id, series.frequency
    for column, days in ("new_base", new_base), ("true_step", true_step):
        for day in days:
            if day < first:
                raise ConfigError(
                    f"series.csv: the {column} of {name} is {day}, but {name} only begins on "
                    f"{first}. Give the first period after the seam."
                )
            start = day
            if months := MONTHS.get(frequency):
                start = month_start(month_of(day) - (month_of(day) - month_of(first)) % months)
            elif frequency == "weekly":
                start = day - timedelta((day - first).days % 7)
            if start != day:
                raise ConfigError(
                    f"series.csv: the {column} of {name} is {day}, but {name} is {frequency} and "
                    f"none of its periods starts then. The one with that day starts on {start}."
                )
