"""Guess from a series' values how it should enter a model. docs/start.md gives the rules."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from sglmidas._calendar import Period
from sglmidas._util._arrays import Floats
from sglmidas.design._bridge import accounts_weights
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._seasons import looks_seasonal, seasonal_part
from sglmidas.design._timeline import RaggedEdge, SlowSeries
from sglmidas.design._transforms import OF_RATIOS, transform
from sglmidas.drafting._held import Held
from sglmidas.settings._series import UNIT_SUFFIXES, without_units

_YEARS_JUDGED = 30
_FEWEST_PAIRS = 8
#: A series' *memory* is its rank correlation with itself some time earlier. Over one period, a
#: change has less than this, by the months in the period.
_MEMORY_OF_A_CHANGE = {1: 0.6, 3: 0.75, 12: 0.6}
#: Over a year, a series that returns to its usual level has less than this.
_MEMORY_OF_A_BALANCE, _MEMORY_OF_A_SURVEY, _MEMORY_OF_A_SURVEY_TARGET = 0.6, 0.5, 0.3
#: Over one period, the growth of a stock has more than this.
_MEMORY_OF_A_STOCK = 0.4
_CLEARLY_MORE = 0.2  # of one correlation than another
#: Sizes that few values pass: of growth in percent, of a rate such as unemployment, of a survey.
_LARGEST_GROWTH, _LARGEST_RATE, _LARGEST_SURVEY = 20, 30, 200


class Guess(NamedTuple):
    """A key of the config, its value and the reason for it."""

    key: str
    value: str | int | bool
    reason: str


#: The guesses for one series, by key.
Guesses = dict[str, Guess]


def rank_correlation(a: Floats, b: Floats) -> float:
    """Spearman's, which no one crisis can carry, skipping NaN. NaN if there is too little."""
    both = np.isfinite(a) & np.isfinite(b)
    a, b = a[both], b[both]
    if len(a) < _FEWEST_PAIRS or not np.ptp(a) or not np.ptp(b):
        return np.nan
    return float(np.corrcoef(rankdata(a), rankdata(b))[0, 1])


def predictor_guesses(held: Held) -> Guesses:
    """The transform, and where they apply `published_as`, `seasonal` and `kind`."""
    advice = held.history.rows.advice
    if advice and (held.lowest > 0 or advice not in OF_RATIOS):
        found = [Guess("transform", advice, "the provider's file says so")]
    else:
        found = _transform(held, _MEMORY_OF_A_SURVEY)
    if _is_seasonal(held):
        found.append(Guess("seasonal", True, "the time of year explains much of how it moves"))
    if held.frequency == "daily":
        found.append(Guess("kind", "financial", "daily series mostly come from markets"))
    return {guess.key: guess for guess in found}


def target_guesses(held: Held) -> Guesses:
    """The target's calendar and transform."""
    found = [Guess("frequency", held.frequency, "by the spacing of its periods")]
    if shift := held.levels.last_period.shift:
        reason = f"its periods are fiscal ones, such as {held.levels.last_period}"
        found.append(Guess("first_month", shift + 1, reason))
    found += _transform(held, _MEMORY_OF_A_SURVEY_TARGET)
    guesses = {guess.key: guess for guess in found}
    units = published_as(guesses)
    if _is_seasonal(held) and (units in ("pch", "pca", "dlog") or (not units and held.lowest > 0)):
        reason = "it is not seasonally adjusted, so it is compared with a year earlier"
        guesses["transform"] = Guess("transform", "yoy", reason)
    return guesses


def stock_guess(series: SlowSeries, target: SlowSeries, before: Period) -> Guess | None:
    """Whether a smooth series moves the target by its change, as inventories do.

    This asks the target, so it looks only at periods `before` those that the backtest scores.
    """
    if series.months >= target.months or series.transform not in ("pch", "dlog"):
        return None
    early = target.last_months < before.last_month
    parts = target.months // series.months
    span = 12 // target.months if target.transform == "yoy" else 1

    def column(stock: bool) -> Floats:
        weights = accounts_weights(parts, change=True, stock=stock, span=span)
        return series.lags(target.last_months[early], RaggedEdge(), len(weights)) @ weights

    if not early.any() or not _memory(series.values, 1) > _MEMORY_OF_A_STOCK:
        return None
    as_stock, as_flow = (rank_correlation(column(s), target.values[early]) for s in (True, False))
    chance = 2 / max(int(np.isfinite(column(True)).sum()), 1) ** 0.5
    if not as_stock > max(chance, as_flow + _CLEARLY_MORE):
        return None
    reason = "it is smooth, and the target moves with its acceleration, as with inventories"
    return Guess("stock", True, reason)


