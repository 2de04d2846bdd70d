"""Nowcasts under assumed values. The model is fitted anew, as it would be on their release."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from sglmidas._calendar import MONTHS, Period
from sglmidas._context import Context
from sglmidas.design._assumptions import AssumedData, Assumption, parse_assumption
from sglmidas.design._blocks import own_forecast
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.nowcasting import _runs
from sglmidas.nowcasting._answers import answers
from sglmidas.nowcasting._caveats import warn_of
from sglmidas.nowcasting._cell import Cell, Question
from sglmidas.nowcasting._cells import Cells
from sglmidas.nowcasting._nowcast import checked_day, open_periods
from sglmidas.nowcasting._rows import result_tables
from sglmidas.settings._facts import units_of

_WHY_NOTHING = (
    "the model does not use that value, or lacks one that goes with it, such as a divisor's"
)


def nowcast_assuming(
    context: Context,
    as_of: date | None,
    models: list[str],
    period: Period | None,
    assume: Sequence[str],
    *,
    workers: int | None = None,
) -> pl.DataFrame:
    """Rows like those of `nowcasts`, and the `change` that the assumptions make. None is stored."""
    config, panel = context.config, _runs.load_panel(context)
    day = checked_day(panel, as_of)
    assumed = tuple(parse_assumption(text, panel.as_of(day)) for text in assume)
    periods = [period] if period else open_periods(config, AssumedData(panel, day, assumed), day)
    cells = Cells(panel, context.cache, workers=workers)
    results = answers(cells, [Question(m, each, day, assumed) for m in models for each in periods])
    warn_of(results)

    def value_with(asked: Question, some: Sequence[Assumption]) -> float:
        (result,) = answers(
            cells, [asked._replace(assumptions=tuple(some))], intervals=False
        ).values()
        return result.value

    for asked, result in results.items():
        said = [f"what-if, assuming {', '.join(assume)}"]
        for place, text in enumerate(assume):
            if value_with(asked, assumed[:place] + assumed[place + 1 :]) == result.value:
                said.append(f"{text} changes nothing: {_WHY_NOTHING}")
        results[asked] = replace(result, caveats=[*said, *result.caveats])
    without = pl.Series([value_with(asked, ()) for asked in results])
    rows = result_tables(config, results)["nowcasts"].drop("actual", "crps")
    return rows.with_columns(change=pl.col("value") - without)


class Sensitivity(NamedTuple):
    """How far a series' next value would move a nowcast."""

    period: Period  # of that value
    expected: float  # from the series' own past, in the units in which it is stored
    surprise: float  # the usual error of that, in the same units
    effect: float  # of a value that much higher than expected, in the target's units


def sensitivities(
    cells: Cells, asked: Question, series_ids: Iterable[str], most: int
) -> dict[str, Sensitivity]:
    """For the first `most` of the monthly or slower series whose next value can matter."""
    vintage, cell = cells.panel.as_of(asked.as_of), cells.cell(asked)
    tried: dict[str, tuple[Period, float, float]] = {}
    for name in series_ids:
        if (
            len(tried) < most
            and name in vintage.series
            and vintage.series[name].frequency in MONTHS
        ):
            with suppress(Unavailable):
                period, _, surprise = found = _next_value(vintage, cell, name)
                if period.end <= asked.period.end and surprise:
                    tried[name] = found
    pairs = {
        name: [
            asked._replace(assumptions=(Assumption(name, period.end, expected + k * surprise),))
            for k in (-1, 1)
        ]
        for name, (period, expected, surprise) in tried.items()
    }
    made = answers(cells, [], [q for pair in pairs.values() for q in pair], intervals=False)
    return {
        name: Sensitivity(*tried[name], (made[high].value - made[low].value) / 2)
        for name, (low, high) in pairs.items()
        if low in made and high in made
    }


def _next_value(vintage: Vintage, cell: Cell, series_id: str) -> tuple[Period, float, float]:
    """A level that enters by its changes is forecast by them too."""
    series = vintage.series[series_id]
    recipes = [block.recipe for design in cell.designs for block in design.blocks]
    own = [recipe for recipe in recipes if series_id in (recipe.series, recipe.minus, recipe.over)]
    is_level = units_of(vintage.facts_of(series_id).published_as) == "level"
    by_change = is_level and any(recipe.transform != "level" for recipe in own)
    how = "level" if not by_change else "pch" if series.values.min() > 0 else "diff"
    if vintage.facts_of(series_id).published_as == "ytd":
        return _next_total(vintage, series_id)
    made = prepare(vintage, Recipe(series_id, how))
    if not isinstance(made, SlowSeries) or made.last_months[-1] != series.months[-1]:
        raise Unavailable("its last change is not known")
    expected, surprise = own_forecast(vintage, Recipe(series_id, how)).next_value(made.values)
    last = float(series.values[-1])
    if how == "pch":
        expected, surprise = last * expected / 100, last * surprise / 100
    return made.last_period + 1, expected + last * by_change, surprise


def _next_total(vintage: Vintage, series_id: str) -> tuple[Period, float, float]:
    """A total since January grows by what the period added a year ago, changed as of late."""
    series, recipe = vintage.series[series_id], Recipe(series_id, "yoy", "ytd", fill_holes=True)
    rates, added = prepare(vintage, recipe), prepare(vintage, recipe._replace(transform="level"))
    assert isinstance(added, SlowSeries)
    period = added.last_period + 1
    a_year_ago = np.array([period.last_month - 12])
    if a_year_ago[0] not in series.months or rates.last_day != added.last_day:
        raise Unavailable("that period was not published a year ago")
    rate, surprise = own_forecast(vintage, recipe).next_value(rates.values)
    then = float(added.at(a_year_ago)[0])
    so_far = float(series.values[-1]) * (period.end.year == added.last_day.year)
    return period, so_far + then * (1 + rate / 100), abs(then) * surprise / 100
