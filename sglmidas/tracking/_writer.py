"""Write records to MLflow. Every step can be repeated, so a second try leaves no duplicate."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import filelock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, ViewType
from mlflow.exceptions import MlflowException
from mlflow.utils.mlflow_tags import MLFLOW_LOGGED_ARTIFACTS, MLFLOW_RUN_NOTE, MLFLOW_SOURCE_NAME
from mlflow.utils.validation import MAX_PARAM_VAL_LENGTH

from sglmidas._context import Context
from sglmidas._util._files import publish
from sglmidas.store._runs import find_run, mlflow_run_id, note_logged
from sglmidas.tracking import _location
from sglmidas.tracking._outbox import alias_due, pending
from sglmidas.tracking._records import ModelRun, model_runs
from sglmidas.tracking._registry import alias_tags, log_model, logged_model, register


def connect(context: Context) -> MlflowClient:
    """A client of the configured server, or else of the workspace's own database."""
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
    logged: dict[tuple[str, str], str] = {}
    pointer = None
    with _turn(context):
        try:
            for run_id in pending(context):
                experiment = _experiment(client, context)
                try:
                    with context.store.read() as connection:
                        found = model_runs(connection, run_id)
                    logged |= {
                        (run_id, record.model): _log_record(client, context, experiment, record)
                        for record in found
                    }
                except Exception as error:
                    errors.append(error)
            pointer = _move_alias(client, context, logged)
        finally:
            if logged or pointer:
                with context.store.write() as connection:
                    note_logged(connection, context.name, logged, pointer)
    return errors


def _move_alias(
    client: MlflowClient, context: Context, logged: dict[tuple[str, str], str]
) -> str | None:
    """Give the alias to the nowcast that stands. Returns what the store is to note of that.

    If that nowcast has no saved model the alias is removed, so that it serves no older one.
    """
    config = context.config
    name, alias = _location.plain(_location.experiment_name(config)), config.tracking.alias
    with context.store.read() as connection:
        standing, pointer = alias_due(connection, config)
        if standing is None:
            return None
        key = standing.run_id, standing.model
        if (theirs := logged.get(key) or mlflow_run_id(connection, *key)) is None:
            return None
        holder = alias_tags(client, name, alias)
        # Several workspaces may share a server: among them the later day wins.
        if (
            holder is not None
            and holder.get("as_of", "") > str(standing.as_of)
            and find_run(connection, holder.get("sglmidas.run_id", "")) is None
        ):
            return pointer
    try:
        model = logged_model(client, client.get_run(theirs))
    except MlflowException as error:  # it was logged to another server, or deleted for good
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        model = None
    if model is not None:
        client.set_registered_model_alias(
            name, alias, register(client, name, model, standing.model)
        )
    elif holder is not None:
        client.delete_registered_model_alias(name, alias)
    return pointer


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


def _log_record(client: MlflowClient, context: Context, experiment: str, record: ModelRun) -> str:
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
            register(client, name, model, record.model)
    client.set_terminated(run_id)
    return run_id


def _find_or_start(client: MlflowClient, experiment: str, record: ModelRun) -> Run:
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


def _write_files(context: Context, record: ModelRun, folder: Path) -> None:
    if record.kind == "backtest":
        from sglmidas.report._artifacts import write_artifacts

        write_artifacts(context, record.run_id, record.model, folder)
    (folder / "config.json").write_text(record.config, encoding="utf-8")
    for name, table in record.tables.items():
        # The layout of MLflow's `log_table`, which would round, and append on a second try.
        content = {"columns": table.columns, "data": table.fill_nan(None).rows()}
        (folder / f"{name}.json").write_text(json.dumps(content, default=str), encoding="utf-8")
