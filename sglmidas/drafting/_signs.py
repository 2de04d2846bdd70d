"""What a series' values show of its nature. Each sign is one question, with no guess attached."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from sglmidas._util._arrays import Floats
from sglmidas.design._seasons import looks_seasonal, seasonal_part
from sglmidas.design._timeline import SlowSeries
from sglmidas.design._transforms import transform

_YEARS_JUDGED = 30
_FEWEST_PAIRS = 8
#: A sign may fail in one case of five, through a crisis, a revision or a slip in the file.
_MOSTLY = 0.8
#: What chance would give less often than this is taken for a sign.
_BY_CHANCE = 0.002
#: A series' *memory* is its rank correlation with itself some time earlier. Over one period, a
#: change has less than this, by the periods in a year.
_MEMORY_OF_A_CHANGE = {12: 0.6, 4: 0.75, 1: 0.6}


def rank_correlation(a: Floats, b: Floats) -> float:
    """Spearman's, which no one crisis can carry, skipping NaN. NaN if there is too little."""
    both = np.isfinite(a) & np.isfinite(b)
    a, b = a[both], b[both]
    if len(a) < _FEWEST_PAIRS or not np.ptp(a) or not np.ptp(b):
        return np.nan
    return float(np.corrcoef(rankdata(a), rankdata(b))[0, 1])


def memory(values: Floats, steps: int) -> float:
    """The rank correlation of values with those so many periods earlier."""
    return rank_correlation(values[steps:], values[:-steps])


def present(values: Floats) -> Floats:
    """Without the holes."""
    return values[~np.isnan(values)]


def size(values: Floats) -> float:
    """A distance from zero that few values pass."""
    return float(np.quantile(np.abs(present(values)), 0.9))


def without_strays(amounts: Floats) -> Floats:
    """With holes for values at or below zero, if growth can do without so few."""
    strays = amounts <= 0
    few = strays.sum() <= max(0.05 * len(present(amounts)), 1)
    return np.where(strays, np.nan, amounts) if few else amounts


def is_seasonal(values: Floats, year: int) -> bool:
    """Whether the time of year explains much of how it moves. `year` is the periods in a year."""
    return looks_seasonal(
        transform(values, "dlog" if np.nanmin(values) > 0 else "diff", year), year
    )


def recent_without_season(values: Floats, year: int) -> Floats:
    """The values by which to judge how a series trends and wanders."""
    values = values[-_YEARS_JUDGED * year :]
    if not is_seasonal(values, year):
        return values
    if np.nanmin(values) > 0:
        return values / np.exp(seasonal_part(np.log(values), year))
    return values - seasonal_part(values, year)


def jumps_about(values: Floats, year: int) -> bool:
    """Whether one value says little of the next, as with changes from period to period."""
    return memory(values, 1) < _MEMORY_OF_A_CHANGE[year]


def undoes_moves_a_year_later(values: Floats, year: int) -> bool:
    """A shock stays in growth on the year for a year, and then drops out.

    So the moves of such a rate have a correlation of -1/2 with those a year before, and those of
    other series have none. The line is drawn halfway, or beyond what chance would give.
    """
    moves = np.diff(values[-_YEARS_JUDGED * year :])
    chance = 2 / max(len(present(moves)), 1) ** 0.5
    return year > 1 and memory(values, 1) > 0.4 and memory(moves, year) < -max(0.25, chance)


def grows(values: Floats, year: int) -> bool:
    """Whether it is above its level of a year before three times in four."""
    on_the_year = values[year:] - values[:-year]
    return bool((on_the_year > 0).sum() > 3 * (on_the_year <= 0).sum())


def stays_near(values: Floats, centre: float, reach: float) -> bool:
    """Whether it keeps within `reach` of `centre`, and has been on both sides."""
    seen = present(values)
    return size(seen - centre) < reach and bool(seen.min() < centre < seen.max())


def is_whole(values: Floats) -> bool:
    """Whether it has whole numbers only, as a count has."""
    return not (present(values) % 1).any()


def stands_still(values: Floats) -> bool:
    """Whether most values repeat the one before, as a rate does that is set at meetings."""
    moves = present(np.diff(values))
    return bool(2 * np.count_nonzero(moves) < len(moves))


