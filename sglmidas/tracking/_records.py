"""What MLflow is told of a stored run: one record a model. docs/operations.md lists the names."""

import json
import math
from dataclasses import dataclass
from datetime import UTC
from typing import Any, NamedTuple

import polars as pl

from sglmidas._config import Config
from sglmidas.report._words import with_period_caveats
from sglmidas.store._database import Connection
from sglmidas.store._results import rows_of
from sglmidas.store._runs import StoredRun, get_run, main_horizon
from sglmidas.tracking._location import plain

#: MLflow refuses a model version whose tag is much longer.
_LONGEST_TAG = 4500
_SCORES = ("rmse", "mae", "crps", "coverage_68", "coverage_90")
_PROBABILITY_SCORES = ("brier", "auc")
_COMPARISONS = ("relative_rmse", "dm_statistic", "dm_pvalue", "cw_statistic", "cw_pvalue")
_BOUNDS = ("lower_68", "upper_68", "lower_90", "upper_90", "prob_negative")


class Point(NamedTuple):
    """One value of a metric."""

    name: str
    value: float
    step: int = 0


@dataclass(frozen=True)
class ModelRun:
    """One model's part of a stored run, which becomes one run in MLflow."""

    run_id: str
    kind: str
    model: str
    name: str
    created_ms: int
    config: str
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[Point]
    tables: dict[str, pl.DataFrame]
    fitted: dict[str, Any] | None  # None for a model that cannot be saved
    published: bool


def model_runs(connection: Connection, run_id: str) -> list[ModelRun]:
    """One for each model of a nowcast or a backtest."""
    run = get_run(connection, run_id)
    config = Config.model_validate_json(run.config)
    names = rows_of(connection, "nowcasts", run_id)["model"].unique(maintain_order=True)
    return [_model_run(connection, run, config, model) for model in names]


def _model_run(connection: Connection, run: StoredRun, config: Config, model: str) -> ModelRun:
    def rows(table: str) -> pl.DataFrame:
        return rows_of(connection, table, run.run_id, model=model).drop("run_id")

    kind, nowcasts = run.kind, rows("nowcasts").sort("as_of", "period")
    tables = {"nowcasts": nowcasts} | {key: rows(key) for key in ("selected_groups", "components")}
    if kind == "backtest":
        tables["scores"] = scores = rows("scores").sort("horizon", descending=True)
        tables["comparisons"] = rows("comparisons")
        tables["spa_tests"] = rows("spa_tests")
        span = {"from": nowcasts["period_label"][0], "to": nowcasts["period_label"][-1]}
        metrics, caveats = _backtest_metrics(tables), _caveats(scores["caveats"][0], nowcasts)
        title = "{from} to {to}".format(**span)
        if config.backtest.without:
            span["without"] = config.backtest.without
            kept = rows("backtest_errors").filter(~pl.col("omitted"))
            tested = tables | {
                "nowcasts": nowcasts.join(kept, ["period", "horizon"], "semi").sort(
                    "as_of", "period"
                )
            }
            found = _backtest_metrics(tested, "without") if kept.height else []
            metrics += [point._replace(name=f"without/{point.name}") for point in found]
    else:
        horizon = main_horizon(nowcasts["horizon"], config.target.months)
        main = nowcasts.filter(horizon=horizon).row(0, named=True)
        span = {key: main[key] for key in ("as_of", "horizon")} | {"period": main["period_label"]}
        metrics = [Point("nowcast", main["value"])]
        if nowcasts.height > 1:
            metrics += [Point(f"nowcast/h{h}", v) for h, v in nowcasts["horizon", "value"].rows()]
        if main["is_probability"]:
            metrics.append(Point("probability", main["value"]))
        else:
            metrics += [Point(key, main[key]) for key in _BOUNDS]
        metrics += [
            Point(
                f"component/{plain(row['member'])}/{plain(row['component'])}", row["contribution"]
            )
            for row in tables["components"].filter(period=main["period"]).iter_rows(named=True)
        ]
        title = "{period} as of {as_of}".format(**span)
        caveats = _caveats(main["caveats"], nowcasts)

    params = {
        "model": model,
        "target": config.target.series,
        "transform": config.target.transform,
        "data_fingerprint": run.fingerprint,
        **span,
        **config.models[model].logged_settings(),
    }
    for name, part in config.parts(model).items():
        if name != model:
            params |= {f"{plain(name)}/{k}": v for k, v in part.logged_settings().items()}
    tags = {
        "sglmidas.run_id": run.run_id,
        "sglmidas.version": run.version,
        "sglmidas.target": run.target_name,
        "kind": kind,
        "caveats": caveats,
    }
    fitted = rows("internal.fitted_models")["content"]
    return ModelRun(
        run_id=run.run_id,
        kind=kind,
        model=model,
        name=f"{model}, {'simulated ' * config.simulated}{kind} {title}",
        created_ms=int(1000 * run.created_at.replace(tzinfo=UTC).timestamp()),
        config=run.config,
        params={k: v if isinstance(v, str) else _text(v) for k, v in params.items()},
        tags={key: value for key, value in tags.items() if value is not None},
        metrics=[
            point for point in metrics if point.value is not None and math.isfinite(point.value)
        ],
        tables={name: table for name, table in tables.items() if table.height},
        fitted=json.loads(fitted[0]) if len(fitted) else None,
        published=kind == "nowcast" and model == config.published_model,
    )


def _caveats(general: str | None, nowcasts: pl.DataFrame) -> str | None:
    periods = nowcasts.select("period_label", "caveats").rows()
    text = with_period_caveats(general, periods, most=20)
    if text and len(text) > _LONGEST_TAG:
        return f"{text[:_LONGEST_TAG]}... (nowcasts.json has them all)"
    return text


def _text(value: object) -> str:
    return json.dumps(value) if isinstance(value, bool | list | dict) else str(value)


def _backtest_metrics(tables: dict[str, pl.DataFrame], sample: str = "all") -> list[Point]:
    suffix = "" if sample == "all" else f"_{sample}"
    errors = tables["nowcasts"].select("horizon", squared=(pl.col("value") - pl.col("actual")) ** 2)
    probability = tables["nowcasts"]["is_probability"].all()
    mean = float(errors["squared"].sum()) / errors.height
    points = [Point("brier", mean) if probability else Point("rmse", math.sqrt(mean))]
    scores = _PROBABILITY_SCORES if probability else _SCORES
    for row in tables["scores"].iter_rows(named=True):
        points += [Point(f"{key}/h{row['horizon']}", row[key + suffix]) for key in scores]
        running = errors.filter(horizon=row["horizon"])["squared"].cum_sum()
        name = f"cumulative_squared_error/h{row['horizon']}"
        points += [Point(name, total, step) for step, total in enumerate(running)]
    for row in tables["comparisons"].filter(sample=sample).iter_rows(named=True):
        against = f"{plain(row['benchmark'])}/h{row['horizon']}"
        points += [Point(f"{key}/{against}", row[key]) for key in _COMPARISONS]
    for row in tables["spa_tests"].filter(sample=sample).iter_rows(named=True):
        test, against = {"average": "aspa", "uniform": "uspa"}[row["kind"]], plain(row["benchmark"])
        points += [Point(f"{test}_{key}/{against}", row[key]) for key in ("statistic", "pvalue")]
    return points
