"""Settle a series' seams as the user has stated, with `new_base` and `true_step`."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Values
from sglmidas.store._bases import FOREVER, BaseChange, Rows, mended_on, revised_runs, step_into

_BY_OVERLAP = "by the periods that are held in both bases"
#: How a link was had that replaces its period's own change.
ESTIMATED = "by an estimate from earlier periods, so that period's own change is not known"
_BY_UNITS = "by the power of ten that its step suggests"
_USUAL = "with no change, since its step is a usual one: new_base_released has it estimated anyway"


def settled(
    rows: Rows,
    found: list[BaseChange],
    new_base: Mapping[int, int | None],
    true_step: Collection[int],
) -> list[BaseChange]:
    """The seams that were `found`, with a link at each `new_base` and nothing at a `true_step`.

    `new_base` gives each period the day of the release that brought its base, if that is stated.
    A stated day on which the series has no value, such as a Saturday, means the next that has one.
    """

    def place(period: int, day: int) -> int:
        return int(rows.on(day).periods.searchsorted(period))

    def seams_at(period: int) -> list[BaseChange]:
        later = (change for change in found if change.period >= period)
        return [c for c in later if place(period, c.released) == place(c.period, c.released)]

    named = [change for period in (*new_base, *true_step) for change in seams_at(period)]
    made: list[BaseChange] = []
    with np.errstate(all="ignore"):
        for period, day in new_base.items():
            own = seams_at(period)
            made += (
                _inferred(rows, period, own) if day is None else _as_stated(rows, period, own, day)
            )
    # Two days that lie between the same two values name one seam.
    distinct = {(c.released, place(c.period, c.released)): c for c in made}
    changes = [*(change for change in found if change not in named), *distinct.values()]
    return sorted(changes, key=lambda change: (change.released, change.period))


def _as_stated(rows: Rows, period: int, found: list[BaseChange], day: int) -> list[BaseChange]:
    """The link of the release that the user has named, and the seams that others have left."""
    if day not in rows.released or not np.isfinite(step_into(rows.on(day), period)):
        return found
    link = _link(rows, day, period, _overlap(rows, day, period, either_side=True))

    def is_another(change: BaseChange) -> bool:
        if change.released <= day:
            return change.released < day
        overlap = _overlap(rows, change.released, period, either_side=True)
        return bool(overlap) and not _mends(link, change.released, overlap)

    return [link, *filter(is_another, found)]


def _inferred(rows: Rows, period: int, found: list[BaseChange]) -> list[BaseChange]:
    """The links where no release is named. Those of a day follow from its data alone.

    The new base came with any release in which the rule found a seam. Until there is one, it came
    with the release that has so far made the largest step there.
    """
    days = sorted({change.released for change in found})
    first_found = min(days, default=FOREVER)
    trials = [link for link in _largest_steps(rows, period) if link.released < first_found]
    links: list[BaseChange] = []
    for day in days:
        overlap = _overlap(rows, day, period, either_side=True)
        mends = any(_mends(link, day, overlap) for link in (*trials[-1:], *links))
        if not mends and (overlap or not any(link.stands_on(day) for link in links)):
            links.append(_link(rows, day, period, overlap))
    ends = [*(link.released for link in trials[1:]), first_found]
    return links + [
        t._replace(ended=min(t.ended, end)) for t, end in zip(trials, ends, strict=False)
    ]


def _largest_steps(rows: Rows, period: int) -> Iterator[BaseChange]:
    """A link for the first day with values on both sides of the seam, and then for each clear
    shift that is larger than those before it. So of two that undo each other, the first counts."""
    out = rows.released[rows.periods >= period].min(initial=FOREVER)
    days = np.unique(rows.released[rows.released >= out]).tolist()
    if (day := next((d for d in days if np.isfinite(step_into(rows.on(d), period))), None)) is None:
        return
    series, link = rows.on(day), _link(rows, day, period, None)
    seam = int(series.periods.searchsorted(period))
    if abs(np.log(link.factor)) <= rule.surprises_of(series, seam)[1] < np.inf:
        link = link._replace(factor=1.0, ended=FOREVER, stated=_USUAL)
    yield link
    revised = rows.valid_until[(rows.periods >= period) & (rows.periods <= series.periods[seam])]
    for later in np.unique(revised[(revised > day) & (revised < FOREVER)]).tolist():
        factor = _overlap(rows, later, period, either_side=False)
        is_larger = factor and abs(np.log(factor)) > abs(np.log(link.factor)) + 1e-3
        if is_larger and not _mends(link, later, factor):
            yield (link := _link(rows, later, period, factor))


def _mends(link: BaseChange, day: int, overlap: float | None) -> bool:
    """Whether a release, with the factor `overlap`, takes away the link's seam and leaves none."""
    left = link.factor * (overlap or 1 / link.factor)
    return bool(link.ended == day and abs(np.log(left)) < abs(np.log(link.factor)))


def _link(rows: Rows, day: int, period: int, overlap: float | None) -> BaseChange:
    factor, how = (overlap, _BY_OVERLAP) if overlap else _estimate(rows.on(day), period)
    ended = FOREVER if factor == 1 else mended_on(rows, day, period, factor)
    return BaseChange(day, period, "linked", factor, ended, stated=how)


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
    return float(np.exp(shift)), ESTIMATED
