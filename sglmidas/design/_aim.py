"""What a design regresses: the target itself, or only the part of it that is not yet known.

Growth on the year is the sum of twelve monthly changes in logs, of which eleven may be published.
So where the target's levels or changes are held, only the rest is nowcast. What moving holidays add
to the target is known in advance too.
"""

from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np

from sglmidas._calendar import Period
from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas._util._arrays import Floats
from sglmidas.design._blocks import Block, as_changes
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import RaggedEdge, SlowSeries
from sglmidas.settings._facts import can_be_had
from sglmidas.settings._matrix import TargetKeys
from sglmidas.settings._section import FILE_NAME
from sglmidas.settings._series import Predictors, Target

_PUBLISHED, _HOLIDAYS = "Published part", "Holidays"
#: Enough to judge by, and few enough to notice a season that has changed.
_YEARS_COMPARED = 3


class Aim(NamedTuple):
    """The left-hand side of a design, and the series whose lags are the target's own."""

    last_months: np.ndarray  # of each of the target's periods
    y: Floats  # for each of them; NaN where it is not known
    logs: bool  # y is on the scale of 100 log(1 + growth / 100)
    span: int  # the periods over which y is a change
    recipe: Recipe
    own: SlowSeries
    #: What y leaves out: blocks of one column, each with its value in the period being nowcast.
    known: tuple[tuple[Block, float], ...] = ()
    by_changes: bool = False  # only the last changes of growth on the year are left in y


def aim_of(
    target: Target, vintage: Vintage, period: Period, predictors: list[Predictors], keys: TargetKeys
) -> Aim:
    """For a model with these predictors and keys."""
    recipe, made = prepare_target(target, vintage, logs=keys.logs)
    span = 12 // target.months if target.transform == "yoy" else 1
    in_logs = recipe.transform != target.transform
    aim = whole = Aim(made.last_months, made.observed, in_logs, span, recipe, made)
    if span > 1 and not keys.whole_rate:
        with suppress(Unavailable):
            rest = _only_the_rest(whole, vintage, period)
            if rest and (keys.whole_rate is False or _is_easier(rest, whole, predictors)):
                aim = rest
    if vintage.facts_of(target.series).holidays and not target.is_adjusted:
        with suppress(Unavailable):
            aim = _without_holidays(aim, recipe, vintage, period)
    return aim


def _is_easier(rest: Aim, whole: Aim, predictors: list[Predictors]) -> bool:
    """Not if most predictors are held only as growth on the year, which says little of one month.
    Nor if the rest has lately varied more than the whole rate changed, as a season makes it."""
    yearly = [p.transform == "yoy" and not can_be_had("dlog", p.published_as) for p in predictors]
    moved = (whole.y[rest.span :] - whole.y[: -rest.span])[-_YEARS_COMPARED * whole.span :]
    both = np.column_stack([rest.y[len(rest.y) - len(moved) :], moved])
    both = both[~np.isnan(both).any(axis=1)]
    if 2 * sum(yearly) > len(yearly) or len(both) < whole.span:
        return False
    return bool(both[:, 0].var() <= np.square(both[:, 1]).mean())


def _without_holidays(aim: Aim, target: Recipe, vintage: Vintage, period: Period) -> Aim:
    block = _known(_HOLIDAYS, target._replace(calendar="only"), RaggedEdge(), 1)
    months = np.append(aim.last_months, period.last_month)
    effect = block.columns(prepare(vintage, block.recipe), months)[:, 0]
    recipe = aim.recipe if aim.by_changes else target._replace(calendar="without")
    own = cast(SlowSeries, prepare(vintage, recipe))
    known = (*aim.known, (block, float(effect[-1])))
    return aim._replace(y=aim.y - effect[:-1], recipe=recipe, own=own, known=known)


def _known(name: str, recipe: Recipe, edge: RaggedEdge, count: int) -> Block:
    """The sum of a series' last `count` values."""
    return Block(name, "target", name, name, recipe, edge, np.ones((count, 1)), "sum")


def _only_the_rest(whole: Aim, vintage: Vintage, period: Period) -> Aim | None:
    recipe = as_changes(vintage, whole.recipe._replace(fill_holes=True))
    if vintage.facts_of(recipe.series).holidays and not recipe.seasonal:
        recipe = recipe._replace(calendar="without")  # as adjusting would have done
    changes = prepare(vintage, recipe)
    assert isinstance(changes, SlowSeries)
    edge = RaggedEdge(months=max(changes.edge(period).months, period.months))
    if (unknown := edge.months // period.months) >= whole.span:
        return None
    known = _known(_PUBLISHED, recipe, edge, whole.span - unknown)
    lags, shares = known.lags(changes, np.append(whole.last_months, period.last_month))
    # The changes across a hole are guesses, but their sum is known if the hole lies inside it.
    known_sums = np.isclose(shares.sum(axis=1) % 1, 0) & (shares > 0).all(axis=1)
    if not (shares[-1] > 0).all():
        return None
    with np.errstate(all="ignore"):
        rest = 100 * np.log1p(whole.y / 100) - lags[:-1].sum(axis=1)
    y = np.where(known_sums[:-1] & np.isfinite(rest), rest, np.nan)
    return Aim(
        whole.last_months,
        y,
        True,
        unknown,
        recipe,
        changes,
        ((known, float(lags[-1].sum())),),
        True,
    )


def prepare_target(
    target: Target, vintage: Vintage, *, logs: bool = False
) -> tuple[Recipe, SlowSeries]:
    """The transformed target; with `logs`, a growth rate is 100 times the change in logs."""
    in_logs = {"pch": "dlog", "pca": "dlog_annual"}.get(target.transform) if logs else None
    recipe = Recipe.of(target, target.series, transform=in_logs or target.transform)
    try:
        made = prepare(vintage, recipe)
    except Unavailable as reason:
        raise NotEnoughDataError(
            f"the target {target.formula(target.series)} cannot be had as of {vintage.day}: "
            f"{reason}. See 'sglmidas status'."
        ) from None
    if not isinstance(made, SlowSeries) or made.sources[0].frequency != target.frequency:
        raise ConfigError(
            f"{FILE_NAME}: target.frequency is {target.frequency}, but {target.series} is "
            f"{made.sources[0].frequency} in the store"
        )
    if made.last_period.shift != target.shift:
        raise ConfigError(
            f"{FILE_NAME}: {target.series} has the period {made.last_period}, so the target needs "
            f"first_month = {made.last_period.shift + 1}"
        )
    return recipe, made
