"""The fluctuation test of Giacomini and Rossi: was one forecast the better at some time?"""

import math
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sglmidas._util._arrays import Floats, check_count
from sglmidas.stats._common import (
    VALUES_AT_ONCE,
    Comparison,
    Variance,
    check_variance,
    long_run_variance,
    loss_difference,
    paired_errors,
    statistic_of_constant,
    usable_horizon,
)


@dataclass(frozen=True)
class Fluctuation(Comparison):
    """The outcome of `fluctuation_test`."""

    critical_value: float
    window: int  # in periods
    #: (n − window + 1,) entry t is for the periods from t up to t + window.
    path: Floats = field(compare=False, repr=False)


def fluctuation_test(
    errors_a: ArrayLike,
    errors_b: ArrayLike,
    *,
    window: float = 0.3,
    horizon: int = 1,
    power: float = 2,
    variance: Variance = "acf",
    level: float = 0.05,
    null: Literal["signs", "normal"] = "signs",
    draws: int = 19_999,
    seed: int = 0,
) -> Fluctuation:
    """Test that two forecasts were equally accurate at all times, and show when they were not.

    With d = |errors_a|^power − |errors_b|^power, each window of m adjacent periods has

        F = Σ d / √(m σ²),

    where σ² is the long-run variance of d over all n periods. The statistic is the largest |F|:
    Giacomini and Rossi (2010), "Forecast comparisons in unstable environments". Its distribution
    is simulated for this n, m and variance.

    Parameters
    ----------
    errors_a, errors_b, horizon, power, variance : as in `diebold_mariano`
    window : float or int
        A share of the sample, between 0 and 1, or a whole number of periods. Choose it before
        you see the result.
    level : float
        The significance level of `critical_value`.
    null : "signs" or "normal"
        What is simulated: d with random signs, or independent normal values. The second gives
        the published critical values as n grows, but rejects too often when d has heavy tails or
        a volatile stretch.
    draws, seed : int
        The simulation's number of draws and its seed.

    Returns
    -------
    Fluctuation
        `statistic`, the two-sided `pvalue`, `critical_value`, `window` in periods, and `path`,
        the F of each window in time order. Where `path` is below −`critical_value` the first
        forecast was the more accurate, and above `critical_value` the second. Identical losses
        give 0 and 1; a constant difference gives inf and 0.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).normal(size=(2, 100))
    >>> b[70:] *= 3
    >>> result = fluctuation_test(a, b)
    >>> result.pvalue < 0.05, result.window, int(result.path.argmin())
    (True, 30, 70)
    """
    difference = loss_difference(*paired_errors(True, errors_a=errors_a, errors_b=errors_b), power)
    check_variance(len(difference), horizon, variance)
    length = _window_length(window, len(difference))
    if null not in ("signs", "normal"):
        raise ValueError(f"null must be 'signs' or 'normal', not {null!r}")
    check_count(draws, "draws", 1)
    check_count(seed, "seed", 0)
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, not {level!r}")
    beyond = math.floor(round(level * (draws + 1), 9))
    if not 1 <= beyond <= draws:
        raise ValueError(f"{draws} draws are too few for level={level!r}")

    if np.ptp(difference) == 0:
        path = np.full(len(difference) - length + 1, statistic_of_constant(difference))
        null = "normal"  # zeros have no signs to draw
    else:
        horizon = usable_horizon(difference, horizon, variance)
        sigma = np.sqrt(long_run_variance(difference, horizon, variance))
        path = _scaled_sums(difference, length) / sigma
    statistic = float(np.abs(path).max())

    rng = np.random.default_rng(seed)
    step = max(1, VALUES_AT_ONCE // len(difference))
    samples = (_draw(rng, difference, null, min(step, draws - k)) for k in range(0, draws, step))
    simulated = np.concatenate([_statistics(s, length, horizon, variance) for s in samples])
    # Where the losses seldom differ many draws tie with the sample, whatever the rounding.
    simulated[np.isclose(simulated, statistic, rtol=1e-9, atol=0)] = statistic
    as_large = np.count_nonzero(simulated >= statistic)
    pvalue = (1 + as_large) / (draws + 1) if statistic < math.inf else 0.0
    return Fluctuation(statistic, float(pvalue), float(np.sort(simulated)[-beyond]), length, path)


def _window_length(window: float, n_periods: int) -> int:
    if isinstance(window, Integral) and not isinstance(window, bool):
        length = int(window)
    elif isinstance(window, Real) and 0 < window < 1:
        length = round(float(window) * n_periods)
    else:
        raise ValueError(
            f"window must be a share between 0 and 1 or a whole number of periods, not {window!r}"
        )
    if not 2 <= length <= n_periods:
        raise ValueError(
            f"window={window!r} covers {length} of the {n_periods} periods, "
            f"but must cover from 2 to {n_periods}"
        )
    return length


def _scaled_sums(series: Floats, length: int) -> Floats:
    """The sum over each window of series (..., n), divided by the root of its length."""
    totals = np.cumsum(np.insert(series, 0, 0.0, axis=-1), axis=-1)
    return (totals[..., length:] - totals[..., :-length]) / math.sqrt(length)


def _draw(rng: np.random.Generator, difference: Floats, null: str, count: int) -> Floats:
    """(count, n) loss differences of two forecasts that are equally accurate."""
    shape = (count, len(difference))
    if null == "normal":
        return rng.normal(size=shape)
    return difference * rng.choice([-1.0, 1.0], size=shape)


def _statistics(samples: Floats, length: int, horizon: int, variance: Variance) -> Floats:
    """The test's statistic for each row of `samples`."""
    spread = long_run_variance(samples, horizon, variance)
    spread[spread <= 0] = samples[spread <= 0].var(axis=1)  # as `usable_horizon` does
    with np.errstate(divide="ignore"):  # random signs can make a sample constant
        return np.abs(_scaled_sums(samples, length)).max(axis=1) / np.sqrt(spread)
