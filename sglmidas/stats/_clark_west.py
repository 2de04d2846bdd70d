"""The Clark-West test, for a model against a smaller one that it contains."""

from numpy.typing import ArrayLike
from scipy.special import stdtr

from sglmidas.stats._common import Comparison, Variance, paired_errors, t_statistic


def clark_west(
    errors_small: ArrayLike,
    errors_large: ArrayLike,
    *,
    horizon: int = 1,
    variance: Variance = "acf",
) -> Comparison:
    """Test whether the predictors that a larger model adds to a smaller one help to forecast.

    If they are useless, estimating their coefficients only adds noise, so the larger model is
    expected to lose and `diebold_mariano` seldom finds for it. Clark and West (2007) give that
    noise back. With s and l the two errors, s − l is the difference of the forecasts, and

        d = s² − l² + (s − l)²

    has mean zero under the null. The statistic is that of `diebold_mariano` for this d.

    Parameters
    ----------
    errors_small, errors_large : (n,) arrays
        The out-of-sample errors of the smaller model and of the one that contains it, for the
        same periods, in time order. Both are outcome less forecast, or both the reverse.
    horizon, variance : as in `diebold_mariano`

    Returns
    -------
    Comparison
        `statistic`, positive when the added predictors help, and the one-sided `pvalue`.
        Identical forecasts give 0 and 1. A small p-value does not say that the larger model had
        the smaller errors in this sample.

    Examples
    --------
    >>> import numpy as np
    >>> noise, signal = np.random.default_rng(0).normal(size=(2, 60))
    >>> clark_west(noise + signal, noise).pvalue < 0.01
    True
    """
    small, large = paired_errors(horizon != 1, errors_small=errors_small, errors_large=errors_large)
    gain = 2 * small * (small - large)
    statistic = t_statistic(gain, horizon, variance)
    return Comparison(statistic, float(stdtr(len(gain) - 1, -statistic)) if gain.any() else 1.0)
