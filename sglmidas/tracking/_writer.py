"""Write records to MLflow. Every step can be repeated, so a second try leaves no duplicate."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import filelock
import polars as pl
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, ViewType
from mlflow.utils.mlflow_tags import MLFLOW_LOGGED_ARTIFACTS, MLFLOW_RUN_NOTE, MLFLOW_SOURCE_NAME
from mlflow.utils.validation import MAX_PARAM_VAL_LENGTH

from sglmidas._context import Context
from sglmidas._util._files import publish
from sglmidas.tracking import _location
from sglmidas.tracking._outbox import pending
from sglmidas.tracking._records import Record, records
from sglmidas.tracking._registry import log_model, register


def connect(context: Context) -> MlflowClient:
    if uri := _location.chosen_uri(context.config):
        if not uri.startswith("http"):
            from mlflow.store.db import utils

            utils.MAX_RETRY_COUNT = 1  # or a dead database would cost minutes
        return MlflowClient(uri, os.environ.get("MLFLOW_REGISTRY_URI") or uri)
    path = _location.database(context.root)
    with _turn(context):
        if not path.exists():
            _create_database(path, _location.artifact_root(context.root))
        _location.follow_move(context.root)
    return MlflowClient(*[_location.sqlite_uri(path)] * 2)


def _turn(context: Context) -> filelock.BaseFileLock:
    return filelock.FileLock(context.root / ".mlflow.lock")


def _create_database(path: Path, home: str) -> None:
    """Build it under another name, since MLflow cannot open one whose making was interrupted."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    scratch = path.with_name(f".{path.name}.part")
    for leftover in path.parent.glob(f"{scratch.name}*"):
        leftover.unlink()
    SqlAlchemyStore(_location.sqlite_uri(scratch), home).engine.dispose()
    _location.settle(scratch, home)
    publish(scratch, path)


def log_runs(context: Context) -> list[Exception]:
    """Log what is pending. A run that fails holds up no other, unless MLflow itself is down."""
    client = connect(context)
    errors: list[Exception] = []
    logged: list[tuple[str, str, str]] = []
    with _turn(context):
        try:
            for run_id in pending(context):
                experiment = _experiment(client, context)
                try:
                    with context.store.read() as connection:
                        found = records(connection, run_id)
                    logged += [
                        (run_id, record.model, _log_record(client, context, experiment, record))
                        for record in found
                    ]
                except Exception as error:
                    errors.append(error)
        finally:
            if logged:
                rows = pl.DataFrame(logged, ["run_id", "model", "mlflow_run_id"], orient="row")
                with context.store.write() as connection:
                    connection.append("mlflow_runs", rows)
    return errors


def _experiment(client: MlflowClient, context: Context) -> str:
    name = _location.experiment_name(context.config)
    if found := client.get_experiment_by_name(name):
        return str(found.experiment_id)
    home = None
    if not _location.chosen_uri(context.config):
        home = f"{_location.artifact_root(context.root)}/{_location.plain(name)}"
    # Without the tag, MLflow's UI may open the experiment on its pages for language models.
    return client.create_experiment(
        name, home, {"mlflow.experimentKind": "custom_model_development"}
    )


def _log_record(client: MlflowClient, context: Context, experiment: str, record: Record) -> str:
    run = _find_or_start(client, experiment, record)
    run_id: str = run.info.run_id
    if run.info.status == "FINISHED" or run.info.lifecycle_stage == "deleted":
        return run_id
    client.log_batch(
        run_id,
        [Metric(key, value, record.created_ms, step) for key, value, step in record.metrics],
        [Param(key, value[:MAX_PARAM_VAL_LENGTH]) for key, value in record.params.items()],
        synchronous=True,
    )
    with TemporaryDirectory() as folder:
        _write_files(context, record, Path(folder))
        client.log_artifacts(run_id, folder)
    if record.fitted is not None:
        model = log_model(client, run, record)
        if record.published:
            name = _location.plain(_location.experiment_name(context.config))
            register(client, name, context.config.tracking.alias, model, record)
    client.set_terminated(run_id)
    return run_id


def _find_or_start(client: MlflowClient, experiment: str, record: Record) -> Run:
    query = f"tags.`sglmidas.run_id` = '{record.run_id}'"
    for run in client.search_runs([experiment], query, ViewType.ALL):
        if run.data.tags.get("sglmidas.model") == record.model:
            return run
    tables = [{"path": f"{name}.json", "type": "table"} for name in record.tables]
    tags = {
        **record.tags,
        "sglmidas.model": record.model,
        MLFLOW_SOURCE_NAME: "sglmidas",
        MLFLOW_LOGGED_ARTIFACTS: json.dumps(tables),
    }
    if caveats := record.tags.get("caveats"):
        tags[MLFLOW_RUN_NOTE] = f"Caveats: {caveats}."
    return client.create_run(experiment, tags=tags, run_name=record.name)


def _write_files(context: Context, record: Record, folder: Path) -> None:
    if record.kind == "backtest":
        from sglmidas.report._artifacts import write_artifacts

        write_artifacts(context, record.run_id, record.model, folder)
    (folder / "config.json").write_text(record.config, encoding="utf-8")
    for name, table in record.tables.items():
        # The layout of MLflow's `log_table`, which would round, and append on a second try.
        content = {"columns": table.columns, "data": table.fill_nan(None).rows()}
        (folder / f"{name}.json").write_text(json.dumps(content, default=str), encoding="utf-8")
