"""The design matrix of one model, for one period, from one vintage."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from sglmidas._calendar import Period
from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas.design._blocks import Block, Columns, lagged_columns, predictor_columns
from sglmidas.design._panel import Ints, Vintage
from sglmidas.design._prepared import Prepared, RaggedEdge, Recipe, SlowSeries, Unavailable, prepare
from sglmidas.design._robust import extreme_rows
from sglmidas.design._transforms import Floats
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import FILE_NAME
from sglmidas.settings._series import DataSettings, Predictors, Target, without_units

OWN_LAGS = "Own lags"
FEWEST_PERIODS = 12


@dataclass(frozen=True)
class Design:
    """What a model is fitted on: T training rows, and the row of the period being nowcast."""

    period: Period
    as_of: date
    rows: Ints  # the index of each training period
    y: Floats  # (T,)
    X: Floats  # (T + 1, p); the last row is the one being nowcast
    early: Floats | None  # X with the training rows' last months forecast as well, if any are
    blocks: list[Block]
    logs: bool  # y is 100 log(1 + growth / 100)
    left_out: dict[str, str]  # predictor to reason
    dropped: list[Period]  # by the outlier rule
    flagged: dict[str, list[str]]  # assumed, hindsight or backfilled, to the predictors that are
    last_released: Ints  # by block, the day on which its latest row was released
    #: What a reader must know of the data, each a phrase that names a series.
    caveats: tuple[str, ...] = ()

    @cached_property
    def starts(self) -> Ints:
        """Block k has the columns from starts[k] up to starts[k + 1]."""
        return np.cumsum([0, *(block.weights.shape[1] for block in self.blocks)])

    @cached_property
    def slices(self) -> list[slice]:
        """Each block's columns."""
        return [slice(*pair) for pair in pairwise(self.starts.tolist())]

    def contents(self) -> dict[str, Any]:
        """The fields by name, for a family that adds its own to them."""
        return {field.name: getattr(self, field.name) for field in fields(Design)}

    def discount(self, half_life_years: float | None) -> Floats:
        """(T,) weights on the training rows that halve every so many years into the past."""
        age = (self.rows[-1] - self.rows) * self.period.months / 12
        return 0.5 ** (age / half_life_years) if half_life_years else np.ones(len(age))

    @property
    def groups(self) -> Ints:
        """(p,) the number of each column's group."""
        numbers: dict[tuple[str, str], int] = {}
        own = [numbers.setdefault((b.category, b.group), len(numbers)) for b in self.blocks]
        return np.repeat(own, np.diff(self.starts))

    @property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.names]

    def frame(self) -> pl.DataFrame:
        """One row a period, with the one being nowcast last."""
        periods = [Period(int(index), self.period.months).start for index in self.rows]
        left = pl.DataFrame(
            {"period": [*periods, self.period.start], "y": [*self.y.tolist(), None]}
        )
        return left.hstack(pl.DataFrame(self.X, schema=self.names, orient="row"))


def build_design(
    config: DataSettings, keys: MatrixKeys, vintage: Vintage, period: Period
) -> Design:
    """The design for `period`. It is built once for all models with the same `keys`."""
    key = (period, keys.model_dump_json())
    design = vintage.memo.get(key)
    if not isinstance(design, Design):
        design = vintage.memo[key] = _build(config, keys, vintage, period)
    return design


def prepare_target(
    target: Target, vintage: Vintage, *, logs: bool = False
) -> tuple[Recipe, SlowSeries]:
    """The transformed target; with `logs`, a growth rate is 100 times the change in logs."""
    in_logs = {"pch": "dlog", "pca": "dlog_annual"}.get(target.transform) if logs else None
    recipe = Recipe(target.series, in_logs or target.transform)
    try:
        made = prepare(vintage, recipe)
    except Unavailable as reason:
        raise NotEnoughDataError(
            f"the target {target.series} cannot be had as of {vintage.day}: {reason}. "
            "See 'sglmidas status'."
        ) from None
    if not isinstance(made, SlowSeries) or made.sources[0].frequency != target.frequency:
        raise ConfigError(
            f"{FILE_NAME}: target.frequency is {target.frequency}, but {target.series} is "
            f"{made.sources[0].frequency} in the store"
        )
    return recipe, made


