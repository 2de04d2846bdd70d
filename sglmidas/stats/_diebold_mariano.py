"""The Diebold-Mariano test of equal forecast accuracy."""

import math
import warnings
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from sglmidas._errors import DataWarning
from sglmidas.stats._common import Comparison, autocovariances, check_integer, finite_array


def diebold_mariano(
    errors_a: ArrayLike,
    errors_b: ArrayLike,
    *,
    horizon: int = 1,
    power: float = 2,
    variance: Literal["acf", "bartlett"] = "acf",
) -> Comparison:
    """Test that the loss difference d = |errors_a|^power − |errors_b|^power has mean zero.

    With γ the autocovariances of d, n its length and h the horizon,

        statistic = mean(d) / √V · √((n + 1 − 2h + h(h − 1)/n) / n),
        V = (γ₀ + 2 Σ_{k=1}^{h−1} c_k γ_k) / n,

    is compared with Student's t(n − 1): Diebold and Mariano (1995), with the small-sample
    correction of Harvey, Leybourne and Newbold (1997).

    Parameters
    ----------
    errors_a, errors_b : (n,) arrays
        The errors of two forecasts of the same periods, in time order.
    horizon : int
        How many periods of the target ahead the forecasts look. It is 1 for any nowcast.
    power : float
        2 compares squared errors and 1 absolute errors.
    variance : "acf" or "bartlett"
        The weights c_k: 1, or 1 − k/h. If "acf" gives V ≤ 0, the test is made with h = 1 and a
        `DataWarning` says so.

    Returns
    -------
    Comparison
        `statistic`, negative when the first forecast is the more accurate, and the two-sided
        `pvalue`. Identical losses give 0 and 1; a constant difference gives ±inf and 0.

    Examples
    --------
    >>> result = diebold_mariano([0.1, -0.4, 0.3, 0.2, -0.1], [1.0, -0.9, 0.4, 1.2, -0.8])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (-3.4, 0.027)
    """
    a = finite_array("errors_a", errors_a, ndim=(1,))
    b = finite_array("errors_b", errors_b, ndim=(1,))
    n = len(a)
    if len(b) != n:
        raise ValueError(f"errors_a has {n} values but errors_b has {len(b)}")
    check_integer("horizon", horizon)
    if n <= horizon:
        raise ValueError(f"horizon {horizon} needs at least {horizon + 1} errors, not {n}")
    if not isinstance(power, Real) or not 0 < power < math.inf:
        raise ValueError(f"power must be a positive number, not {power!r}")
    if variance not in ("acf", "bartlett"):
        raise ValueError(f"variance must be 'acf' or 'bartlett', not {variance!r}")

    # The statistic has no units, and errors of at most 1 cannot overflow under any power.
    unit = max(np.abs(a).max(), np.abs(b).max()) or 1.0
    difference = np.abs(a / unit) ** power - np.abs(b / unit) ** power
    if not difference.any():
        return Comparison(0.0, 1.0)
    if np.ptp(difference) == 0:
        return Comparison(math.copysign(math.inf, difference[0]), 0.0)

    gamma = autocovariances(difference, horizon)
    taper = 1 - np.arange(1, horizon) / horizon if variance == "bartlett" else 1.0
    long_run_variance = gamma[0] + 2 * np.sum(taper * gamma[1:])
    if long_run_variance <= 0:
        warnings.warn(
            f"the variance at horizon {horizon} is not positive, so horizon 1 is used; "
            "variance='bartlett' avoids this",
            DataWarning,
            stacklevel=2,
        )
        horizon, long_run_variance = 1, gamma[0]

    effective_n = n + 1 - 2 * horizon + horizon * (horizon - 1) / n
    statistic = float(difference.mean() * math.sqrt(effective_n / long_run_variance))
    return Comparison(statistic, float(2 * stdtr(n - 1, -abs(statistic))))
