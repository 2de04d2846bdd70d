"""What MLflow is told of a stored run: one record a model. docs/operations.md lists the names."""

import json
import math
from dataclasses import dataclass
from datetime import UTC
from typing import Any

import polars as pl

from sglmidas._config import Config
from sglmidas.store._database import Connection
from sglmidas.tracking._location import plain

#: A metric's name, value and step.
Point = tuple[str, float, int]

_SCORES = ("rmse", "mae", "crps", "coverage_68", "coverage_90")
_COMPARISONS = ("relative_rmse", "dm_statistic", "dm_pvalue")
_BOUNDS = ("lower_68", "upper_68", "lower_90", "upper_90", "prob_negative")


@dataclass(frozen=True)
class Record:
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
    periods_away: int  # from the period in which its day lies


def records(connection: Connection, run_id: str) -> list[Record]:
    run = connection.frame("FROM runs WHERE run_id = ?", run_id).row(0, named=True)
    config = Config.model_validate_json(run["config"])
    models = connection.frame("SELECT model FROM nowcasts WHERE run_id = ? ORDER BY rowid", run_id)
    names = models["model"].unique(maintain_order=True)
    return [_record(connection, run, config, model) for model in names]


def _record(connection: Connection, run: dict[str, Any], config: Config, model: str) -> Record:
    def rows(table: str, order: str) -> pl.DataFrame:
        query = f"SELECT * EXCLUDE (run_id) FROM {table} WHERE run_id = ? AND model = ?"
        return connection.frame(f"{query} ORDER BY {order}", run["run_id"], model)

    kind, nowcasts = run["kind"], rows("nowcasts", "as_of, period")
    tables = {
        "nowcasts": nowcasts,
        "selected_groups": rows("selected_groups", "as_of, period, group_name"),
    }
    if kind == "backtest":
        tables["scores"] = scores = rows("scores", "horizon DESC")
        tables["comparisons"] = rows("comparisons", "rowid")
        tables["spa_tests"] = rows("spa_tests", "rowid")
        span = {"from": nowcasts["period_label"][0], "to": nowcasts["period_label"][-1]}
        metrics, caveats = _backtest_metrics(tables), scores["caveats"][0]
        title = "{from} to {to}".format(**span)
    else:
        # The day's own period where there is a choice, as for the fitted model.
        main = max(nowcasts.to_dicts(), key=lambda r: (r["period"] <= r["as_of"], r["period"]))
        span = {key: main[key] for key in ("as_of", "horizon")} | {"period": main["period_label"]}
        metrics = [("nowcast", main["value"], 0), *((key, main[key], 0) for key in _BOUNDS)]
        title, caveats = "{period} as of {as_of}".format(**span), main["caveats"]

    params = {
        "model": model,
        "target": config.target.series,
        "transform": config.target.transform,
        "data_fingerprint": run["fingerprint"],
        **span,
        **config.models[model].logged_settings(),
    }
    for name, part in config.parts(model).items():
        if name != model:
            params |= {f"{plain(name)}/{k}": v for k, v in part.logged_settings().items()}
    tags = {
        "sglmidas.run_id": run["run_id"],
        "sglmidas.version": run["version"],
        "kind": kind,
        "caveats": caveats,
    }
    fitted = rows("internal.fitted_models", "model")["content"]
    return Record(
        run_id=run["run_id"],
        kind=kind,
        model=model,
        name=f"{model}, {'simulated ' * config.simulated}{kind} {title}",
        created_ms=int(1000 * run["created_at"].replace(tzinfo=UTC).timestamp()),
        config=run["config"],
        params={k: v if isinstance(v, str) else _text(v) for k, v in params.items()},
        tags={key: value for key, value in tags.items() if value is not None},
        metrics=[point for point in metrics if point[1] is not None and math.isfinite(point[1])],
        tables={name: table for name, table in tables.items() if table.height},
        fitted=json.loads(fitted[0]) if len(fitted) else None,
        published=kind == "nowcast" and model == config.published_model,
        periods_away=abs(span.get("horizon", 0) // config.target.months),
    )


def _text(value: object) -> str:
    return json.dumps(value) if isinstance(value, bool | list | dict) else str(value)


def _backtest_metrics(tables: dict[str, pl.DataFrame]) -> list[Point]:
    errors = tables["nowcasts"].select("horizon", squared=(pl.col("value") - pl.col("actual")) ** 2)
    points: list[Point] = [("rmse", math.sqrt(errors["squared"].sum() / errors.height), 0)]
    for row in tables["scores"].iter_rows(named=True):
        points += [(f"{key}/h{row['horizon']}", row[key], 0) for key in _SCORES]
        running = errors.filter(horizon=row["horizon"])["squared"].cum_sum()
        name = f"cumulative_squared_error/h{row['horizon']}"
        points += [(name, total, step) for step, total in enumerate(running)]
    for row in tables["comparisons"].filter(sample="all").iter_rows(named=True):
        against = f"{plain(row['benchmark'])}/h{row['horizon']}"
        points += [(f"{key}/{against}", row[key], 0) for key in _COMPARISONS]
    for row in tables["spa_tests"].filter(sample="all").iter_rows(named=True):
        test, against = {"average": "aspa", "uniform": "uspa"}[row["kind"]], plain(row["benchmark"])
        points += [(f"{test}_{key}/{against}", row[key], 0) for key in ("statistic", "pvalue")]
    return points
