"""What `run` does in the seconds that it would else spend waiting for Prefect's server."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path

from sglmidas._context import Context
from sglmidas._errors import SglmidasError
from sglmidas.flows._done_today import is_validated
from sglmidas.nowcasting._fitting import prepare_solver
from sglmidas.quality._gate import start_engine
from sglmidas.report._published import latest_published


def get_ready(root: Path) -> None:
    """If validation is due, and so the report, load what the two need.

    No result is made or stored. A fault is left for the flow to meet, and so to put on record.
    """
    with suppress(SglmidasError, OSError):
        context = Context.load(root)
        if is_validated(context):
            return
        start_engine()
        import_module("sglmidas.report._page")
        with context.store.read() as connection:
            published = latest_published(connection, context.config)
        prepare_solver([published.plan(published.as_of)])
