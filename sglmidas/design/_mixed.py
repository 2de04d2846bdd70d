"""The predictors of a design as a monthly panel, for the factor model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._design import Design
from sglmidas.design._formulas import Unavailable
from sglmidas.design._matrix import FEWEST_PERIODS, OWN_LAGS
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._readings import Reading, reading_of
from sglmidas.design._timeline import SlowSeries
from sglmidas.settings._section import FILE_NAME
from sglmidas.settings._series import Target

#: Ordinary revisions do not move most of a history by this share.
_LARGEST_REVISION = 0.02


@dataclass(frozen=True)
class MixedData:
    """Rows are consecutive months from the start of a quarter. The target is column 0."""

    values: Floats  # a quarterly value stands in its last month
    quarterly: tuple[bool, ...]


class MixedPanels(NamedTuple):
    """The factor model's data, and the predictors that it cannot use, each with the reason."""

    at_new_year: MixedData  # to estimate on
    current: MixedData  # to nowcast from
    left_out: dict[str, str]
    #: Like `current.values`: for a month that is under way, the usual error of taking it as whole.
    partial_errors: Floats
    readings: list[Reading]  # of the vintage that it is estimated on


def mixed_panels(
    target: Target, design: Design, new_year: Vintage, current: Vintage
) -> MixedPanels:
    """A predictor joins at the first new year on which it has a vintage."""
    if target.months == 12:
        raise ConfigError(f'{FILE_NAME}: type "dfm" needs a monthly or quarterly target')
    # The filter handles holes itself.
    recipes = {OWN_LAGS: Recipe.of(target, target.series)}
    for block in design.blocks:
        recipes.setdefault(block.predictor, block.recipe._replace(fill_holes=False))
    span = 3 * -(-len(design.rows) * target.months // 3)
    # The window is anchored on the year, so that its days share one estimate.
    january = 12 * current.day.year
    then = np.arange(january - span, january)
    now = np.arange(january - span, design.period.last_month + 1)
    for old in (_in_units_of(current, new_year), current):  # a first year has no opening
        pairs, left_out = {}, {}
        for name, recipe in recipes.items():
            try:
                pairs[name] = _pair(old, current, recipe, then)
            except Unavailable as reason:
                left_out[name] = f"as of {old.day}, {reason}"
        quarterly = tuple(past.months == 3 for past, _ in pairs.values())
        if OWN_LAGS in pairs and quarterly.count(False) > 1:
            earlier = np.column_stack([past.at(then) for past, _ in pairs.values()])
            later = np.column_stack([present.at(now) for _, present in pairs.values()])
            later[-1, 0] = np.nan
            errors = np.column_stack(
                [_partial_error(present, now) for _, present in pairs.values()]
            )
            names = {OWN_LAGS: target.series}
            readings = [reading_of(old, names.get(n, n), past) for n, (past, _) in pairs.items()]
            data = MixedData(earlier, quarterly), MixedData(later, quarterly)
            return MixedPanels(*data, left_out, errors, readings)
    raise NotEnoughDataError(f"as of {current.day}, the factor model lacks two monthly predictors")


def _in_units_of(current: Vintage, old: Vintage) -> Vintage:
    """An older vintage, with each series that has since changed its base or units restated."""
    series = dict(old.series)
    for name in series.keys() & current.series.keys():
        then, now = series[name], current.series[name]
        _, was, held = np.intersect1d(then.ends, now.ends, True, return_indices=True)
        with np.errstate(all="ignore"):
            ratios = now.values[held] / then.values[was]
        factor = float(np.median(ratios[np.isfinite(ratios)])) if np.isfinite(ratios).any() else 1
        if factor > 0 and abs(np.log(factor)) > _LARGEST_REVISION:
            series[name] = then._replace(values=then.values * factor)
    return old.with_series(series)


def _partial_error(series: SlowSeries, months: Ints) -> Floats:
    if series.so_far is None:
        return np.zeros(len(months))
    gaps = (series.values - series.so_far)[:-1]
    return (months == series.last_months[-1]) * np.sqrt(np.nanmean(np.square(gaps)))


def _pair(
    old: Vintage, current: Vintage, recipe: Recipe, months: Ints
) -> tuple[SlowSeries, SlowSeries]:
    past, present = prepare(old, recipe), prepare(current, recipe)
    if not (isinstance(past, SlowSeries) and isinstance(present, SlowSeries) and past.months < 12):
        raise Unavailable("it is neither monthly nor quarterly")
    values = past.at(months)
    values = values[~np.isnan(values)]
    if len(values) < FEWEST_PERIODS:
        raise Unavailable(f"it has {len(values)} values to estimate on")
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise Unavailable("it is constant")
    return past, present
