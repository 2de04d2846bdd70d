"""Finished cells of a backtest in progress, kept so that a killed run can go on."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import filelock

from sglmidas._errors import StoreError
from sglmidas.nowcasting._cell import Estimate


@dataclass(frozen=True)
class Checkpoint:
    """The estimates that are already made, by their cell's key, and the file that keeps them."""

    finished: dict[str, Estimate]
    _file: IO[bytes]

    def add(self, estimate: Estimate) -> None:
        # The line break comes first, to close a line that a kill has torn.
        self._file.write(b"\n" + json.dumps(vars(estimate)).encode())


@contextmanager
def checkpoint(root: Path, request_key: str) -> Iterator[Checkpoint]:
    """The cells of exactly this request. Success clears them, and those of abandoned requests."""
    folder = root / ".checkpoints"
    path = folder / f"{request_key}.jsonl"
    try:
        folder.mkdir(exist_ok=True)
        with filelock.FileLock(path.with_suffix(".lock")), path.open("a+b", buffering=0) as file:
            finished = {}
            for line in path.read_bytes().splitlines():
                with suppress(ValueError):
                    estimate = Estimate.from_json(json.loads(line))
                    finished[estimate.key] = estimate
            yield Checkpoint(finished, file)
    except OSError as error:
        raise StoreError(f"{path}: the backtest's progress cannot be saved: {error}") from None
    for lock in folder.glob("*.lock"):
        with suppress(filelock.Timeout, OSError), filelock.FileLock(lock, timeout=0):
            lock.with_suffix(".jsonl").unlink(missing_ok=True)
            lock.unlink()
