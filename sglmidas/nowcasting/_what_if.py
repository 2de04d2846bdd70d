"""Nowcasts under assumed values. The model is fitted anew, as it would be on their release."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from sglmidas._calendar import MONTHS, Period
from sglmidas._context import Context
from sglmidas._errors import NotEnoughDataError
from sglmidas.design._assumptions import AssumedData, Assumption, parse_assumption
from sglmidas.design._blocks import own_forecast
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import KnownData, Panel, Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.nowcasting import _runs
from sglmidas.nowcasting._cell import Cell, plan, point_nowcast
from sglmidas.nowcasting._fitting import estimate_all
from sglmidas.nowcasting._nowcast import checked_day, open_periods
from sglmidas.nowcasting._rows import result_tables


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
    real = KnownData(panel, day)
    assumed = AssumedData(panel, day, [parse_assumption(text, real.vintage()) for text in assume])
    periods = [period] if period else open_periods(config, assumed, day)
    wanted = [(model, each) for model in models for each in periods]
    cells = [plan(config, assumed, *which) for which in wanted]
    caveat = f"what-if, assuming {', '.join(assume)}"
    estimates = [
        replace(result, caveats=[caveat, *result.caveats])
        for result in estimate_all(panel, cells, workers=workers)
    ]
    without = pl.Series([point_nowcast(plan(config, real, *which)) for which in wanted])
    rows = result_tables(context, cells, estimates)["nowcasts"].drop("actual", "crps")
    return rows.with_columns(change=pl.col("value") - without)


class Sensitivity(NamedTuple):
    """How far a series' next value would move a nowcast."""

    period: Period  # of that value
    expected: float  # from the series' own past, in the units in which it is stored
    surprise: float  # the usual error of that, in the same units
    effect: float  # of a value that much higher than expected, in the target's units


def sensitivity(panel: Panel, cell: Cell, series_id: str) -> Sensitivity | None:
    """For a monthly or slower series that the cell reads; None if its next value cannot matter."""
    vintage = panel.as_of(cell.as_of)
    if series_id not in vintage.series or vintage.series[series_id].frequency not in MONTHS:
        return None
    try:
        period, expected, surprise = _next_value(vintage, cell, series_id)
        if period.end > cell.period.end or not surprise:
            return None
        low, high = (
            point_nowcast(
                plan(panel.config, AssumedData(panel, cell.as_of, [one]), cell.model, cell.period)
            )
            for one in (Assumption(series_id, period.end, expected + k * surprise) for k in (-1, 1))
        )
    except (Unavailable, NotEnoughDataError):
        return None
    return Sensitivity(period, expected, surprise, (high - low) / 2)


def _next_value(vintage: Vintage, cell: Cell, series_id: str) -> tuple[Period, float, float]:
    """A level that enters by its changes is forecast by them too."""
    series = vintage.series[series_id]
    recipes = [block.recipe for design in cell.designs for block in design.blocks]
    own = [r for r in recipes if series_id in (r.series, r.minus, r.over) and not r.published_as]
    by_change = any(recipe.transform != "level" for recipe in own)
    how = "level" if not by_change else "pch" if series.values.min() > 0 else "diff"
    made = prepare(vintage, Recipe(series_id, how))
    if not isinstance(made, SlowSeries) or made.last_months[-1] != series.months[-1]:
        raise Unavailable("its last change is not known")
    expected, surprise = own_forecast(vintage, Recipe(series_id, how)).next_value(made.values)
    last = float(series.values[-1])
    if how == "pch":
        expected, surprise = last * expected / 100, last * surprise / 100
    return made.last_period + 1, expected + last * by_change, surprise
