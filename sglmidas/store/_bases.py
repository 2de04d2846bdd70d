"""Find the seams of a series, where its base or units may change, and how long each stands.

This goes through the series' releases and applies `_base_rule` to the values of each day. It reads
the rows of `vintages` and nothing about files. `vintages` keeps what the provider said: a link is
made when the data are read.
"""

from collections.abc import Iterator
from itertools import pairwise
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
    #: Whether the user stated the period, but not the release that brought its base.
    is_guessed: bool = False

    @property
    def shift(self) -> float:
        """The logarithm of its factor."""
        return float(np.log(self.factor))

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
        where = f"at {day_from(self.period)} (factor {self.factor:.4g}"
        if self.outcome != "linked":
            what = "has a break" if self.outcome == "break" else "jumps"
            return f"{series_id} {what} {where}): new base? set new_base or true_step in series.csv"
        where += f", released {day_from(self.released)})"
        if self.stated:
            was = "is not linked" if self.factor == 1 else "was linked"
            guess = ": that release is a guess, so give new_base_released" * self.is_guessed
            return f"{series_id} {was} to its stated new base {where}, {self.stated}{guess}"
        undo = "to undo that, give the period as its true_step in series.csv"
        return f"{series_id} was linked to a new base or new units {where}: {undo}"


def find_base_changes(rows: Rows) -> list[BaseChange]:
    """The seams of a series, by day and then by period."""
    is_telling = np.isin(rows.periods, rows.periods[np.abs(rows.values) > 0])
    if not is_telling.any():
        return []
    rows = Rows._make(column[is_telling] for column in rows)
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
    if not len(after.periods):
        return []
    now = after.periods[:-1].searchsorted(before.periods)
    new = np.where(after.periods[now] == before.periods, after.values[now], before.values)
    is_revised = np.concatenate([[False], new != before.values, [False]])
    edges = np.flatnonzero(is_revised[1:] != is_revised[:-1]).tolist()
    edges = sorted({*edges, *before.periods.searchsorted(cuts).tolist()})
    return [Run(a, b, new[a:b]) for a, b in pairwise(edges) if is_revised[a + 1]]


def _restatements(rows: Rows, day: int, mended: list[int]) -> Iterator[BaseChange]:
    """The seams that a release leaves where the periods that it revised meet those it left alone.

    `mended` are the seams that end on this day. A run that reaches one of them has moved it.
    """
    before, after = rows.on(day - 1), rows.on(day)
    runs = revised_runs(before, after, mended)
    for start, stop, new in runs:
        old, first = before.values[start:stop], before.periods[start]
        if len(new) == 1 and (len(runs) > 1 or not _goes_on(after, first, new[0] / old[0])):
            continue  # a revision or a slip, which is left to `_jumps`
        sides = {start: slice(rule.BESIDE), stop: slice(-rule.BESIDE, None)}
        edges = [k for k in sides if 0 < k < len(before.periods)]
        seams = [k for k in edges if before.periods[k] not in mended]
        for k in seams:
            if not rule.shared_shift(np.log(new / old)[sides[k]]) > rule.LEAST_SHIFT:
                continue  # only to save time
            surprises, usual = rule.surprises_of(before, k)
            # A revision is carried forward, so it hardly explains a shift of the oldest periods.
            allowed = usual / rule.BEYOND_REVISION if start == 0 else usual
            digits = rule.rounding(before.part(stop - 12, stop).values)
            if not (verdict := rule.judge_overlap(old, new, allowed, digits, sides[k])):
                continue
            across, was = verdict[1] if k == start else 1 / verdict[1], surprises[k]
            if usual == np.inf:
                was = before.part(k, k + 12).size - before.part(k - 12, k).size
            shrinks = abs(was + np.log(across)) < abs(was)
            is_mended = shrinks and abs(was) > min(2 * usual, rule.TENFOLD)
            # With two seams, a slip is likelier than a base that lasts so short a time. And a step
            # that shrinks may have been a seam too small to be found.
            outcome = "break" if len(seams) > 1 or shrinks else verdict[0]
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
    """The steps that are doubtful on a day that brings a value beside them, each while it is so.

    A value that is revised by less than the smallest surprise is not a new one.
    """
    ended: dict[int, int] = {}
    is_same = (np.diff(rows.periods) == 0) & (np.abs(_revisions(rows)) <= rule.SMALLEST)
    brought = np.flatnonzero(np.append(True, ~is_same) & (np.abs(rows.values) > 0))
    suspects = _beside_large_steps(rows, brought)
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


