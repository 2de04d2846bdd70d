"""From stored values to a transformed series, inside one vintage."""

from collections import deque
from dataclasses import replace
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from sglmidas._calendar import MONTHS, day_number
from sglmidas._util._arrays import Floats
from sglmidas.design._adjustment import adjusted, adjusted_like, calendar_effect, period_days
from sglmidas.design._calendars import Dated, by_month, with_holes
from sglmidas.design._forms import Standard
from sglmidas.design._formulas import Unavailable, difference, ratio, read_series, stored_names
from sglmidas.design._history import Observed
from sglmidas.design._holes import guess_between, spread_change
from sglmidas.design._panel import Vintage, per_year
from sglmidas.design._timeline import FastSeries, Prepared, SlowSeries
from sglmidas.design._transforms import GROWTH, OF_RATIOS, convert, least_of_inputs, transform
from sglmidas.settings._facts import NO_FACTS, can_be_had, cannot_be_had
from sglmidas.settings._series import SeriesKeys, Target

#: A series with more of its values than this at or below zero is a balance, not a quantity.
_MOST_NOT_POSITIVE = 0.05
#: A day's own state of a series, and those of a what-if above it and below it.
_RECENT_STATES = 3


class Recipe(NamedTuple):
    """How a `Prepared` series is made from stored ones. Most fields are config keys."""

    series: str
    transform: str
    published_as: str | None = None
    minus: str | None = None
    over: str | None = None
    aggregate: str = "mean"
    seasonal: bool = False
    season_from: str | None = None
    whole_months: bool = False  # drop a month that is under way
    fill_holes: bool = False
    #: For a target: its values "without" what the calendar adds, or "only" that, in advance too.
    calendar: Literal["with", "without", "only"] = "with"

    @classmethod
    def of(cls, keys: SeriesKeys, series_id: str, **more: Any) -> "Recipe":
        given = vars(keys)
        shared = {key: given[key] for key in cls._fields if key in given}
        if isinstance(keys, Target):
            shared["seasonal"] = keys.is_adjusted
        shared["series"] = series_id
        return cls(**shared | more)

    @property
    def candidates(self) -> dict[str, str]:
        """The stored series that can serve, best first, each with the form that it has."""
        if self.minus or self.over or self.published_as:
            return {self.series: self.published_as or "level"}
        return stored_names(self.series, self.transform)


def prepare(vintage: Vintage, recipe: Recipe) -> Prepared:
    """Follow a recipe, once a vintage. Raises `Unavailable` if the series cannot be had."""
    made = vintage.memo.get(recipe)
    if not isinstance(made, Prepared):
        make = _reused if recipe.calendar == "with" else _by_calendar
        made = vintage.memo[recipe] = make(vintage, recipe)
    return made


def _by_calendar(vintage: Vintage, recipe: Recipe) -> Prepared:
    series = prepare(vintage, recipe._replace(calendar="with"))
    if recipe.calendar == "without":
        effect = prepare(vintage, recipe._replace(calendar="only")).values
        return replace(series, values=series.values - effect[: len(series.values)])
    country = vintage.facts_of(recipe.series).holidays
    assert isinstance(series, SlowSeries) and country
    return calendar_effect(series, country)


def _reused(vintage: Vintage, recipe: Recipe) -> Prepared:
    """A slow series stays as it is for weeks, so a recent day may have prepared it already."""
    standard, sources = _find(vintage, recipe)
    if standard.series.frequency not in MONTHS:  # whether a month is over depends on the day
        return _make(vintage, recipe, standard, sources)
    recent = vintage.recent.setdefault(recipe, deque(maxlen=_RECENT_STATES))
    state = standard.series.ends.tobytes(), [_content(source) for source in sources]
    for held, made in recent:
        if held == state:
            return cast(Prepared, made)
    made = _make(vintage, recipe, standard, sources)
    recent.append((state, made))
    return made


def _content(series: Observed) -> list[object]:
    return [each.tobytes() if isinstance(each, np.ndarray) else each for each in series]


