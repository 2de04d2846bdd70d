"""Find where a series changes its base or units in mid-history, and link it there.

A release that restates only part of a series can leave a seam, with old levels on one side and new
ones on the other. `vintages` keeps what the provider said; the link is made when the data are read.
Each release is judged by what was held on the day before it.
"""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sglmidas._util._arrays import Floats

Ints = NDArray[np.int64]
Outcome = Literal["linked", "break", "jump"]

#: The `valid_until` of a value that nothing has superseded.
FOREVER = 10_000_000

_FEWEST_HELD = 6
#: No revision multiplies a series by this much: it is other units, whatever the series.
_UNITS = float(np.log(8))
#: A series below this may be a rate, whose ordinary revisions are large beside its level.
_RATE_LEVEL = 30.0
_WILDEST_STEP = 0.4
#: In usual steps: a shift that is no ordinary revision, and a jump that is no ordinary change.
_SHIFT, _JUMP = 3.0, 3.5
#: A jump may be real, so it is spoken of for only so many periods.
_JUMP_PERIODS = 12


class Rows(NamedTuple):
    """A series' rows of `vintages`, by period and then release. Days count from 1970-01-01."""

    periods: Ints  # any one day of each period
    values: Floats
    released: Ints
    valid_until: Ints  # a withdrawal is never valid
    origins: Ints  # a number that follows each row, such as its ingestion

    def on(self, day: int) -> Ints:
        """The places of the rows that hold on a day."""
        return np.flatnonzero((self.released <= day) & (self.valid_until > day))


class BaseChange(NamedTuple):
    """A row of the view `base_changes`, with days counted from 1970-01-01."""

    released: int
    period: int  # the first day after the seam
    outcome: Outcome
    factor: float  # the values of that day over those held
    old_side: str  # "earlier" or "later": the periods that were not restated
    ended: int

    def describe(self, series_id: str) -> str:
        """A phrase for a nowcast's caveats."""
        seam, day = (date(1970, 1, 1) + timedelta(d) for d in (self.period, self.released))
        what = {
            "linked": "was linked to a new base or new units",
            "break": "has a break, from a new base or new units that could not be linked,",
            "jump": "jumps between two files, which may be a new base, new units or a slip,",
        }[self.outcome]
        return f"{series_id} {what} at {seam} (factor {self.factor:.4g}, released {day})"


def link(rows: Rows, change: BaseChange) -> Rows:
    """The rows with the old side of a seam restated, on the day of the change, in the new base."""
    held = rows.on(change.released)
    old = held[(rows.periods[held] < change.period) == (change.old_side == "earlier")]
    old = old[rows.released[old] < change.released]
    valid_until = rows.valid_until.copy()
    valid_until[old] = change.released
    restated = Rows(
        rows.periods[old],
        rows.values[old] * change.factor,
        np.full(len(old), change.released),
        rows.valid_until[old],
        rows.origins[old],
    )
    both = Rows._make(
        map(np.concatenate, zip(rows._replace(valid_until=valid_until), restated, strict=True))
    )
    order = np.lexsort((both.released, both.periods))
    return Rows._make(column[order] for column in both)


class Finding(NamedTuple):
    """A change of base, and whether its two sides come from different files."""

    change: BaseChange
    between_files: bool


#: Whether an ingestion showed a period, on a given day or on any: (period, day, ingestion).
Shown = Callable[[int, int | None, int], bool]


def find_base_changes(rows: Rows, shown: Shown) -> list[Finding]:
    """The seams of a series, whose `periods` are first days and `origins` are ingestions.

    A source that showed both sides of a seam at once has made it itself, and is believed.
    """
    found: list[Finding] = []
    with np.errstate(all="ignore"):
        days = _suspect_days(rows)
        while days:
            day = days.pop(0)
            if finding := _examine(rows, day, shown):
                found.append(finding)
                if finding.change.outcome == "linked":
                    rows = link(rows, finding.change)
                    days = [later for later in _suspect_days(rows) if later > day]
    return found


