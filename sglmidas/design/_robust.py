"""Rules for extreme values that use nothing but the vintage at hand."""

import numpy as np
from numpy.typing import NDArray

from sglmidas.design._transforms import Floats

#: The distance from the first decile of a standard normal to the ninth.
_DECILE_RANGE = 2.563


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """Down the first axis: the median, and a standard deviation from the outer deciles.

    Deciles rather than quartiles, since series such as a rounded unemployment rate often stand
    still. A series that stands still even then has an infinite scale: nothing in it is extreme.
    """
    ordered = np.sort(values, axis=0)
    last = len(ordered) - 1
    low, middle, high = (ordered[round(share * last)] for share in (0.1, 0.5, 0.9))
    return middle, np.where(high > low, (high - low) / _DECILE_RANGE, np.inf)


def extreme_rows(X: Floats, y: Floats, limit: float) -> NDArray[np.bool_]:
    """Rows whose target, or whose predictors in root mean square, lie `limit` deviations out."""
    table = np.column_stack([y, X])
    centre, scale = centre_and_scale(table)
    distance = np.abs(table - centre) / scale
    together = np.sqrt(np.square(distance[:, 1:]).sum(axis=1) / max(X.shape[1], 1))
    return (distance[:, 0] > limit) | (together > limit)
