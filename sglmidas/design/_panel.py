"""All vintages of the series that a config uses, and the view of them on one day."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sglmidas._calendar import MONTHS
from sglmidas._util._arrays import Floats
from sglmidas.settings._series import DataSettings
from sglmidas.store import _vintages
from sglmidas.store._bases import BaseChange, Rows, link
from sglmidas.store._database import Connection
from sglmidas.store._releases import usual_lag

if TYPE_CHECKING:
    from sglmidas._config import Config

#: An array of int64, of any shape.
Ints = NDArray[np.int64]

_EPOCH = date(1970, 1, 1)
#: Back-filled values are dated by so many of the series' earliest real releases.
_EARLIEST_RELEASES = 24


def day_number(day: date) -> int:
    """Days since 1970-01-01."""
    return (day - _EPOCH).days


def day_from(number: int) -> date:
    """The date of a `day_number`."""
    return _EPOCH + timedelta(days=int(number))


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


@dataclass
class Vintage:
    """What was known at the end of a day. Designs see the data through this class alone."""

    day: date
    series: dict[str, Observed]
    #: What the design code has derived from `series`, shared by the models of that day.
    memo: dict[object, object] = field(default_factory=dict)


class Panel:
    """The store's rows for one config, held in arrays so that a day's view costs little."""

    def __init__(self, connection: Connection, config: "Config", ingest_id: int) -> None:
        self.config = config
        self.specification = config.specification()
        self.ingest_id = ingest_id
        held = _vintages.descriptions(connection, ingest_id)
        read = {series.series_id: series for series in held if config.reads(series.series_id)}
        rows = _vintages.vintage_rows(connection, ingest_id, list(read))
        changes = _vintages.base_changes(connection, ingest_id)
        self.histories = {
            name: _history(part, read[name], changes.get(name, []))
            for (name,), part in rows.partition_by("series_id", as_dict=True).items()
        }
        self._fingerprints: dict[date, str] = {}

    def as_of(self, day: date, *, backfill: bool = False) -> Vintage:
        """With `backfill`, a series that had no vintage yet is cut from its first one."""
        number = day_number(day)
        series = {}
        for name, history in self.histories.items():
            known = history.on(number)
            if known is None and backfill and history.began > number:
                first = self._backfill(history)
                if first is not None and first.released[0] <= number:
                    known = first.take(first.released <= number)
            if known is not None:
                series[name] = known
        return Vintage(day, series)

    def _backfill(self, history: History) -> Observed | None:
        rows = history.rows
        return history.backfill(self.config.publication_lag(rows.series_id, rows.frequency))

    def fingerprint(self, day: date = date.max) -> str:
        """A checksum of all that a run can read by `day`, whatever files it came from."""
        if day not in self._fingerprints:
            digest = hashlib.sha256()
            for part in self._readable(day_number(day)):
                digest.update(
                    part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
                )
            self._fingerprints[day] = digest.hexdigest()
        return self._fingerprints[day]

    def _readable(self, day: int) -> Iterator[object]:
        config = self.config
        backfills = any(m.matrix.backfill for n in config.models for m in config.parts(n).values())
        for name, history in self.histories.items():
            known = history.rows.released <= day
            parts = [history.rows.take(known)]
            if backfills and (first := self._backfill(history)) is not None:
                parts.append(first.take(first.released <= min(day, history.began - 1)))
            for rows in (rows for rows in parts if len(rows.values)):
                yield name, rows.frequency, rows.advice, len(rows.ends)
                yield from (rows.ends, rows.released, np.nan_to_num(rows.values, nan=np.inf))
            if (assumed := history.assumed[known]).any():
                yield assumed
            for change in history.base_changes:
                if change.released <= day:
                    yield change.describe(name), change.ended if change.ended <= day else None


_last_panel: dict[tuple[str, str], Panel] = {}


def panel_of(connection: Connection, config: "Config", ingest_id: int | None = None) -> Panel:
    """The panel after an ingestion, by default the latest. The stages of a command share one."""
    ingest_id = _vintages.last_ingestion(connection) if ingest_id is None else ingest_id
    key = _vintages.state_mark(connection, ingest_id), config.specification()
    if (panel := _last_panel.get(key)) is None:
        _last_panel.clear()
        panel = _last_panel[key] = Panel(connection, config, ingest_id)
    return panel


class KnownData:
    """A panel up to one day. Models read data through this, which leads to no later day."""

    def __init__(self, panel: Panel, day: date) -> None:
        self._panel, self.day = panel, day
        self.settings: DataSettings = panel.config
        self._vintages: dict[bool, Vintage] = {}

    def vintage(self, backfill: bool = False) -> Vintage:
        """What was known at the end of the day; see `Panel.as_of`."""
        if backfill not in self._vintages:
            self._vintages[backfill] = self._cut(backfill)
        return self._vintages[backfill]

    def _cut(self, backfill: bool) -> Vintage:
        return self._panel.as_of(self.day, backfill=backfill)

    def earlier(self, day: date) -> "KnownData":
        """The same data up to an earlier day."""
        return KnownData(self._panel, min(day, self.day))


def _history(
    part: pl.DataFrame, series: _vintages.Description, changes: list[BaseChange]
) -> History:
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


def per_year(frequency: str) -> float:
    """How many values a series has in a year; days are trading days."""
    return {"daily": 252.0, "weekly": 52.0}.get(frequency) or 12 / MONTHS[frequency]
