"""The rule for new bases and new units, which docs/bases.md explains.

A *seam* lies between two periods that may be in different bases. A *step* is the change in a
series' logarithm from one period to the next, and its *surprise* is what the season leaves of it.
Each function sees the values of one day alone.
"""

from typing import Literal, NamedTuple

import numpy as np

from sglmidas._util._arrays import Floats, Ints

#: `linked` is acted on. The others are doubts: `jump` if one step is all the evidence.
Outcome = Literal["linked", "break", "jump"]
#: An outcome and the factor across the seam, or None where there is no seam.
Verdict = tuple[Outcome, float] | None

#: No surprise counts as usual that is smaller: the smoothest series are revised by as much.
SMALLEST = 0.005
#: In usual surprises, this is five standard deviations. Growth is not revised by so much.
BEYOND_REVISION = 3
#: A smaller shift is taken for a revision in any series.
LEAST_SHIFT = BEYOND_REVISION * SMALLEST
#: A jump is so many times every surprise of two years, or about nine standard deviations.
CLEARLY = 4
#: Other units are ten times the old or more, give or take a step. Hardly any true change is a
#: hundredfold.
TENFOLD, HUNDREDFOLD = float(np.log(9)), float(np.log(100))
#: With fewer steps to go by, nothing is known to be unusual.
FEWEST_STEPS = 8
#: In periods: those before a seam that give the series' size, the revised ones that count as
#: beside it, and those after it in which a true fall may mend.
BEFORE, BESIDE, AFTER = 11, 5, 13
#: Percentages have no base, and are revised by amounts. Rates lie below the first number, and
#: shares below the second.
_RATES, _SHARES = 30, 100
_YEAR = 365


class Values(NamedTuple):
    """A series on one day, without its zeros, which are the same in every base."""

    periods: Ints  # first days
    values: Floats

    def part(self, start: int, stop: int | None = None) -> "Values":
        return Values(self.periods[max(start, 0) : stop], self.values[max(start, 0) : stop])

    @property
    def steps(self) -> Floats:
        sizes = np.log(np.abs(self.values))
        return sizes[1:] - sizes[:-1]

    @property
    def size(self) -> float:
        """The logarithm of a typical value."""
        return float(_median(np.log(np.abs(self.values))))

    @property
    def is_level(self) -> bool:
        """Not a balance or a growth rate, which have units but no base."""
        return bool((self.values > 0).all() or (self.values < 0).all())


def judge_overlap(
    old: Floats, new: Floats, usual: float, digits: float, beside: slice = slice(None)
) -> Verdict:
    """What to make of a run of periods whose `old` values a release replaces with `new` ones.

    `usual` is the usual surprise, `digits` the old values' rounding, and `beside` the seam's side.
    """
    ratios = (new / old)[beside]
    shift = shared_shift(np.log(ratios)) - digits / np.abs(old[beside]).min()
    by_one_amount = len(old) > 1 and np.ptp(new - old) < 1e-9 * np.abs(old).max()
    may_be_rate, may_be_share = (by_one_amount and np.abs(old).max() < n for n in (_RATES, _SHARES))
    if may_be_rate or not shift > LEAST_SHIFT:
        return None
    factor = exact_factor(old, new, digits)
    if factor and shift > min(BEYOND_REVISION * usual, TENFOLD) and not may_be_share:
        return "linked", factor
    is_far = shift > (min(usual, TENFOLD) if len(old) > 1 else BEYOND_REVISION * usual)
    is_exact = factor and len(old) > 2 and usual < np.inf  # noise does not give one factor
    return ("break", factor or float(_median(ratios))) if is_far or is_exact else None


def judge_step(series: Values, seam: int) -> Verdict:
    """What to make of the step into the place `seam`, by the periods on both sides."""
    if seam <= FEWEST_STEPS or series.periods[seam - 1] - series.periods[0] < _YEAR:
        return None
    if not (verdict := _resized(series, seam) or _jump(series, seam)):
        return None
    shift = np.log(verdict[1])
    a_year_ago = series.steps[np.abs(series.periods[seam] - series.periods[1:] - _YEAR) < 35]
    is_yearly = (CLEARLY * np.abs(a_year_ago - shift) < abs(shift)).any()  # as a total starts anew
    return None if is_yearly else verdict


def _resized(series: Values, seam: int) -> Verdict:
    """A break, if the values become a hundred times larger or smaller just at the seam."""
    if abs(step := series.part(seam - 1, seam + 1).steps[0]) <= TENFOLD:
        return None
    before, after = series.part(seam - BEFORE, seam), series.part(seam, seam + 3)
    last, first = (np.log(np.abs(v)) - before.size for v in (before.values[-3:], after.values))
    grows = last.max() < TENFOLD < first[0] and _median(first) > HUNDREDFOLD
    # One value of a balance may well be near zero, even after a year with one sign.
    is_telling = len(first) > 1 or series.part(0, seam).is_level
    shrinks = last[-1] > -HUNDREDFOLD > first.max() and is_telling
    factor = float(np.exp(step if before.is_level else _median(first)))
    return ("break", factor) if grows or shrinks else None


