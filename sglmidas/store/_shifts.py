"""Measure how one release moved the two sides of a seam. Shifts are in logarithms."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Values
from sglmidas.store._bases import BaseChange, Rows


class Side(NamedTuple):
    """The values on one side of a seam before and after a release, from the seam outwards."""

    old: Floats
    new: Floats

    def first(self, count: int) -> "Side":
        """The periods nearest to the seam."""
        return Side(self.old[:count], self.new[:count])

    @property
    def revised(self) -> "Side":
        """The few periods beside the seam, up to the first that the release left alone."""
        return self.first(min(int(np.append(self.old != self.new, False).argmin()), rule.BESIDE))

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
    def is_beyond_revision(self) -> bool:
        """Whether no routine revision moves two neighbours so far apart."""
        return abs(self.shift) > min(rule.BEYOND_REVISION * self.usual, rule.TENFOLD)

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
        if np.ptp(np.sign([*self.earlier.old[: rule.BEFORE], *side.old, *side.new])):
            least = rule.TENFOLD  # a balance, which has units but no base
        return bool(side.exact_factor or rule.shared_shift(side.shifts) > min(least, rule.TENFOLD))


class Release:
    """The values of a day, beside the last that were given before it, even if since withdrawn.

    `seams` are the first periods after the seams that stood before it.
    """

    def __init__(self, rows: Rows, day: int, seams: Collection[int]) -> None:
        self.day, self.series, self._seams = day, rows.on(day), seams
        given = np.flatnonzero((rows.released < day) & (np.abs(rows.values) > 0))
        last = given[np.diff(rows.periods[given], append=np.inf) > 0]
        self._periods, old, new = np.intersect1d(
            rows.periods[last], self.series.periods, return_indices=True
        )
        self._old, self._new = rows.values[last][old], self.series.values[new]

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
        return Revision(
            Side(self._old[start:place][::-1], self._new[start:place][::-1]),
            Side(self._old[place:stop], self._new[place:stop]),
            rule.surprises_of(Values(self._periods, self._old), place)[1],
        )

    def edges(self, period: int) -> Iterator[int]:
        """The new seams, where the restatement of a side of this one stops short of the end."""
        revision, place = self.at(period), int(self._periods.searchsorted(period))
        every = Side(self._old, self._new).shifts
        sides = (revision.earlier, every[:place][::-1], -1), (revision.later, every[place:], 1)
        for side, shifts, way in sides:
            if abs(side.shift) > abs(revision.shift) / 2:
                # It stops where most periods cease to be nearer to its shift than to none.
                count = int(np.cumsum(np.where(shifts / side.shift > 0.5, 1, -1)).argmax()) + 1
                if count < len(shifts):
                    edge = int(self._periods[place + way * count])
                    if -way * self.at(edge).shift / side.shift > 0.5:  # and does not just fade
                        yield edge
