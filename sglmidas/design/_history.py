"""One stored series: all its vintages, and its values as they stood on a day."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sglmidas._util._arrays import Floats, Ints
from sglmidas.store import _vintages
from sglmidas.store._bases import BaseChange, Rows, link
from sglmidas.store._releases import usual_lag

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
    """Every row of one series in `vintages`, by period and then release.

    Where the series was linked to a new base, the older periods have one more row, in that base.
    """

    rows: Observed
    valid_until: Ints  # the day of the period's next row; a withdrawal is never valid
    assumed: NDArray[np.bool_]
    first_release: NDArray[np.bool_]
    base_changes: tuple[BaseChange, ...] = ()

    def on(self, day: int) -> Observed | None:
        """The series as known at the end of a `day_number`."""
        known = ((self.rows.released <= day) & (self.valid_until > day)).nonzero()[0]
        if not len(known):
            return None
        series = self.rows.take(known, bool(self.assumed[known].any()))
        changes = [change for change in self.base_changes if change.released <= day < change.ended]
        if not changes:
            return series
        return series._replace(caveats=tuple(c.describe(series.series_id) for c in changes))

    @property
    def began(self) -> int:
        """The day of the first vintage."""
        return int(self.rows.released.min())

    def lags(self, day: int | None = None) -> Ints:
        """Days from each period's end to its first release, for those released by `day`."""
        firsts = self.first_release & (True if day is None else self.rows.released <= day)
        return (self.rows.released - self.rows.ends)[firsts]

    def backfill(self, default_lag: int) -> Observed | None:
        """The first vintage, with each period dated by the series' usual publication lag."""
        if (first := self.on(self.began)) is None:
            return None
        lag = usual_lag(self.lags()[:_EARLIEST_RELEASES])
        released = first.ends + (default_lag if lag is None else lag)
        return first._replace(released=released, backfilled=True)

    def linked(self, change: BaseChange) -> "History":
        """With the periods on the old side of a seam carried into the new base."""
        rows, places = self.rows, np.arange(len(self.valid_until))
        new = link(Rows(rows.ends, rows.values, rows.released, self.valid_until, places), change)
        return History(
            rows.take(new.origins)._replace(values=new.values, released=new.released),
            new.valid_until,
            self.assumed[new.origins],
            self.first_release[new.origins] & (new.released == rows.released[new.origins]),
            self.base_changes,
        )


def history_of(
    part: pl.DataFrame,
    series: _vintages.Description,
    changes: list[BaseChange],
    *,
    new_base: tuple[date, ...] = (),
    true_step: tuple[date, ...] = (),
) -> History:
    """A series' history, from its rows of store/panel.sql and its changes of base."""
    ends, months, released, valid_until = (
        part[name].to_numpy().astype(np.int64)
        for name in ("ends", "month", "released", "valid_until")
    )
    rows = Observed(*series, ends, months, part["value"].to_numpy(), released)
    assumed, first_release = part["assumed"].to_numpy(), part["first_release"].to_numpy()
    history = History(rows, valid_until, assumed, first_release, tuple(changes))
    for change in changes:
        if change.outcome == "linked":
            history = history.linked(change)
    return history
