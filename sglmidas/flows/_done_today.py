"""Lets `run` pass over a stage that has succeeded today on the very same inputs.

The store itself knows which nowcasts and backtests it holds. The stages here leave no such record,
and both read the date, so a note in the workspace's cache stands for each.
"""

from collections.abc import Callable
from pathlib import Path

from sglmidas import _calendar
from sglmidas._context import Context
from sglmidas._util._code import files_checksum
from sglmidas.store._runs import data_checksum


def validation_once(context: Context, validate: Callable[[], str]) -> str:
    """What `validate` says, or what it said of the same data and suites."""
    with context.store.read() as connection:
        data = data_checksum(connection)
    key = _today(
        context, "validation", data, files_checksum((context.root / "expectations").glob("*"))
    )
    if (said := context.cache.get(key)) is None:
        context.cache.put(key, said := validate().encode())
    return said.decode()


def report_once(context: Context, write: Callable[[], Path]) -> Path:
    """The page that `write` makes, unless it stands as it was made from the same store."""
    page, store = context.root / "reports" / "nowcast.html", context.store.path
    key = _today(context, "report", files_checksum([store, store.with_name(f"{store.name}.wal")]))
    if context.cache.get(key) != files_checksum([page]).encode():
        context.cache.put(key, files_checksum([write()]).encode())
    return page


def _today(context: Context, *inputs: str) -> object:
    return inputs, _calendar.today(), context.config.specification()
