"""Log to MLflow the stored runs that it does not have yet."""

import logging
import sqlite3

from sglmidas._context import Context
from sglmidas.tracking import _logging_process
from sglmidas.tracking._location import follow_move

_log = logging.getLogger(__name__)


def pending(context: Context) -> list[str]:
    """The ids of the nowcasts and backtests that have no row in `mlflow_runs`, oldest first."""
    return context.store.frame(
        "SELECT run_id FROM runs ANTI JOIN mlflow_runs USING (run_id)"
        " WHERE kind IN ('nowcast', 'backtest') ORDER BY created_at"
    )["run_id"].to_list()


def log_pending(context: Context) -> None:
    """Log every pending run. A failure only warns, and the next call tries again."""
    if not context.config.tracking.enabled:
        return
    try:
        follow_move(context.root)
        problems = _logging_process.deliver(context.root) if pending(context) else []
    except sqlite3.Error as error:
        problems = [f"its local store: {error}"]
    if problems:
        _log.warning(
            "The results are stored, but MLflow lacks %d run(s), which a later run will log: %s",
            *(len(pending(context)), problems[0]),
        )