def _make(
    vintage: Vintage, recipe: Recipe, standard: Standard, sources: tuple[Observed, ...]
) -> Prepared:
    observed, units, shared = standard
    wanted = observed.advice if recipe.transform == "provider" else recipe.transform
    if wanted is None:
        raise Unavailable("its provider names no transform")
    if not can_be_had("dlog" if wanted in GROWTH else wanted, units):
        raise Unavailable(cannot_be_had(wanted, units))
    months = MONTHS.get(observed.frequency, 0 if recipe.aggregate == "none" else 1)
    rate = 12 / months if months else per_year(observed.frequency)
    if observed.frequency in MONTHS or not months:
        dated = with_holes(observed)
    elif units in ("level", "yoy"):
        dated = by_month(observed, recipe.aggregate, day_number(vintage.day))
    else:
        raise Unavailable(f"{observed.series_id} must be in levels to be aggregated to months")
    if observed.frequency == "daily" and not months and (recipe.seasonal or wanted == "yoy"):
        raise Unavailable("days must be aggregated to months before years are compared")
    if recipe.whole_months and dated.so_far is not None:
        dated = Dated(dated.ends[:-1], dated.values[:-1])

    in_logs = units == "level" and wanted in OF_RATIOS
    is_hole = np.isnan(dated.values)
    dated, caveats = _above_zero(dated, wanted) if in_logs else (dated, ())
    if recipe.season_from:
        dated = adjusted_like(dated, _adjusted_relative(vintage, recipe.season_from), months, units)
    elif recipe.seasonal and rate > 1:
        countries = (vintage.facts_of(source.series_id).holidays for source in sources)
        country, days = next(filter(None, countries), None), period_days(dated, months, shared)
        dated = adjusted(dated, round(rate), units, in_logs=in_logs, country=country, days=days)
    levels, known = dated.values, np.ones(len(is_hole))
    if recipe.fill_holes and is_hole.any() and units == "level" and wanted in (*GROWTH, "diff"):
        filled, known = spread_change(levels, in_logs=in_logs)
        levels = np.where(is_hole, filled, levels)
    if units == "level":
        values = transform(levels, wanted, rate)
        so_far = None if dated.so_far is None else transform(levels, wanted, rate, dated.so_far)
    else:
        values, so_far = convert(levels, units, wanted, rate), dated.so_far
    if shared:
        known = np.minimum(known, least_of_inputs(_shares(dated, months, shared), wanted, rate))

    held = np.flatnonzero(~np.isnan(values))
    if not len(held):
        raise Unavailable(f"the transform '{wanted}' gives no value")
    keep = slice(held[0], held[-1] + 1)
    so_far = None if so_far is None or keep.stop < len(values) else so_far[keep]
    known, values = np.where(np.isnan(values), 0.0, known)[keep], values[keep]
    if recipe.fill_holes and len(held) < len(values):
        values = guess_between(values)
    both: dict[str, Any] = {"values": values, "known": known, "transform": wanted}
    both |= {"sources": sources, "caveats": caveats}
    if not months:
        return FastSeries(**both, last_days=dated.ends[keep])
    return SlowSeries(**both, months=months, last_months=dated.ends[keep], so_far=so_far)


def _above_zero(dated: Dated, wanted: str) -> tuple[Dated, tuple[str, ...]]:
    """The levels from which a growth rate or a log can be taken, and what to say of the others."""
    levels = dated.values
    count, held = int(np.count_nonzero(levels <= 0)), np.count_nonzero(~np.isnan(levels))
    if not count:
        return dated, ()
    if np.count_nonzero(levels < 0) == held and wanted != "log":
        return dated, (f"is below zero throughout, so its '{wanted}' is that of its size",)
    if count > max(_MOST_NOT_POSITIVE * held, 1):
        raise Unavailable(
            f"it has {count} values at or below zero, so '{wanted}' has no meaning: take 'diff'"
        )
    so_far = None if dated.so_far is None else np.where(dated.so_far > 0, dated.so_far, np.nan)
    said = f"has values at or below zero, which give no '{wanted}' and count as missing"
    return dated._replace(values=np.where(levels > 0, levels, np.nan), so_far=so_far), (said,)


def _adjusted_relative(vintage: Vintage, series_id: str) -> Prepared:
    try:
        return prepare(vintage, Recipe(series_id, "dlog", vintage.facts_of(series_id).published_as))
    except Unavailable as reason:
        raise Unavailable(f"its season comes from {series_id}: {reason}") from None


def _shares(dated: Dated, months: int, shared: dict[int, tuple[int, int]]) -> Floats:
    """1 for each period with a value of its own, and 1 / k for one of k that share a total."""
    spans = (shared.get(month, (1, months)) for month in dated.ends.tolist())
    return np.array([months / (last - first + 1) for first, last in spans])


def _form_of_operand(vintage: Vintage, operand: str, recipe: Recipe) -> str | None:
    """As in `DataSettings.use`, what only a key calls a growth rate may serve as a plain number."""
    form = vintage.facts_of(operand).published_as
    in_sheet = vintage.settings and vintage.settings.facts.get(operand, NO_FACTS).published_as
    as_number = recipe.transform in ("level", "diff", "diff2") and form in (*GROWTH, "yoy", "diff")
    return None if as_number and not in_sheet else form


def _find(vintage: Vintage, recipe: Recipe) -> tuple[Standard, tuple[Observed, ...]]:
    """The values to transform, and the stored series behind them."""
    names = recipe.candidates
    if not (held := [name for name in names if name in vintage.series]):
        raise Unavailable("no vintage yet")
    name = max(held, key=lambda name: vintage.series[name].ends[-1])  # the first of the freshest
    found, sources = read_series(vintage, name, names[name]), [name]
    for operand, operation in ((recipe.minus, difference), (recipe.over, ratio)):
        if operand:
            other = read_series(vintage, operand, _form_of_operand(vintage, operand, recipe))
            found, sources = operation(found, other), [*sources, operand]
    if recipe.season_from:
        sources += [s.series_id for s in _adjusted_relative(vintage, recipe.season_from).sources]
    return found, tuple(vintage.series[series_id] for series_id in sources)