def _revisions(rows: Rows) -> Floats:
    """The logarithm of each row's value over that of the row before."""
    return np.log(rows.values[1:] / rows.values[:-1])


# The two functions below only save time: they pass over nothing that the rule would find.


def _days_of_alike_revisions(rows: Rows) -> list[int]:
    """The days on which a run of revised periods may begin or end with a shared shift."""
    is_revised = (np.diff(rows.periods) == 0) & np.isfinite(np.diff(np.log(np.abs(rows.values))))
    revised = np.flatnonzero(is_revised & (np.diff(rows.values) != 0))
    revised = revised[np.argsort(rows.released[revised + 1], kind="stable")]
    days, shifts = rows.released[revised + 1], _revisions(rows)[revised]
    places = np.cumsum(np.diff(rows.periods) > 0)[revised]
    is_new_day = np.diff(days, prepend=-FOREVER, append=FOREVER) != 0
    is_edge = is_new_day | (np.diff(places, prepend=0, append=0) > 1)
    is_alone = is_new_day[:-1] & is_new_day[1:]
    found = [days[is_alone & (np.abs(shifts) > rule.LEAST_SHIFT)]]
    for count in range(2, rule.BESIDE + 1):
        ends = np.logical_or if count == rule.BESIDE else np.logical_and  # a short run is whole
        first = np.flatnonzero(ends(is_edge[:-count], is_edge[count:]))
        first = first[days[first] == days[first + count - 1]]
        beside = shifts[first + np.arange(count)[:, None]]
        found.append(days[first[rule.shared_shift(beside) > rule.LEAST_SHIFT]])
    return list(map(int, np.concatenate(found)))


def _beside_large_steps(rows: Rows, among: Ints) -> Ints:
    """Of some rows, those that may lie beside a step that stands out on the day of their release.

    A value that is not held on the day is NaN here, which rules nothing out.
    """
    is_first = np.diff(rows.periods, prepend=-FOREVER) > 0
    places, year_ago = np.cumsum(is_first) - 1, rule.a_year_before(rows.periods[is_first])
    keys, values = places * FOREVER + rows.released, np.where(rows.values == 0, np.nan, rows.values)
    #: The day from which a place or any after it is out.
    out_from = np.append(np.minimum.accumulate(rows.released[::-1])[::-1], FOREVER)

    def held(at: Ints, row: Ints) -> Floats:
        """The values at some places, on the day of each row."""
        found = np.searchsorted(keys, at * FOREVER + rows.released[row], "right") - 1
        return np.where((found >= 0) & (places[found] == at), values[found], np.nan)

    def step(at: Ints, row: Ints) -> Floats:
        return np.log(np.abs(held(at, row) / held(at - 1, row)))

    def net_step(at: Ints, row: Ints) -> Floats:
        return step(at, row) - step(year_ago[np.maximum(at, 0)], row)

    is_newest = out_from[np.searchsorted(places, places[among], "right")] > rows.released[among]
    row = np.concatenate([among, among, among[~is_newest]])
    at = places[row] + np.repeat([-1, 0, 1], [len(among), len(among), (~is_newest).sum()])
    row, at = row[at > rule.FEWEST_STEPS], at[at > rule.FEWEST_STEPS]
    steps = step(at, row)
    large = np.flatnonzero(~(np.abs(steps) <= rule.TENFOLD))
    sizes = np.log(np.abs(held(at[large] - np.arange(rule.BEFORE + 1)[:, None], row[large])))
    resized = sizes[0] - np.median(sizes[1:], axis=0)
    suspects = [row[large[~((resized >= -rule.HUNDREDFOLD) & (resized <= rule.TENFOLD))]]]
    net = np.where(year_ago[at] > 0, steps - step(year_ago[at], row), 0)
    for surprise, own in (step, np.abs(steps)), (net_step, np.abs(net)):
        left = np.flatnonzero(~(own <= rule.CLEARLY * rule.SMALLEST))
        for back in [1, 2], [3, 4, 5, 6], range(7, 25):  # few are left for the last round
            if not len(left):
                break
            earlier, rows_left = at[left] - np.array(back)[:, None], row[left]
            is_ordinary = own[left] <= rule.CLEARLY * np.abs(surprise(earlier, rows_left))
            is_balance = held(earlier, rows_left) * values[rows_left] < 0
            left = left[~(is_ordinary | is_balance).any(axis=0)]
        suspects.append(row[left])
    return np.unique(np.concatenate(suspects))
