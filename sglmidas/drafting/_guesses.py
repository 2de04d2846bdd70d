"""Guess the facts about a series from its words and its values. docs/drafts.md has an outline."""

from calendar import month_name
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import Period
from sglmidas._util._arrays import Floats
from sglmidas.design._bridge import accounts_weights
from sglmidas.design._timeline import RaggedEdge, SlowSeries
from sglmidas.design._transforms import GROWTH, OF_RATIOS
from sglmidas.drafting import _signs as signs
from sglmidas.drafting import _words as words
from sglmidas.drafting._held import Held
from sglmidas.settings._facts import Facts, can_be_had, units_of
from sglmidas.settings._series import UNIT_SUFFIXES

#: Over a year, a series that returns to its usual level has less `memory` than this.
_MEMORY_OF_A_BALANCE, _MEMORY_OF_A_SURVEY, _MEMORY_OF_A_SURVEY_TARGET = 0.6, 0.5, 0.3
#: Over one period, the growth of a stock has more than this.
_MEMORY_OF_A_STOCK = 0.4
_CLEARLY_MORE = 0.2  # of one correlation than another
#: Sizes that few values pass: of growth in percent, of a rate such as unemployment, of a survey.
_LARGEST_GROWTH, _LARGEST_RATE, _LARGEST_SURVEY = 20, 30, 200
#: The same for growth where something else says that it is one: high inflation may come to this.
_LARGEST_KNOWN_RATE = 300
_INDEX_OF = {"pch": "index_previous", "yoy": "index_year_ago"}


class Guess(NamedTuple):
    """A column of the sheet, its value and the reason. Without a column, it is only a remark."""

    key: str
    value: str | int | bool | None = None
    reason: str = ""
    doubtful: bool = False  # a person should check it


#: The guesses for one series, by key.
Guesses = dict[str, Guess]


def facts_from(guesses: Guesses) -> Facts:
    """The guesses as a row of the sheet states them."""
    return Facts.model_validate({k: g.value for k, g in guesses.items() if g.value is not None})


def doubt(topic: str, reason: str) -> Guess:
    """Something to check that no column can state."""
    return Guess(topic, None, reason, doubtful=True)


