"""Log to MLflow the stored runs that it does not have yet."""

import logging
import sqlite3

from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas.store._database import Connection
from sglmidas.store._runs import StandingNowcast, alias_pointer, standing_nowcast, unlogged_runs
from sglmidas.tracking import _logging_process
from sglmidas.tracking._location import experiment_name, follow_move

_log = logging.getLogger(__name__)


def pending(context: Context) -> list[str]:
    """The ids of the target's nowcasts and backtests that MLflow lacks, oldest first."""
    with context.store.read() as connection:
        return unlogged_runs(connection, context.name)


def alias_due(connection: Connection, config: Config) -> tuple[StandingNowcast | None, str]:
    """The nowcast that MLflow's alias should point at, and text that names it and the alias."""
    standing = standing_nowcast(connection, config, config.published_model)
    return standing, repr((experiment_name(config), config.tracking.alias, standing))


def _is_behind(context: Context) -> bool:
    with context.store.read() as connection:
        if unlogged_runs(connection, context.name):
            return True
        standing, pointer = alias_due(connection, context.config)
        return standing is not None and pointer != alias_pointer(connection, context.name)


def log_pending(context: Context) -> None:
    """Log the target's pending runs and move its alias. A failure only warns, and is made good."""
    if not context.config.tracking.enabled:
        return
    try:
        follow_move(context.root)
        problems = (
            _logging_process.deliver(context.root, context.name) if _is_behind(context) else []
        )
    except sqlite3.Error as error:
        problems = [f"its local store: {error}"]
    if problems:
        count = len(pending(context))
        lack = f"lacks {count} run(s)" if count else "has its alias on another nowcast"
        _log.warning(
            "The results are stored, but MLflow %s, which a later run will put right: %s",
            *(lack, problems[0]),
        )
