"""A predictor's columns in a design matrix."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from sglmidas._calendar import Period, month_of
from sglmidas._errors import ConfigError
from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._bridge import MEMORY, OwnForecast, accounts_columns
from sglmidas.design._formulas import Unavailable
from sglmidas.design._holes import possible_errors
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._robust import centre_and_scale
from sglmidas.design._seasons import FEWEST_YEARS
from sglmidas.design._timeline import Prepared, RaggedEdge, SlowSeries
from sglmidas.estimators._dictionaries import dictionary
from sglmidas.settings._facts import NO_FACTS
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import FILE_NAME
from sglmidas.settings._series import Predictors

#: By the months in a series' period: how long after its last one it counts as stopped.
_STALE_MONTHS = {0: 6, 1: 6, 3: 9, 12: 30}
#: With fewer training rows than this, a column's scale and coefficient are guesses.
_FEWEST_ROWS = 12
#: Transforms whose value for a quarter is the mean of those for its months.
_LEVELS = ("level", "log", "yoy")
_DEFAULT_LAGS = {0: 20, 1: 12, 3: 4, 12: 2}
#: The growth of a year's mean rests on that year and on the one before it.
_LAGS_FOR_YEARS = _DEFAULT_LAGS | {1: 24, 3: 8}


class Block(NamedTuple):
    """How a predictor's columns were made: enough to make them again from another vintage."""

    predictor: str
    kind: str
    category: str
    group: str
    recipe: Recipe
    edge: RaggedEdge  # none if the missing months are forecast
    weights: Floats  # (lags, columns), most recent lag first
    stem: str  # of the columns' names
    fill: float = 0.0
    fill_guesses: bool = False  # a value that was guessed from both sides of a hole gets `fill` too
    bounds: tuple[Floats, Floats] | None = None  # each (lags,)
    column_bounds: tuple[Floats, Floats] | None = None  # each (columns,)
    imputed_share: float = 0.0

    @property
    def names(self) -> list[str]:
        return [f"{self.predictor}:{self.stem}{j}" for j in range(self.weights.shape[1])]

    def combine(self, lags: Floats) -> Floats:
        lags = np.where(np.isnan(lags), self.fill, lags)
        columns = (np.clip(lags, *self.bounds) if self.bounds else lags) @ self.weights
        return np.clip(columns, *self.column_bounds) if self.column_bounds else columns

    def lags(self, made: Prepared, last_months: Ints) -> tuple[Floats, Floats]:
        """(periods, lags) what `combine` takes for these periods, and how much of it is known."""
        lags = made.lags(last_months, self.edge, len(self.weights))
        known = made.known_lags(last_months, self.edge, len(self.weights)) * ~np.isnan(lags)
        return np.where(known > 0, lags, np.nan) if self.fill_guesses else lags, known

    def columns(self, made: Prepared, last_months: Ints) -> Floats:
        """(periods, columns) the rows for these periods."""
        return self.combine(self.lags(made, last_months)[0])

    def row(self, made: Prepared, period: Period, expected: OwnForecast) -> Floats:
        """The row for `period`, with what the series does not reach yet as `expected`."""
        made = expected.extend(made, period.last_month - self.edge.months)
        return self.columns(made, np.array([period.last_month]))[0]


class Columns(NamedTuple):
    """One predictor's part of a design."""

    block: Block
    series: Prepared
    values: Floats  # (rows, columns)
    known: Floats  # (rows, columns) the share of each value that rests on observations
    doubts: Floats  # (k, columns) the `possible_errors` of the last row
    #: Where missing months are forecast: each row as it would have looked that early.
    early: Floats | None = None


class Rows(NamedTuple):
    """The periods of a design: the training ones, and last the one being nowcast."""

    period: Period
    last_months: Ints
    span: int  # the periods over which the target is a change
    by_changes: bool = False  # only the last changes of its growth on the year are nowcast


