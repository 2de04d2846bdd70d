"""Find the seams of a series, where its base or units may change, and how long each stands.

This goes through the series' releases and applies `_base_rule` to the values of each day. It reads
the rows of `vintages` and nothing about files. `vintages` keeps what the provider said: a link is
made when the data are read.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import day_from
from sglmidas._util._arrays import Floats, Ints
from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Outcome, Values

#: The `valid_until` of a value that nothing has superseded.
FOREVER = 10_000_000


class Rows(NamedTuple):
    """A series' rows of `vintages`, by period and then release. Days count from 1970-01-01."""

    periods: Ints  # first days
    values: Floats
    released: Ints
    valid_until: Ints  # a withdrawal is never valid

    def on(self, day: int) -> Values:
        """The values that hold on a day."""
        held = np.flatnonzero((self.released <= day) & (self.valid_until > day))
        held = held[self.values[held] != 0]
        return Values(self.periods[held], self.values[held])


class BaseChange(NamedTuple):
    """A row of the view `base_changes`, with days counted from 1970-01-01."""

    released: int
    period: int  # the first day after the seam
    outcome: Outcome
    factor: float  # what brings the old side into the base of the other
    ended: int = FOREVER
    #: A link that was found in format 2 may have a later old side, and applies to no value that
    #: was released with it or after it. Runs of that time are reproduced so.
    old_side: str = "earlier"
    found_in_format: int = 3
    #: How the factor was had, if the user stated the new base.
    stated: str | None = None

    def stands_on(self, day: int) -> bool:
        """Whether it bears on the values of a day."""
        return self.released <= day < self.ended

    def factors(self, periods: Ints, released: Ints) -> Floats:
        """What a link multiplies each value by, given any day of its period and its release."""
        old = (periods < self.period) == (self.old_side == "earlier")
        if self.found_in_format < 3:
            old &= released < self.released
        return np.where(old, self.factor, 1.0)

    def describe(self, series_id: str) -> str:
        """A phrase for a nowcast's caveats."""
        where = (
            f"at {day_from(self.period)} (factor {self.factor:.4g}, "
            f"released {day_from(self.released)})"
        )
        if self.stated:
            return f"{series_id} was linked to its stated new base {where}, {self.stated}"
        if self.outcome == "linked":
            undo = "to undo that, give the period as its true_step in series.csv"
            return f"{series_id} was linked to a new base or new units {where}: {undo}"
        what = "has a break" if self.outcome == "break" else "jumps"
        return (
            f"{series_id} {what} {where}, which may be a new base or new units: in series.csv, "
            "give the period as its new_base to link there, or as its true_step to take it as it is"
        )


def find_base_changes(rows: Rows) -> list[BaseChange]:
    """The seams of a series, by day and then by period."""
    if not len(rows.periods):
        return []
    with np.errstate(all="ignore"):
        jumps, restated = list(_jumps(rows)), list[BaseChange]()
        days = {*_days_of_alike_revisions(rows), *(jump.ended for jump in jumps)}
        while (day := min(days, default=FOREVER)) < FOREVER:
            mended = [change.period for change in jumps + restated if change.ended == day]
            restated += (found := list(_restatements(rows, day, mended)))
            days = days - {day} | {change.ended for change in found}
    explained = [
        jump
        for jump in jumps
        if any(c.period == jump.period and c.stands_on(jump.released) for c in restated)
    ]
    return sorted(restated + [jump for jump in jumps if jump not in explained])


class Run(NamedTuple):
    """Neighbouring periods that one release revised, as places among those held the day before."""

    start: int
    stop: int
    new: Floats


def revised_runs(before: Values, after: Values, cuts: list[int]) -> list[Run]:
    """What a release revised. A run also ends before each of the periods `cuts`."""
    new = before.values.copy()
    _, was, now = np.intersect1d(before.periods, after.periods, True, return_indices=True)
    new[was] = after.values[now]
    revised = np.flatnonzero(new != before.values)
    is_first = (np.diff(revised, prepend=-2) > 1) | np.isin(before.periods[revised], cuts)
    parts = np.split(revised, np.flatnonzero(is_first))[1:]
    return [Run(int(part[0]), int(part[-1]) + 1, new[part]) for part in parts]


def _restatements(rows: Rows, day: int, mended: list[int]) -> Iterator[BaseChange]:
    """The seams that a release leaves where the periods that it revised meet those it left alone.

    `mended` are the seams that end on this day. A run that reaches one of them has moved it.
    """
    before, after = rows.on(day - 1), rows.on(day)
    runs = revised_runs(before, after, mended)
    for start, stop, new in runs:
        edges = [k for k in (start, stop) if 0 < k < len(before.periods)]
        seams = [k for k in edges if before.periods[k] not in mended]
        if not seams or (len(runs) > 1 and seams == edges):
            continue
        old, (expected, usual) = before.values[start:stop], rule.usual_step(before, seams[0])
        digits = rule.rounding(before.part(stop - 12, stop).values)
        if not (verdict := rule.judge_overlap(old, new, usual, digits)):
            continue
        outcome, factor = verdict
        if len(new) == 1 and not _goes_on(after, before.periods[start], factor):
            continue  # a revision or a slip, which is left to `_jumps`
        if len(seams) > 1:
            outcome = "break"  # a slip is likelier than a base that lasts so short a time
        for k in seams:
            across = factor if k == start else 1 / factor
            if usual < np.inf:
                was = before.part(k - 1, k + 1).steps[0] - expected
            else:
                was = before.part(k, k + 12).size - before.part(k - 12, k).size
            is_mended = abs(was + np.log(across)) < abs(was) > min(2 * usual, rule.TENFOLD)
            if not is_mended and np.isin(before.periods[k - 1 : k + 1], after.periods).all():
                period = int(before.periods[k])
                yield BaseChange(day, period, outcome, across, mended_on(rows, day, period, across))


