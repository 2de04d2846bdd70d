"""The target's first releases, each transformed inside the vintage in which it appeared."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from sglmidas._calendar import Period
from sglmidas.design._panel import Panel, Vintage, day_from
from sglmidas.design._prepared import (
    RaggedEdge,
    Recipe,
    Unavailable,
    prepare,
    stored_names,
)


@dataclass(frozen=True)
class FirstRelease:
    """The target's transformed value as first published, and the day of that."""

    value: float
    released: date


def first_releases(panel: Panel) -> dict[Period, FirstRelease]:
    """By period, oldest first. A period that arrived only as back history has none."""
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
                made = prepare(Vintage(day, {name: known}), recipe)
            except Unavailable:
                continue
            values = made.lags(np.array([month]), RaggedEdge(), 1)
            if np.isfinite(values[0, 0]):
                found[period] = FirstRelease(float(values[0, 0]), day)
    return dict(sorted(found.items()))
