"""Reach the Prefect server that is configured, or else start one."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock
from prefect import get_client, settings
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler

from sglmidas._errors import SglmidasError
from sglmidas._util._network import exempt_from_proxy
from sglmidas._util._processes import HOST, free_port, server
from sglmidas.tracking._location import without_secrets

_log = logging.getLogger(__name__)

#: A server that only records one run. The flows use no blocks, so it need not look for any.
_TEMPORARY = {
    "PREFECT_UI_ENABLED": "0",
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "0",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "0",
}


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
    keep_off_proxy()
    with ExitStack() as stack:
        if url := settings.get_current_settings().api.url:
            _require(url)
        else:
            with _one_start_at_a_time():
                url = stack.enter_context(_own_server(root, port))
            stack.enter_context(settings.temporary_settings({settings.PREFECT_API_URL: url}))
            # What is still on its way would be lost.
            stack.callback(EventsWorker.drain_all, timeout=10)
            stack.callback(APILogWorker.drain_all, timeout=10)
        yield


def keep_off_proxy() -> None:
    """Have Prefect's client go straight to a server on this machine."""
    exempt_from_proxy(settings.get_current_settings().api.url or f"http://{HOST}")


@contextmanager
def _one_start_at_a_time() -> Iterator[None]:
    """A server makes or migrates Prefect's database before it listens, and two at once collide."""
    home = settings.get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(home / "sglmidas-start.lock"):
        yield


@contextmanager
def _own_server(root: Path, port: int | None) -> Iterator[str]:
    if port is None:
        _log.info("Starting a temporary Prefect server")
        port, log = free_port(), "prefect-temporary.log"
        command, env = ["uvicorn", "--factory", "prefect.server.api.server:create_app"], _TEMPORARY
    else:
        _log.info("Starting a Prefect server, with its UI at http://%s:%d", HOST, port)
        command, env, log = ["prefect", "server", "start"], {}, "prefect.log"
    url = f"http://{HOST}:{port}/api"
    with server(*command, port=port, log=root / "logs" / log, env=env | {"PREFECT_API_URL": url}):
        yield url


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
