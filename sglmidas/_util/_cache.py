"""A folder of finished work, which may be deleted, damaged or shared at any time.

Each entry is a file. It is named by all that its content depends on, this code included, and it
begins with a checksum. So an entry is either right or absent, and needs no lock.
"""

import hashlib
import os
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from sglmidas._util._code import code_checksum

#: Some twenty backtests of the paper's size. Beyond it, the least recently used entries go.
MOST_BYTES = 500_000_000
_DIGEST_BYTES = 32


class Cache:
    """Bytes by key, where a key is anything whose `repr` says it all."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: object) -> bytes | None:
        """What was put under the key, if it is still there and whole."""
        path = self._path(key)
        try:
            held = path.read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            path.touch()
        content = held[_DIGEST_BYTES:]
        return content if held[:_DIGEST_BYTES] == _digest(path, content) else None

    def put(self, key: object, content: bytes) -> None:
        """Keep something, if the disk allows. Work that cannot be kept is only done again."""
        path = self._path(key)
        scratch = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        with suppress(OSError):
            self.folder.mkdir(exist_ok=True)
            try:
                scratch.write_bytes(_digest(path, content) + content)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)

    def trim(self) -> None:
        """Bring the folder within `MOST_BYTES`."""
        with suppress(OSError):
            entries = [(entry.stat(), entry.path) for entry in os.scandir(self.folder)]
            total = 0
            for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
                total += status.st_size
                if total > MOST_BYTES:
                    Path(path).unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        name = hashlib.sha256(ascii((key, code_checksum(), _processor())).encode()).hexdigest()
        return self.folder / name[:40]


def _digest(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


@cache
def _processor() -> object:
    """Another kind of processor may round otherwise."""
    return np.show_config(mode="dicts").get("SIMD Extensions")
