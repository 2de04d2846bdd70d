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
from sglmidas.store._held import data_checksum


def validation_once(context: Context, validate: Callable[[], str]) -> str:
    """What `validate` says, or what it said of the same data and suites."""
    with context.store.read() as connection:
        data = data_checksum(connection)
    suites = _checksum((context.root / "expectations").glob("*"))
    return _Note(context, "validation", [data, suites]).once(validate)


def report_once(context: Context, write: Callable[[], Path]) -> Path:
    """The page that `write` makes, unless it stands as it was made from the same store."""
    page, store = context.root / "reports" / "nowcast.html", context.store.path
    held = _checksum([store, store.with_name(f"{store.name}.wal")])
    _Note(context, "report", held, outputs=[page]).once(lambda: write().name)
    return page


class _Note:
    """What a stage said, which holds while its inputs and its output files are unchanged."""

    def __init__(
        self, context: Context, stage: str, inputs: object, outputs: Iterable[Path] = ()
    ) -> None:
        self._path, self._outputs = context.root / ".done" / f"{stage}.json", outputs
        read = (inputs, _calendar.today(), context.config.specification(), _program())
        self._key = hashlib.sha256(repr(read).encode()).hexdigest()

    def result(self) -> str | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            done = json.loads(self._path.read_bytes())
            if (done["inputs"], done["outputs"]) == (self._key, _checksum(self._outputs)):
                return str(done["result"])
        return None

    def once(self, work: Callable[[], str]) -> str:
        if (result := self.result()) is None:
            result = work()
            done = {"inputs": self._key, "outputs": _checksum(self._outputs), "result": result}
            with replacing(self._path) as scratch:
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
