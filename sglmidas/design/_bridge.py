"""Forecast the months that a period still lacks, and aggregate months as national accounts do."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sglmidas._util._arrays import Floats
from sglmidas.design._robust import centre_and_scale, clipped
from sglmidas.design._timeline import Prepared, RaggedEdge, SlowSeries
from sglmidas.estimators._dictionaries import dictionary

MEMORY = 12  # lags that a forecast looks at
_SAMPLE = 180  # values that it is estimated on
_RECENT_ERRORS = 60  # from which a usual surprise is taken
_EXTREME = 5.0  # deviations beyond which a value is taken as a one-off
_PRIOR = 5.0  # observations' worth of belief that the series is noise around its median

# The last three values on their own, then the three and the six before them as sums.
_TERMS = np.zeros((MEMORY, 5))
_TERMS[:3, :3] = np.eye(3)
_TERMS[3:6, 3] = 3**-0.5
_TERMS[6:, 4] = 6**-0.5


@dataclass(frozen=True)
class OwnForecast:
    """A series' forecast from its own last year, which one-off shocks neither fit nor drive."""

    centre: float
    limit: float
    constant: float
    weights: Floats  # (MEMORY,) most recent first
    floor: float = -np.inf  # what no forecast passes
    cap: float = np.inf

    @classmethod
    def fit(cls, values: Floats) -> "OwnForecast":
        """From (n,) values, oldest first, with NaN for those that were not observed."""
        recent = values[-_SAMPLE:]
        if np.isnan(recent).all():
            return cls(0.0, 0.0, 0.0, np.zeros(MEMORY))
        centre, scale = (float(x) for x in centre_and_scale(recent[~np.isnan(recent)]))
        if len(recent) < 2 * MEMORY or np.isinf(scale):
            return cls(centre, 0.0, 0.0, np.zeros(MEMORY))
        windows = sliding_window_view((recent - centre) / scale, MEMORY + 1)[:, ::-1]
        windows = windows[(np.abs(windows[:, :4]) < _EXTREME).all(axis=1)]
        windows = clipped(windows, _EXTREME)
        terms = np.column_stack([windows[:, 1:] @ _TERMS, np.ones(len(windows))])
        coef = np.linalg.solve(terms.T @ terms + _PRIOR * np.eye(6), terms.T @ windows[:, 0])
        return cls(centre, _EXTREME * scale, float(coef[5]) * scale, _TERMS @ coef[:5])

    def ahead(self, lags: Floats, steps: int) -> Floats:
        """Put `steps` forecasts in front of each row of `lags`, which has MEMORY or more."""
        for _ in range(steps):
            recent = clipped(lags[:, :MEMORY] - self.centre, self.limit)
            forecast = self.centre + self.constant + recent @ self.weights
            lags = np.column_stack([forecast.clip(self.floor, self.cap), lags])
        return lags

    def next_value(self, values: Floats) -> tuple[float, float]:
        """The forecast of the value after `values`, and the usual size of its recent errors."""
        padded = np.concatenate([np.full(MEMORY, np.nan), values])
        forecasts = self.ahead(sliding_window_view(padded, MEMORY)[:, ::-1], 1)[:, 0]
        usual = centre_and_scale((values - forecasts[:-1])[-_RECENT_ERRORS:])[1]
        return float(forecasts[-1]), float(usual) if np.isfinite(usual) else 0.0

    def extend(self, series: Prepared, month: int) -> Prepared:
        """The series, forecast up to `month` if it is a slow one that ends before."""
        if not isinstance(series, SlowSeries):
            return series
        ends = series.last_months
        steps = (month - int(ends[-1])) // series.months
        if steps <= 0:
            return series
        last = series.lags(ends[-1:], RaggedEdge(), MEMORY)
        return replace(
            series,
            last_months=ends[0] + series.months * np.arange(len(ends) + steps),
            values=np.concatenate([series.values, self.ahead(last, steps)[0, steps - 1 :: -1]]),
            known=np.concatenate([series.known, np.ones(steps)]),
            so_far=None,
        )


def accounts_weights(parts: int, *, change: bool, stock: bool, span: int = 1) -> Floats:
    """Weights on the lags of a series with `parts` values a period, most recent first.

    A level is averaged. The change of that average weighs the monthly changes 1, 2, 3, 2, 1 in a
    quarter (Mariano and Murasawa, 2003). What a stock adds to output is its own change, so what it
    adds to growth is this period's change less the last one's. `span` is the periods over which
    the target's growth is taken: four for a quarter's growth on the year.
    """
    whole = np.ones(parts)
    if not change:
        return whole / parts
    if stock:
        return np.concatenate([whole, np.zeros(parts * (span - 1)), -whole])
    return np.convolve(whole, np.ones(parts * span)) / parts


@cache
def accounts_columns(
    parts: int, change: bool, stock: bool, span: int, with_change: bool, polynomials: int
) -> Floats:
    """(lags, columns) the `accounts_weights`; `with_change`, also their change from the period
    before; and so many Legendre polynomials, with which a fit can bend those weights.

    The polynomials are half as large, so that with one scale a series they cost twice as much.
    """
    main = accounts_weights(parts, change=change, stock=stock, span=span)
    if with_change or polynomials:
        main = np.pad(main, (0, max(2 * parts - len(main), 0)))
    columns = [main, main - np.roll(main, parts)] if with_change else [main]
    if polynomials:
        bends = dictionary("legendre", len(main), degree=polynomials - 1)
        columns.append(bends * np.linalg.norm(main) / np.linalg.norm(bends, axis=0) / 2)
    return np.column_stack(columns)
