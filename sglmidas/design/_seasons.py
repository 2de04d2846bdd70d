"""Notice a seasonal pattern, and take it out with nothing but the vintage at hand."""

from functools import lru_cache

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.design._robust import centre_and_scale

FEWEST_YEARS = 3
_YEARS_JUDGED = 10
#: The share of the variance that the calendar must explain, and the F statistic of that.
_STRONG, _SURE = 0.4, 8.0


def looks_seasonal(changes: Floats, per_year: int) -> bool:
    """Whether the time of year explains much of a series' recent changes. NaN is skipped."""
    changes = changes[-_YEARS_JUDGED * per_year :]
    places = np.flatnonzero(~np.isnan(changes))
    if per_year < 2 or len(places) < FEWEST_YEARS * per_year:
        return False
    centre, scale = centre_and_scale(changes[places])
    calm = np.clip(changes[places] - centre, -4 * scale, 4 * scale)
    calm -= calm.mean()
    if np.abs(calm).max() <= 1e-9 * abs(centre):
        return False
    season = places % per_year
    explained = (np.bincount(season, calm) ** 2 / np.maximum(np.bincount(season), 1)).sum()
    total = calm @ calm
    sure = explained * (len(calm) - per_year) > _SURE * (total - explained) * (per_year - 1)
    return bool(sure and explained > _STRONG * total)


def seasonal_part(values: Floats, per_year: int) -> Floats:
    """The additive seasonal component, by robust STL (Cleveland and others, 1990).

    Each season is a local mean over eleven years. Holes are bridged for this purpose alone.
    """
    held = np.flatnonzero(~np.isnan(values))
    bridged = np.interp(np.arange(len(values)), held, values[held])
    return _decompose(bridged.tobytes(), per_year)


@lru_cache(maxsize=1024)  # many days share a vintage of a slow series
def _decompose(content: bytes, per_year: int) -> Floats:
    from statsmodels.tsa.seasonal import STL

    jump = max(per_year // 4, 1)
    model = STL(
        np.frombuffer(content).copy(),
        period=per_year,
        seasonal=11,
        seasonal_deg=0,
        robust=True,
        trend_jump=jump,
        low_pass_jump=jump,
    )
    return np.asarray(model.fit(inner_iter=2, outer_iter=4).seasonal)