def _jump(series: Values, seam: int) -> Verdict:
    """A jump, if a surprise dwarfs those near it, and the series then goes on as usual."""
    start = max(min(seam - 25, series.periods.searchsorted(series.periods[seam] - 2 * _YEAR)), 0)
    if not series.part(start, seam + 3).is_level:
        return None
    surprises, usual = surprises_of(series, seam)
    past, own, later = surprises[start + 1 : seam], surprises[seam], surprises[seam:][1:AFTER]
    later = np.where(np.abs(later) < HUNDREDFOLD, later, 0)  # other units are no rebound
    season = series.steps[seam - 1] - own  # it varies by a few percent of itself
    largest = max(np.abs(past).max(), SMALLEST, abs(season) / 50)
    may_be_rate = np.abs(series.values[start:seam]).max() < _RATES and abs(own) < TENFOLD
    if may_be_rate or usual == np.inf or abs(own) <= CLEARLY * max([largest, *np.abs(later[:2])]):
        return None
    regained = -np.sign(own) * np.cumsum(later - past.mean())
    by_chance = 2 * largest * np.sqrt(np.arange(len(later)) + 1)
    is_regained = (regained > np.maximum(by_chance, abs(own) / 2)).any()
    return None if is_regained else ("jump", float(np.exp(own)))


def surprises_of(series: Values, seam: int) -> tuple[Floats, float]:
    """The surprise of the step into each place, and the ninth decile of the 60 before `seam`.

    Each step is taken less that of a year before, if that halves the decile. Near the start of
    a series, the first 60 serve. A balance has no usual surprise: it is infinite.
    """
    steps = np.append(0, series.steps)
    start, stop = (max(seam - 60, 1), seam) if seam > FEWEST_STEPS else (seam + 1, seam + 61)
    moves = np.flatnonzero(steps[start:stop]) + start
    if len(moves) < FEWEST_STEPS or not series.part(start - 1, stop).is_level:
        return steps, np.inf
    year_ago = a_year_before(series.periods)
    year_ago[year_ago == seam] = year_ago[seam]  # a seam is no guide to the next year
    usual, guided = _ninth_decile(steps[moves]), moves[year_ago[moves] > 0]
    if year_ago[seam] and len(guided) >= FEWEST_STEPS:
        net = steps - steps[year_ago]
        if 2 * (seasonal := _ninth_decile(net[guided])) < usual:
            steps, usual = net, seasonal
    return steps, max(usual, SMALLEST)


def a_year_before(periods: Ints) -> Ints:
    """The place of the same month or quarter a year earlier. It is 0 where there is none."""
    places = periods.searchsorted(periods - _YEAR - 1)
    is_long = np.diff(periods, prepend=periods[0]) >= 28
    return np.where(is_long & (periods - periods[places] >= _YEAR), places, 0)


def shared_shift(shifts: Floats) -> Floats:
    """How far revisions surely go together: their median, less three times their spread."""
    middle = _median(shifts)
    return np.asarray(np.abs(middle) - 3 * _median(np.abs(shifts - middle)))


def exact_factor(old: Floats, new: Floats, digits: float) -> float | None:
    """The factor that takes all old values to the new ones, or the power of ten that takes most."""
    factor = float(np.abs(new).sum() / np.abs(old).sum())
    power = 10.0 ** round(np.log10(factor))
    slack = rounding(new) + factor * digits + 1e-6 * np.abs(new)  # single precision has 7 digits
    if 10 * slack.sum() >= min(np.abs(new - old).sum(), np.abs(new).sum()):
        return None  # with so few digits, any revision would look like one factor
    if power != 1 and np.mean(np.abs(new - power * old) <= slack) > 0.5:
        return power
    return factor if len(old) > 1 and (np.abs(new - factor * old) <= slack).all() else None


def rounding(values: Floats) -> float:
    """Half a unit of the last digit to which the values are written."""
    units = 10.0 ** np.arange(3, -9, -1)
    counts = np.abs(values) / units[:, None]
    fits = (np.abs(counts - counts.round()) <= 1e-13 * counts).all(axis=1)
    return float(units[fits].max(initial=0)) / 2


# NumPy's own take ten times as long on so few values.


def _median(values: Floats) -> Floats:
    ordered = np.sort(values, axis=0)
    return np.asarray(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _ninth_decile(surprises: Floats) -> float:
    return float(np.sort(np.abs(surprises))[round(0.9 * (len(surprises) - 1))])