def _goes_on(series: Values, period: int, factor: float) -> bool:
    """Whether the period after a revised one is out, and stays in its new units."""
    place = int(np.searchsorted(series.periods, period))
    steps = series.part(place, place + 2).steps
    return bool(len(steps) and abs(steps[0]) < abs(np.log(factor)) / 2)


def step_into(series: Values, period: int) -> float:
    """The step across the seam before a period, or NaN if one of its sides is empty."""
    place = int(np.searchsorted(series.periods, period))
    steps = series.part(place - 1, place + 1).steps
    return float(steps[0]) if len(steps) else np.nan


def mended_on(rows: Rows, day: int, period: int, factor: float) -> int:
    """The first later day on which revisions have taken most of the factor out of a seam."""
    step = step_into(rows.on(day), period)
    for later in np.unique(rows.released[rows.released > day]).tolist():
        if not (step - step_into(rows.on(later), period)) / np.log(factor) < 0.5:
            return int(later)
    return FOREVER


def _jumps(rows: Rows) -> Iterator[BaseChange]:
    """The steps that are doubtful on a day that brings a value beside them, each while it is so."""
    ended: dict[int, int] = {}
    suspects = _beside_large_steps(rows)
    for day in np.unique(rows.released[suspects]).tolist():
        series = rows.on(day)
        places = np.searchsorted(
            series.periods, rows.periods[suspects[rows.released[suspects] == day]]
        )
        for seam in np.unique([places - 1, places, places + 1]).tolist():
            if not 0 < seam < len(series.periods):
                continue
            period = int(series.periods[seam])
            if ended.get(period, day) <= day and (verdict := rule.judge_step(series, seam)):
                ended[period] = _explained_on(rows, day, period)
                yield BaseChange(day, period, *verdict, ended[period])


def _explained_on(rows: Rows, day: int, period: int) -> int:
    """The first later day on which the step into a period is no longer doubtful."""
    later = np.flatnonzero(rows.released > day)
    while len(later):
        day = int(rows.released[later].min())
        series = rows.on(day)
        seam = int(np.searchsorted(series.periods, period))
        if seam == len(series.periods) or not rule.judge_step(series, seam):
            return day
        later = later[rows.released[later] > day]
        if seam + rule.AFTER <= len(series.periods):  # the rule looks no further
            day = int(
                rows.released[
                    later[rows.periods[later] <= series.periods[seam + rule.AFTER - 1]]
                ].min(initial=FOREVER)
            )
            later = later[rows.released[later] >= day]
    return FOREVER


# The two functions below only save time: they pass over nothing that the rule would find.


def _days_of_alike_revisions(rows: Rows) -> list[int]:
    """The days on which all revisions were alike, or on which one was by a power of ten."""
    ratios = rows.values[1:] / rows.values[:-1]
    revised = np.flatnonzero(
        (np.diff(rows.periods) == 0) & np.isfinite(np.log(np.abs(ratios))) & (ratios != 1)
    )
    revised = revised[np.argsort(rows.released[revised + 1], kind="stable")]
    days, starts, counts = np.unique(
        rows.released[revised + 1], return_index=True, return_counts=True
    )
    if not len(days):
        return []
    low, high = (f.reduceat(ratios[revised], starts) for f in (np.minimum, np.maximum))
    is_large = np.abs(np.log(low)) > rule.BEYOND_REVISION * rule.SMALLEST_STEP
    alike = rule.are_alike(low, high) & (is_large | (counts > 1))
    powers = np.add.reduceat(rule.is_power(ratios[revised]), starts, dtype=int)
    return list(map(int, days[alike | (2 * powers > counts)]))


def _beside_large_steps(rows: Rows) -> Ints:
    """The rows that, on the day of their release, may lie beside a step that stands out.

    A value that is not held on the day is NaN here, which rules nothing out.
    """
    places = np.cumsum(np.diff(rows.periods, prepend=rows.periods[0]) > 0)
    keys = places * FOREVER + rows.released
    sizes = np.log(np.abs(np.where(rows.values == 0, np.nan, rows.values)))
    #: The day from which a place or any after it is out.
    out_from = np.append(np.minimum.accumulate(rows.released[::-1])[::-1], FOREVER)

    def size(of: Ints, shift: int | Ints) -> Floats:
        found = np.searchsorted(keys, keys[of] + shift * FOREVER, "right") - 1
        return np.where((found >= 0) & (places[found] == places[of] + shift), sizes[found], np.nan)

    held, suspects = np.flatnonzero(np.isfinite(sizes)), []
    is_newest = out_from[np.searchsorted(places, places[held], "right")] > rows.released[held]
    for shift, left in (-1, held), (0, held), (1, held[~is_newest]):
        own, last = size(left, shift), size(left, shift - 1)
        step = np.abs(own - last)
        large = step > rule.TENFOLD
        earlier = size(left[large, None], shift - 1 - np.arange(rule.BEFORE))
        resized = own[large] - np.median(earlier, axis=1)
        suspects.append(left[large][~((resized >= -rule.HUNDREDFOLD) & (resized <= rule.TENFOLD))])
        left, last, step = (each[step != 0] for each in (left, last, step))
        for back in range(2, rule.FEWEST_STEPS + 2):
            earlier = size(left, shift - back)
            other = np.abs(last - earlier)
            stays = ~((step <= rule.CLEARLY * other) & (other < rule.HUNDREDFOLD))
            left, last, step = left[stays], earlier[stays], step[stays]
        suspects.append(left)
    return np.unique(np.concatenate(suspects))
