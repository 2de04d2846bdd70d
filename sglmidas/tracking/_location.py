"""Where a workspace's runs are logged: a tracking URI, or else its own folder ``mlflow``."""

import hashlib
import os
import re
import sqlite3
from contextlib import closing
from importlib.metadata import entry_points
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from sglmidas._config import Config
from sglmidas.settings._seat import MAIN

#: The columns in which MLflow's database holds the absolute address of a file.
_ADDRESSES = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_CATALOGUES = ("databricks", "databricks-uc", "uc")
#: Two parts of this length and a checksum fit in what `plain` keeps.
_LONGEST_NAME = 44
_HOME = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"


def chosen_uri(config: Config) -> str | None:
    """The tracking URI, or None where the workspace's own folder is used."""
    return config.tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or None


def lasting_fault(config: Config) -> str | None:
    """Why the tracking URI can never work, however long one waits. Free of secrets."""
    uri = chosen_uri(config)
    if uri is None or (cause := _fault(uri)) is None:
        return None
    name = "tracking.uri" if config.tracking.uri else "MLFLOW_TRACKING_URI"
    return (
        f"{name} can never work: {cause}. Give one like http://HOST:PORT or sqlite:///FILE, or "
        "remove it to log in the workspace"
    )


def _fault(uri: str) -> str | None:
    scheme = found[1].lower() if (found := re.match(r"(\w[\w+.-]+):(?!\d)", uri)) else ""
    if scheme in ("http", "https"):
        return _server_fault(uri)
    if scheme.partition("+")[0] in _DATABASES:
        return _database_fault(uri)
    plugins = entry_points(group="mlflow.tracking_store").names
    if {scheme, uri} & {*_CATALOGUES, *plugins}:
        return None
    if scheme not in ("", "file"):
        return "MLflow knows no such kind of address"
    if re.match(r"[^/\\]+:\d+(/|$)", uri):
        return "it lacks http:// or https://"
    if os.environ.get("MLFLOW_ALLOW_FILE_STORE", "").lower() in ("true", "1"):
        return None
    return "it names a folder, and MLflow takes only a server or a database"


def _server_fault(uri: str) -> str | None:
    try:
        parts = urlsplit(uri)
        valid = parts.hostname and parts.port != 0 and " " not in parts.hostname
    except ValueError:
        valid = False
    if not valid:
        return "its host or port is not valid (in a password, write / as %2F and # as %23)"
    return "MLflow takes no ? or # in it" if parts.query or parts.fragment else None


def _database_fault(uri: str) -> str | None:
    from sqlalchemy import exc, make_url

    try:
        make_url(uri).get_dialect().import_dbapi()
    except ImportError as error:
        return f"the database's driver {error.name} is not installed"
    except (exc.ArgumentError, ValueError):
        return "it is not a valid address of a database"
    return None


def experiment_name(config: Config) -> str:
    """The MLflow experiment that holds a target's runs. No two targets have the same."""
    base = config.tracking.experiment or plain(f"sglmidas-{config.target.series}")
    if (name := config.seat.name) == MAIN:
        return base
    if plain(name)[:_LONGEST_NAME] != name:
        name = f"{plain(name)[:_LONGEST_NAME]}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}"
    return f"{base[:_LONGEST_NAME]}--{name}"


def plain(name: str) -> str:
    """A name that MLflow takes for a metric or a model, and that can stand in a URI."""
    return re.sub(r"[^\w\-]", "_", name)[:100]


def database(root: Path) -> Path:
    """The SQLite file of the workspace's own MLflow store."""
    return root.resolve() / "mlflow" / "mlflow.db"


def artifact_root(root: Path) -> str:
    """The URI of the folder in which that store keeps files."""
    return (database(root).parent / "artifacts").as_uri()


def sqlite_uri(path: Path) -> str:
    """The tracking URI of an SQLite file, whatever characters its path has."""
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
