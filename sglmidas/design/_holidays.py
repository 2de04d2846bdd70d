"""Take moving holidays and working days out of a series, with nothing but the vintage at hand.

The calendar gives candidates: the share of each period's days that are working days, and for each
moving feast the share that lie in the weeks before, of and after it. A regression keeps those that
the series responds to. docs/design.md describes the method.
"""

import numpy as np

from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._feasts import calendar_shares
from sglmidas.design._robust import centre_and_scale

#: Huber's constant: errors beyond so many deviations count less, at a loss of 5% for normal ones.
_HUBER = 1.345
_ROUNDS = 4


def calendar_part(
    values: Floats, starts: Ints, ends: Ints, country: str, per_year: int, over: int = 0
) -> Floats:
    """What the calendar adds to `values`, whose periods run from the days `starts` to `ends`.

    They are levels or their logs; or, with `over`, changes in those over so many periods.
    """
    places = np.arange(len(values)) % per_year
    shares = calendar_shares(country, starts, ends)
    if over:
        days = round(over * 365.25 / per_year)
        before = calendar_shares(country, starts[:over] - days, ends[:over] - days)
        shares = shares - np.vstack([before, shares])[: len(shares)]
    # What is usual at that time of year belongs to the season.
    seasons, known = places == np.arange(per_year)[:, None], ~np.isnan(shares)
    usual = seasons @ np.nan_to_num(shares) / np.maximum(seasons.astype(float) @ known, 1)
    shares = np.nan_to_num(shares - usual[places])
    shares = shares[:, np.abs(shares).max(axis=0) > 1e-9]
    if not shares.shape[1]:
        return np.zeros(len(values))
    if over == 1:
        return shares @ _chosen_effects(values, shares, places)
    return shares @ _chosen_effects(np.diff(values), np.diff(shares, axis=0), places[1:])


def _less_seasons(table: Floats, places: Ints, weight: Floats) -> Floats:
    """Each column less its weighted mean at the same time of year."""
    seasons = (places == np.arange(places.max() + 1)[:, None]) * weight
    return table - (seasons @ table / np.maximum(seasons.sum(axis=1), 1e-300)[:, None])[places]


def _chosen_effects(y: Floats, X: Floats, places: Ints) -> Floats:
    """Coefficients of a robust regression on the columns that earn their place; else 0."""
    held = ~np.isnan(y)
    table, places = np.column_stack([y, X])[held], places[held]
    weight, coef = np.ones(len(table)), np.zeros(X.shape[1])
    for _ in range(_ROUNDS):
        centred = _less_seasons(table, places, weight)
        scaled = centred * np.sqrt(weight)[:, None]
        chosen = _forward_selection(scaled[:, 0], scaled[:, 1:], len(np.unique(places)))
        coef[:] = 0
        coef[chosen] = np.linalg.lstsq(scaled[:, 1:][:, chosen], scaled[:, 0])[0]
        errors = centred[:, 0] - centred[:, 1:] @ coef
        limit = _HUBER * float(centre_and_scale(errors)[1])
        # Squared, so that a pandemic month has as little pull as a month at the limit.
        weight = np.minimum(limit / np.maximum(np.abs(errors), 1e-300), 1) ** 2
    return coef


def _forward_selection(y: Floats, X: Floats, used: int) -> list[int]:
    """Add the best column while it lowers the extended BIC (Chen and Chen, 2008), which allows for
    the choice among many columns. `used` degrees of freedom have gone to the seasons."""
    bar = np.log(len(y)) + 2 * np.log(X.shape[1])
    chosen: list[int] = []
    least = 1e-6 * np.square(X).sum(axis=0) + 1e-12
    while (freedom := len(y) - used - len(chosen) - 1) > len(y) / 2:
        sizes = np.square(X).sum(axis=0)
        gains = np.where(sizes > least, (y @ X) ** 2 / np.maximum(sizes, least), 0.0)
        best = int(gains.argmax())
        if gains[best] * freedom <= bar * max(y @ y - gains[best], 1e-24):
            break
        chosen.append(best)
        unit = X[:, best] / np.sqrt(sizes[best])
        y, X = y - unit * (unit @ y), X - np.outer(unit, unit @ X)
    return chosen
