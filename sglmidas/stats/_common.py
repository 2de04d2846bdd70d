"""What the forecast tests share: their result, their input, and the long-run variance."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sglmidas._errors import DataWarning
from sglmidas._util._arrays import Floats, check_count, finite_array
from sglmidas._util._labels import check_rows, check_time_order, warn_caller

#: The weights on the autocovariances: all one, or falling in a straight line.
Variance: TypeAlias = Literal["acf", "bartlett"]

#: Bounds the memory of a bootstrap or simulation, whatever its number of draws.
VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Comparison:
    """The outcome of a test that compares two forecasts."""

    statistic: float
    pvalue: float


def check_values(values: ArrayLike, name: str, ndim: int | tuple[int, ...]) -> Floats:
    """`values` as floats: at least one, none missing, and of any size."""
    array = finite_array(values, name, ndim, largest=math.inf)
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    return array


def check_bootstrap(n_periods: int, block_length: int, draws: int, seed: int) -> None:
    """Refuse a block bootstrap that the sample cannot support."""
    check_count(block_length, "block_length", 1)
    check_count(draws, "draws", 1)
    check_count(seed, "seed", 0)
    if n_periods < 2 * block_length:
        raise ValueError(
            f"the bootstrap needs two blocks of {block_length} periods, "
            f"but the sample has {n_periods}"
        )


def paired_errors(order_matters: bool, **errors: ArrayLike) -> tuple[Floats, Floats]:
    """Two named series of errors as (n,) floats, in units of the largest error."""
    a, b = (check_values(values, name, 1) for name, values in errors.items())
    if len(a) != len(b):
        first, second = errors
        raise ValueError(f"{first} has {len(a)} values but {second} has {len(b)}")
    check_rows(**errors)
    if order_matters:
        check_time_order(**errors)
    # The statistics have no units, and errors of at most 1 cannot overflow under any power.
    unit = max(np.abs(a).max(), np.abs(b).max()) or 1.0
    return a / unit, b / unit


def loss_difference(a: Floats, b: Floats, power: float) -> Floats:
    """|a|^power − |b|^power."""
    if not isinstance(power, Real) or not 0 < power < math.inf:
        raise ValueError(f"power must be a positive number, not {power!r}")
    return np.abs(a) ** power - np.abs(b) ** power


def t_statistic(series: Floats, horizon: int, variance: Variance) -> float:
    """The mean over its standard error, with the correction of Harvey, Leybourne and Newbold."""
    n = len(series)
    check_variance(n, horizon, variance)
    if np.ptp(series) == 0:
        return statistic_of_constant(series)
    horizon = usable_horizon(series, horizon, variance)
    effective_n = n + 1 - 2 * horizon + horizon * (horizon - 1) / n
    spread = float(long_run_variance(series, horizon, variance))
    return float(series.mean() * math.sqrt(effective_n / spread))


def statistic_of_constant(series: Floats) -> float:
    """A constant has no sampling error, so its statistic is infinite unless it is zero."""
    return math.copysign(math.inf, series[0]) if series[0] else 0.0


def check_variance(n_periods: int, horizon: int, variance: Variance) -> None:
    """Refuse options that `long_run_variance` cannot take on so many periods."""
    check_count(horizon, "horizon", 1)
    if n_periods <= horizon:
        raise ValueError(f"horizon {horizon} needs at least {horizon + 1} errors, not {n_periods}")
    if variance not in ("acf", "bartlett"):
        raise ValueError(f"variance must be 'acf' or 'bartlett', not {variance!r}")


def autocovariances(series: Floats, n_lags: int) -> Floats:
    """(n_lags, ...) of series (..., n), from lag 0: demeaned, and divided by n."""
    centred = series - series.mean(axis=-1, keepdims=True)
    n = centred.shape[-1]
    return np.array([np.vecdot(centred[..., k:], centred[..., : n - k]) for k in range(n_lags)]) / n


def long_run_variance(series: Floats, horizon: int, variance: Variance) -> Floats:
    """γ₀ + 2 Σ c_k γ_k over the lags below `horizon`, for series (..., n). It may be negative."""
    gamma = autocovariances(series, horizon)
    taper = 1 - np.arange(1, horizon) / horizon if variance == "bartlett" else np.ones(horizon - 1)
    return gamma[0] + 2 * taper @ gamma[1:]


def usable_horizon(series: Floats, horizon: int, variance: Variance) -> int:
    """`horizon`, or with a warning 1 if its variance is not positive. `series` is not constant."""
    if long_run_variance(series, horizon, variance) > 0:
        return horizon
    warn_caller(
        f"the variance at horizon {horizon} is not positive, so horizon 1 is used; "
        "variance='bartlett' avoids this",
        DataWarning,
    )
    return 1
