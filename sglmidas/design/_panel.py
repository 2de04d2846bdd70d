"""All vintages of the series that a config uses, and the view of them on one day."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import polars as pl

from sglmidas._calendar import MONTHS, Period, day_number
from sglmidas.design._fingerprint import Fingerprints, Rows
from sglmidas.design._history import History, Observed, history_of
from sglmidas.settings._data import DataSettings
from sglmidas.settings._facts import NO_FACTS, Facts
from sglmidas.store import _vintages
from sglmidas.store._database import Connection
from sglmidas.store._identities import stale_ids
from sglmidas.store._outside import outside_sources, pooled_nowcasts


@dataclass
class Vintage:
    """What was known at the end of a day. Designs see the data through this class alone."""

    day: date
    series: dict[str, Observed]
    settings: DataSettings | None = None  # without them, nothing is stated of any series
    #: The series that other days of the same panel have lately prepared; see `prepare`.
    recent: dict[object, Any] = field(default_factory=dict)
    #: What the design code has derived from `series`, shared by the models of that day.
    memo: dict[object, object] = field(default_factory=dict)

    def facts_of(self, series_id: str) -> Facts:
        """What the user has stated of a series."""
        return self.settings.facts_of(series_id) if self.settings else NO_FACTS

    def with_series(self, series: dict[str, Observed]) -> "Vintage":
        """The same day and facts, with other values."""
        return Vintage(self.day, series, self.settings, self.recent)


Settings = TypeVar("Settings", bound=DataSettings, covariant=True)
Wanted = TypeVar("Wanted", bound=DataSettings)


class Panel(Generic[Settings]):
    """The store's rows for one config, held in arrays so that a day's view costs little."""

    def __init__(self, connection: Connection, config: Settings, ingest_id: int) -> None:
        self.config = config
        self.specification = config.specification()
        self.ingest_id = ingest_id
        held = _vintages.descriptions(connection, ingest_id)
        self.held = [series.series_id for series in held]  # also those that it does not read
        read = {series.series_id: series for series in held if config.reads(series.series_id)}
        rows = _vintages.vintage_rows(connection, ingest_id, list(read))
        changes = _vintages.base_changes(connection, ingest_id)
        self.histories: dict[str, History] = {}
        for (name,), part in rows.partition_by("series_id", as_dict=True).items():
            facts = config.facts_of(name)
            seams = facts.model_dump(
                include={"new_base", "new_base_released", "new_base_factor", "true_step"}
            )
            self.histories[name] = history_of(part, read[name], changes.get(name, []), **seams)
        #: Of each id that is no longer fed: the day of its last release, and what to say from then.
        self._stale = {
            name: (int(self.histories[name].rows.released.max()), phrase)
            for name, phrase in stale_ids(connection).items()
            if name in self.histories
        }
        #: The outside nowcasts that its pools hold, by source, period and day.
        self.outside = pooled_nowcasts(connection, ingest_id, config.pooled_sources)
        self.outside_held = outside_sources(connection) if config.pooled_sources else []
        self._recent: dict[object, Any] = {}

    def as_of(self, day: date, *, backfill: bool = False) -> Vintage:
        """With `backfill`, a series that had no vintage yet is cut from its first one."""
        number = day_number(day)
        series = {}
        for name, history in self.histories.items():
            known = history.on(number)
            if known is None and backfill and history.began > number:
                known = self._backfill(history, number)
            if known is not None:
                series[name] = known
        for name, (since, phrase) in self._stale.items():
            if since <= number and name in series:
                series[name] = series[name]._replace(caveats=(*series[name].caveats, phrase))
        return Vintage(day, series, self.config, self._recent)

    def target_as_of(self, day: date) -> Vintage:
        """Only the series of the target, which costs less."""
        own = filter(self.config.target.covers, self.histories)
        known = {
            name: series for name in own if (series := self.histories[name].on(day_number(day)))
        }
        return Vintage(day, known, self.config, self._recent)

    def _backfill(self, history: History, day: int) -> Observed | None:
        rows = history.rows
        return history.backfill(self.config.publication_lag(rows.series_id, rows.frequency), day)

    def fingerprint(self, day: date = date.max) -> str:
        """A checksum of all that a run can read by `day`, whatever files it came from."""
        return self._fingerprints.on(day_number(day))

    @cached_property
    def _fingerprints(self) -> Fingerprints:
        return Fingerprints(self._readable())

    def _readable(self) -> Iterator[Rows]:
        for since, phrase in self._stale.values():
            yield phrase, np.array([since], np.int64), ()
        for (source,), said in self.outside.group_by("source"):
            days, periods = (said[name].cast(pl.Int64).to_numpy() for name in ("as_of", "period"))
            yield ("outside", source), days, (periods, said["value"].to_numpy())
        for name, settled in self.histories.items():
            history = settled.as_stored()  # what the user has settled is part of the config
            rows = history.rows
            about, values = (
                (name, rows.frequency, rows.advice),
                np.nan_to_num(rows.values, nan=np.inf),
            )
            yield about, rows.released, (rows.ends, values, history.assumed.astype(np.int64))
            if self.config.backfills and (first := self._backfill(history, history.began - 1)):
                yield (about, "backfilled"), first.released, (first.ends, first.values)
                for doubt in (c for c in history.base_changes if c.released == history.began):
                    yield (
                        (about, doubt.describe(name)),
                        first.released[first.ends >= doubt.period][:1],
                        (),
                    )
            for day in {
                day for change in history.base_changes for day in (change.released, change.ended)
            }:
                known = history.on(day)
                yield (about, known and known.caveats), np.array([day], np.int64), ()


_last_panel: dict[tuple[str, str], Panel] = {}


def panel_of(connection: Connection, config: Wanted, ingest_id: int | None = None) -> Panel[Wanted]:
    """The panel after an ingestion, by default the latest. The stages of a command share one."""
    ingest_id = _vintages.last_ingestion(connection) if ingest_id is None else ingest_id
    key = (
        _vintages.state_mark(connection, ingest_id) + repr(stale_ids(connection)),
        config.specification(),
    )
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

    def outside_nowcast(self, source: str, period: Period) -> tuple[date, float] | None:
        """A source's last word on a period, and the day of that."""
        said = self._panel.outside.filter(
            pl.col("as_of") <= self.day, source=source, period=period.start
        )
        return said.select("as_of", "value").row(-1) if said.height else None

    def earlier(self, day: date) -> "KnownData":
        """The same data up to an earlier day."""
        return KnownData(self._panel, min(day, self.day))


def per_year(frequency: str) -> float:
    """How many values a series has in a year; days are trading days."""
    return {"daily": 252.0, "weekly": 52.0}.get(frequency) or 12 / MONTHS[frequency]
