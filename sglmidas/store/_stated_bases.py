"""Settle a series' seams as the user has stated, with `new_base` and `true_step`.

This goes through the releases in their order, so that none changes the links of an earlier day.
Each may end a link, move it or start one, as docs/bases.md explains.
"""

from collections.abc import Collection
from functools import reduce

import numpy as np

from sglmidas.store import _base_rule as rule
from sglmidas.store import _links
from sglmidas.store._bases import FOREVER, BaseChange, Rows, step_into
from sglmidas.store._links import BY_OVERLAP, ESTIMATED, MENDED, NewBase, estimate, is_known
from sglmidas.store._shifts import Release


def settled(
    rows: Rows, found: list[BaseChange], new_base: Collection[NewBase], true_step: Collection[int]
) -> list[BaseChange]:
    """The seams that were `found`, with a link at each `new_base` and none other at a `true_step`.

    A stated day on which the series has no value, such as a Saturday, means the next that has one.
    """

    def is_true_step(change: BaseChange) -> bool:
        place = rows.on(change.released).periods.searchsorted
        return place(change.period) in place([*true_step])

    seams = _Seams([change for change in found if not is_true_step(change)], true_step)
    waiting = {
        base: base.released or int(rows.released[rows.periods >= base.period].min(initial=FOREVER))
        for base in new_base
    }
    revisions = rows.released[1:][np.diff(rows.periods) == 0].tolist()
    telling = {*revisions, *(change.released for change in found)}
    days = np.unique(rows.released)
    for since in waiting.values():  # a balance's units are judged by its first three values
        telling.update(days[days > since][:2].tolist())
    with np.errstate(all="ignore"):
        for day in days.tolist():
            due = [base for base, since in waiting.items() if since <= day]
            if due or (seams.standing and day in telling):
                release = Release(rows, day, seams.periods_on(day - 1))
                due = [base for base in due if np.isfinite(step_into(release.series, base.period))]
                seams.follow(release, due)
                waiting = {base: since for base, since in waiting.items() if base not in due}
    changes = [*seams.found, *seams.past, *seams.standing]
    return sorted(changes, key=lambda change: (change.released, change.period))