def month_of_fresh_start(series: SlowSeries) -> int | None:
    """For a total that builds up through each year and then starts anew: its first month, 1 to 12.

    The year's first period may be missing, as where January is published only with February.
    """
    held = ~np.isnan(series.values)
    months, sizes = series.last_months[held], np.abs(series.values[held])
    close = np.diff(months) <= 3
    falls, rises = (sizes[1:] < sizes[:-1] / 2)[close], (sizes[1:] > sizes[:-1])[close]
    for first in range(0, 12, series.months):
        turns = (np.diff((months - first) // 12) > 0)[close]
        if (
            2 <= turns.sum() < len(turns)
            and min(falls[turns].mean(), rises[~turns].mean()) >= _MOSTLY
        ):
            return first + 1
    return None


class Copies(NamedTuple):
    """The periods of a slower series, whose values were copied into shorter ones."""

    span: int  # months in each
    shift: int  # months by which they start later than the calendar's


def copies_in(series: SlowSeries) -> Copies | None:
    """For a slower series whose values were copied into each period: its own periods."""
    moves = np.diff(series.values)
    for span, shift in _slower_calendars(series):
        turns = np.diff((series.last_months - shift) // span) > 0
        inside, between = present(moves[~turns]), present(moves[turns])
        enough = len(between) >= _FEWEST_PAIRS and len(inside)
        # A policy rate stands still too, but it also does so from one quarter to the next.
        if enough and np.mean(inside != 0) < 0.05 and np.mean(between != 0) > 2 / 3:
            return Copies(span, shift)
    return None


def is_interpolated(series: SlowSeries) -> bool:
    """Whether it runs in straight lines, and bends only once a quarter or once a year."""
    values = series.values
    if stands_still(values):
        return False
    bends = np.abs(np.diff(values, 2))
    for span, shift in _slower_calendars(series):
        at_ends = (series.last_months[1:-1] + 1 - shift) % span == 0
        inside, corners = present(bends[~at_ends]), present(bends[at_ends])
        if len(corners) < _FEWEST_PAIRS or not len(inside):
            continue
        # Rounding leaves small bends, and an exact line only those of the arithmetic.
        small = max(np.quantile(inside, _MOSTLY), 1e-9 * size(values))
        # A season with one peak also bends once a year.
        if np.median(corners) > 4 * small and (
            span < 12 or not is_seasonal(values, 12 // series.months)
        ):
            return True
    return False


def _slower_calendars(series: SlowSeries) -> list[tuple[int, int]]:
    """The span and the shift of each kind of year or quarter that its periods could make up."""
    first = (int(series.last_months[0]) + 1) % series.months
    spans = (span for span in (12, 3) if span > series.months)
    return [(span, shift) for span in spans for shift in range(first, span, series.months)]


def filled_at_end(series: SlowSeries) -> int:
    """How many last periods only repeat a value or a zero, in a series that hardly ever does."""
    values = present(series.values)
    moves = np.flatnonzero(np.diff(values))
    if not len(moves) or stands_still(values):
        return 0
    repeats, before = len(values) - 2 - int(moves[-1]), int(moves[-1]) + 1
    # The chances of a repeat and of a zero are by Laplace's rule of succession.
    chance = ((before - len(moves) + 1) / (before + 2)) ** repeats
    if ends_in_zero := bool(values[-1] == 0):
        chance *= (np.count_nonzero(values[:before] == 0) + 1) / (before + 2)
    return repeats + ends_in_zero if repeats and chance < _BY_CHANCE else 0


def codes_for_missing(values: Floats) -> list[float]:
    """Those of 0, 999, -9999 and the like that lie far outside all other values of a series."""
    values = present(values)
    ends = {float(values.min()), float(values.max())} if len(values) else set()
    for code in sorted(filter(_could_be_a_code, ends), key=abs, reverse=True):
        rest = values[values != code]
        if len(rest) >= _FEWEST_PAIRS and np.ptp(rest) and _is_far(code, values):
            return [code, *codes_for_missing(rest)]  # one code may have hidden another
    return []


def _could_be_a_code(value: float) -> bool:
    digits = f"{abs(value):.15g}".replace(".", "")
    return not value or (abs(value) >= 99 and set(digits) == {"9"})


def _is_far(code: float, values: Floats) -> bool:
    rest = values[values != code]
    if code:
        return bool(np.abs(rest - code).min() > np.ptp(rest))
    # A count, or a rate that has been cut to nothing, comes down to zero in its usual steps.
    steps = np.abs(np.diff(rest))
    return bool(np.abs(rest).min() > 3 * np.median(steps[steps > 0]) and np.abs(rest).min() > 1)
