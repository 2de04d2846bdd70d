"""All vintages of the series that a config uses, and the view of them on one day."""

import hashlib
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sglmidas._calendar import MONTHS
from sglmidas.design._transforms import Floats
from sglmidas.settings._series import DataSettings
from sglmidas.store._database import Connection, sql_text
from sglmidas.store._merge import last_ingestion

if TYPE_CHECKING:
    from sglmidas._config import Config

Ints = NDArray[np.int64]

_EPOCH = date(1970, 1, 1)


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
    """Every row of one series in `vintages`, by period and then release."""

    rows: Observed
    valid_until: Ints  # the day of the period's next row; a withdrawal is never valid
    assumed: NDArray[np.bool_]
    first_release: NDArray[np.bool_]

    def on(self, day: int) -> Observed | None:
        known = ((self.rows.released <= day) & (self.valid_until > day)).nonzero()[0]
        return self.rows.take(known, bool(self.assumed[known].any())) if len(known) else None

    def backfilled(self, day: int, default_lag: int) -> Observed | None:
        """The first vintage, cut where the series' usual publication lag would have ended it."""
        began = int(self.rows.released.min())
        first = self.on(began)
        if began <= day or first is None:
            return None
        lags = (self.rows.released - self.rows.ends)[self.first_release]
        lag = int(np.median(lags[:24])) if len(lags) else default_lag
        first = first._replace(released=first.ends + lag, backfilled=True)
        return first.take(first.released <= day) if first.released[0] <= day else None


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
        self.ingest_id = ingest_id
        held = connection.frame(
            "SELECT series_id, frequency, transform FROM series WHERE frequency IS NOT NULL"
        )
        described = {row[0]: row for row in held.iter_rows() if config.reads(row[0])}
        latest = last_ingestion(connection)
        table = "vintages" if ingest_id == latest else f"vintages_held({ingest_id:d}, $1)"
        rows = connection.frame(sql_text("store/panel").format(vintages=table), list(described))
        self.histories = {
            str(name): _history(part, *described[name])
            for (name,), part in rows.partition_by("series_id", as_dict=True).items()
        }

    def as_of(self, day: date, *, backfill: bool = False) -> Vintage:
        number = day_number(day)
        series = {}
        for name, history in self.histories.items():
            known = history.on(number)
            if known is None and backfill:
                lag = self.config.publication_lag(name, history.rows.frequency)
                known = history.backfilled(number, lag)
            if known is not None:
                series[name] = known
        return Vintage(day, series)

    def fingerprint(self, day: date = date.max) -> str:
        """A checksum of the rows released up to `day`, whatever files they came from."""
        digest = hashlib.sha256()
        for name, history in self.histories.items():
            rows = history.rows.take(history.rows.released <= day_number(day))
            if len(rows.values):
                digest.update(repr((name, rows.frequency, rows.advice, len(rows.ends))).encode())
                for array in (rows.ends, rows.released, np.nan_to_num(rows.values, nan=np.inf)):
                    digest.update(array.tobytes())
        return digest.hexdigest()


class KnownData:
    """A panel up to one day. Models read data through this, which leads to no later day."""

    def __init__(self, panel: Panel, day: date) -> None:
        self._panel, self.day = panel, day
        self.settings: DataSettings = panel.config
        self._vintages: dict[bool, Vintage] = {}

    def vintage(self, backfill: bool = False) -> Vintage:
        if backfill not in self._vintages:
            self._vintages[backfill] = self._panel.as_of(self.day, backfill=backfill)
        return self._vintages[backfill]

    def earlier(self, day: date) -> "KnownData":
        return KnownData(self._panel, min(day, self.day))


def _history(part: pl.DataFrame, series_id: str, frequency: str, advice: str | None) -> History:
    ends, months, released, valid_until = (
        part[name].to_numpy().astype(np.int64)
        for name in ("ends", "month", "released", "valid_until")
    )
    rows = Observed(series_id, frequency, advice, ends, months, part["value"].to_numpy(), released)
    return History(rows, valid_until, part["assumed"].to_numpy(), part["first_release"].to_numpy())


def per_year(frequency: str) -> float:
    """How many values a series has in a year; days are trading days."""
    return {"daily": 252.0, "weekly": 52.0}.get(frequency) or 12 / MONTHS[frequency]
