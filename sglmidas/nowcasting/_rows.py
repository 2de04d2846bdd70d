"""Estimates as rows of the store's tables."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from sglmidas._calendar import Period
from sglmidas._context import Context
from sglmidas.nowcasting._cell import Cell, Estimate, caveats, left_out
from sglmidas.store._runs import main_horizon

_CONTRIBUTIONS: dict[str, Any] = {
    "predictor": pl.String,
    "category": pl.String,
    "kind": pl.String,
    "group_name": pl.String,
    "selected": pl.Boolean,
    "contribution": pl.Float64,
    "lag_weights": pl.List(pl.Float64),
}
_COMPONENTS: dict[str, Any] = {
    "model": pl.String,
    "period": pl.Date,
    "as_of": pl.Date,
    "member": pl.String,
    "component": pl.String,
    "contribution": pl.Float64,
}


def result_tables(
    context: Context,
    cells: list[Cell],
    estimates: list[Estimate],
    actuals: Mapping[Period, float] | None = None,
) -> dict[str, pl.DataFrame]:
    """By table name, without the run's id. `actuals` are the first releases to score against."""
    config = context.config
    rows = []
    for cell, result in zip(cells, estimates, strict=True):
        outcome, actual = result.distribution, (actuals or {}).get(cell.period)
        rows.append(
            {
                "model": cell.model,
                "target": config.target.series,
                "period": cell.period.start,
                "as_of": cell.as_of,
                "horizon": cell.period.horizon(cell.as_of),
                "value": result.value,
                **dict(zip(("lower_68", "upper_68"), outcome.interval(0.68), strict=True)),
                **dict(zip(("lower_90", "upper_90"), outcome.interval(0.90), strict=True)),
                "prob_negative": outcome.probability_below(0),
                "period_label": str(cell.period),
                "actual": actual,
                "crps": None if actual is None else outcome.crps(actual),
                **result.diagnostics._asdict(),
                "left_out": left_out(cell),
                "caveats": caveats(cell.designs, config.simulated, result.caveats),
                "is_probability": result.binary,
            }
        )
    nowcasts = pl.DataFrame(rows, infer_schema_length=None)
    owner = [place for place, result in enumerate(estimates) for _ in result.contributions]
    parts = pl.DataFrame(
        [row for result in estimates for row in result.contributions],
        schema=_CONTRIBUTIONS,
        orient="row",
    )
    models = [(pair[0].model, _fitted_model(*pair)) for pair in _main_cells(cells, estimates)]
    return {
        "nowcasts": nowcasts,
        "contributions": nowcasts.select("model", "period", "as_of")[owner].hstack(parts),
        "components": _components(cells, estimates),
        "internal.fitted_models": pl.DataFrame(models, schema=["model", "content"], orient="row"),
    }


def _components(cells: list[Cell], estimates: list[Estimate]) -> pl.DataFrame:
    rows = [
        (cell.model, cell.period.start, cell.as_of, member, component, contribution)
        for cell, result in zip(cells, estimates, strict=True)
        for member, parts in result.components.items()
        for component, contribution in parts.items()
    ]
    return pl.DataFrame(rows, schema=_COMPONENTS, orient="row")


def _main_cells(cells: list[Cell], estimates: list[Estimate]) -> Iterator[tuple[Cell, Estimate]]:
    """For each model that can be saved: the main period of its last day."""
    day = max(cell.as_of for cell in cells)
    last = [(c, e) for c, e in zip(cells, estimates, strict=True) if c.as_of == day]
    main = main_horizon((cell.period.horizon(day) for cell, _ in last), cells[0].period.months)
    return ((cell, e) for cell, e in last if e.saved and cell.period.horizon(day) == main)


def _fitted_model(cell: Cell, result: Estimate) -> str:
    """JSON from which the nowcast follows: the mean over members of intercept + coef · row.

    A member with `logs` gives 100 (exp(that / 100) - 1).
    """
    members = [
        {**fit, "columns": cell.column_names(name), "row": design.X[-1].tolist()}
        for (name, (_, design)), fit in zip(cell.parts.items(), result.saved, strict=True)
    ]
    about = {"period": str(cell.period), "as_of": str(cell.as_of), "value": result.value}
    return json.dumps({**about, "members": members})
