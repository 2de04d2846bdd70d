"""The link at a stated new base: how its factor is had, and which releases end it."""

from typing import NamedTuple

import numpy as np

from sglmidas.store import _base_rule as rule
from sglmidas.store._base_rule import Values
from sglmidas.store._bases import BaseChange
from sglmidas.store._shifts import Revision

AS_STATED = "by its new_base_factor"
MOVED = "by the factor of the stated seam that the release has moved there"
BY_OVERLAP = "by the periods that are held in both bases"
BY_UNITS = "by the power of ten that its step suggests"
#: How a link was had that replaces its period's own change.
ESTIMATED = "by an estimate from earlier periods, so that period's own change is not known"
#: Why a stated period has a factor of 1.
USUAL = "since its step is a usual one"
MENDED = "since that release is taken to have mended the seam"


class NewBase(NamedTuple):
    """One `new_base`, with its `new_base_released` and `new_base_factor` if those are stated."""

    period: int
    released: int | None = None
    factor: float | None = None


def estimate(series: Values, period: int) -> tuple[float, str]:
    """The factor where nothing overlaps: the step into the period, less what was to be expected."""
    seam = int(series.periods.searchsorted(period))
    before = series.part(seam - 2 * rule.BEFORE, seam)
    if not before.is_level:
        # A balance changes its units by thousands, and one value shows no more than that.
        shift = series.part(seam, seam + 3).size - before.size
        return 1000.0 ** round(shift / np.log(1000)), BY_UNITS
    surprises, usual = rule.surprises_of(series, seam)
    if usual == np.inf:  # a short series
        usual = np.abs(surprises[:seam]).max(initial=rule.SMALLEST)
    shift = surprises[seam] - np.median(surprises[max(seam - 60, 0) : seam])
    power = 10.0 ** round(shift / np.log(10))
    if power != 1 and abs(shift - np.log(power)) < rule.BEYOND_REVISION * usual:
        return power, BY_UNITS
    return float(np.exp(shift)), ESTIMATED


def is_known(link: BaseChange) -> bool:
    """Whether its factor is that of the new base alone, with no true change in it."""
    return link.stated != ESTIMATED and link.factor != 1


def checked(link: BaseChange, suggested: float, limit: float) -> BaseChange:
    """A link whose factor is given, with a word on it if the data suggest quite another."""
    if abs(np.log(suggested) - link.shift) <= min(limit, rule.TENFOLD):
        return link
    return link._replace(stated=f"{link.stated}, though the data suggest {suggested:.4g}")


def moved(link: BaseChange, period: int, day: int, revision: Revision) -> BaseChange:
    """A link at the period to which a release has moved its seam, with the `revision` there.

    It keeps a known factor, unless the release shows that it has brought yet another base.
    """
    kept = link._replace(released=day, period=period, stated=MOVED)
    if not revision.shift:  # a balance that is much revised
        return kept
    run, rest = revision.later.revised, abs(revision.shift - link.shift)
    is_far = rest > revision.limit and (run.exact_factor or revision.usual < np.inf)
    is_long = rest > rule.SMALLEST and run.exact_factor and len(run.old) == rule.AFTER
    if is_far or is_long or not is_known(link):
        return kept._replace(factor=revision.factor, stated=BY_OVERLAP)
    return checked(kept, revision.factor, revision.usual)


def is_undone(link: BaseChange, revision: Revision) -> bool:
    """Whether a release takes a known factor back, all but for rounding."""
    rounding = 1e-3 if revision.later.revised.exact_factor else 1e-9
    return is_known(link) and abs(link.shift + revision.shift) < rounding


def is_mended(link: BaseChange, revision: Revision, is_reached: bool) -> bool:
    """Whether a release has brought both sides of a link's seam into one base.

    Routine revisions mostly touch the later side, so there it takes more to show that, unless
    the side `is_reached` by a restatement that has mended a later seam.
    """
    size, moved = abs(link.shift), abs(revision.earlier.shift)
    if size and revision.shift / link.shift < -0.5:
        is_restated = is_reached or moved > max(size / 2, rule.SMALLEST)
        if is_restated or revision.is_beyond_revision or is_undone(link, revision):
            return True
    # An estimate holds its period's true change too, so the new base may have any other factor.
    if not revision.restates_earlier or (is_known(link) and moved < size):
        return False
    run = revision.earlier.first(rule.AFTER)
    is_ordinary = abs(link.shift + revision.shift) < rule.BEYOND_REVISION * revision.usual
    is_shared = rule.shared_shift(run.shifts) > (rule.SMALLEST if is_ordinary else revision.usual)
    return bool(revision.is_beyond_revision or run.exact_factor or is_shared)
