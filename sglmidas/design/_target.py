"""The target's first releases, each transformed inside the vintage in which it appeared."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from sglmidas._calendar import Period
from sglmidas.design._panel import Panel, Vintage, day_from
from sglmidas.design._tracks import Recipe, Unavailable, stored_names, track


@dataclass(frozen=True)
class FirstRelease:
    value: float
    released: date


def first_releases(panel: Panel) -> dict[Period, FirstRelease]:
    target = panel.config.target
    recipe = Recipe(target.series, target.transform)
    found: dict[Period, FirstRelease] = {}
    for name in stored_names(target.series, target.transform):
        history = panel.histories.get(name)
        if history is None or history.rows.frequency != target.frequency:
            continue
        firsts = history.rows.take(history.first_release)
        for month, released in zip(firsts.months.tolist(), firsts.released.tolist(), strict=True):
            period, day = Period(month // target.months, target.months), day_from(released)
            known = history.on(released)
            if known is None or (period in found and found[period].released <= day):
                continue
            try:
                values = track(Vintage(day, {name: known}), recipe).lags(np.array([month]), 0, 1)
            except Unavailable:
                continue
            if np.isfinite(values[0, 0]):
                found[period] = FirstRelease(float(values[0, 0]), day)
    return dict(sorted(found.items()))
