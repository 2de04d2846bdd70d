"""The rule for new bases and new units, which docs/bases.md explains.

A *seam* lies between two periods that may be in different bases. A *step* is the change in a
series' logarithm from one period to the next. Each function sees the values of one day alone.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sglmidas._util._arrays import Floats, Ints

#: `linked` is acted on. The others are doubts: `jump` if one step is all the evidence.
Outcome = Literal["linked", "break", "jump"]
#: An outcome and the factor across the seam, or None where there is no seam.
Verdict = tuple[Outcome, float] | None

#: No step counts as usual that is smaller: the smoothest series are routinely revised by as much.
SMALLEST_STEP = 0.005
#: In usual steps, this is five standard deviations. Growth is not revised by so much.
BEYOND_REVISION = 3
#: A jump is so many times every step near it, or about nine standard deviations.
CLEARLY = 4
#: Revisions are alike if the smallest is so many times their spread.
ALIKE = 2
#: Other units are at least ten times the old, and hardly any true change is a hundredfold.
TENFOLD, HUNDREDFOLD = float(np.log(10)), float(np.log(100))
#: With fewer steps to go by, nothing is known to be unusual.
FEWEST_STEPS = 8
#: Percentages have no base, and are revised by amounts. Rates lie below the first number, and
#: shares below the second.
_RATES, _SHARES = 30, 100
#: The periods on each side by which a step is judged: 24 steps before it, and 12 after.
BEFORE, AFTER = 25, 13
_YEAR = 365


class Values(NamedTuple):
    """A series on one day, without its zeros, which are the same in every base."""

    periods: Ints  # first days
    values: Floats

    def part(self, start: int, stop: int | None = None) -> "Values":
        return Values(self.periods[max(start, 0) : stop], self.values[max(start, 0) : stop])

    @property
    def steps(self) -> Floats:
        return np.diff(np.log(np.abs(self.values)))

    @property
    def size(self) -> float:
        """The logarithm of a typical value."""
        return float(np.median(np.log(np.abs(self.values))))

    @property
    def is_level(self) -> bool:
        """Not a balance or a growth rate, which have units but no base."""
        return bool((self.values > 0).all() or (self.values < 0).all())


def judge_overlap(old: Floats, new: Floats, usual: float, digits: float) -> Verdict:
    """What to make of a run of periods whose `old` values a release replaces with `new` ones.

    `usual` is the series' usual step, and `digits` the rounding of its old values.
    """
    factor = float(np.abs(new).sum() / np.abs(old).sum())
    shift, power = abs(np.log(factor)), 10.0 ** round(np.log10(factor))
    slack = rounding(new) + factor * digits + 1e-6 * np.abs(new)  # single precision has 7 digits
    # With too few digits, any revision would look like one factor.
    is_precise = 10 * slack.sum() < min(np.abs(new - old).sum(), np.abs(new).sum())
    in_other_units = (np.abs(new - power * old) <= slack) & is_power(new / old)
    if is_precise and in_other_units.mean() > 0.5:
        return "linked", power

    by_one_amount = np.ptp(new - old) < 1e-9 * np.abs(old).max()
    may_be_rate, may_be_share = (by_one_amount and np.abs(old).max() < n for n in (_RATES, _SHARES))
    if may_be_rate or not are_alike((new / old).min(), (new / old).max()):
        return None
    if len(new) == 1 or not is_precise:
        return ("break", factor) if shift > BEYOND_REVISION * usual else None
    by_one_factor = (np.abs(new - factor * old) <= slack).all()
    if by_one_factor and not may_be_share and shift > min(BEYOND_REVISION * usual, TENFOLD):
        return "linked", factor
    if by_one_factor and len(new) > 2 and usual < np.inf:
        usual = min(usual, BEYOND_REVISION * SMALLEST_STEP)  # noise does not give one factor
    return ("break", factor) if shift > min(usual, TENFOLD) else None


def judge_step(series: Values, seam: int) -> Verdict:
    """What to make of the step into the place `seam`, by the periods on both sides."""
    periods = series.periods
    if seam <= FEWEST_STEPS or periods[seam - 1] - periods[0] < _YEAR:
        return None
    start = min(seam - BEFORE, int(periods.searchsorted(periods[seam] - 2 * _YEAR)))
    before, after = series.part(start, seam), series.part(seam, seam + AFTER)
    step = series.part(seam - 1, seam + 1).steps[0]
    if abs(step) > TENFOLD and _is_resized(series.part(seam - BEFORE, seam), after.part(0, 3)):
        verdict: Verdict = "break", np.exp(step if before.is_level else after.size - before.size)
    elif series.part(start, seam + 3).is_level and _is_lone(before, step, after):
        verdict = "jump", np.exp(step)
    else:
        return None
    a_year_ago = before.steps[np.abs(periods[seam] - before.periods[1:] - _YEAR) < 35]
    is_season = (CLEARLY * np.abs(a_year_ago - step) < abs(step)).any()  # or a yearly total's start
    return None if is_season else verdict


def _is_resized(before: Values, after: Values) -> bool:
    """Whether the values become a hundred times larger or smaller, just at the seam."""
    sizes = np.log(np.abs(after.values)) - before.size
    last = np.log(np.abs(before.values[-3:])) - before.size
    if sizes[0] > TENFOLD > last.max():
        return bool(np.median(sizes) > HUNDREDFOLD)
    # One value of a balance may well be near zero.
    enough = len(sizes) > 1 or before.is_level
    return bool(enough and last[-1] > -HUNDREDFOLD and sizes.max() < -HUNDREDFOLD)


def _is_lone(before: Values, step: float, after: Values) -> bool:
    """Whether a step dwarfs those near it, and the series then goes on as usual."""
    # Other changes of units say nothing of how the series moves.
    steps, later = (np.where(np.abs(s) < HUNDREDFOLD, s, 0) for s in (before.steps, after.steps))
    largest = np.abs(steps).max(initial=SMALLEST_STEP)
    if abs(step) <= CLEARLY * np.abs(later[:2]).max(initial=largest):
        return False
    if 2 * np.count_nonzero(steps) < len(steps):  # it stands still between moves, as a policy rate
        return False
    amounts = np.abs(np.diff(before.values[-FEWEST_STEPS:], append=after.values[0]))
    if amounts[-1] < 2 * amounts[:-1].max():
        return False  # near zero, a usual amount is a large factor
    if np.abs(before.values).max() < _RATES and abs(step) < TENFOLD and not is_power(np.exp(step)):
        return False
    regained = -np.sign(step) * np.cumsum(later - steps.mean())
    by_chance = 2 * largest * np.sqrt(np.arange(1, len(after.values)))
    return not (regained > np.maximum(by_chance, abs(step) / 2)).any()


def are_alike(low: Floats, high: Floats) -> NDArray[np.bool_]:
    """Whether ratios of new values to old, from `low` to `high`, may be one factor and noise."""
    shifts = np.log([low, high])
    size = np.abs(shifts).min(axis=0)
    return np.asarray(size > np.maximum(ALIKE * (shifts[1] - shifts[0]), SMALLEST_STEP))


def is_power(ratios: Floats) -> NDArray[np.bool_]:
    """Whether each ratio is within an eighth of 10, 100, 1/10 or the like."""
    digits = np.log10(ratios)
    return np.asarray((np.abs(digits) > 0.5) & (np.abs(digits - digits.round()) < 0.05))


def usual_step(series: Values, seam: int) -> tuple[float, float]:
    """The step to expect into the place `seam`, and the ninth decile of the last 60 surprises.

    The expected step is that of a year before, if this has been the better guide. Near the start
    of a series, the first 60 steps serve. A balance has no usual step: it is infinite.
    """
    near = series.part(seam - 61, seam) if seam > FEWEST_STEPS else series.part(seam, seam + 61)
    steps = near.steps
    if not near.is_level or len(steps) < FEWEST_STEPS or not steps.any():
        return 0.0, np.inf
    expected, usual = float(np.median(steps)), float(np.quantile(np.abs(steps[steps != 0]), 0.9))
    days = np.append(near.periods[1:], series.periods[seam])
    year_ago = np.searchsorted(days, days - _YEAR - 3)  # 52 weeks, or 12 months
    has_one = np.abs(days - days[year_ago] - _YEAR) <= 3
    surprises = np.abs(steps - steps[np.minimum(year_ago[:-1], len(steps) - 1)])[has_one[:-1]]
    if has_one[-1] and np.count_nonzero(surprises) >= FEWEST_STEPS:
        seasonal = float(np.quantile(surprises[surprises > 0], 0.9))
        if seasonal < usual:
            expected, usual = float(steps[year_ago[-1]]), seasonal
    return expected, max(usual, SMALLEST_STEP)


def rounding(values: Floats) -> float:
    """Half a unit of the last digit to which the values are written."""
    units = 10.0 ** np.arange(3, -9, -1)
    counts = np.abs(values) / units[:, None]
    fits = (np.abs(counts - counts.round()) <= 1e-13 * counts).all(axis=1)
    return float(units[fits].max(initial=0)) / 2
