"""Estimates as rows of the store's tables."""

import json
from collections.abc import Mapping
from typing import Any

import polars as pl

from sglmidas._calendar import Period
from sglmidas._context import Context
from sglmidas.nowcasting._cell import Cell, Estimate, caveats, left_out

_CONTRIBUTIONS: dict[str, Any] = {
    "predictor": pl.String,
    "category": pl.String,
    "kind": pl.String,
    "group_name": pl.String,
    "selected": pl.Boolean,
    "contribution": pl.Float64,
    "lag_weights": pl.List(pl.Float64),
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
    latest: dict[str, tuple[Cell, Estimate]] = {}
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
            }
        )
        # A day's model is the one for its own period, where there is a choice.
        if result.saved and (
            cell.model not in latest or _rank(cell) > _rank(latest[cell.model][0])
        ):
            latest[cell.model] = cell, result
    nowcasts = pl.DataFrame(rows, infer_schema_length=None)
    owner = [place for place, result in enumerate(estimates) for _ in result.contributions]
    parts = pl.DataFrame(
        [row for result in estimates for row in result.contributions],
        schema=_CONTRIBUTIONS,
        orient="row",
    )
    models = [(name, _fitted_model(*pair)) for name, pair in latest.items()]
    return {
        "nowcasts": nowcasts,
        "contributions": nowcasts.select("model", "period", "as_of")[owner].hstack(parts),
        "internal.fitted_models": pl.DataFrame(models, schema=["model", "content"], orient="row"),
    }


def _rank(cell: Cell) -> tuple[object, ...]:
    return cell.as_of, cell.period.start <= cell.as_of, cell.period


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
