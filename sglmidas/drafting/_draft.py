"""Draft a target from what a store holds: its predictors, their facts and the backtest's span."""

import difflib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from sglmidas._calendar import Period, day_number, month_end
from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas.design._formulas import Unavailable
from sglmidas.design._matrix import FEWEST_PERIODS
from sglmidas.design._timeline import SlowSeries
from sglmidas.drafting._categories import add_categories
from sglmidas.drafting._guesses import Guess, Guesses, facts_from, guesses_for, stock_guess
from sglmidas.drafting._held import Held
from sglmidas.drafting._lags import Edge, lag_guess
from sglmidas.drafting._left_out import INTERPOLATED, giveaways, repeats, unusable
from sglmidas.drafting._sheet import LEFT_OUT
from sglmidas.drafting._signs import copies_in, is_interpolated
from sglmidas.settings._facts import SHEET_NAME, Facts
from sglmidas.settings._series import without_units

#: A nowcast three periods ahead loses as many to the target's own lag.
_FEWEST_OF_TARGET = FEWEST_PERIODS + 3
#: The backtest waits for so many periods to learn from, or for a third of a shorter history.
_TRAINING_PERIODS = 40
_MOST_SCORED_PERIODS = 80  # or ten years, if that is more
_IDS_SHOWN = 8


@dataclass(frozen=True)
class Draft:
    """All that was guessed for one target."""

    target: Held
    values: SlowSeries  # of the target, as it will be nowcast
    predictors: list[Held]
    guesses: dict[str, Guesses]  # by id, for each series of which nothing was stated
    left_out: dict[str, str]  # id to reason
    start: Period | None  # of the backtest, if there can be one
    notes: list[str]  # what the user should know or do


def draft_config(
    series: dict[str, Held | None],
    target_id: str,
    stated: Mapping[str, Facts],
    today: date,
    downloaded: date | None = None,
) -> Draft:
    """Guess what is not `stated` of the `held_series`. Raises if the target cannot be nowcast."""
    target = _find_target(series, target_id)
    others = [held for held in series.values() if held and held is not target]
    edge = Edge.of((target, *others), today, downloaded)
    guesses, (target, *others) = _guess_facts([target, *others], stated, edge)
    values = _target_values(target)

    # Where the target itself has stopped, the others need only reach as far.
    reach = month_end((values.last_period + 2).last_month)
    newest = min(max(held.last_day for held in (target, *others)), reach, today)
    left_out = {name: "it has too few values" for name, held in series.items() if not held}
    for held in others:
        if reason := unusable(held, target, newest):
            left_out[held.series_id] = reason
    usable = [held for held in (target, *others) if held.series_id not in left_out]
    plain_target, *plain = (held.in_standard_form() for held in usable)
    left_out = giveaways(plain_target, plain) | left_out
    left_out |= repeats([held for held in others if held.series_id not in left_out])
    predictors = [held for held in others if held.series_id not in left_out]

    start = _backtest_start(target, values, predictors)
    for held in (held for held in predictors if held.series_id in guesses):
        if stock := stock_guess(held.transformed(), values, start or values.last_period + 1):
            guesses[held.series_id]["stock"] = stock
    add_categories(guesses, [held.series_id for held in predictors])
    for name in left_out.keys() & guesses.keys():
        reason = f"{LEFT_OUT} {target.series_id}: {left_out[name]}"
        guesses[name] = {"left_out": Guess("left_out", None, reason), **guesses[name]}
    notes = _notes(target, predictors, start)
    return Draft(target, values, predictors, guesses, left_out, start, notes)


def _guess_facts(
    series: list[Held], stated: Mapping[str, Facts], edge: Edge
) -> tuple[dict[str, Guesses], list[Held]]:
    """The guesses, and the series with their facts. The others follow the first, the target."""
    guesses: dict[str, Guesses] = {}
    done: list[Held] = []
    for held in series:
        if (facts := stated.get(held.series_id)) is None:
            target = done[0] if done else None
            found = guesses[held.series_id] = guesses_for(held, target.facts if target else None)
            if held.is_assumed:
                found["publication_lag"] = lag_guess(held, edge, target)
            facts = facts_from(found)
        done.append(replace(held, facts=facts))
    # A file's title may be all that describes its series, and tells none from another.
    labels = Counter(held.facts.label for held in done)
    for held in done:
        if held.series_id in guesses and labels[held.facts.label] > 1 and not held.stated.label:
            guesses[held.series_id].pop("label", None)
    return guesses, done


