"""The process that talks to MLflow. It serves requests, one a line, until its parent has gone."""

import gc
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import truststore
from sqlalchemy import Connection, Engine, event

from sglmidas._util._network import exempt_from_proxy

if TYPE_CHECKING:
    from sglmidas._context import Context

#: The user's own settings win over these.
_DEFAULTS = {
    # The store is the queue, so a dead server is not worth waiting for.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
    "MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING": "false",
    "MLFLOW_UV_AUTO_DETECT": "false",
}


def main() -> None:
    """Serve the requests on standard input."""
    truststore.inject_into_ssl()  # a company's server is signed by the company
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints is no reply
    for line in sys.stdin:
        request = json.loads(line)
        os.environ.clear()
        os.environ.update(_DEFAULTS | request["environ"])
        gc.disable()  # it would scan the growing heap many times during the imports
        if request["action"] == "prepare":
            with suppress(Exception), _connections_closed():
                _prepare(request)
        else:
            with _connections_closed():
                reply = _log(request)
            print(json.dumps(reply), file=replies, flush=True)
        gc.enable()


@contextmanager
def _connections_closed() -> Iterator[None]:
    """Close MLflow's database connections after the block, or they would outlive a moved file.

    Within it they are kept, since SQLite reads the whole schema again for each new one.
    """
    engines: set[Engine] = set()

    def note(connection: Connection) -> None:
        engines.add(connection.engine)

    event.listen(Engine, "engine_connect", note)
    try:
        yield
    finally:
        event.remove(Engine, "engine_connect", note)
        for engine in engines:
            engine.dispose()


def _enter(request: dict[str, Any]) -> "Context":
    from sglmidas._context import Context
    from sglmidas.tracking._location import chosen_uri

    context = Context.load(Path(request["root"]), request.get("target"))
    for uri in filter(None, [chosen_uri(context.config), os.environ.get("MLFLOW_REGISTRY_URI")]):
        exempt_from_proxy(uri)
    # A relative URI starts where it was written down.
    os.chdir(context.root if context.config.tracking.uri else request["cwd"])
    return context


def _prepare(request: dict[str, Any]) -> None:
    from sglmidas.tracking._location import chosen_uri
    from sglmidas.tracking._writer import connect

    context = _enter(request)
    if not chosen_uri(context.config):
        connect(context)
    import_module("mlflow.pyfunc")
    if request["figures"]:
        import_module("sglmidas.report._artifacts")


def _log(request: dict[str, Any]) -> dict[str, Any]:
    """The `problems` that a later try may overcome, or a `warning` that none will."""
    from sglmidas.tracking._location import chosen_uri, database, lasting_fault, without_secrets
    from sglmidas.tracking._outbox import pending

    uri = None
    try:
        context = _enter(request)
        uri = chosen_uri(context.config)
        if fault := lasting_fault(context.config):
            count = len(pending(context))
            return {"warning": f"MLflow lacks {count} run(s), and {fault}" if count else fault}
        from sglmidas.tracking._writer import log_runs

        errors = log_runs(context)
    except Exception as error:
        errors = [error]
    place = uri or str(database(Path(request["root"])))
    texts = [f"{place}: {_root_cause(error)}" for error in errors]
    for secret in filter(None, [uri, os.environ.get("MLFLOW_REGISTRY_URI")]):
        texts = [without_secrets(text, secret) for text in texts]
    return {"problems": [text.splitlines()[0][:400] for text in texts]}


def _root_cause(error: BaseException) -> str:
    """What the system said, if it is behind the error: that is shorter than all its wrappings."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ConnectionError | TimeoutError) or getattr(cause, "strerror", None):
            return str(cause)
        cause = cause.__cause__ or cause.__context__
    return str(error) or type(error).__name__


if __name__ == "__main__":
    main()