def published_as(guesses: Guesses) -> str | None:
    """The transform that the stored values are guessed to have."""
    return str(guesses["published_as"].value) if "published_as" in guesses else None


def transformed(held: Held, guesses: Guesses, day: int | None = None) -> SlowSeries:
    """The series as a model would see it, but for its season, today or on a `day_number`."""
    observed = held.levels.sources[0] if day is None else held.history.on(day)
    recipe = Recipe(held.series_id, str(guesses["transform"].value), published_as(guesses))
    made = prepare(Vintage(held.last_day, {held.series_id: observed} if observed else {}), recipe)
    assert isinstance(made, SlowSeries)
    return made


def _is_seasonal(held: Held) -> bool:
    changes = transform(held.levels.values, "dlog" if held.lowest > 0 else "diff", held.per_year)
    return looks_seasonal(changes, held.per_year)


def _judged(held: Held) -> Floats:
    """The recent values, without their season."""
    values = held.levels.values[-_YEARS_JUDGED * held.per_year :]
    if not _is_seasonal(held):
        return values
    if held.lowest > 0:
        return values / np.exp(seasonal_part(np.log(values), held.per_year))
    return values - seasonal_part(values, held.per_year)


def _memory(values: Floats, steps: int) -> float:
    return rank_correlation(values[steps:], values[:-steps])


def _as(name: str, reason: str) -> list[Guess]:
    return [Guess("transform", name, reason)]


def _already(name: str, reason: str) -> list[Guess]:
    return [Guess("published_as", name, reason), *_as(name, "as it is published")]


def _transform(held: Held, memory_of_a_survey: float) -> list[Guess]:
    values, year = _judged(held), held.per_year
    seen = values[~np.isnan(values)]
    if without_units(held.series_id) != held.series_id and not held.is_fast:
        suffix = held.series_id[-4:]
        if UNIT_SUFFIXES[suffix] != "log":
            return _already(UNIT_SUFFIXES[suffix], f"an id that ends in {suffix} says so")
    if set(np.unique(seen)) <= {0, 1}:
        return _as("level", "it is either 0 or 1")
    size = float(np.quantile(np.abs(seen), 0.9))
    if held.lowest <= 0:
        return _around_zero(held, values, size)
    if _memory(values, year) < memory_of_a_survey and size < _LARGEST_SURVEY:
        return _as("level", "it returns to its usual level within a year or two, as a survey does")
    on_the_year = values[year:] - values[:-year]
    grows = np.count_nonzero(on_the_year > 0) > 3 * np.count_nonzero(on_the_year <= 0)
    if size < _LARGEST_RATE and not grows:
        return _as("diff", "it is small and wanders without a trend, as a rate in percent does")
    return _as("pch", "it is always above zero and trends or wanders, as an index or amount does")


def _around_zero(held: Held, values: Floats, size: float) -> list[Guess]:
    """For a series that has been at or below zero, and so has no growth rate."""
    year, last = held.per_year, _memory(values, 1)
    # A shock stays in a rate on the year for twelve months, and then enters it reversed.
    if year == 12 and _memory(values, 3) > 0.25 and last < 0.75 and _memory(values, 12) < -0.2:
        return _already("yoy", "it lies around zero, and its moves are undone a year later")
    if last < _MEMORY_OF_A_CHANGE[held.levels.months]:
        if held.is_fast:
            return _as("level", "it is a change already, so each month takes its mean")
        if size < _LARGEST_GROWTH and held.lowest > -100:
            return _already("pch", "it is small, lies around zero and jumps about, as growth does")
        return _already("diff", "it lies around zero and jumps about, but is too large for growth")
    if _memory(values, year) < _MEMORY_OF_A_BALANCE:
        return _as("level", "it can be zero or less and returns to its usual level, like a survey")
    return _as("diff", "it wanders, and can be zero or less, so it has no growth rate")
