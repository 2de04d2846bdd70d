"""Lets `run` pass over a stage that has succeeded today on the very same inputs.

The store itself knows which nowcasts and backtests it holds. The stages here leave no such record,
and both read the date, so a note in the workspace's cache stands for each.
"""

from collections.abc import Callable
from pathlib import Path

from sglmidas import _calendar
from sglmidas._context import Context
from sglmidas._util._code import files_checksum
from sglmidas.store._runs import data_checksum, results_checksum


def validation_once(context: Context, validate: Callable[[], str]) -> str:
    """What `validate` says, or what it said of the same data and suites."""
    with context.store.read() as connection:
        data = data_checksum(connection)
    suites = files_checksum((context.root / "expectations").glob("*"))
    stated = repr((context.desk.specifications, context.config.facts))  # also of unread series
    key = _today(context, "validation", data, suites, stated)
    if (said := context.cache.get(key)) is None:
        context.cache.put(key, said := validate().encode())
    return said.decode()


def report_once(context: Context, write: Callable[[], Path]) -> Path:
    """The page that `write` makes, unless it stands as made from the same data and results."""
    with context.store.read() as connection:
        held = data_checksum(connection), results_checksum(connection, context.name)
    page, key = context.report_path, _today(context, "report", *held)
    if context.cache.get(key) != files_checksum([page]).encode():
        context.cache.put(key, files_checksum([write()]).encode())
    return page


def _today(context: Context, *inputs: str) -> object:
    return inputs, _calendar.today(), context.config.specification()
