"""Fill a series' short holes from the values on both sides."""

import numpy as np

from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._robust import centre_and_scale, clipped

#: A hole of more values than this is left open.
_LONGEST = 6


def _short_holes(values: Floats) -> tuple[Ints, Ints, Ints]:
    """The places in short holes, and for each that of the value before it and after it."""
    missing = np.isnan(values)
    places, held = np.flatnonzero(missing), np.flatnonzero(~missing)
    following = np.searchsorted(held, places)
    inside = (following > 0) & (following < len(held))
    places, before, after = places[inside], held[following[inside] - 1], held[following[inside]]
    short = after - before <= _LONGEST + 1
    return places[short], before[short], after[short]


def spread_change(levels: Floats, *, in_logs: bool) -> tuple[Floats, Floats]:
    """Levels whose change across each hole is spread evenly, and the share of each change that is
    then known: 1 / k for each of the k changes across a hole."""
    places, before, after = _short_holes(levels)
    filled, known = levels.copy(), np.ones(len(levels))
    left, right, way = levels[before], levels[after], (places - before) / (after - before)
    filled[places] = left * (right / left) ** way if in_logs else left + (right - left) * way
    known[places] = known[after] = 1 / (after - before)
    return filled, known


def guess_between(values: Floats) -> Floats:
    """Each value in a hole as an AR(1) expects it, given both sides.

    A persistent series, such as a survey, gets nearly a straight line, and noise gets its median.
    """
    places, before, after = _short_holes(values)
    if not len(places):
        return values
    centre, scale = centre_and_scale(values[~np.isnan(values)])
    calm = clipped(values - centre, 3 * scale)
    rho = np.clip(calm[1:] @ calm[:-1] / (calm @ calm or 1.0), 0, 0.99)
    near, far = rho ** (places - before), rho ** (after - places)
    pull = near * (1 - far**2) * (values[before] - centre)
    pull += far * (1 - near**2) * (values[after] - centre)
    filled = values.copy()
    filled[places] = centre + pull / (1 - (near * far) ** 2)
    return filled


def possible_errors(row: Floats, known: Floats, history: Floats) -> Floats:
    """(k, lags) independent errors, of one standard deviation each, that a row's guesses may have.

    `row` holds the lags, NaN where nothing was guessed, and `known` their `Prepared.known`.
    """
    history = history[~np.isnan(history)]
    centre, scale = centre_and_scale(history)
    scale = min(scale, history.std())
    between = min(scale, np.diff(history).std()) if len(history) > 1 else scale
    errors = []
    for lag in np.flatnonzero(known < 1):
        error = np.zeros(len(row))
        if not known[lag]:
            error[lag] = scale if np.isnan(row[lag]) else between
        else:  # only the timing is in doubt: the whole change may have come at once
            error[lag] = size = np.hypot(scale, (row[lag] - centre) / np.sqrt(known[lag]))
            error[np.isclose(row, row[lag]) & (known == known[lag])] -= size * known[lag]
        errors.append(error)
    return np.array(errors)
