"""Reach the Prefect server that is configured, or else start one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from prefect import get_client, settings
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler

from sglmidas._errors import SglmidasError
from sglmidas._util._processes import HOST, free_port, server
from sglmidas.tracking._location import without_secrets

_log = logging.getLogger(__name__)


@contextmanager
def quiet_session(root: Path) -> Iterator[None]:
    """Connect, and keep Prefect's own log off the terminal. Its UI still gets all of it."""
    consoles = [h for h in logging.getLogger().handlers if isinstance(h, PrefectConsoleHandler)]

    def shown(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING and not record.name.startswith("prefect")

    for console in consoles:
        console.addFilter(shown)
    try:
        with connected(root):
            yield
    finally:
        for console in consoles:
            console.removeFilter(shown)


@contextmanager
def connected(root: Path, port: int | None = None) -> Iterator[None]:
    """Where no server is configured: a full one on `port`, or else one without UI or scheduler.

    Prefect's own temporary server would not do. It dies of the same Ctrl-C as the flow, which then
    tries for minutes to tell it so.
    """
    if url := settings.get_current_settings().api.url:
        _require(url)
        yield
        return
    if port is None:
        _log.info("Starting a temporary Prefect server")
        port, log = free_port(), "prefect-temporary.log"
        command = ["uvicorn", "--factory", "prefect.server.api.server:create_app"]
        env = {"PREFECT_UI_ENABLED": "0", "PREFECT__SERVER_EPHEMERAL": "1"}
    else:
        _log.info("Starting a Prefect server, with its UI at http://%s:%d", HOST, port)
        command, env, log = ["prefect", "server", "start"], {}, "prefect.log"
    env["PREFECT_API_URL"] = url = f"http://{HOST}:{port}/api"
    with (
        server(*command, port=port, log=root / "logs" / log, env=env),
        settings.temporary_settings({settings.PREFECT_API_URL: url}),
    ):
        try:
            yield
        finally:  # what is still on its way would be lost
            APILogWorker.drain_all(timeout=10)
            EventsWorker.drain_all(timeout=10)


def _require(url: str) -> None:
    try:
        with get_client(sync_client=True) as client:
            client.api_version()
    except Exception as error:
        reason = (str(error) or type(error).__name__).splitlines()[0]
        message = f"the Prefect server at {url} cannot be used: {reason}"
        raise SglmidasError(
            f"{without_secrets(message, url)}. Start it, or unset PREFECT_API_URL."
        ) from None
