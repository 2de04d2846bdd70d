"""The stored nowcast that a report is about, and what was known on its day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from sglmidas._calendar import MONTHS, Period, day_from, day_number
from sglmidas._config import Config
from sglmidas._errors import ConfigError
from sglmidas._util._cache import Cache
from sglmidas.design._aim import prepare_target
from sglmidas.design._history import Observed
from sglmidas.design._panel import Panel, panel_of
from sglmidas.models._protocol import Abilities
from sglmidas.nowcasting._answers import answers
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._cells import Cells
from sglmidas.nowcasting._estimate import Estimate
from sglmidas.report._words import period_from, period_name
from sglmidas.store._database import Connection
from sglmidas.store._releases import next_release
from sglmidas.store._results import rows_of
from sglmidas.store._runs import StoredRun, get_run, main_horizon, standing_nowcasts
from sglmidas.store._targets import frequencies


@dataclass(frozen=True)
class PublishedNowcast:
    """The run that stands for the published model."""

    run: StoredRun
    model: str
    cells: Cells  # of the run's own config, and the data held when it ran
    nowcasts: pl.DataFrame  # the model's that stand, and the run's of other models
    headline: dict[str, Any]  # the one of those that is `leading`
    held: dict[str, str]  # the frequency of each series that the store now holds

    @property
    def panel(self) -> Panel[Config]:
        return self.cells.panel

    @property
    def config(self) -> Config:
        return self.panel.config

    @property
    def as_of(self) -> date:
        return self.headline["as_of"]

    @property
    def period(self) -> Period:
        return period_from(self.headline["period"], self.config.target.months)

    @property
    def is_probability(self) -> bool:
        """Whether the target is 0 or 1."""
        return self.headline["is_probability"]

    @cached_property
    def refitted(self) -> Estimate | None:
        """The headline fitted again, before any rescaling of its intervals; if that is quick."""
        if not self.abilities.is_quick:
            return None
        asked = self.question(self.as_of)
        return answers(self.cells, [asked], intervals=False)[asked]

    @cached_property
    def previous(self) -> tuple[Period, float]:
        """The target's latest period and its value, as known that day."""
        return _last_published(self.panel, self.as_of)

    @property
    def abilities(self) -> Abilities:
        return self.config.abilities(self.model)

    def question(self, day: date) -> Question:
        """The model's cell for the period that leads, as of any day."""
        return Question(self.model, self.period, day)

    def same_model(self, specification: str) -> bool:
        """Whether another run's config gives the model the same settings and data."""
        return same_model(self.config, specification, self.model, self.held)


def same_model(config: Config, specification: str, model: str, held: Mapping[str, str]) -> bool:
    """Whether a run's config gives a model the same settings and data as `config`, labels aside.

    `held` gives the series' frequencies. It is all one whether a key, the sheet, a default or
    another target says how they are read.
    """

    def essence(config: Config) -> object:
        target = config.target.model_copy(update={"label": None, "unit": ""})
        read = filter(config.reads, {*held, *config.named_series})
        series = {name: _how_read(config, name, held.get(name)) for name in read}
        keys = [vars(each) for each in (target, *config.predictors)]
        return keys, series, config.parts(model), config.shares(model)

    if specification == config.specification():
        return True
    other = Config.model_validate_json(specification)
    try:
        return model in other.models and essence(other) == essence(config)
    except ConfigError:  # a pattern has taken a series that it cannot use
        return False


def _how_read(config: Config, series_id: str, frequency: str | None) -> object:
    """A series' uses, its lag, and the facts that those do not already hold."""
    uses = [vars(config.use(block, series_id)) for block in config.blocks_of(series_id)]
    lag = frequency and config.publication_lag(series_id, frequency)
    facts = config.facts_of(series_id).model_dump(exclude={"label", "transform", "publication_lag"})
    return uses, lag, facts


def latest_published(
    connection: Connection, config: Config, cache: Cache | None = None
) -> PublishedNowcast:
    """The published model's nowcast that now stands."""
    model, target = config.published_model, config.target
    own = standing_nowcasts(connection, config, model)
    if not own.height:
        raise ConfigError(
            f"the store holds no nowcast of {target.series} by the published model "
            f"'{model}', so there is nothing to report. "
            f"Make one with '{config.seat.command} nowcast'."
        )
    headline = leading(connection, own, target.months)
    run = get_run(connection, headline["run_id"])
    others = rows_of(connection, "nowcasts", run.run_id).filter(pl.col("model") != model)
    nowcasts = pl.concat([own, others]).sort("period", maintain_order=True)
    cells = Cells(_panel(connection, run), cache)
    return PublishedNowcast(run, model, cells, nowcasts, headline, frequencies(connection))


def leading(connection: Connection, nowcasts: pl.DataFrame, months: int) -> dict[str, Any]:
    """Of a model's rows of one day, that of the period which is published next.

    If that was not nowcast it is the day's own, or else the nearest. Periods are `months` long.
    """
    main = nowcasts.filter(horizon=main_horizon(nowcasts["horizon"], months)).row(0, named=True)
    earlier = nowcasts.filter(pl.col("period") < main["period"])
    if not earlier.height:
        return main
    panel = _panel(connection, get_run(connection, main["run_id"]))
    due = _last_published(panel, main["as_of"])[0] + 1
    return next(earlier.filter(period=due.start).iter_rows(named=True), main)


def _panel(connection: Connection, run: StoredRun) -> Panel[Config]:
    return panel_of(connection, Config.model_validate_json(run.config), run.ingest_id)


def _last_published(panel: Panel[Config], day: date) -> tuple[Period, float]:
    known = prepare_target(panel.config.target, panel.target_as_of(day))[1]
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
    parts = published.config.parts(published.model).values()
    held = published.panel.as_of(published.as_of, backfill=any(p.matrix.backfill for p in parts))
    designs = published.cells.cell(published.question(published.as_of)).designs
    used = {
        name: held.series[name]
        for d in designs
        for read in d.readings
        for name in read.series
        if name in held.series
    }
    found = [_describe(published, series) for series in used.values()]
    return sorted(found, key=lambda item: (-item.released.toordinal(), item.series_id))


def _describe(published: PublishedNowcast, series: Observed) -> Input:
    history, end = published.panel.histories[series.series_id], int(series.ends[-1])
    rows = history.rows
    lags = history.lags(day_number(published.as_of))
    expected = next_release(day_from(end), series.frequency, lags)
    released = day_from(min([series.released[-1], *rows.released[rows.ends == end]]))
    months = MONTHS.get(series.frequency)
    stamp = Period.ending(int(series.months[-1]), months).start if months else day_from(end)
    latest = period_name(stamp, series.frequency)
    return Input(series.series_id, latest, released, expected, series.assumed)