def _suspect_days(rows: Rows) -> list[int]:
    """A quick and generous choice of the release days that are worth examining."""
    size = np.log(np.abs(rows.values))
    firsts = np.flatnonzero(np.diff(rows.periods, prepend=rows.periods[0] - 1))
    steps = np.abs(np.diff(size[firsts]))
    moves = steps[np.isfinite(steps) & (steps > 0)]
    if len(firsts) <= _FEWEST_HELD:
        return []
    small = min(float(np.median(moves)) if len(moves) else np.inf, _UNITS / 4)
    jumps = (steps > 3 * small) & (np.diff(rows.origins[firsts]) != 0)
    days = set(np.maximum(rows.released[firsts[1:]], rows.released[firsts[:-1]])[jumps].tolist())

    shifts = np.diff(size)
    revised = np.flatnonzero((np.diff(rows.periods) == 0) & np.isfinite(shifts) & (shifts != 0))
    revised = revised[np.argsort(rows.released[revised + 1], kind="stable")]
    when, starts, n = np.unique(rows.released[revised + 1], return_index=True, return_counts=True)
    if len(when):
        low, high = (f.reduceat(shifts[revised], starts) for f in (np.minimum, np.maximum))
        least = np.minimum(np.abs(low), np.abs(high))
        alike = (low * high > 0) & (high - low < least)
        days.update(
            when[alike & (least > small * np.select([n < 3, n < 12], [3, 1], 0.2))].tolist()
        )
    return sorted(days)


def _examine(rows: Rows, day: int, shown: Shown) -> Finding | None:
    before, after = rows.on(day - 1), rows.on(day)
    if len(before) < _FEWEST_HELD:
        return None
    was_held = np.isin(rows.periods[after], rows.periods[before])
    was = before[np.searchsorted(rows.periods[before], rows.periods[after[was_held]])]
    changed = np.zeros(len(after), dtype=bool)
    changed[was_held] = rows.values[after[was_held]] != rows.values[was]
    fresh = np.flatnonzero(changed | ~was_held)
    if not len(fresh):
        return None
    # The release must be one run of periods, with others that it leaves alone beside it.
    first, last = fresh[0], fresh[-1]
    if np.count_nonzero(rows.values[after[first : last + 1]]) > len(fresh):
        return None
    if first > 0:
        side, own, other = "earlier", after[first], after[first - 1]
    elif last + 1 < len(after):
        side, own, other = "later", after[last], after[last + 1]
    else:
        return None
    between_files = bool(rows.origins[own] != rows.origins[other])
    held = _Held(rows.values[before[-60:] if side == "earlier" else before[:60]])
    length = int(np.diff(rows.periods[after]).min())
    if changed.any():
        old, new = rows.values[was[changed[was_held]]], rows.values[after[changed]]
        at_seam = 0 if side == "earlier" else -1
        if held.mends_a_jump(rows.values[other], old[at_seam], new[at_seam]):
            return None
        outcome, factor = _judge_overlap(held, old, new, rows.values[after[~was_held]])
        if outcome == "linked" and first > 0 and last + 1 < len(after):
            outcome = "break" if abs(np.log(factor)) > _UNITS else None  # it has two seams
    else:
        distance = abs(int(rows.periods[own] - rows.periods[other])) // length
        new = rows.values[after[fresh]][:: 1 if side == "earlier" else -1]
        outcome, factor = _judge_jump(held, rows.values[other], new, distance)
    if outcome is None or not (between_files or changed.any()):  # a file's own jumps are real
        return None
    if shown(int(rows.periods[other]), day if changed.any() else None, int(rows.origins[own])):
        return None
    untouched = after[:first] if side == "earlier" else after[last + 1 :]
    ended = int(rows.valid_until[untouched].max())
    if outcome != "linked":
        ended = _healed(rows, day, own, other, factor)
    if outcome == "jump":
        ended = min(ended, day + max(_JUMP_PERIODS * length, 92))
    seam = int(max(rows.periods[own], rows.periods[other]))
    return Finding(BaseChange(day, seam, outcome, float(factor), side, ended), between_files)


def _healed(rows: Rows, day: int, own: int, other: int, factor: float) -> int:
    """The first later day on which revisions have taken most of the factor out of a seam."""
    pair = np.isin(rows.periods, rows.periods[[own, other]])
    for later in np.unique(rows.released[pair & (rows.released > day)]).tolist():
        values = rows.values[pair & (rows.released <= later) & (rows.valid_until > later)]
        if len(values) < 2 or abs(np.log(abs(values[0] / values[1]))) < abs(np.log(factor)) / 2:
            return int(later)
    return FOREVER


