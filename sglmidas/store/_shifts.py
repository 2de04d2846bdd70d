"""Measure how one release moved the two sides of a seam. Shifts are in logarithms."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Values
from sglmidas.store._bases import FOREVER, BaseChange, Rows


class Side(NamedTuple):
    """The values on one side of a seam before and after a release, from the seam outwards."""

    old: Floats
    new: Floats

    def first(self, count: int) -> "Side":
        """The periods nearest to the seam."""
        return Side(self.old[:count], self.new[:count])

    @property
    def revised(self) -> "Side":
        """The revised periods that adjoin the seam. Among many, one may be the same by chance."""
        near = self.first(rule.AFTER)
        is_revised = near.old != near.new
        if not (is_revised[:1].any() and near.is_mostly_revised):
            is_revised = np.logical_and.accumulate(is_revised)
        return Side(near.old[is_revised], near.new[is_revised])

    @property
    def is_mostly_revised(self) -> bool:
        """Whether the release changed over half of its periods."""
        return bool(2 * (self.old != self.new).sum() > len(self.old))

    @property
    def shifts(self) -> Floats:
        """That of each period."""
        return np.log(np.abs(self.new / self.old))

    @property
    def exact_factor(self) -> float | None:
        """The one factor by which all were restated, if there is one."""
        if not len(self.old):
            return None
        return rule.exact_factor(self.old, self.new, rule.rounding(self.old))

    @property
    def factor(self) -> float:
        """By how much the periods beside the seam were restated."""
        run = self.revised
        if not len(run.old):
            return 1.0
        return run.exact_factor or float(np.exp(np.median(run.shifts)))

    @property
    def shift(self) -> float:
        """The logarithm of that factor."""
        return float(np.log(self.factor))

    def of_a_balance(self) -> "Side":
        """Unrevised, unless its units changed: a value near zero may be revised by any factor."""
        run, near = self.revised, self.first(rule.AFTER)
        is_shared = len(run.old) > 2 and rule.shared_shift(run.shifts) > abs(self.shift) / 2
        is_resized = len(near.old) > rule.FEWEST_STEPS and (
            np.log(abs(near.new[0]) / np.abs(near.old).max()) > rule.TENFOLD
            or near.shifts[0] < -rule.HUNDREDFOLD
        )
        return self if run.exact_factor or is_shared or is_resized else Side(self.old, self.old)


class Revision(NamedTuple):
    """What one release did at a seam."""

    earlier: Side
    later: Side
    usual: float  # the series' usual surprise there

    @property
    def factor(self) -> float:
        """By how much the later side moved against the earlier one."""
        return self.later.factor / self.earlier.factor

    @property
    def shift(self) -> float:
        """The logarithm of that factor."""
        return float(np.log(self.factor))

    @property
    def limit(self) -> float:
        """No routine revision moves two neighbours further apart than this."""
        return min(rule.BEYOND_REVISION * self.usual, rule.TENFOLD)

    @property
    def is_beyond_revision(self) -> bool:
        """Whether this release did."""
        return abs(self.shift) > self.limit

    @property
    def restates_earlier(self) -> bool:
        """Whether the earlier side moved, and the later one hardly did."""
        return abs(self.earlier.shift) > 2 * abs(self.later.shift)

    @property
    def is_overlap(self) -> bool:
        """Whether the periods of one side moved together, as those held in two bases do."""
        side = max(self.later, self.earlier, key=lambda side: abs(side.shift)).revised
        if not abs(self.shift) > abs(side.shift) / 2:
            return False
        least = rule.LEAST_SHIFT if len(side.old) > 1 else self.usual
        return bool(side.exact_factor or rule.shared_shift(side.shifts) > min(least, rule.TENFOLD))


class Release:
    """The values of a day, beside the last that were given before it, even if since withdrawn.

    `seams` are the first periods after the seams that stood before it.
    """

    def __init__(self, rows: Rows, day: int, seams: Collection[int]) -> None:
        given = np.flatnonzero((rows.released < day) & (np.abs(rows.values) > 0))
        last = given[np.diff(rows.periods[given], append=np.inf) > 0]
        held = rows.on(day)
        # A provider may drop the periods in the old base, and bring them back later.
        dropped = last[rows.periods[last] < held.periods.min(initial=FOREVER)]
        self.series = Values(
            np.append(rows.periods[dropped], held.periods),
            np.append(rows.values[dropped], held.values),
        )
        self.day, self._seams = day, seams
        self._periods, old, new = np.intersect1d(
            rows.periods[last], self.series.periods, return_indices=True
        )
        self._old, now = rows.values[last][old], self.series.values[new]
        is_same = np.isclose(now, self._old, rtol=1e-7, atol=0)  # as far as single precision goes
        self._new = np.where(is_same, self._old, now)

    def place(self, period: int) -> int:
        """How many values lie before a period. Two periods with one place name one seam."""
        return int(self.series.periods.searchsorted(period))

    def among(self, changes: Collection[BaseChange], period: int) -> list[BaseChange]:
        """Those of some changes that lie at the seam before a period."""
        return [change for change in changes if self.place(change.period) == self.place(period)]

    def at(self, period: int) -> Revision:
        """The revision at the seam before a period. Its sides end at the other seams."""
        place, count = int(self._periods.searchsorted(period)), len(self._periods)
        if not 0 < place < count:
            nothing = Side(self._old[:0], self._new[:0])
            return Revision(nothing, nothing, np.inf)
        cuts = self._periods.searchsorted([*self._seams])
        start, stop = cuts[cuts < place].max(initial=0), cuts[cuts > place].min(initial=count)
        earlier = Side(self._old[start:place][::-1], self._new[start:place][::-1])
        later = Side(self._old[place:stop], self._new[place:stop])
        before = Values(self._periods, self._old)
        if not before.part(place - 2 * rule.BEFORE, place + rule.AFTER).is_level:
            earlier, later = earlier.of_a_balance(), later.of_a_balance()
        return Revision(earlier, later, rule.surprises_of(before, place)[1])

    def edges(self, period: int) -> Iterator[int]:
        """The new seams, where the restatement of a side of this one stops short of the end."""
        revision, place = self.at(period), int(self._periods.searchsorted(period))
        every, limit = Side(self._old, self._new).shifts, revision.limit
        earlier, later = revision.earlier.shift, revision.later.shift
        is_moved = abs(earlier) > min(abs(revision.shift) / 2, limit)
        if is_moved and (count := _restated(every[:place][::-1], earlier, limit)):
            yield int(self._periods[place - count])
        if abs(later) > abs(earlier) and (count := _restated(every[place:], later, limit)):
            yield int(self._periods[place + count])


def _restated(shifts: Floats, shift: float, limit: float) -> int | None:
    """How many periods from a seam outwards have a shift, unless all have or it only fades.

    They end where the revised periods do. Among revised ones, it takes a fall of `limit`.
    """
    shares = shifts / shift
    for is_in in shifts != 0, shares > 0.5:
        count = int(np.cumsum(np.where(is_in, 1, -1)).argmax()) + 1
        inner, outer = shares[:count][-rule.BESIDE :], shares[count:][: rule.BESIDE]
        if len(outer):
            fall = np.median(inner) - np.median(outer)
            # Where the shifts scatter, one or two periods may be the same as before by chance.
            is_left_alone = not outer.any() and (len(outer) > 2 or (shares[:count] > 0.5).all())
            if fall > 0.5 and (is_left_alone or fall * abs(shift) > limit):
                return count
    return None