class _Seams:
    """The seams of one series, as far as its releases have been followed."""

    def __init__(self, found: list[BaseChange], true_step: Collection[int]) -> None:
        self.found = found  # by the rule, less those for which a stated link stands in
        self.standing: list[BaseChange] = []
        self.past: list[BaseChange] = []
        self._true_step = true_step
        #: The links whose release is not named, and in which the rule has found no seam either.
        self._trials: set[BaseChange] = set()

    def periods_on(self, day: int) -> list[int]:
        """The first period after each seam of a day."""
        return [c.period for c in (*self.standing, *self.found) if c.stands_on(day)]

    def follow(self, release: Release, due: list[NewBase]) -> None:
        """Take in a release, which starts the links that are `due`."""
        starts = {release.place(base.period): base for base in due}
        links = [link for link in self.standing if release.place(link.period) not in starts]
        ended: list[BaseChange] = []
        for link in sorted(links, key=lambda link: -link.period):
            is_reached = bool(ended) and release.at(link.period).later.is_mostly_revised
            if gone := self._end(link, release, is_reached):
                ended.append(gone)
        moving: dict[int, BaseChange] = {}
        for link in ended:
            for edge in release.edges(link.period):
                passed = [each for each in ended if each.period > edge]
                moving[edge] = reduce(_joined, passed) if edge < link.period else link
        for edge, link in moving.items():
            if release.place(edge) not in starts:
                self._move(link, edge, release)
        for base in starts.values():
            self._start(base, release)
        for link in links:
            if link in self.standing and np.isfinite(step_into(release.series, link.period)):
                self._keep(link, release)

    def _start(self, base: NewBase, release: Release) -> None:
        link = BaseChange(release.day, base.period, "linked", 1.0, is_guessed=not base.released)
        revision, found = release.at(base.period), self._found_at(base.period, release)
        # A jump that was found only now was there before, whatever has been revised since.
        is_late = any(change.outcome == "jump" for change in found)
        overlaps = revision.is_overlap or (revision.shift and not is_late)
        factor, how = (
            (revision.factor, BY_OVERLAP) if overlaps else estimate(release.series, base.period)
        )
        usual = rule.surprises_of(release.series, release.place(base.period))[1]
        if base.factor:
            link = link._replace(factor=base.factor, stated=_links.AS_STATED)
            self._add(_links.checked(link, factor, rule.BEYOND_REVISION * usual), release)
        elif overlaps:
            self._add(link._replace(factor=factor, stated=how), release)
        else:
            if link.is_guessed and abs(np.log(factor)) <= usual < np.inf:
                factor, how = 1.0, _links.USUAL
            self._put(link._replace(factor=factor, stated=how), release)

    def _end(self, link: BaseChange, release: Release, is_reached: bool) -> BaseChange | None:
        """End a link if the release has mended its seam. Where that is in doubt, leave a note.

        Returns what was taken out of the seam, as a link, since it may have gone elsewhere.
        """
        revision = release.at(link.period)
        if not _links.is_mended(link, revision, is_reached) or self._takes_over(link, release):
            return None
        rest = abs(link.shift + revision.shift)
        if is_known(link) and not revision.earlier.shift and rest > rule.SMALLEST:
            self._add(_overlap(link, release), release)  # the later side only came nearer
            return link._replace(factor=1 / revision.factor)
        is_plain = rest < abs(link.shift) / 2
        if link.is_guessed and not is_known(link):  # the new base may have come only now
            is_plain &= revision.restates_earlier and not self._found_at(link.period, release)
        self._clear(link.period, release)
        if not is_plain:
            self.standing.append(link._replace(released=release.day, factor=1.0, stated=MENDED))
        return link

    def _move(self, link: BaseChange, edge: int, release: Release) -> None:
        """Link where a restatement stops, unless it has mended a seam that lay there."""
        mended = [c.period for c in (*self.found, *self.past) if c.ended == release.day]
        if release.place(edge) not in map(release.place, (*mended, *self._true_step)):
            moved = _links.moved(link, edge, release.day, release.at(edge))
            self._trials.discard(self._add(moved, release))

    def _keep(self, link: BaseChange, release: Release) -> None:
        """Go on with a link whose seam the release has not mended."""
        revision, found = release.at(link.period), self._found_at(link.period, release)
        factor, how = estimate(release.series, link.period)
        anew = link._replace(released=release.day, factor=factor, stated=how)
        has_three = len(release.series.periods) >= release.place(link.period) + 3
        if has_three and link.stated == how == _links.BY_UNITS and factor != link.factor:
            self._put(anew, release)
        elif self._takes_over(link, release):
            self._put(_overlap(link, release) if revision.is_overlap else anew, release)
        elif any(change.outcome == "linked" for change in found):
            self._add(_overlap(link, release), release)
        elif not revision.is_overlap:  # the rule has only noticed the same step again
            self.found = [change for change in self.found if change not in found]

    def _takes_over(self, link: BaseChange, release: Release) -> bool:
        """Whether this release is likelier than that of a trial to have brought the new base."""
        revision = release.at(link.period)
        if link not in self._trials or _links.is_undone(link, revision):
            return False
        if revision.is_overlap and not revision.restates_earlier:
            return abs(revision.shift) > abs(link.shift) or revision.is_beyond_revision
        if is_known(link) or not self._found_at(link.period, release):
            return False
        # An old history in another base widens the step. One that mends the seam narrows it.
        step = np.log(estimate(release.series, link.period)[0])
        return bool(abs(step) >= abs(step - revision.shift))

    def _add(self, link: BaseChange, release: Release) -> BaseChange:
        """Put a link on top of the one that stands at its seam, if there is one."""
        for under in release.among(self.standing, link.period):
            link = _joined(link, under)
        self._put(link, release)
        return link

    def _put(self, link: BaseChange, release: Release) -> None:
        is_plain = self._found_at(link.period, release) or abs(link.shift) > rule.TENFOLD
        if link.is_guessed and not is_plain:
            self._trials.add(link)
        self._clear(link.period, release)
        self.standing.append(link)

    def _clear(self, period: int, release: Release) -> None:
        """End the stated link at a seam, and drop what the rule made of this release there."""
        for link in release.among(self.standing, period):
            self.standing.remove(link)
            if link.released < release.day:
                self.past.append(link._replace(ended=release.day))
        dropped = self._found_at(period, release)
        self.found = [change for change in self.found if change not in dropped]

    def _found_at(self, period: int, release: Release) -> list[BaseChange]:
        return [c for c in release.among(self.found, period) if c.released == release.day]


def _joined(link: BaseChange, other: BaseChange) -> BaseChange:
    how = ESTIMATED if other.stated == ESTIMATED else link.stated
    return link._replace(factor=link.factor * other.factor, stated=how)


def _overlap(link: BaseChange, release: Release) -> BaseChange:
    factor = release.at(link.period).factor
    return link._replace(released=release.day, factor=factor, stated=BY_OVERLAP)