class _Held:
    """The values held near a seam. `step` is a large usual change in their logarithm.

    It is infinite for a balance, a growth rate or anything else that comes near zero.
    """

    def __init__(self, values: Floats) -> None:
        self.values, self.level = values, float(np.median(np.abs(values[-12:])))
        moves = np.abs(np.diff(np.log(values)))
        is_level = (values > 0).all() and moves.any()
        step = float(np.quantile(moves[moves > 0], 0.9)) if is_level else np.inf
        self.step = step if step < _WILDEST_STEP else np.inf

    def mends_a_jump(self, neighbour: float, old: float, new: float) -> bool:
        """Whether a revision brings values back in line, as a correction of wrong ones does."""
        was, now = np.abs(np.log(np.abs(np.array([old, new]) / neighbour)))
        return bool(now < was and was > min(2 * self.step, _UNITS))


def _rounding(values: Floats) -> float:
    """Half a unit of the last digit to which the values are written."""
    for digits in range(-3, 9):
        if np.allclose(values, np.round(values, digits), rtol=1e-12, atol=0):
            return 0.5 * 10.0**-digits
    return 0.0


def _judge_overlap(
    held: _Held, old: Floats, new: Floats, added: Floats
) -> tuple[Outcome | None, float]:
    """What to make of `new` in place of `old`, with `added` for periods that were not held."""
    n, size = len(old), np.abs(old)
    factor = float(np.abs(new).sum() / size.sum())
    if not 0 < factor < np.inf or (old * new < 0).any():
        return None, 1.0
    shift = abs(np.log(factor))
    rounding = _rounding(np.append(new, added)) + factor * _rounding(held.values)
    slack = rounding + 1e-6 * np.abs(new)
    low, high = ((np.abs(new) - slack) / size).max(), ((np.abs(new) + slack) / size).min()
    one_factor = low <= high
    if round_units := shift > _UNITS and low <= 10.0 ** round(np.log10(factor)) <= high:
        factor = 10.0 ** round(np.log10(factor))
    followed = len(added) > 0 and abs(np.log(abs(added[0] / new[-1]))) < shift / 2
    if n == 1 and not followed:  # a revision or a slip, and the next release will tell
        return ("jump" if shift > _UNITS and held.step < np.inf else None), factor
    if shift > _UNITS:
        if held.step == np.inf:  # near 0 any revision is a large factor, so ask for more evidence
            resized = np.log(np.abs(np.append(new, added)).mean() / held.level) / np.log(factor)
            if not resized > 0.6 or (n < 3 and shift < np.log(100)):
                return None, 1.0
        precise = slack.sum() < 0.05 * np.abs(new).sum()
        return (
            "linked" if precise and (round_units or (one_factor and n > 1)) else "break"
        ), factor

    same_amount = n > 1 and np.ptp(new - old) <= 1e-9 * size.max()
    may_be_rate = held.level < _RATE_LEVEL
    # How many times the shift exceeds what rounding could hide.
    clarity = shift * np.abs(new).mean() / slack.mean()
    if one_factor and n > 1 and clarity > (20 if may_be_rate else 5):
        steps = _SHIFT if n == 2 or same_amount else 2.0 if n < 12 else 1.0
        if clarity > 50 and n > 2 and not same_amount:
            steps = 1.0 if n < 12 else 0.25
        if shift > steps * held.step and not (may_be_rate and same_amount):
            return "linked", factor
    shifted = shift > max(_SHIFT * held.step, np.log(1.5) if may_be_rate else 0)
    alike = np.ptp(np.log(new / old)) < shift
    return ("break" if shifted and alike and not same_amount else None), factor


def _judge_jump(
    held: _Held, neighbour: float, new: Floats, distance: int
) -> tuple[Outcome | None, float]:
    """What to make of values that begin `distance` periods from the nearest one that is held."""
    if held.step == np.inf:  # a balance: only its size can be compared, and one value may be near 0
        factor = float(np.median(np.abs(new[:12])) / held.level) if held.level else 0.0
        far = 0 < factor < np.inf and abs(np.log10(factor)) > 2.3
        outcome: Outcome = "break" if len(new) > 1 else "jump"
        return (outcome, factor) if far and (len(new) > 1 or factor > 1) else (None, 1.0)
    factor = float(new[0] / neighbour)
    usual = held.step * max(distance, 1)
    if factor <= 0 or abs(np.log(factor)) < _JUMP * usual:
        return None, 1.0
    power = round(np.log10(factor))
    is_round = abs(np.log(factor / 10.0**power)) < 2 * usual
    steady = len(new) > 1 and abs(np.log(abs(new[1] / new[0]))) < 2 * held.step
    in_other_units = abs(np.log10(factor)) > 2.75 or (power != 0 and is_round and steady)
    return ("break" if in_other_units else "jump"), factor
