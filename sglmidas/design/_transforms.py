"""Transformations of one vintage of a series. Where one is undefined, the result is NaN."""

import numpy as np

from sglmidas._util._arrays import Floats

#: Growth from one period to the next. Any can be had from any other; the last is internal.
GROWTH = ("pch", "pca", "dlog", "dlog_annual")
#: Transforms that have a meaning only for levels above zero.
OF_RATIOS = (*GROWTH, "yoy", "log", "dpch", "dlog2")
#: Each second difference, and the transform whose change it is.
_CHANGE_OF = {"diff2": "diff", "dlog2": "dlog", "dpch": "pch"}


def _earlier(values: Floats, steps: int = 1) -> Floats:
    return np.concatenate([np.full(steps, np.nan), values])[: len(values)]


def transform(values: Floats, name: str, per_year: float, newest: Floats | None = None) -> Floats:
    """Transform levels on a regular grid.

    With `newest`, each period's own level is taken from it and earlier levels from `values`, which
    sets a month so far against the whole month before.
    """
    own = values if newest is None else newest
    with np.errstate(all="ignore"):
        if first := _CHANGE_OF.get(name):
            before = _earlier(transform(values, first, per_year))
            result = transform(values, first, per_year, newest) - before
        elif name in GROWTH:
            result = _from_ratio(own / _earlier(values), name, per_year)
        elif name == "yoy":
            result = 100 * (own / _earlier(own, round(per_year)) - 1)
        elif name == "diff":
            result = own - _earlier(values)
        else:
            result = np.log(own) if name == "log" else own
    return np.where(np.isfinite(result), result, np.nan)


def least_of_inputs(values: Floats, name: str, per_year: float) -> Floats:
    """For each period, the least of `values` in the periods that its transform `name` reads."""
    steps = [] if name in ("level", "log") else [round(per_year)] if name == "yoy" else [1]
    steps += [2] * (name in _CHANGE_OF)
    return np.nanmin([values, *(_earlier(values, k) for k in steps)], axis=0)


def convert(rates: Floats, held: str, wanted: str, per_year: float) -> Floats:
    """From values published as the transform `held` to `wanted`, as `can_be_had` allows."""
    if held == wanted:
        return rates
    if held == "log":
        return transform(np.exp(rates), wanted, per_year)
    if first := _CHANGE_OF.get(wanted):
        return transform(convert(rates, held, first, per_year), "diff", per_year)
    with np.errstate(all="ignore"):
        ratio = np.exp(rates / 100) if held == "dlog" else 1 + rates / 100
        ratio = ratio ** (1 / per_year) if held == "pca" else ratio
        if wanted == "yoy":
            ratio = np.prod([_earlier(ratio, k) for k in range(round(per_year))], axis=0)
        result = _from_ratio(ratio, wanted, per_year)
    return np.where(np.isfinite(result), result, np.nan)


def _from_ratio(ratio: Floats, name: str, per_year: float) -> Floats:
    if name.startswith("dlog"):
        return 100 * np.log(ratio) * (1 if name == "dlog" else per_year)
    if name == "pca":
        return 100 * (np.where(ratio > 0, ratio, np.nan) ** per_year - 1)
    return 100 * (ratio - 1)