def predictor_columns(
    vintage: Vintage, spec: Predictors, series_id: str, keys: MatrixKeys, rows: Rows
) -> Columns:
    """Raises `Unavailable` if the series is absent, stopped, too short or constant."""
    kind = keys.dictionary or spec.dictionary
    recipe = Recipe.of(
        spec,
        series_id,
        transform="dlog" if keys.logs and spec.transform in ("pch", "pca") else spec.transform,
        # Where months are forecast, part of a month's sum must not pass for the whole.
        whole_months=kind == "accounts" and spec.aggregate == "sum",
        fill_holes=True,
    )
    if rows.by_changes and recipe.transform == "yoy":
        with suppress(Unavailable):
            recipe = as_changes(vintage, recipe)
    made = prepare(vintage, recipe)
    last, months = made.last_day, made.months if isinstance(made, SlowSeries) else 0
    if month_of(vintage.day) - month_of(last) > _STALE_MONTHS[months]:
        raise Unavailable(f"it ends on {last}")
    name = spec.name_of(series_id)
    key = Columns, name, keys.text, rows.last_months.tobytes(), rows.span
    if key not in made.memo:
        made.memo[key] = _columns(vintage, recipe, spec, name, keys, rows)
    return cast(Columns, made.memo[key])


def as_changes(vintage: Vintage, yearly: Recipe) -> Recipe:
    """In place of growth on the year, the changes that it sums. Those have a season, if the user
    says so or, where nothing is said, if they show one. Raises `Unavailable`."""
    changes = yearly._replace(transform="dlog", seasonal=False)
    stated = yearly.seasonal or vintage.facts_of(yearly.series).seasonal
    if stated is None:
        made = prepare(vintage, changes)
        years = np.count_nonzero(made.known == 1) * getattr(made, "months", 0) / 12
        if years < FEWEST_YEARS:
            raise Unavailable("it is too short to show a season")
        stated = made.is_seasonal
    prepare(vintage, changes := changes._replace(seasonal=stated))
    return changes


