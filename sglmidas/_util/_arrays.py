"""Checks of the arrays and counts that callers pass to the library."""

from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]


def finite_array(
    values: ArrayLike, name: str, ndim: int | tuple[int, ...], *, largest: float = 1e60
) -> Floats:
    """`values` as contiguous floats, or a ValueError that names the first bad entry.

    By default the fourth powers of the entries do not overflow.
    """
    try:
        if np.iscomplexobj(values := np.asarray(values)):
            raise TypeError("it holds complex numbers")
        array = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    allowed = (ndim,) if isinstance(ndim, int) else ndim
    if array.ndim not in allowed:
        wanted = " or ".join(f"{n}-dimensional" for n in allowed)
        raise ValueError(f"{name} must be {wanted}, but has shape {array.shape}")
    if array.size and not (array.min() > -largest and array.max() < largest):
        index = tuple(np.argwhere(~(np.abs(array) < largest))[0])
        what = "a value too large to work with" if np.isfinite(array[index]) else "NaN or infinity"
        raise ValueError(f"{name} contains {what}, first at {name}[{', '.join(map(str, index))}]")
    return array


def check_count(value: int, name: str, least: int) -> None:
    """Refuse anything but a whole number from `least` up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
