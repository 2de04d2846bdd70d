"""A run's fitted model as an MLflow model, and the published one in the registry."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
from mlflow import MlflowClient
from mlflow.entities import LoggedModel, LoggedModelOutput, Run
from mlflow.entities.model_registry import RegisteredModel
from mlflow.exceptions import MlflowException
from mlflow.models import Model, ModelSignature
from mlflow.types import ColSpec, Schema
from mlflow.utils import environment

from sglmidas.tracking._location import plain
from sglmidas.tracking._records import ModelRun

# Saving would scan every installed package, for half a second, for a warning that cannot arise.
# Only the logging process imports this module, so nobody else's MLflow is changed.
environment.warn_dependency_requirement_mismatches = lambda *_: None


def log_model(client: MlflowClient, run: Run, record: ModelRun) -> LoggedModel:
    """Save the fitted model of a record that has one, under its MLflow run."""
    assert record.fitted is not None
    run_id, experiment = run.info.run_id, run.info.experiment_id
    tags = record.tags | {key: record.fitted[key] for key in ("as_of", "period")}
    model = logged_model(client, run) or client.create_logged_model(
        experiment, plain(record.model), run_id, tags
    )
    with TemporaryDirectory() as folder:
        about = Model(run_id=run_id, model_uuid=model.model_id, model_id=model.model_id)
        client.log_model_artifacts(model.model_id, _save(record.fitted, about, Path(folder)))
    if not (run.outputs and run.outputs.model_outputs):
        client.log_outputs(run_id, [LoggedModelOutput(model.model_id, step=0)])
    return client.finalize_logged_model(model.model_id, "READY")


def logged_model(client: MlflowClient, run: Run) -> LoggedModel | None:
    """The model that was saved under an MLflow run, if any."""
    found = client.search_logged_models(
        [run.info.experiment_id], f"source_run_id = '{run.info.run_id}'"
    )
    return found[0] if found else None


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


def register(client: MlflowClient, name: str, model: LoggedModel, model_name: str) -> str:
    """The number of the model's version in the registry, which is added if it is not there."""
    if _registered(client, name) is None:
        client.create_registered_model(name)
    run_id = model.source_run_id
    for version in client.search_model_versions(f"run_id = '{run_id}'"):
        if version.name == name:
            return str(version.version)
    tags = {k: v for k, v in model.tags.items() if not k.startswith("mlflow.")}
    tags["sglmidas.model"] = model_name
    version = client.create_model_version(
        name, model.artifact_location, run_id, tags, model_id=model.model_id
    )
    return str(version.version)


def alias_tags(client: MlflowClient, name: str, alias: str) -> dict[str, str] | None:
    """The tags of the version that holds an alias, if any does."""
    registered = _registered(client, name)
    holder = registered.aliases.get(alias) if registered else None
    return None if holder is None else dict(client.get_model_version(name, holder).tags)


def _registered(client: MlflowClient, name: str) -> RegisteredModel | None:
    try:
        return client.get_registered_model(name)
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        return None
