"""The predictors of a design as a monthly panel, for the factor model."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas.design._matrix import FEWEST_PERIODS, OWN_LAGS, Design
from sglmidas.design._panel import Ints, Vintage
from sglmidas.design._prepared import Recipe, SlowSeries, Unavailable, prepare
from sglmidas.design._transforms import Floats
from sglmidas.settings._section import FILE_NAME
from sglmidas.settings._series import Target


@dataclass(frozen=True)
class MixedData:
    """Rows are consecutive months from the start of a quarter. The target is column 0."""

    values: Floats  # a quarterly value stands in its last month
    quarterly: tuple[bool, ...]


def mixed_panels(
    target: Target, design: Design, new_year: Vintage, current: Vintage
) -> tuple[MixedData, MixedData]:
    """The data to estimate on, as the year opened, and the data to nowcast from.

    A predictor joins at the first new year on which it has a vintage.
    """
    if target.months == 12:
        raise ConfigError(f'{FILE_NAME}: type "dfm" needs a monthly or quarterly target')
    recipes = [Recipe(target.series, target.transform)]
    recipes += [block.recipe for block in design.blocks if block.predictor != OWN_LAGS]
    span = 3 * -(-len(design.rows) * target.months // 3)
    # The window is anchored on the year, so that its days share one estimate.
    january = 12 * current.day.year
    then = np.arange(january - span, january)
    now = np.arange(january - span, design.period.last_month + 1)
    for old in (new_year, current):  # an archive's first year has no vintage at its opening
        pairs = {}
        for recipe in recipes:
            with suppress(Unavailable):
                past, present = prepare(old, recipe), prepare(current, recipe)
                if (
                    isinstance(past, SlowSeries)
                    and isinstance(present, SlowSeries)
                    and past.months in (1, 3)
                    and np.isfinite(_monthly(past, then)).sum() >= FEWEST_PERIODS
                ):
                    pairs[recipe] = past, present
        quarterly = tuple(past.months == 3 for past, _ in pairs.values())
        if recipes[0] in pairs and quarterly.count(False) > 1:
            earlier = np.column_stack([_monthly(past, then) for past, _ in pairs.values()])
            later = np.column_stack([_monthly(present, now) for _, present in pairs.values()])
            later[-1, 0] = np.nan
            return MixedData(earlier, quarterly), MixedData(later, quarterly)
    raise NotEnoughDataError(f"as of {current.day}, the factor model lacks two monthly predictors")


def _monthly(made: SlowSeries, months: Ints) -> Floats:
    return np.where((months + 1) % made.months, np.nan, made.at(months))
