"""Where a workspace's runs are logged: a tracking URI, or else its own folder ``mlflow``."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, unquote

from sglmidas._config import Config

#: The columns in which MLflow's database holds the absolute address of a file.
_ADDRESSES = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
_HOME = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"


def chosen_uri(config: Config) -> str | None:
    return config.tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or None


def experiment_name(config: Config) -> str:
    return config.tracking.experiment or plain(f"sglmidas-{config.target.series}")


def plain(name: str) -> str:
    """A name that MLflow takes for a metric or a model, and that can stand in a URI."""
    return re.sub(r"[^\w\-]", "_", name)[:100]


def database(root: Path) -> Path:
    return root.resolve() / "mlflow" / "mlflow.db"


def artifact_root(root: Path) -> str:
    return (database(root).parent / "artifacts").as_uri()


def sqlite_uri(path: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=path.as_posix()).render_as_string()


def settle(path: Path, home: str) -> None:
    """Note in a new database where its artifacts lie, as the default experiment's folder."""
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(
            "UPDATE experiments SET artifact_location = ? WHERE experiment_id = 0", [f"{home}/0"]
        )


def follow_move(root: Path) -> None:
    """Point the database of a workspace that was moved or copied at the artifacts beside it."""
    if not database(root).exists():
        return
    new = f"{artifact_root(root)}/"
    with closing(sqlite3.connect(database(root), timeout=20)) as connection, connection:
        found = connection.execute(_HOME).fetchone()
        if found is None or (old := found[0].removesuffix("0")) == new:
            return
        for table, column in _ADDRESSES:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1)"
                f" WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old, "new": new},
            )


def without_secrets(text: str, uri: str) -> str:
    """`text` without the user, password and query of `uri`, in any of their spellings."""
    user, _, place = uri.split("://", 1)[-1].rpartition("@")
    query = place.partition("?")[2]
    text = text.replace(f"{user}@", "") if user else text
    # A token may stand alone in the user's place, and a password may hold a stray delimiter.
    password = user.partition(":")[2] or user
    pieces = [piece for piece in re.split(r"[/?#@&=]", f"{password}&{query}") if len(piece) > 3]
    for secret in filter(None, [password, query, *pieces]):
        for spelling in (secret, unquote(secret), quote(unquote(secret), safe="")):
            text = text.replace(spelling, "***")
    return text
