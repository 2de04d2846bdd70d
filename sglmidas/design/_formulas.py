"""Find the stored values behind a series, and subtract or divide by another one."""

from functools import cache

import numpy as np

from sglmidas._calendar import MONTHS, day_number
from sglmidas.design._calendars import with_holes
from sglmidas.design._forms import (
    Standard,
    carried_forward,
    carrying_lag,
    restart_month,
    standard_form,
)
from sglmidas.design._panel import Vintage
from sglmidas.design._transforms import GROWTH, convert, transform
from sglmidas.settings._facts import SHEET_NAME, can_be_had
from sglmidas.settings._series import UNIT_SUFFIXES


class Unavailable(Exception):
    """Why a series cannot be used on a day."""


@cache
def stored_names(series_id: str, wanted: str) -> dict[str, str]:
    """The stored series that can serve a request, best first, each with the units it is in."""
    others = {
        series_id + suffix: units
        for suffix, units in UNIT_SUFFIXES.items()
        if units == wanted or (units in GROWTH and wanted in (*GROWTH, "yoy"))
    }
    ranked = sorted(others.items(), key=lambda item: item[1] != wanted)
    return {series_id: "level", **dict(ranked)}


def read_series(vintage: Vintage, series_id: str, published_as: str | None) -> Standard:
    """A series of the vintage in its standard form."""
    if series_id not in vintage.series:
        raise Unavailable(f"no vintage yet of {series_id}")
    series = vintage.series[series_id]
    facts = vintage.facts_of(series_id)
    if vintage.settings and facts.carry_forward:
        lag = carrying_lag(series, vintage.settings.publication_lag(series_id, series.frequency))
        series = carried_forward(series, day_number(vintage.day) - lag)
    year_start = facts.year_start or 1
    if published_as == "ytd" and (month := restart_month(series, year_start)):
        raise Unavailable(
            f"the ytd totals of {series_id} start again in month {month}: give that as its "
            f"year_start in {SHEET_NAME}"
        )
    found = standard_form(series, published_as, year_start)
    if not len(found.series.values):
        raise Unavailable(f"{series_id} has only one total")
    return found


def difference(left: Standard, right: Standard) -> Standard:
    """Rates count as plain numbers here, as in an interest rate less inflation."""
    return _combined(left, right, np.subtract, "level")


def ratio(left: Standard, right: Standard) -> Standard:
    """If either is held as a growth rate, this is the growth rate of the ratio."""
    left, right = _without_log(left), _without_log(right)
    units = {left.units, right.units}
    if units == {"level"}:
        return _combined(left, right, np.divide, "level")
    growth = "yoy" if "yoy" in units else "pch"
    found = _combined(
        _growth_factors(left, growth), _growth_factors(right, growth), np.divide, growth
    )
    return found._replace(series=found.series._replace(values=100 * (found.series.values - 1)))


def _without_log(standard: Standard) -> Standard:
    if standard.units != "log":
        return standard
    levels = standard.series._replace(values=np.exp(standard.series.values))
    return standard._replace(series=levels, units="level")


def _growth_factors(standard: Standard, growth: str) -> Standard:
    series, units = standard.series, standard.units
    if series.frequency not in MONTHS or not can_be_had(growth, units):
        raise Unavailable(f"a ratio cannot be had from the '{units}' of {series.series_id}")
    dated, per_year = with_holes(series), 12 / MONTHS[series.frequency]
    if units == "level":
        rates = transform(dated.values, growth, per_year)
    else:
        rates = convert(dated.values, units, growth, per_year)
    own = rates[np.searchsorted(dated.ends, series.months)]
    return standard._replace(series=series._replace(values=1 + own / 100))


def _combined(left: Standard, right: Standard, operation: np.ufunc, units: str) -> Standard:
    one, other = left.series, right.series
    if one.frequency != other.frequency:
        raise Unavailable(f"it is {one.frequency}, and {other.series_id} is {other.frequency}")
    _, ours, theirs = np.intersect1d(one.ends, other.ends, True, return_indices=True)
    with np.errstate(all="ignore"):
        values = operation(one.values[ours], other.values[theirs])
    defined = np.isfinite(values)
    if not defined.any():
        raise Unavailable(f"it shares no period with {other.series_id}")
    series = one.take(ours[defined])._replace(values=values[defined])
    return Standard(series, units, left.shared | right.shared)