def _columns(
    vintage: Vintage, recipe: Recipe, spec: Predictors, name: str, keys: MatrixKeys, rows: Rows
) -> Columns:
    made, period, kind = prepare(vintage, recipe), rows.period, keys.dictionary or spec.dictionary
    edge, months = made.edge(period), made.months if isinstance(made, SlowSeries) else 0
    bridged = kind == "accounts" and 0 < months < period.months
    if kind == "accounts" and months:
        parts, change = period.months // months if bridged else 1, made.transform not in _LEVELS
        span = max(rows.span * period.months // max(period.months, months), 1)
        with_change = keys.level_changes and not change and months <= period.months
        weights = accounts_columns(parts, change, spec.stock, span, with_change, keys.polynomials)
        stem = "accounts"
    else:
        kind = spec.dictionary if kind == "accounts" else kind
        own_rows = len(spec.dictionary) if isinstance(spec.dictionary, list) else None
        usual = (_LAGS_FOR_YEARS if period.months == 12 else _DEFAULT_LAGS)[months]
        weights = _dictionary(kind, spec, spec.lags or own_rows or usual, name)
        stem = "column" if isinstance(kind, list) else "lag" if kind == "unrestricted" else kind
    category = spec.category or spec.kind
    group = category if spec.group == "category" else name
    block = Block(name, spec.kind, category, group, recipe, edge, weights, stem)
    if not bridged:
        return lagged_columns(block, made, keys, rows)
    whole, early = _completed(made, own_forecast(vintage, recipe), rows, max(MEMORY, len(weights)))
    columns = lagged_columns(block._replace(edge=RaggedEdge()), whole, keys, rows)
    return columns._replace(series=made, early=columns.block.combine(early[:, : len(weights)]))


def _completed(
    made: Prepared, expected: OwnForecast, rows: Rows, count: int
) -> tuple[Prepared, Floats]:
    """The series forecast to the period's end, and (rows, count) the lags that each row would have
    had with as many months forecast."""
    assert isinstance(made, SlowSeries)
    key = "completed", rows.last_months.tobytes(), count
    if key not in made.memo:
        edge = made.edge(rows.period)
        early = expected.ahead(made.lags(rows.last_months, edge, count), edge.months // made.months)
        made.memo[key] = expected.extend(made, rows.period.last_month), early
    return cast(tuple[Prepared, Floats], made.memo[key])


def own_forecast(vintage: Vintage, recipe: Recipe) -> OwnForecast:
    """The forecast of a series from its own past, fitted once."""
    made = prepare(vintage, recipe)
    if OwnForecast not in made.memo:
        as_stored = (recipe.published_as or "level") == recipe.transform
        as_stored &= not (recipe.minus or recipe.over or recipe.seasonal)
        floor, cap = (vintage.facts_of(recipe.series) if as_stored else NO_FACTS).limits
        made.memo[OwnForecast] = replace(OwnForecast.fit(made.observed), floor=floor, cap=cap)
    return cast(OwnForecast, made.memo[OwnForecast])


def lagged_columns(block: Block, made: Prepared, keys: MatrixKeys, rows: Rows) -> Columns:
    """A block's columns, with gaps filled and, if the model asks, old shocks clipped."""
    count = len(block.weights)
    block = block._replace(fill_guesses=keys.impute == "zero")
    lags, known = block.lags(made, rows.last_months)
    covered, periods = np.count_nonzero(known[:-1, 0]), len(lags) - 1
    if covered < min(_FEWEST_ROWS, periods // 2):
        raise Unavailable(f"it covers {covered} of the {periods} training periods")
    # With every other month missing, no change is observed, and the spread ones must do.
    seen = lags[:-1][known[:-1] == known[:-1].max()]
    if block.kind != "target" and np.ptp(seen) <= 1e-12 * np.abs(seen).max():
        raise Unavailable("it is constant in the training periods")
    centre, bounds = float(seen.sum()) / len(seen), None
    if keys.outliers:
        centre, scale = (float(x) for x in centre_and_scale(seen))
        # A shock inside the period is the news. One before it should not echo through the lags,
        # unless they are the months that the accounts themselves carry into the period.
        inside = made.lags_inside(rows.period, block.edge)
        if not (block.stem == "accounts" and inside):
            reach = np.where(np.arange(count) < inside, np.inf, keys.outliers * scale)
            bounds = (centre - reach, centre + reach)
    fill = centre if keys.impute == "mean" else 0.0
    block = block._replace(fill=fill, bounds=bounds, imputed_share=1 - known[:-1].mean())
    if block.kind in keys.bounded:
        past = block.combine(lags[:-1])
        block = block._replace(column_bounds=(past.min(axis=0), past.max(axis=0)))
    doubts = np.empty((0, count))
    if known[-1].min() < 1:
        doubts = possible_errors(lags[-1], known[-1], made.values[made.known == made.known.max()])
    squares = np.square(block.weights)
    share = 1 - (1 - known) @ squares / np.maximum(squares.sum(axis=0), 1e-300)
    return Columns(block, made, block.combine(lags), share.clip(0), doubts @ block.weights)


def _dictionary(kind: str | list[list[float]], spec: Predictors, lags: int, name: str) -> Floats:
    if isinstance(kind, list):
        return np.array(kind, dtype=float)
    parameters = spec.parameters if kind == spec.dictionary else ()
    try:
        return _named(kind, lags, spec.degree, parameters)
    except ValueError as error:
        raise ConfigError(f"{FILE_NAME}: the dictionary of {name}: {error}") from None


@cache
def _named(kind: str, lags: int, degree: int, parameters: tuple[float, ...]) -> Floats:
    return dictionary(kind, lags, degree=degree, parameters=parameters)
