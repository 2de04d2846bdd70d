"""MLflow's UI for a workspace."""

from collections.abc import Callable
from urllib.parse import urlsplit

import httpx

from sglmidas._context import Context
from sglmidas._errors import ConfigError, SglmidasError
from sglmidas._util._processes import HOST, server
from sglmidas.tracking import _location
from sglmidas.tracking._outbox import log_pending


def serve_ui(context: Context, port: int, announce: Callable[[str], None]) -> None:
    """Log what is pending, and serve until stopped. A tracking server has its own UI."""
    if not context.config.tracking.enabled:
        raise ConfigError("tracking.enabled is false, so nothing is logged to MLflow")
    if fault := _location.lasting_fault(context.config):
        raise ConfigError(fault)
    for name in context.desk.names:
        if name not in context.desk.broken:
            log_pending(Context.load(context.root, name))
    uri, local = _location.chosen_uri(context.config), _location.database(context.root)
    if uri and uri.startswith(("http://", "https://")):
        parts = urlsplit(uri)
        address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
        announce(f"The runs are on the tracking server, whose UI is at {address}")
        return
    if not uri and not local.exists():
        raise SglmidasError("MLflow has no runs yet: run 'sglmidas nowcast' or 'sglmidas backtest'")
    store = uri or _location.sqlite_uri(local)
    env = {
        "MLFLOW_BACKEND_STORE_URI": store,  # a password would show among the arguments
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # several more processes, for nothing here
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
    }
    options = ["--workers", "1", "--no-serve-artifacts"]
    options += ["--default-artifact-root", _location.artifact_root(context.root)]
    log = context.root / "logs" / "mlflow.log"
    cwd = context.root if context.config.tracking.uri else None
    with server("mlflow", "server", *options, port=port, log=log, env=env, cwd=cwd) as process:
        page = _runs_page(f"http://{HOST}:{port}", _location.experiment_name(context.config))
        announce(f"MLflow's UI is at {page}")
        announce("Stop it with Ctrl-C.")
        process.wait()
    raise SglmidasError(f"MLflow's server has stopped; see {log}")


def _runs_page(address: str, experiment: str) -> str:
    """The experiment's list of runs, since the front page is about language models."""
    try:
        reply = httpx.get(
            f"{address}/api/2.0/mlflow/experiments/get-by-name",
            params={"experiment_name": experiment},
            timeout=60,
            trust_env=False,
        )
        number = reply.json()["experiment"]["experiment_id"]
    except (httpx.HTTPError, KeyError, ValueError):
        return address
    return f"{address}/#/experiments/{number}/runs?workflowType=machine_learning"
