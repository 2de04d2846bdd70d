"""Run the chain on the workspace's schedule."""

import hashlib
import logging
from pathlib import Path
from typing import Any

import prefect
from prefect.client.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas.flows import _flows
from sglmidas.flows._server import connected
from sglmidas.settings._operations import Schedule
from sglmidas.settings._section import FILE_NAME
from sglmidas.tracking._location import plain

_log = logging.getLogger(__name__)


def serve(
    context: Context, port: int, workers: int | None, scheduler: str | None, target: str | None
) -> None:
    """Serve all targets, or one, until stopped.

    Without a configured Prefect server, one is started on `port`.
    """
    parameters = {"workspace": str(context.root), "workers": workers, "scheduler": scheduler}
    schedule = _cron(context.config.schedule)
    with connected(context.root, port):
        deployment: Any = _flows.run.to_deployment(
            _deployment_name(context.root, target),
            schedules=[schedule],
            parameters=parameters if target is None else parameters | {"target": target},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment.entrypoint = "sglmidas.flows.run"
        _log.info(
            "Serving sglmidas-run/%s at '%s', %s time. Stop with Ctrl-C.",
            *(deployment.name, schedule.cron, schedule.timezone),
        )
        prefect.serve(deployment, limit=1, print_starting_message=False)


def _cron(schedule: Schedule) -> CronSchedule:
    for key, checked, example in (
        ("cron", {"cron": schedule.cron}, "0 9 * * 1-5"),
        ("timezone", schedule.model_dump(), "America/New_York"),
    ):
        try:
            valid = CronSchedule(**checked)
        except ValueError:
            raise ConfigError(
                f"{FILE_NAME}: schedule.{key}: '{checked[key]}' is not valid; "
                f"an example is '{example}'"
            ) from None
    return valid


def _deployment_name(root: Path, target: str | None) -> str:
    """Two workspaces on one server must not take each other's deployment."""
    served = root if target is None else root / target
    return f"{plain(served.name)}-{hashlib.sha256(bytes(served)).hexdigest()[:6]}"