def _build(config: DataSettings, keys: MatrixKeys, vintage: Vintage, period: Period) -> Design:
    recipe, target = prepare_target(config.target, vintage, logs=keys.logs)
    edge = RaggedEdge(months=max(target.edge(period).months, period.months))
    usable = ~np.isnan(target.values) & (target.last_months < period.last_month)
    if keys.ar_lags:
        usable &= target.last_months - edge.months >= target.last_months[0]
    places = np.flatnonzero(usable)[0 if keys.window == "expanding" else -keys.window :]
    if len(places) < FEWEST_PERIODS:
        raise NotEnoughDataError(
            f"as of {vintage.day}, {config.target.series} gives {len(places)} training periods for "
            f"{period}, and {FEWEST_PERIODS} are needed"
        )
    y, ends = target.values[places], np.append(target.last_months[places], period.last_month)

    parts: list[Columns] = []
    left_out: dict[str, str] = {}
    flagged: dict[str, list[str]] = {"assumed": [], "hindsight": [], "backfilled": []}

    caveats: list[str] = []

    def flag(name: str, made: Prepared, hindsight: bool) -> None:
        caveats.extend(text for source in made.sources for text in source.caveats)
        assumed = any(source.assumed for source in made.sources)
        backfilled = any(source.backfilled for source in made.sources)
        for names, applies in zip(flagged.values(), (assumed, hindsight, backfilled), strict=True):
            if applies:
                names.append(name)

    flag(config.target.series, target, False)
    if keys.ar_lags:
        each_lag = np.eye(keys.ar_lags)
        own = Block(OWN_LAGS, "target", OWN_LAGS, OWN_LAGS, recipe, edge, each_lag, "lag")
        parts.append(lagged_columns(own, target, keys, ends))
    for spec, series_id in _chosen(config, keys, vintage):
        try:
            parts.append(predictor_columns(vintage, spec, series_id, keys, period, ends))
            flag(spec.name_of(series_id), parts[-1].series, spec.hindsight)
        except Unavailable as reason:
            left_out[spec.name_of(series_id)] = str(reason)

    none = np.empty((len(ends), 0))
    X = np.hstack([none, *(part.values for part in parts)])
    early = None
    if any(part.early is not None for part in parts):
        early = np.hstack([part.values if part.early is None else part.early for part in parts])
    extreme = np.zeros(len(y), dtype=bool)
    if keys.outliers:
        extreme = extreme_rows(X[:-1], y, keys.outliers)
        extreme &= len(y) - extreme.sum() >= FEWEST_PERIODS
    kept, rows = np.append(~extreme, True), ends[:-1] // period.months
    return Design(
        period=period,
        as_of=vintage.day,
        rows=rows[~extreme],
        y=y[~extreme],
        X=X[kept],
        early=None if early is None else early[kept],
        blocks=[part.block for part in parts],
        logs=recipe.transform != config.target.transform,
        left_out=left_out,
        dropped=[Period(int(index), period.months) for index in rows[extreme]],
        flagged=flagged,
        caveats=tuple(caveats),
        last_released=np.array([part.series.last_released for part in parts], dtype=np.int64),
    )


def _chosen(
    config: DataSettings, keys: MatrixKeys, vintage: Vintage
) -> Iterator[tuple[Predictors, str]]:
    """The model's predictors. A pattern takes the series that nothing else has claimed."""
    claimed = {config.target.series, config.backtest.recessions}
    claimed.update(s for spec in config.predictors for s in spec.series if not spec.minus)
    for spec in config.predictors:
        names = list(spec.series)
        if spec.match is not None:
            names = [s for s in vintage.series if spec.covers(s) and s not in claimed]
            names = [s for s in names if without_units(s) not in claimed]
            claimed.update(names)
        for series_id in names if keys.kinds is None or spec.kind in keys.kinds else ():
            name = spec.name_of(series_id)
            if name not in keys.exclude and (keys.include is None or name in keys.include):
                yield spec, series_id
