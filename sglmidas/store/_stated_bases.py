"""Settle a series' seams as the user has stated, with `new_base` and `true_step`."""

from collections.abc import Collection

import numpy as np

from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Values
from sglmidas.store._bases import BaseChange, Rows, mended_on, revised_runs, step_into

_BY_OVERLAP = "by the periods that are held in both bases"
_ESTIMATED = "by an estimate from earlier periods, so that period's own change is not known"
_BY_UNITS = "by the power of ten that its step suggests"
_ORDINARY = "but its step there is an ordinary one, so it was left as it is"


def settled(
    rows: Rows, found: list[BaseChange], new_base: Collection[int], true_step: Collection[int]
) -> list[BaseChange]:
    """The seams that were `found`, with a link at each `new_base` and nothing at a `true_step`."""
    changes = [c for c in found if c.period not in new_base and c.period not in true_step]
    with np.errstate(all="ignore"):
        for period in set(new_base):
            changes += _links(rows, period, [c for c in found if c.period == period])
    return sorted(changes, key=lambda change: (change.released, change.period))


def _links(rows: Rows, period: int, found: list[BaseChange]) -> list[BaseChange]:
    """The links at one period, each from the data of its own day.

    The user has not said which release brought the new base. It is any in which the rule found a
    seam. Until there is one, it is the release that has shifted the seam most.
    """
    certain: list[BaseChange] = []
    likely: list[BaseChange] = []
    found_on = {change.released for change in found}
    is_later = rows.periods >= period
    if is_later.all() or not is_later.any():
        return []
    first = int(max(rows.released[is_later].min(), rows.released[~is_later].min()))
    revised_on = rows.released[(rows.periods == period) & (rows.released > first)].tolist()
    for day in sorted({first, *revised_on, *found_on}):
        before, after = rows.on(day - 1), rows.on(day)
        if np.isnan(step_into(after, period)):
            continue
        is_linked = any(link.stands_on(day) for link in certain)
        if factor := _overlap(before, after, period, either_side=day in found_on):
            how = _BY_OVERLAP
        elif day == first or (day in found_on and not is_linked):
            factor, how = _estimate(after, period)
        else:
            continue
        link = BaseChange(day, period, "linked", factor, stated=how)
        if factor != 1:
            link = link._replace(ended=mended_on(rows, day, period, factor))
        is_mending = any(other.ended == day for other in certain + likely)
        rival = likely[-1] if likely and likely[-1].stands_on(day) else None
        is_larger = not rival or abs(np.log(factor)) > abs(np.log(rival.factor))
        if day in found_on or (is_larger and not is_linked and not is_mending):
            if rival:
                likely[-1] = rival._replace(ended=day)
            (certain if day in found_on else likely).append(link)
    return certain + likely


def _overlap(before: Values, after: Values, period: int, either_side: bool) -> float | None:
    """The factor of a release that revised the periods from the seam on, or else those up to it."""
    seam = int(before.periods.searchsorted(period))
    runs = revised_runs(before, after, [])
    for start, stop, new in runs if 0 < seam < len(before.periods) else []:
        if start == seam or (stop == seam and either_side):
            old = before.values[start:stop]
            verdict = rule.judge_overlap(old, new, 0, rule.rounding(old))
            is_exact = verdict and verdict[0] == "linked"
            factor = verdict[1] if verdict and is_exact else float(np.median(np.abs(new / old)))
            return factor if start == seam else 1 / factor
    return None


def _estimate(series: Values, period: int) -> tuple[float, str]:
    """The factor where nothing overlaps: the step into the period, less what was to be expected."""
    seam = int(series.periods.searchsorted(period))
    expected, usual = rule.usual_step(series, seam)
    shift = step_into(series, period) - expected
    if usual == np.inf and not series.part(seam - rule.BEFORE, seam).is_level:
        # A balance changes its units by thousands, and one value shows no more than that.
        shift = series.part(seam, seam + 3).size - series.part(seam - rule.BEFORE, seam).size
        factor = 1000.0 ** round(shift / np.log(1000))
        return factor, _ORDINARY if factor == 1 else _BY_UNITS
    power = 10.0 ** round(shift / rule.TENFOLD)
    if power != 1 and abs(shift - np.log(power)) < rule.BEYOND_REVISION * usual:
        return power, _BY_UNITS
    if abs(shift) < usual < np.inf:  # the new base may be yet to come, with an overlap
        return 1.0, _ORDINARY
    return float(np.exp(shift)), _ESTIMATED
