"""Reach the Prefect server that is configured, or else a temporary one."""

import atexit
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect import get_client, settings
from prefect.logging.handlers import PrefectConsoleHandler

from sglmidas._errors import SglmidasError
from sglmidas.tracking._location import without_secrets

_log = logging.getLogger(__name__)

_DEFAULTS: dict[Any, Any] = {
    settings.PREFECT_SERVER_EPHEMERAL_ENABLED: True,
    settings.PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS: 120,
    settings.PREFECT_SERVER_LOGGING_LEVEL: "CRITICAL",
}


def configured_url() -> str | None:
    return settings.get_current_settings().api.url


@contextmanager
def quiet_session() -> Iterator[None]:
    """Connect, and keep Prefect's own log off the terminal. Its UI still gets all of it."""
    consoles = [h for h in logging.getLogger().handlers if isinstance(h, PrefectConsoleHandler)]

    def shown(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING and not record.name.startswith("prefect")

    for console in consoles:
        console.addFilter(shown)
    try:
        with settings.temporary_settings(set_defaults=_DEFAULTS):
            require_server()
            for console in consoles:  # a temporary server announces its end as Python exits
                atexit.register(console.addFilter, shown)
            yield
    finally:
        for console in consoles:
            console.removeFilter(shown)


def require_server() -> None:
    url = configured_url()
    if url is None:
        _log.info("Starting a temporary Prefect server")
    try:
        with get_client(sync_client=True) as client:
            client.api_version()
    except Exception as error:
        if url is None:
            raise SglmidasError(
                "Prefect's temporary server did not start; 'prefect server start' will say why"
            ) from None
        reason = (str(error) or type(error).__name__).splitlines()[0]
        message = f"the Prefect server at {url} cannot be used: {reason}"
        raise SglmidasError(
            f"{without_secrets(message, url)}. Start it, or unset PREFECT_API_URL."
        ) from None
