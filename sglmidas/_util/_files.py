"""Write files whole or not at all."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: Windows' "access is denied" and "being used by another process". A virus scanner causes them
#: for a moment after each write.
_BUSY = (5, 32)
_WAITS_WHILE_BUSY = (0.05, 0.2, 0.5, 1.0, 2.0)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}.part{path.suffix}")
    try:
        yield scratch
        publish(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def publish(scratch: Path, path: Path) -> None:
    """Rename `scratch` to `path`, in such a way that a power cut leaves one file or the other."""
    with scratch.open("rb+") as handle:
        os.fsync(handle.fileno())
    _rename(scratch, path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _rename(scratch: Path, path: Path) -> None:
    for seconds in _WAITS_WHILE_BUSY:
        try:
            scratch.replace(path)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _BUSY:
                raise
        time.sleep(seconds)
    scratch.replace(path)