def guesses_for(held: Held, target: Facts | None) -> Guesses:
    """All that one series shows by itself: a predictor of `target`, or with None the target."""
    found = {guess.key: guess for guess in (*_names(held), *_form(held))}
    if target is None and (codes := signs.codes_for_missing(held.levels.values)):
        found["code"] = doubt("code", f"it seems to have {codes[0]:.15g} for no value")
    values = replace(held, facts=facts_from(found)).in_standard_form().levels.values
    if copies := signs.copies_in(held.levels):
        values, year = values[:: copies.span // held.levels.months], 12 // copies.span
    else:
        year = held.per_year
    if "published_as" in found and found["published_as"].value != "ytd":
        found["transform"] = Guess("transform", units_of(str(found["published_as"].value)))
    elif "transform" not in found:
        nature = _stated_transform(held, target) or _nature(held, values, year, target is None)
        found |= {guess.key: guess for guess in nature}
    facts = facts_from(found)
    if copies and facts.published_as in (*GROWTH, "diff"):
        del found["published_as"]  # each copy is the change of the whole quarter, not of its month
        found["transform"] = Guess("transform", "level", "it is a change already")
    elif guess := _against_the_season(held, facts, signs.is_seasonal(values, year), target):
        found[guess.key] = guess
    if facts.published_as in (*GROWTH, "yoy") and not held.is_fast:
        a_year = held.per_year if facts.published_as in ("pch", "dlog") else 1
        if a_year * signs.size(values) < 1:  # hardly anything moves by less than 1% a year
            reason = "it is taken as percent, but is so small that 0.01 may stand for 1%"
            found["fraction"] = doubt("fraction", f"{reason}; if so, multiply it by 100")
    return found


def _names(held: Held) -> list[Guess]:
    """The label, the category and the kind, where the words give them."""
    named = words.category_named(held.words)
    label = held.stated.label or held.description.split("; ")[0]
    found = [Guess("label", label or None), Guess("category", held.stated.category or named)]
    if named == words.MARKETS:
        found.append(Guess("kind", "financial", "its name speaks of markets"))
    elif held.frequency == "daily" and not named:
        found.append(Guess("kind", "financial", "daily series mostly come from markets"))
    return [guess for guess in found if guess.value]


def _form(held: Held) -> list[Guess]:
    """How the series is published, where its id, its words or a plain sign say so."""
    ends = held.levels.sources[0].ends
    if held.is_fast:
        if held.frequency == "daily" and len(ends) > 1 and np.median(np.diff(ends)) > 20:
            reason = "it is listed only on a few days, as a rate is when it changes"
            return [Guess("carry_forward", True, reason, True), Guess("transform", "diff")]
        return []
    if (suffix := held.series_id[-4:]) in UNIT_SUFFIXES and suffix != "_LOG":
        return [Guess("published_as", UNIT_SUFFIXES[suffix], f"its id ends in {suffix}")]
    if first := signs.month_of_fresh_start(held.levels):
        return _running_total(held, first)
    if rate := words.rate_named(held.words):
        rate = "pca" if rate == "pch" and words.says_annualised(held.words) else rate
        return _named_rate(held, rate)
    if words.says_year_to_date(held.words):
        return [doubt("ytd", "its name speaks of a running total, but it does not build up")]
    return []


def _running_total(held: Held, first: int) -> list[Guess]:
    found = [Guess("published_as", "ytd", "it builds up through each year, and starts anew")]
    if first > 1:
        found.append(Guess("year_start", first, f"it starts anew in {month_name[first]}"))
    firsts = signs.present(held.levels.values[held.levels.last_months % 12 == first - 1])
    if 2 * np.count_nonzero(firsts) < len(firsts):
        reason = "its years begin with 0, which may stand for no value: see the option 'missing'"
        found.append(doubt("code", reason))
    return found


def _named_rate(held: Held, rate: str) -> list[Guess]:
    """Words are believed where the values could be what they say."""
    values = held.levels.values
    if rate == "pch" and words.category_named(held.words) == words.SURVEYS:
        return []  # firms are asked about the change on the month
    if not signs.grows(values, held.per_year):
        if rate in _INDEX_OF and abs(np.nanmedian(values) - 100) < _LARGEST_GROWTH:
            return [Guess("published_as", _INDEX_OF[rate], "its name says so, and it is near 100")]
        largest = _LARGEST_KNOWN_RATE if rate != "pch" or held.lowest <= 0 else _LARGEST_GROWTH
        if signs.size(values) < largest and held.lowest >= -100:
            return [Guess("published_as", rate, "its name says so"), *_doubts_of_rate(held, rate)]
    return [doubt("rate", "its name speaks of a growth rate, but its values do not look like one")]


def _doubts_of_rate(held: Held, rate: str) -> list[Guess]:
    if words.says_year_to_date(held.words):
        return [doubt("rate", "it may be the growth of the year so far, and not of one period")]
    if rate == "pch" and held.lowest > 0:  # "mm" is also for millions
        return [doubt("rate", "it is taken as growth, but it has never been zero or less")]
    return []


def _stated_transform(held: Held, target: Facts | None) -> list[Guess]:
    """What a specification asks for, or for a predictor its provider."""
    name, place = held.stated.transform, held.stated.place
    if name is None and target is not None:
        name, place = held.history.rows.advice, "the provider's file"
    if name and (held.lowest > 0 or name not in OF_RATIOS):
        return [Guess("transform", name, f"{place} says so")]
    return []


def _as(name: str, reason: str, doubtful: bool = False) -> list[Guess]:
    return [Guess("transform", name, reason, doubtful)]


def _already(form: str, reason: str, doubtful: bool) -> list[Guess]:
    return [Guess("published_as", form, reason, doubtful), Guess("transform", units_of(form))]


def _nature(held: Held, stored: Floats, year: int, is_target: bool) -> list[Guess]:
    """The transform that the values call for. A target's is doubtful unless it is plain."""
    if set(np.unique(signs.present(stored))) <= {0, 1}:
        return _as("level", "it is either 0 or 1")
    # Employment and sales are also measured by surveys.
    is_amount = signs.size(stored) > _LARGEST_SURVEY or signs.grows(stored, year)
    if words.category_named(held.words) == words.SURVEYS and not is_amount:
        return _as("level", "its name speaks of a survey")
    if signs.month_of_fresh_start(held.levels):
        adds = np.nanmin(signs.without_strays(stored)) > 0
        return _as("pch" if adds else "level", "this is taken of what each period adds")
    if signs.size(stored) > _LARGEST_SURVEY or 0 in signs.codes_for_missing(stored):
        stored = signs.without_strays(stored)
    values, lowest = signs.recent_without_season(stored, year), np.nanmin(stored)
    wanders = signs.memory(values, year) >= _MEMORY_OF_A_BALANCE
    if wanders and signs.stands_still(stored) and not signs.is_whole(stored):
        return _as("diff", "it stands still between steps, as a policy rate does")
    if lowest == 0 and (signs.is_whole(stored) or np.count_nonzero(stored == 0) > 1):
        floor = Guess("floor", 0, "it comes down to 0 and never passes it, as a count does")
        return [*_as("diff" if wanders else "level", "it has no growth rate", is_target), floor]
    if not held.is_fast and (form := _rate_by_its_values(held, stored, year, is_target)):
        return form
    if lowest > 0:
        return _above_zero(held, values, year, is_target)
    if wanders:
        return _as("diff", "it wanders, and can be zero or less, so it has no growth", is_target)
    return _as("level", "it can be zero or less, and returns to its usual level", is_target)


def _rate_by_its_values(held: Held, stored: Floats, year: int, is_target: bool) -> list[Guess]:
    """A growth rate or a change, also where 100 was added to it."""
    values = signs.recent_without_season(stored, year)
    has_fallen, size = np.nanmin(stored) <= 0, signs.size(values)
    near_100 = signs.stays_near(values, 100, _LARGEST_GROWTH)
    if signs.undoes_moves_a_year_later(stored, year) and not signs.grows(values, year):
        reason = "its moves are undone a year later, as those of growth on the year are"
        if near_100:
            return _already("index_year_ago", f"it is near 100, and {reason}", True)
        if size < (_LARGEST_KNOWN_RATE if has_fallen else _LARGEST_RATE):
            return _already("yoy", reason, True)
    if not signs.jumps_about(values, year):
        return []
    if near_100:
        return _already("index_previous", "it jumps about 100, as 100 plus growth does", True)
    if has_fallen and size < _LARGEST_GROWTH and np.nanmin(stored) > -100:
        reason = "it is small and jumps about zero, as growth does"
        if words.says_annualised(held.words):
            return _already("pca", f"{reason}, and its name says at an annual rate", is_target)
        return _already("pch", reason, is_target)
    if has_fallen:
        return _already("diff", "it jumps about zero, but is too large for growth", is_target)
    return []


def _above_zero(held: Held, values: Floats, year: int, is_target: bool) -> list[Guess]:
    size, grows = signs.size(values), signs.grows(values, year)
    if held.is_fast:  # prices and rates, and never surveys
        if size < _LARGEST_RATE and 5 * np.nanmin(values) < np.nanmedian(values):
            return _as("diff", "it is small and comes near zero, as a rate of interest does")
        return _as("pch", "it is always above zero, as a price is")
    if signs.stays_near(values, 50, 15) and not grows:
        return _as("level", "it stays around 50, as a survey of purchasing managers does")
    usual = _MEMORY_OF_A_SURVEY_TARGET if is_target else _MEMORY_OF_A_SURVEY
    if signs.memory(values, year) < usual and size < _LARGEST_SURVEY:
        return _as("level", "it returns to its usual level in a year or two, as surveys do", True)
    if size < (100 if words.says_percent(held.words) else _LARGEST_RATE) and not grows:
        return _as("diff", "it is small and wanders, as a rate in percent does", is_target)
    return _as("pch", "it is always above zero and trends or wanders, as an index or amount does")


def _against_the_season(
    held: Held, facts: Facts, shows: bool, target: Facts | None
) -> Guess | None:
    """Growth on the year where the target has it or needs it, and otherwise an adjustment."""
    said = words.says_unadjusted(held.words)
    said = said if held.stated.adjusted is None else not held.stated.adjusted
    if facts.transform == "yoy" or (held.per_year == 1 and target is None):
        return None
    seasonal = shows or bool(said)
    reason = "its name says that it is not adjusted" if said else "it follows the time of year"
    if target is None or target.transform == "yoy":
        free = facts.transform in GROWTH and can_be_had("yoy", facts.published_as)
        if free and target is None and seasonal:
            return Guess("transform", "yoy", f"{reason}, so it is compared with a year earlier")
        in_levels = units_of(facts.published_as) == "level"
        if free and target and in_levels and not held.stated.transform:
            return Guess("transform", "yoy", "it is an index or amount, and the target is yoy")
    if not seasonal or target is None or held.per_year == 1:
        return None
    if said is False:
        return Guess("seasonal", True, "it is called adjusted, but follows the time of year", True)
    return Guess("seasonal", True, reason)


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

    if not early.any() or not signs.memory(series.values, 1) > _MEMORY_OF_A_STOCK:
        return None
    stock, flow = column(True), column(False)
    as_stock, as_flow = (signs.rank_correlation(x, target.values[early]) for x in (stock, flow))
    chance = 2 / max(int(np.isfinite(stock).sum()), 1) ** 0.5
    if not as_stock > max(chance, as_flow + _CLEARLY_MORE):
        return None
    reason = "it is smooth, and the target moves with its acceleration, as with inventories"
    return Guess("stock", True, reason)
