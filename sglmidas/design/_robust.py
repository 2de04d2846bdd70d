"""Rules for extreme values that use nothing but the vintage at hand."""

import numpy as np

from sglmidas._util._arrays import Floats

#: The distance from the first decile of a standard normal to the ninth.
_DECILE_RANGE = 2.563
_SHARES = (0.1, 0.5, 0.9)


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """Down the first axis, skipping NaN: the median, and a deviation from the outer deciles.

    Deciles rather than quartiles, since series such as a rounded unemployment rate often stand
    still. A series that stands still even then has an infinite scale: nothing in it is extreme.
    """
    ordered = np.sort(values, axis=0)  # NaN sorts last
    if values.ndim == 1:
        last = np.count_nonzero(~np.isnan(values)) - 1
        low, middle, high = (ordered[round(share * last)] for share in _SHARES)
    else:
        places = np.rint(np.outer(_SHARES, (~np.isnan(values)).sum(axis=0) - 1)).astype(int)
        low, middle, high = np.take_along_axis(ordered, places, axis=0)
    return middle, np.where(high > low, (high - low) / _DECILE_RANGE, np.inf)


def clipped(deviations: Floats, limit: Floats | float) -> Floats:
    """Within `limit` of zero, and zero where NaN."""
    return np.where(np.isnan(deviations), 0.0, np.minimum(np.maximum(deviations, -limit), limit))


def row_distances(X: Floats, y: Floats) -> Floats:
    """(T + 1,) in deviations: the target's distance from its median, or that of the predictors in
    root mean square, whichever is larger.

    `X` is (T + 1, p), with NaN where a value is imputed, and `y` is (T,). The last row sets no
    scale, and imputed values count for nothing.
    """
    table = np.column_stack([np.append(y, np.nan), X])
    centre, scale = centre_and_scale(table[:-1])
    distance = np.nan_to_num(np.abs(table - centre) / scale)
    observed = np.maximum((~np.isnan(X)).sum(axis=1), 1)
    return np.maximum(distance[:, 0], np.sqrt(np.square(distance[:, 1:]).sum(axis=1) / observed))
