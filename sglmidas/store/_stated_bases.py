"""Settle a series' seams as the user has stated, with `new_base` and `true_step`."""

from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Values
from sglmidas.store._bases import FOREVER, BaseChange, Rows, mended_on, revised_runs, step_into

_BY_OVERLAP = "by the periods that are held in both bases"
_ESTIMATED = "by an estimate from earlier periods, so that period's own change is not known"
_BY_UNITS = "by the power of ten that its step suggests"


def settled(
    rows: Rows, found: list[BaseChange], new_base: Mapping[int, int], true_step: Collection[int]
) -> list[BaseChange]:
    """The seams that were `found`, with a link at each `new_base` and nothing at a `true_step`.

    `new_base` gives each period the day before which its new base was not out.
    A stated day on which the series has no value, such as a Saturday, means the next that has one.
    """

    def place(period: int, day: int) -> int:
        return int(rows.on(day).periods.searchsorted(period))

    def seams_at(period: int) -> list[BaseChange]:
        later = (change for change in found if change.period >= period)
        return [c for c in later if place(period, c.released) == place(c.period, c.released)]

    named = [change for period in (*new_base, *true_step) for change in seams_at(period)]
    with np.errstate(all="ignore"):
        links = {  # two days that lie between the same two values name one seam
            (link.released, place(period, link.released)): link
            for period, since in new_base.items()
            for link in _links(rows, period, seams_at(period), since)
        }
    changes = [*(change for change in found if change not in named), *links.values()]
    return sorted(changes, key=lambda change: (change.released, change.period))


def _links(rows: Rows, period: int, found: list[BaseChange], since: int) -> list[BaseChange]:
    """The links at one period. Which stand on a day follows from the data of that day alone.

    The new base came with any release in which the rule found a seam. Until there is one, it came
    with the release that has so far shifted the periods from there on most, or else their first.
    """
    days = sorted({change.released for change in found})
    links: list[BaseChange] = []
    for day in days:
        overlap = _overlap(rows, day, period, either_side=True)
        if overlap or not any(link.stands_on(day) for link in links):
            links.append(_link(rows, day, period, overlap))
    first_found = min(days, default=FOREVER)
    likeliest = [day for day in _likeliest_releases(rows, period, since) if day < first_found]
    for day, replaced in pairwise([*likeliest, first_found]):
        link = _link(rows, day, period, _overlap(rows, day, period, either_side=False))
        links.append(link._replace(ended=min(link.ended, replaced)))
    return links


def _link(rows: Rows, day: int, period: int, overlap: float | None) -> BaseChange:
    factor, how = (overlap, _BY_OVERLAP) if overlap else _estimate(rows.on(day), period)
    ended = FOREVER if factor == 1 else mended_on(rows, day, period, factor)
    return BaseChange(day, period, "linked", factor, ended, stated=how)


def _likeliest_releases(rows: Rows, period: int, since: int) -> list[int]:
    """The first day with values on both sides of the seam, and each with a clear shift that is
    larger than those before it. So of two shifts that undo each other, the first counts."""
    out = max(rows.released[rows.periods >= period].min(initial=FOREVER), since)
    days = np.unique(rows.released[rows.released >= out]).tolist()
    first = next((day for day in days if np.isfinite(step_into(rows.on(day), period))), FOREVER)
    likeliest, largest = {first}, -1.0
    revised = np.unique(rows.valid_until[rows.periods >= period])
    for day in revised[(revised >= first) & (revised < FOREVER)].tolist():
        factor = _overlap(rows, day, period, either_side=False)
        if factor and (shift := round(abs(np.log(factor)), 3)) > largest:
            likeliest, largest = likeliest | {day}, shift
    return sorted(likeliest)


def _overlap(rows: Rows, day: int, period: int, either_side: bool) -> float | None:
    """The factor, if a release clearly shifts the periods from the seam on, or those up to it."""
    before = rows.on(day - 1)
    seam = int(before.periods.searchsorted(period))
    runs = revised_runs(before, rows.on(day), [])
    for start, stop, new in runs if 0 < seam < len(before.periods) else []:
        if start == seam or (stop == seam and either_side):
            old = before.values[start:stop]
            shifts = np.log(new / old)[:: 1 if start == seam else -1][: rule.BESIDE]
            least = rule.LEAST_SHIFT if len(old) > 1 else rule.surprises_of(before, seam)[1]
            exact = rule.exact_factor(old, new, rule.rounding(old))
            if exact or rule.shared_shift(shifts) > min(least, rule.TENFOLD):
                factor = exact or float(np.median(np.abs(new / old)))
                return factor if start == seam else 1 / factor
    return None


def _estimate(series: Values, period: int) -> tuple[float, str]:
    """The factor where nothing overlaps: the step into the period, less what was to be expected."""
    seam = int(series.periods.searchsorted(period))
    before = series.part(seam - 2 * rule.BEFORE, seam)
    if not before.is_level:
        # A balance changes its units by thousands, and one value shows no more than that.
        shift = series.part(seam, seam + 3).size - before.size
        return 1000.0 ** round(shift / np.log(1000)), _BY_UNITS
    surprises, usual = rule.surprises_of(series, seam)
    shift = surprises[seam] - np.median(surprises[max(seam - 60, 0) : seam])
    power = 10.0 ** round(shift / np.log(10))
    if power != 1 and abs(shift - np.log(power)) < rule.BEYOND_REVISION * usual:
        return power, _BY_UNITS
    return float(np.exp(shift)), _ESTIMATED
