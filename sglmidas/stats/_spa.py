"""Quaedvlieg's tests of superior predictive ability over several horizons."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sglmidas._util._arrays import Floats
from sglmidas._util._labels import check_entries, check_time_order
from sglmidas.stats._common import (
    VALUES_AT_ONCE,
    Comparison,
    autocovariances,
    check_bootstrap,
    check_values,
    statistic_of_constant,
)


def multi_horizon_spa(
    loss_diff: ArrayLike,
    *,
    kind: Literal["average", "uniform"] = "average",
    weights: ArrayLike | None = None,
    block_length: int = 3,
    draws: int = 999,
    seed: int = 0,
) -> Comparison:
    """Test whether a model beats a benchmark on average over horizons, or at every one.

    A series of loss differences d has the statistic √T · mean(d) / √ω, where ω is its
    quadratic-spectral long-run variance. The average test (aSPA) applies this to
    `loss_diff @ weights`; the uniform test (uSPA) takes the least statistic over the horizons.
    The p-value is the share of circular block bootstrap statistics above it. See Quaedvlieg
    (2021), "Multi-horizon forecast comparison".

    Each draw is studentised with the variance of its ⌊T/L⌋ block sums of length L. The R package
    MultiHorizonSPA swaps those two numbers, so its p-values differ: see docs/forecast-tests.md.

    Parameters
    ----------
    loss_diff : (T, H) or (T,) array
        The benchmark's loss minus the model's, so that positive values favour the model. Rows
        are periods in time order and columns are horizons.
    kind : "average" or "uniform"
    weights : (H,) array, optional
        The horizons' weights in the average test: not negative, and equal by default.
    block_length, draws, seed : int
        The bootstrap's block length L, its number of draws and its seed.

    Returns
    -------
    Comparison
        `statistic` and the one-sided `pvalue`. Identical losses give 0 and 1. In the uniform
        test, identical losses at one horizon are enough for a p-value of 1.

    Examples
    --------
    >>> gains = np.random.default_rng(0).normal(0.5, 1.0, size=(62, 3))
    >>> multi_horizon_spa(gains, kind="uniform").pvalue < 0.05
    True
    """
    series = check_values(loss_diff, "loss_diff", (1, 2))
    series = series.reshape(len(series), -1)
    check_bootstrap(len(series), block_length, draws, seed)
    check_time_order(loss_diff=loss_diff)
    check_entries(getattr(loss_diff, "columns", None), "the columns of loss_diff", weights=weights)
    if kind == "average":
        series = series @ _horizon_weights(weights, series.shape[1])[:, None]
    elif kind != "uniform":
        raise ValueError(f"kind must be 'average' or 'uniform', not {kind!r}")
    elif weights is not None:
        raise ValueError("weights apply only to kind='average'")

    statistic = min(_studentised_mean(column) for column in series.T)
    # A constant difference has no sampling error: it settles its horizon one way or the other.
    constant = np.ptp(series, axis=0) == 0
    if (series[0, constant] <= 0).any():
        return Comparison(statistic, 1.0)
    if constant.all():
        return Comparison(statistic, 0.0)
    resampled = _bootstrap_statistics(series[:, ~constant], block_length, draws, seed)
    return Comparison(statistic, float(np.mean(resampled > statistic)))


def _horizon_weights(weights: ArrayLike | None, n_horizons: int) -> Floats:
    if weights is None:
        return np.full(n_horizons, 1 / n_horizons)
    array = check_values(weights, "weights", 1)
    if len(array) != n_horizons:
        raise ValueError(f"weights has {len(array)} values for {n_horizons} horizons")
    if (array < 0).any() or not array.any():
        raise ValueError("weights must not be negative, nor all zero")
    return array


def _studentised_mean(series: Floats) -> float:
    if np.ptp(series) == 0:
        return statistic_of_constant(series)
    n = len(series)
    bandwidth = 1.3 * n**0.2
    z = 6 * np.pi / 5 * np.arange(1, n) / bandwidth
    quadratic_spectral = 3 * (np.sin(z) / z - np.cos(z)) / z**2
    gamma = autocovariances(series, n)
    return float(series.mean() * math.sqrt(n / (gamma[0] + 2 * quadratic_spectral @ gamma[1:])))


def _bootstrap_statistics(series: Floats, block_length: int, draws: int, seed: int) -> Floats:
    """The least studentised mean over the columns, in each resample of the demeaned rows."""
    n = len(series)
    n_blocks, remainder = divmod(n, block_length)
    centred = series - series.mean(axis=0)
    # A resample enters its statistic only through its block sums, so only those are drawn.
    blocks = centred[(np.arange(n)[:, None] + np.arange(block_length)) % n]
    whole_sums, remainder_sums = blocks.sum(axis=1), blocks[:, :remainder].sum(axis=1)

    rng = np.random.default_rng(seed)
    step = max(1, VALUES_AT_ONCE // series.size)
    statistics = []
    for done in range(0, draws, step):
        starts = rng.integers(n, size=(n_blocks + 1, min(step, draws - done)))
        sums = whole_sums[starts[:-1]]  # (block, draw, horizon)
        mean = (sums.sum(axis=0) + remainder_sums[starts[-1]]) / n
        variance = np.mean((sums - block_length * mean) ** 2, axis=0) / block_length
        # Where the losses seldom differ a resample can be constant, and its statistic infinite.
        with np.errstate(divide="ignore", invalid="ignore"):
            studentised = np.where(mean == 0, 0.0, mean * np.sqrt(n / variance))
        statistics.append(studentised.min(axis=1))
    return np.concatenate(statistics)
