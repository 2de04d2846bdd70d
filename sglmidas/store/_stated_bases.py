"""Settle a series' seams as the user has stated, with `new_base` and `true_step`."""

from collections.abc import Collection

import numpy as np

from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Values
from sglmidas.store._bases import FOREVER, BaseChange, Rows, mended_on, revised_runs, step_into

_BY_OVERLAP = "by the periods that are held in both bases"
_ESTIMATED = "by an estimate from earlier periods, so that period's own change is not known"
_BY_UNITS = "by the power of ten that its step suggests"


def settled(
    rows: Rows, found: list[BaseChange], new_base: Collection[int], true_step: Collection[int]
) -> list[BaseChange]:
    """The seams that were `found`, with a link at each `new_base` and nothing at a `true_step`.

    A stated day on which the series has no value, such as a Saturday, means the next that has one.
    """
    held = rows.periods[np.abs(rows.values) > 0]
    new_base, true_step = (
        {int(held[k]) for k in held.searchsorted(list(days)) if k < len(held)}
        for days in (new_base, true_step)
    )
    changes = [c for c in found if c.period not in new_base and c.period not in true_step]
    with np.errstate(all="ignore"):
        for period in new_base:
            changes += _links(rows, period, [c for c in found if c.period == period])
    return sorted(changes, key=lambda change: (change.released, change.period))


def _links(rows: Rows, period: int, found: list[BaseChange]) -> list[BaseChange]:
    """The links at one period, each with a factor from the data of its own day.

    The user has not said which release brought the new base. It is any in which the rule found a
    seam, or else the one that shifts the periods from there on most, or else their first.
    """
    links: list[BaseChange] = []
    days = sorted({change.released for change in found})
    for day in days or _largest_shift(rows, period) or _first_release(rows, period):
        if factor := _overlap(rows, day, period, either_side=bool(found)):
            how = _BY_OVERLAP
        elif any(link.stands_on(day) for link in links):
            continue
        else:
            factor, how = _estimate(rows.on(day), period)
        ended = FOREVER if factor == 1 else mended_on(rows, day, period, factor)
        links.append(BaseChange(day, period, "linked", factor, ended, stated=how))
    return links


def _largest_shift(rows: Rows, period: int) -> list[int]:
    """The day, if any, with the largest clear shift. Of two that undo each other, the first."""
    shifts = {
        day: round(abs(np.log(factor)), 3)
        for day in rows.released[rows.periods == period].tolist()
        if (factor := _overlap(rows, day, period, either_side=False))
    }
    return [max(shifts, key=shifts.__getitem__)] if shifts else []


def _first_release(rows: Rows, period: int) -> list[int]:
    """The first day, if any, with values on both sides of the seam."""
    out = rows.released[rows.periods >= period].min(initial=FOREVER)
    for day in np.unique(rows.released[rows.released >= out]).tolist():
        if np.isfinite(step_into(rows.on(day), period)):
            return [day]
    return []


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
