"""Transformations of one vintage of a series. Where one is undefined, the result is NaN."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

#: Growth rates, any of which can be had from any other. The last is for internal use.
GROWTH = ("pch", "pca", "dlog", "dlog_annual")


def _previous(values: Floats) -> Floats:
    return np.concatenate([[np.nan], values[:-1]])


def transform(values: Floats, name: str, per_year: float, newest: Floats | None = None) -> Floats:
    """Transform levels on a regular grid.

    With `newest`, each period's own level is taken from it and earlier levels from `values`, which
    sets a month so far against the whole month before.
    """
    own = values if newest is None else newest
    with np.errstate(all="ignore"):
        if name in ("diff2", "dlog2", "dpch"):
            first = {"diff2": "diff", "dlog2": "dlog", "dpch": "pch"}[name]
            before = _previous(transform(values, first, per_year))
            result = transform(values, first, per_year, newest) - before
        elif name in GROWTH:
            result = _from_ratio(own / _previous(values), name, per_year)
        elif name == "diff":
            result = own - _previous(values)
        else:
            result = np.log(own) if name == "log" else own
    return np.where(np.isfinite(result), result, np.nan)


def convert(rates: Floats, held: str, wanted: str, per_year: float) -> Floats:
    """Express one kind of growth rate as another."""
    if held == wanted:
        return rates
    with np.errstate(all="ignore"):
        ratio = np.exp(rates / 100) if held == "dlog" else 1 + rates / 100
        result = _from_ratio(ratio ** (1 / per_year) if held == "pca" else ratio, wanted, per_year)
    return np.where(np.isfinite(result), result, np.nan)


def _from_ratio(ratio: Floats, name: str, per_year: float) -> Floats:
    if name.startswith("dlog"):
        return 100 * np.log(ratio) * (1 if name == "dlog" else per_year)
    if name == "pca":
        return 100 * (np.where(ratio > 0, ratio, np.nan) ** per_year - 1)
    return 100 * (ratio - 1)
