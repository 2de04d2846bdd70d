"""A run's fitted model as an MLflow model, and the published one in the registry."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
from mlflow import MlflowClient
from mlflow.entities import LoggedModel, LoggedModelOutput, Run
from mlflow.exceptions import MlflowException
from mlflow.models import Model, ModelSignature
from mlflow.types import ColSpec, Schema
from mlflow.utils import environment

from sglmidas.tracking._location import plain
from sglmidas.tracking._records import Record

# Saving would scan every installed package, for half a second, for a warning that cannot arise.
# Only the logging process imports this module, so nobody else's MLflow is changed.
environment.warn_dependency_requirement_mismatches = lambda *_: None


def log_model(client: MlflowClient, run: Run, record: Record) -> LoggedModel:
    assert record.fitted is not None
    run_id, experiment = run.info.run_id, run.info.experiment_id
    begun = client.search_logged_models([experiment], f"source_run_id = '{run_id}'")
    model = (
        begun[0]
        if begun
        else client.create_logged_model(experiment, plain(record.model), run_id, _tags(record))
    )
    with TemporaryDirectory() as folder:
        about = Model(run_id=run_id, model_uuid=model.model_id, model_id=model.model_id)
        client.log_model_artifacts(model.model_id, _save(record.fitted, about, Path(folder)))
    if not (run.outputs and run.outputs.model_outputs):
        client.log_outputs(run_id, [LoggedModelOutput(model.model_id, step=0)])
    return client.finalize_logged_model(model.model_id, "READY")


def _tags(record: Record) -> dict[str, str]:
    assert record.fitted is not None
    return record.tags | {key: record.fitted[key] for key in ("as_of", "period")}


def _save(fitted: dict[str, Any], about: Model, folder: Path) -> str:
    coefficients = folder / "coefficients.json"
    coefficients.write_text(json.dumps(fitted), encoding="utf-8")
    columns: Any = [ColSpec("double", name) for m in fitted["members"] for name in m["columns"]]
    mlflow.pyfunc.save_model(
        folder / "model",
        mlflow_model=about,
        python_model=str(Path(__file__).with_name("_saved_model.py")),
        artifacts={"coefficients": str(coefficients)},
        signature=ModelSignature(Schema(columns) if columns else None, Schema([ColSpec("double")])),
        pip_requirements=[f"mlflow=={mlflow.__version__}", "numpy", "pandas"],
    )
    return str(folder / "model")


def register(
    client: MlflowClient, name: str, alias: str, model: LoggedModel, record: Record
) -> None:
    """Add a version, and give it the alias unless a later nowcast holds that."""
    try:
        registered = client.get_registered_model(name)
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        registered = client.create_registered_model(name)
    tags = _tags(record) | {
        "sglmidas.model": record.model,
        "sglmidas.stored_at": str(record.created_ms),
        "sglmidas.periods_away": str(record.periods_away),
    }
    run_id = model.source_run_id
    made = [v for v in client.search_model_versions(f"run_id = '{run_id}'") if v.name == name]
    version = (
        made[0]
        if made
        else client.create_model_version(
            name, model.artifact_location, run_id, tags, model_id=model.model_id
        )
    )
    holder = registered.aliases.get(alias)
    if holder is None or _rank(tags) >= _rank(client.get_model_version(name, holder).tags):
        client.set_registered_model_alias(name, alias, version.version)


def _rank(tags: dict[str, str]) -> tuple[str, int, int]:
    """The later day wins; on one day, the period nearest to it; then the later run."""
    away, stored_at = (int(tags.get(f"sglmidas.{key}", 0)) for key in ("periods_away", "stored_at"))
    return tags.get("as_of", ""), -away, stored_at
