"""Estimates as rows of the store's tables."""

import json
import math
from collections.abc import Mapping
from typing import Any

import polars as pl

from sglmidas._calendar import Period
from sglmidas._config import Config
from sglmidas.nowcasting._answers import LEVELS
from sglmidas.nowcasting._caveats import caveats, left_out
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._estimate import Estimate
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
    config: Config,
    results: Mapping[Question, Estimate],
    actuals: Mapping[Period, float] | None = None,
) -> dict[str, pl.DataFrame]:
    """By table name, without the run's id. `actuals` are the first releases to score against."""
    estimates = list(results.values())
    rows = []
    for cell, result in results.items():
        outcome, actual = result.distribution, (actuals or {}).get(cell.period)
        rows.append(
            {
                "model": cell.model,
                "target": config.target.series,
                "period": cell.period.start,
                "as_of": cell.as_of,
                "horizon": cell.horizon,
                "value": result.value,
                **dict(zip(("lower_68", "upper_68"), outcome.interval(0.68), strict=True)),
                **dict(zip(("lower_90", "upper_90"), outcome.interval(0.90), strict=True)),
                "prob_negative": outcome.probability_below(0),
                "period_label": str(cell.period),
                "actual": actual,
                "crps": None if actual is None else outcome.crps(actual),
                **result.diagnostics._asdict(),
                "left_out": left_out(result),
                "caveats": caveats(config, cell.model, [result], result.caveats),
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
    models = [(pair[0].model, _fitted_model(*pair)) for pair in _main_cells(results)]
    return {
        "nowcasts": nowcasts,
        "contributions": nowcasts.select("model", "period", "as_of")[owner].hstack(parts),
        "components": _components(results),
        "internal.fitted_models": pl.DataFrame(models, schema=["model", "content"], orient="row"),
    }


def _components(results: Mapping[Question, Estimate]) -> pl.DataFrame:
    rows = [
        (cell.model, cell.period.start, cell.as_of, member, component, contribution)
        for cell, result in results.items()
        for member, parts in result.components.items()
        for component, contribution in parts.items()
    ]
    return pl.DataFrame(rows, schema=_COMPONENTS, orient="row")


def _main_cells(results: Mapping[Question, Estimate]) -> list[tuple[Question, Estimate]]:
    """For each model that can be saved: the main period of its last day."""
    day = max(cell.as_of for cell in results)
    last = {cell: result for cell, result in results.items() if cell.as_of == day}
    main = main_horizon((cell.horizon for cell in last), next(iter(last)).period.months)
    return [
        (cell, result) for cell, result in last.items() if result.saved and cell.horizon == main
    ]


def _fitted_model(cell: Question, result: Estimate) -> str:
    """JSON from which ``tracking/_saved_model.py`` computes the nowcast."""
    about = {"period": str(cell.period), "as_of": str(cell.as_of), "value": result.value}
    limits = zip(("floor", "cap"), result.limits, strict=True)
    about |= {name: limit for name, limit in limits if math.isfinite(limit)}
    if shift := sum(row.contribution for row in result.contributions if row.predictor == LEVELS):
        about["shift"] = shift
    return json.dumps({**about, "members": result.saved})
