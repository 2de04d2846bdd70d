"""A predictor's columns in a design matrix."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import Period, month_of
from sglmidas._errors import ConfigError
from sglmidas.design._bridge import MEMORY, OwnForecast, accounts_weights
from sglmidas.design._dictionaries import dictionary
from sglmidas.design._panel import Ints, Vintage
from sglmidas.design._prepared import Prepared, RaggedEdge, Recipe, SlowSeries, Unavailable, prepare
from sglmidas.design._robust import centre_and_scale
from sglmidas.design._transforms import Floats
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import FILE_NAME
from sglmidas.settings._series import Predictors

#: By the months in a series' period: how long after its last one it counts as stopped.
_STALE_MONTHS = {0: 6, 1: 6, 3: 9, 12: 30}
#: With fewer training rows than this, a column's scale and coefficient are guesses.
_FEWEST_ROWS = 12
_DEFAULT_LAGS = {0: 20, 1: 12, 3: 4, 12: 2}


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
    bounds: tuple[float, float] | None = None
    imputed_share: float = 0.0

    @property
    def names(self) -> list[str]:
        return [f"{self.predictor}:{self.stem}{j}" for j in range(self.weights.shape[1])]

    def combine(self, lags: Floats) -> Floats:
        lags = np.where(np.isnan(lags), self.fill, lags)
        return (np.clip(lags, *self.bounds) if self.bounds else lags) @ self.weights

    def row(self, made: Prepared, period: Period, expected: OwnForecast) -> Floats:
        """The row for `period`, with what the series does not reach yet as `expected`."""
        made = expected.extend(made, period.last_month - self.edge.months)
        lags = made.lags(np.array([period.last_month]), self.edge, len(self.weights))
        return self.combine(lags)[0]


class Columns(NamedTuple):
    """One predictor's part of a design."""

    block: Block
    series: Prepared
    values: Floats  # (rows, columns)
    #: Where missing months are forecast: each row as it would have looked that early.
    early: Floats | None = None


def predictor_columns(
    vintage: Vintage, spec: Predictors, series_id: str, keys: MatrixKeys, period: Period, ends: Ints
) -> Columns:
    """Columns for the periods that end in the months `ends`; the last of them is `period`."""
    name = spec.name_of(series_id)
    wanted = "dlog" if keys.logs and spec.transform in ("pch", "pca") else spec.transform
    kind = keys.dictionary or spec.dictionary
    # Where months are forecast, part of a month's sum must not pass for the whole.
    whole_months = kind == "accounts" and spec.aggregate == "sum"
    recipe = Recipe(series_id, wanted, spec.minus, spec.aggregate, whole_months)
    made = prepare(vintage, recipe)
    last, months = made.last_day, made.months if isinstance(made, SlowSeries) else 0
    if month_of(vintage.day) - month_of(last) > _STALE_MONTHS[months]:
        raise Unavailable(f"it ends on {last}")
    edge = made.edge(period)
    bridged = kind == "accounts" and 0 < months < period.months
    if kind == "accounts" and months:
        change = made.transform not in ("level", "log")
        parts = period.months // months if bridged else 1
        weights = accounts_weights(parts, change=change, stock=spec.stock)[:, None]
        stem = "accounts"
    else:
        kind = spec.dictionary if kind == "accounts" else kind
        weights = _dictionary(kind, spec, months, name)
        stem = "column" if isinstance(kind, list) else "lag" if kind == "unrestricted" else kind
    category = spec.category or spec.kind
    group = category if spec.group == "category" else name
    block = Block(name, spec.kind, category, group, recipe, edge, weights, stem)
    if not bridged:
        return lagged_columns(block, made, keys, ends)
    expected = OwnForecast.fit(made.values)
    whole = expected.extend(made, period.last_month)
    columns = lagged_columns(block._replace(edge=RaggedEdge()), whole, keys, ends)
    known = made.lags(ends, edge, max(MEMORY, len(weights)))
    early = expected.ahead(known, edge.months // months)[:, : len(weights)]
    return columns._replace(early=columns.block.combine(early))


def lagged_columns(block: Block, made: Prepared, keys: MatrixKeys, ends: Ints) -> Columns:
    """A block's columns for the periods that end in the months `ends`, with gaps filled."""
    lags = made.lags(ends, block.edge, len(block.weights))
    known = np.isfinite(lags[:-1])
    rows = np.count_nonzero(known[:, 0])
    if rows < min(_FEWEST_ROWS, len(ends) // 2):
        raise Unavailable(f"it covers {rows} of the {len(ends) - 1} training periods")
    seen = lags[:-1][known]
    centre, bounds = float(seen.sum()) / len(seen), None
    if keys.outliers:
        centre, scale = (float(x) for x in centre_and_scale(seen))
        # A shock inside the period is the news. One before it should not echo through the lags.
        if isinstance(made, SlowSeries) and block.edge.months >= max(
            made.months, ends[-1] - ends[-2]
        ):
            bounds = (centre - keys.outliers * scale, centre + keys.outliers * scale)
    fill = centre if keys.impute == "mean" else 0.0
    block = block._replace(fill=fill, bounds=bounds, imputed_share=1 - seen.size / known.size)
    return Columns(block, made, block.combine(lags))


def _dictionary(kind: str | list[list[float]], spec: Predictors, months: int, name: str) -> Floats:
    if isinstance(kind, list):
        return np.array(kind, dtype=float)
    own_rows = len(spec.dictionary) if isinstance(spec.dictionary, list) else None
    parameters = spec.parameters if kind == spec.dictionary else ()
    try:
        return _named(kind, spec.lags or own_rows or _DEFAULT_LAGS[months], spec.degree, parameters)
    except ValueError as error:
        raise ConfigError(f"{FILE_NAME}: the dictionary of {name}: {error}") from None


@cache
def _named(kind: str, lags: int, degree: int, parameters: tuple[float, ...]) -> Floats:
    return dictionary(kind, lags, degree=degree, parameters=parameters)