def _find_target(series: dict[str, Held | None], name: str) -> Held:
    if name not in series:
        in_units = [other for other in series if without_units(other) == name]
        if len(in_units) != 1:
            raise ConfigError(
                f"--target: the data hold no series '{name}'. {_nearest(name, series)}"
            )
        (name,) = in_units
    if (target := series[name]) is None:
        raise NotEnoughDataError(f"--target: {name} has too few values to be nowcast")
    if target.is_fast:
        raise ConfigError(
            f"--target: {name} is {target.frequency}, and a target must be monthly, quarterly or "
            "annual. Aggregate it first."
        )
    if copies := copies_in(target.levels):
        raise ConfigError(
            f"--target: {name} repeats each value for {copies.span} months, so a backtest would "
            "know it from its own copies. In the file, keep each value in the last of its periods "
            "only."
        )
    return target


def _nearest(name: str, series: dict[str, Held | None]) -> str:
    def likeness(other: str) -> tuple[bool, float]:
        ours, theirs = name.casefold(), other.casefold()
        return ours in theirs, difflib.SequenceMatcher(None, ours, theirs).ratio()

    if not series:
        return "They hold none at all."
    nearest = sorted(series, key=likeness, reverse=True)[:_IDS_SHOWN]
    return "\n  ".join([f"The nearest ids, of {len(series)} in all:", *nearest])


def _target_values(target: Held) -> SlowSeries:
    name = target.series_id
    try:
        values = target.transformed(adjusted=bool(target.facts.seasonal) and target.wanted != "yoy")
    except Unavailable as reason:
        raise NotEnoughDataError(f"--target: {name} cannot be nowcast: {reason}") from None
    if (count := np.count_nonzero(~np.isnan(values.values))) < _FEWEST_OF_TARGET:
        raise NotEnoughDataError(
            f"--target: {name} gives {count} periods to learn from, and needs {_FEWEST_OF_TARGET}"
        )
    if np.nanmin(target.levels.values) == np.nanmax(target.levels.values):
        raise NotEnoughDataError(f"--target: {name} is constant, so there is nothing to nowcast")
    return values


def _backtest_start(target: Held, values: SlowSeries, predictors: list[Held]) -> Period | None:
    """The first period with a first release, a past to learn from and half of the predictors.

    Where the predictors never come to that, the first two must do.
    """
    history, months = target.history, values.months
    past = values.last_months[~np.isnan(values.values)]
    training = max(min(_TRAINING_PERIODS, len(past) // 3), _FEWEST_OF_TARGET)
    released = set(history.rows.months[history.first_release].tolist())
    scored = [
        Period.ending(month, months) for month in past[training:].tolist() if month in released
    ]
    scored = scored[-max(_MOST_SCORED_PERIODS, 10 * target.per_year) :]

    def is_known(held: Held, period: Period) -> bool:
        long_enough = held.levels.last_months[0] < (period + -FEWEST_PERIODS).last_month
        return bool(long_enough and held.history.began <= day_number(period.start))

    ready = (p for p in scored if 2 * sum(is_known(h, p) for h in predictors) >= len(predictors))
    return next(ready, scored[0] if scored else None)


def _notes(target: Held, predictors: list[Held], start: Period | None) -> list[str]:
    notes = []
    if target.is_assumed and is_interpolated(target.levels):
        notes.append(f"A backtest of {target.series_id} will flatter: {INTERPOLATED}.")
    if target.wanted == "yoy" and target.per_year > 1 and not target.facts.holidays:
        notes.append(
            f"If a moving holiday, such as Easter, the Lunar New Year or an Eid, shows in "
            f"{target.series_id}, write its country's code in the column holidays of {SHEET_NAME}, "
            "since that cannot be guessed and may help much."
        )
    if not predictors:
        notes.append("There is no predictor, so the nowcast rests on the target's own past.")
    remedy = (
        "For a backtest, ingest earlier vintages. Or, for one on assumed dates, start again from "
        "a file without release dates, such as 'sglmidas export FILE.csv --as-of DATE' writes."
    )
    if not target.history.first_release.any():
        notes.append(
            f"There can be no backtest yet: all of {target.series_id} became known at once, so "
            f"nothing says what was known before. The nowcast works. {remedy}"
        )
    elif start is None:
        notes.append(f"{target.series_id} is too short for a backtest of any weight.")
    elif late := [h.series_id for h in predictors if h.history.began > day_number(target.last_day)]:
        notes.append(
            f"{len(late)} predictor(s), such as {late[0]}, became known only after the target's "
            f"last period, so they enter the nowcast but not the backtest. {remedy}"
        )
    if assumed := sum(held.is_assumed for held in (target, *predictors)):
        notes.append(
            f"{assumed} series have no release dates. Set each publication_lag from the "
            "publisher's calendar: a late guess costs accuracy, and an early one flatters."
        )
    return notes
