"""What the store notes of the targets: which there are, and how their last `run` ended."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from sglmidas.store._database import Connection


class Failure(NamedTuple):
    """Why a target's last `run` failed."""

    day: date
    message: str


def noted_targets(connection: Connection) -> dict[str, str]:
    """By name, the config of each target besides the main one, as last seen sound."""
    return dict(connection.rows("SELECT target_name, config FROM internal.targets"))


def note_targets(connection: Connection, configs: Mapping[str, str]) -> None:
    """Replace those."""
    connection.execute("DELETE FROM internal.targets")
    for row in configs.items():
        connection.execute("INSERT INTO internal.targets VALUES (?, ?)", *row)


def frequencies(connection: Connection) -> dict[str, str]:
    """Of each series held, as `Desk.dated` takes them."""
    return dict(connection.rows("SELECT series_id, frequency FROM series WHERE frequency NOT NULL"))


def failures(connection: Connection) -> dict[str, Failure]:
    """By the name of each target whose last `run` failed."""
    return {name: Failure(*rest) for name, *rest in connection.rows("FROM internal.failures")}


def note_failures(connection: Connection, failed: Mapping[str, Failure]) -> None:
    """Replace those."""
    connection.execute("DELETE FROM internal.failures")
    for name, failure in failed.items():
        connection.execute("INSERT INTO internal.failures VALUES (?, ?, ?)", name, *failure)
