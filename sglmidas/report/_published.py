"""The stored nowcast that a report is about, and what was known on its day."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from sglmidas._calendar import MONTHS, Period, month_end
from sglmidas._config import Config
from sglmidas._errors import ConfigError
from sglmidas.design._matrix import prepare_target
from sglmidas.design._panel import KnownData, Observed, Panel, day_from, day_number
from sglmidas.design._prepared import prepare
from sglmidas.models._protocol import Abilities
from sglmidas.nowcasting._cell import Cell, plan
from sglmidas.report._words import period_name
from sglmidas.store._database import Connection

#: A series' usual publication lag is the median of so many of its latest releases.
_RECENT_RELEASES = 12


@dataclass(frozen=True)
class PublishedNowcast:
    run_id: str
    created_at: datetime
    version: str
    model: str
    panel: Panel  # the run's own config, and the data held when it ran
    nowcasts: pl.DataFrame  # the run's, of every model and period

    @property
    def config(self) -> Config:
        return self.panel.config

    @cached_property
    def headline(self) -> dict[str, Any]:
        """The nowcast of the day's own period, or else of the nearest one."""
        own = self.nowcasts.filter(model=self.model)
        current = Period.of(own["as_of"][0], self.config.target.months).start
        return own.sort((pl.col("period") - current).abs(), "period").row(0, named=True)

    @property
    def as_of(self) -> date:
        return self.headline["as_of"]

    @property
    def period(self) -> Period:
        return Period.of(self.headline["period"], self.config.target.months)

    @property
    def abilities(self) -> Abilities:
        return self.config.abilities(self.model)

    def plan(self, day: date) -> Cell:
        return plan(self.config, KnownData(self.panel, day), self.model, self.period)

    def same_model(self, specification: str) -> bool:
        """Whether another run's config gives the model the same settings and data."""

        def essence(config: Config) -> object:
            about = {"label": None, "unit": ""}
            target = config.target.model_copy(update=about)
            return target, config.predictors, config.publication_lags, config.parts(self.model)

        other = Config.model_validate_json(specification)
        return self.model in other.models and essence(other) == essence(self.config)


def latest_published(connection: Connection, config: Config) -> PublishedNowcast:
    """The published model's nowcast with the latest as-of day, of that day's period if any."""
    model = config.published_model
    runs = connection.frame(
        "SELECT run_id, created_at, version, config, ingest_id FROM runs JOIN nowcasts"
        " USING (run_id) WHERE kind = 'nowcast' AND model = ? AND target = ?"
        " ORDER BY as_of DESC, period <= as_of AND horizon >= 0 DESC, created_at DESC LIMIT 1",
        *(model, config.target.series),
    )
    if not runs.height:
        raise ConfigError(
            f"the store holds no nowcast of {config.target.series} by the published model "
            f"'{model}', so there is nothing to report. Make one with 'sglmidas nowcast'."
        )
    run_id, created_at, version, specification, ingest_id = runs.row(0)
    panel = Panel(connection, Config.model_validate_json(specification), ingest_id)
    nowcasts = connection.frame("FROM nowcasts WHERE run_id = ? ORDER BY period, rowid", run_id)
    return PublishedNowcast(run_id, created_at, version, model, panel, nowcasts)


def last_published(published: PublishedNowcast) -> tuple[Period, float]:
    """The target's latest period and its value, as known on the nowcast's day."""
    known = prepare_target(published.config.target, published.panel.as_of(published.as_of))[1]
    return known.last_period, float(known.values[-1])


@dataclass(frozen=True)
class Input:
    """A series that the nowcast read, as it stood that day."""

    series_id: str
    latest: str  # its last period
    released: date  # of that period
    expected: date | None  # the next release, if it has a calendar
    assumed: bool


def inputs(published: PublishedNowcast) -> list[Input]:
    """The target and the model's series, the most recently released first."""
    config, day = published.config, KnownData(published.panel, published.as_of)
    used = {s.series_id: s for s in prepare_target(config.target, day.vintage())[1].sources}
    for model, design in plan(config, day, published.model, published.period).parts.values():
        for block in design.blocks:
            used |= {
                s.series_id: s
                for s in prepare(day.vintage(model.matrix.backfill), block.recipe).sources
            }
    found = [_describe(published, series) for series in used.values()]
    return sorted(found, key=lambda item: (-item.released.toordinal(), item.series_id))


def _describe(published: PublishedNowcast, series: Observed) -> Input:
    history, end = published.panel.histories[series.series_id], int(series.ends[-1])
    rows = history.rows
    firsts = rows.take(history.first_release & (rows.released <= day_number(published.as_of)))
    if months := MONTHS.get(series.frequency):
        following = day_number(month_end(int(series.months[-1]) + months))
    else:
        following = end + (7 if series.frequency == "weekly" else 1)
    lags = (firsts.released - firsts.ends)[-_RECENT_RELEASES:]
    expected = day_from(following + int(np.median(lags))) if len(lags) else None
    released = day_from(min([series.released[-1], *rows.released[rows.ends == end]]))
    latest = period_name(day_from(end), series.frequency)
    return Input(series.series_id, latest, released, expected, series.assumed)
