"""The target's first releases, each transformed inside the vintage in which it appeared."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from sglmidas._calendar import Period, day_from
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import Panel, Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import RaggedEdge


@dataclass(frozen=True)
class FirstRelease:
    """The target's transformed value as first published, and the day of that."""

    value: float
    released: date


def first_releases(panel: Panel) -> dict[Period, FirstRelease]:
    """By period, oldest first. A period that arrived only as back history has none."""
    target = panel.config.target
    recipe = Recipe.of(target, target.series)
    found: dict[Period, FirstRelease] = {}
    for name in recipe.candidates:
        histories = {s: panel.histories.get(s) for s in (name, *target.operands)}
        held = {s: h for s, h in histories.items() if h and h.rows.frequency == target.frequency}
        if len(held) < len(histories):
            continue
        each = [history.rows.take(history.first_release) for history in held.values()]
        days = [dict(zip(r.months.tolist(), r.released.tolist(), strict=True)) for r in each]
        for month in set(days[0]).intersection(*days[1:]):
            # A difference or a ratio is out when the last of its series is.
            period, released = Period.ending(month, target.months), max(d[month] for d in days)
            day = day_from(released)
            if period in found and found[period].released <= day:
                continue
            known = {s: series for s, h in held.items() if (series := h.on(released))}
            try:
                made = prepare(Vintage(day, known, panel.config), recipe)
            except Unavailable:
                continue
            value = made.lags(np.array([month]), RaggedEdge(), 1)[0, 0]
            if np.isfinite(value):
                found[period] = FirstRelease(float(value), day)
    return dict(sorted(found.items()))
