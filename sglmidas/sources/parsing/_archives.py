"""Compressed files and archives, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from sglmidas._errors import SourceError
from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._sheets import ZIP_FAULTS, holds_workbook

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"BZh": bz2.open,
}
_FAULTS = (*ZIP_FAULTS, lzma.LZMAError, tarfile.TarError)


@contextmanager
def _unpacking(origin: str) -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        raise SourceError(
            f"{origin}: cannot be unpacked; it may be damaged or cut off ({error})."
        ) from None


def _stream(content: bytes) -> IO[bytes] | None:
    opener = next((o for magic, o in _OPENERS.items() if content.startswith(magic)), None)
    return opener(io.BytesIO(content)) if opener else None


def decompress(content: bytes, name: str, origin: str) -> tuple[bytes, str]:
    """The content and name of the file inside gzip, xz or bzip2, or else the same again."""
    stream = _stream(content)
    if stream is None:
        return content, name
    with _unpacking(origin), stream:
        inner = io.BytesIO()
        while chunk := stream.read(_limits.MIB):
            inner.write(chunk)
            _limits.check_bytes(origin, "the unpacked file", inner.tell(), _limits.FILE_BYTES)
    return inner.getvalue(), re.sub(r"(?i)\.(gz|xz|bz2)$", "", name)


def is_archive(content: bytes, origin: str) -> bool:
    """Whether this is a zip or tar archive, and not a workbook or one compressed file."""
    with _unpacking(origin):
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                return not holds_workbook(archive)
        with _stream(content) or io.BytesIO(content) as stream:
            return stream.read(262)[257:] == b"ustar"


def extract(
    content: bytes, origin: str, folder: Path, wanted: Callable[[str], bool]
) -> list[tuple[str, Path]]:
    """Write the wanted files into `folder`, and return their names and paths, sorted.

    Vintages must be read oldest first, which a compressed stream cannot offer. The files get
    numbers for names, so nothing in the archive decides where they land.
    """
    files = []
    total = 0
    with _unpacking(origin):
        for count, (name, size, opener) in enumerate(_members(content, origin), 1):
            total += size
            _check(origin, count, total, size)
            if opener is not None and wanted(name):
                path = folder / str(count)
                with opener() as source, path.open("wb") as target:
                    shutil.copyfileobj(source, target)  # no more than `size`, even if that lies
                files.append((name, path))
    return sorted(files)


def _check(origin: str, count: int, total: int, largest: int) -> None:
    _limits.check_count(origin, "files", count, _limits.ARCHIVE_FILES)
    _limits.check_bytes(origin, "an unpacked file", largest, _limits.FILE_BYTES)
    _limits.check_bytes(origin, "the unpacked archive", total, _limits.ARCHIVE_BYTES)


def _members(content: bytes, origin: str) -> Iterator[tuple[str, int, Callable[[], Any] | None]]:
    """Each entry's name and size, and how to open it if it is a file."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as zipped:
            entries = zipped.infolist()
            sizes = [entry.file_size for entry in entries]
            _check(origin, len(entries), sum(sizes), max(sizes, default=0))
            if any(entry.flag_bits & 1 for entry in entries):
                raise SourceError(f"{origin}: has a password. Unpack it first.")
            for entry in entries:
                opener = None if entry.is_dir() else partial(zipped.open, entry)
                yield entry.filename.replace("\\", "/"), entry.file_size, opener
        return
    stream = _stream(content) or io.BytesIO(content)
    with stream, tarfile.open(fileobj=stream, mode="r:") as tar:
        for member in tar:
            reader = partial(tar.extractfile, member) if member.isfile() else None
            yield member.name.removeprefix("./"), member.size, reader
        # tarfile takes a cut between two files for the end, and leaves the checksum unread.
        stream.seek(tar.offset)
        if stream.read(_limits.MIB)[:512] != bytes(512):
            raise EOFError("no end-of-archive mark")
