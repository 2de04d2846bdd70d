"""The Diebold-Mariano test of equal forecast accuracy."""

from numpy.typing import ArrayLike
from scipy.special import stdtr

from sglmidas.stats._common import (
    Comparison,
    Variance,
    loss_difference,
    paired_errors,
    t_statistic,
)


def diebold_mariano(
    errors_a: ArrayLike,
    errors_b: ArrayLike,
    *,
    horizon: int = 1,
    power: float = 2,
    variance: Variance = "acf",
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
    errors = paired_errors(horizon != 1, errors_a=errors_a, errors_b=errors_b)
    difference = loss_difference(*errors, power)
    statistic = t_statistic(difference, horizon, variance)
    return Comparison(statistic, float(2 * stdtr(len(difference) - 1, -abs(statistic))))
