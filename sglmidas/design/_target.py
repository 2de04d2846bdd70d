"""The target's first releases, each transformed inside the vintage in which it appeared."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from sglmidas import _calendar
from sglmidas._calendar import MONTHS, Period, day_from, day_number, month_end, month_of
from sglmidas.design._forms import carrying_lag
from sglmidas.design._formulas import Unavailable
from sglmidas.design._history import History
from sglmidas.design._panel import Panel, Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import RaggedEdge
from sglmidas.design._transforms import OF_RATIOS
from sglmidas.design._units import in_units_of

_UNIT_FREE = set(OF_RATIOS) - {"log"}


@dataclass(frozen=True)
class FirstRelease:
    """The target's transformed value as first published, and the day of that."""

    value: float
    released: date
    #: What a reader of errors against it must know of the target's base and units.
    caveats: tuple[str, ...] = ()


def first_releases(panel: Panel) -> dict[Period, FirstRelease]:
    """By period, oldest first. A period that arrived only as back history has none, and nor has
    one that rests on a link's estimate.

    If a release brings other units, its value is given in those of the period's last nowcast.
    """
    target = panel.config.target
    recipe = Recipe.of(target, target.series)
    # The changes that a value rests on. A level needs its own, to be put in the earlier units.
    changes = {"yoy": 12 // target.months, "diff2": 2, "dlog2": 2, "dpch": 2}.get(
        recipe.transform, 1
    )
    found: dict[Period, FirstRelease] = {}
    for name in recipe.candidates:
        histories = {s: panel.histories.get(s) for s in (name, *target.operands)}
        held = {s: h for s, h in histories.items() if h and h.rows.frequency == target.frequency}
        if len(held) < len(histories):
            continue
        each = [history.rows.take(history.first_release) for history in held.values()]
        days = [dict(zip(r.months.tolist(), r.released.tolist(), strict=True)) for r in each]
        for own, series_id in zip(days, held, strict=True):
            own |= _carried_releases(panel, held[series_id], own)
        for month in set(days[0]).intersection(*days[1:]):
            # A difference or a ratio is out when the last of its series is.
            period, released = Period.ending(month, target.months), max(d[month] for d in days)
            day = day_from(released)
            if period in found and found[period].released <= day:
                continue
            first = period + (1 - changes)
            if any(h.estimates_change(first, period, released) for h in held.values()):
                continue
            known = {s: series for s, h in held.items() if (series := h.on(released))}
            days_asked = (day_number(month_end(month - h)) for h in panel.config.horizons)
            asked = [d for d in days_asked if d < released]
            if asked and recipe.transform not in _UNIT_FREE:
                if any(h.estimates_units(max(asked), released) for h in held.values()):
                    continue
                known = in_units_of(held, asked, released, known)
            try:
                made = prepare(Vintage(day, known, panel.config), recipe)
            except Unavailable:
                continue
            value = made.lags(np.array([month]), RaggedEdge(), 1)[0, 0]
            if (
                np.isfinite(value)
                and made.known_lags(np.array([month]), RaggedEdge(), 1)[0, 0] == 1
            ):
                caveats = tuple(text for series in known.values() for text in series.caveats)
                found[period] = FirstRelease(float(value), day, caveats)
    return dict(sorted(found.items()))


def _carried_releases(panel: Panel, history: History, released: dict[int, int]) -> dict[int, int]:
    """By last month, the day by which a value that is carried forward was known to have stood."""
    series_id, frequency = history.rows.series_id, history.rows.frequency
    if not (released and panel.config.facts_of(series_id).carry_forward):
        return {}
    found, today = {}, _calendar.today()
    assumed_lag = panel.config.publication_lag(series_id, frequency)
    for month in range(min(released), month_of(today), MONTHS[frequency]):
        if month in released:
            series = history.on(released[month])
        elif series is not None:
            day = day_number(month_end(month)) + carrying_lag(series, assumed_lag)
            if day <= day_number(today):
                found[month] = day
    return found
