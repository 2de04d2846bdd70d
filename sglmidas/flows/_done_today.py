"""Lets `run` pass over a stage that has succeeded today on the very same inputs.

The store itself knows which nowcasts and backtests it holds. The stages here leave no such record,
and both read the date. Their notes lie in `.done/`, which may be deleted at any time.
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from sglmidas import _calendar
from sglmidas._context import Context
from sglmidas._util._files import replacing
from sglmidas._util._resources import resource


def validation_once(context: Context, validate: Callable[[], str]) -> str:
    """What `validate` says, or what it said of the same data and suites."""
    with context.store.read() as connection:
        data = [
            connection.frame(f"SELECT count(*), sum(hash(t))::VARCHAR FROM {table} t").row(0)
            for table in ("vintages", "series", "ingestions")
        ]
    suites = _checksum((context.root / "expectations").glob("*"))
    return _once(context, "validation", [data, suites], validate)


def report_once(context: Context, write: Callable[[], Path]) -> Path:
    """The page that `write` makes, unless it stands as it was made from the same store."""
    page, store = context.root / "reports" / "nowcast.html", context.store.path
    held = _checksum([store, store.with_name(f"{store.name}.wal")])
    _once(context, "report", held, lambda: write().name, outputs=[page])
    return page


def _once(
    context: Context,
    stage: str,
    inputs: object,
    work: Callable[[], str],
    outputs: Iterable[Path] = (),
) -> str:
    note = context.root / ".done" / f"{stage}.json"
    read = (inputs, _calendar.today(), context.config.specification(), _program())
    key = hashlib.sha256(repr(read).encode()).hexdigest()
    with suppress(OSError, ValueError, KeyError, TypeError):
        done = json.loads(note.read_bytes())
        if (done["inputs"], done["outputs"]) == (key, _checksum(outputs)):
            return str(done["result"])
    result = work()
    done = {"inputs": key, "outputs": _checksum(outputs), "result": result}
    with replacing(note) as scratch:
        scratch.write_text(json.dumps(done), encoding="utf-8")
    return result


@cache
def _program() -> str:
    """A checksum of the package's code, templates, queries and suites."""
    folders = (Path(__file__).resolve().parents[1], resource("sql"), resource("expectations"))
    files = (path for folder in folders for path in folder.rglob("*"))
    return _checksum(path for path in files if "__pycache__" not in path.parts)


def _checksum(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, paths)):
        with path.open("rb") as file:
            digest.update(ascii(path.name).encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
