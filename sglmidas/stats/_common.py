"""The result of a forecast test, and the checks that the tests make of their input."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    """The outcome of a test that compares two forecasts."""

    statistic: float
    pvalue: float


def finite_array(name: str, values: ArrayLike, *, ndim: tuple[int, ...]) -> Floats:
    """Return `values` as floats, with one of the dimensions `ndim` and nothing missing."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim not in ndim:
        wanted = " or ".join(f"{n}-dimensional" for n in ndim)
        raise ValueError(f"{name} must be {wanted}, but has shape {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise ValueError(
            f"{name} has a missing or infinite value at index {row}; "
            "compare forecasts on their common sample"
        )
    return array


def check_integer(name: str, value: object, *, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, not {value!r}")


def check_bootstrap(n_periods: int, block_length: int, draws: int, seed: int) -> None:
    check_integer("block_length", block_length)
    check_integer("draws", draws)
    check_integer("seed", seed, minimum=0)
    if n_periods < 2 * block_length:
        raise ValueError(
            f"the bootstrap needs two blocks of {block_length} periods, "
            f"but the sample has {n_periods}"
        )


def autocovariances(series: Floats, n_lags: int) -> Floats:
    """Autocovariances at lags 0 to `n_lags` − 1, demeaned and divided by the sample size."""
    centred = series - series.mean()
    n = len(centred)
    return np.array([centred[lag:] @ centred[: n - lag] for lag in range(n_lags)]) / n
