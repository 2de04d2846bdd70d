"""Say which code is running, so that results of other code are never taken for its own."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from sglmidas._util._resources import resource

#: The libraries whose releases can change a number.
_LIBRARIES = ("holidays", "numba", "numpy", "scikit-learn", "scipy", "statsmodels")


@cache
def code_checksum() -> str:
    """Of the package's code, templates, queries and suites, and of its libraries' versions."""
    package = Path(__file__).resolve().parents[1]
    files = [*package.rglob("*.py"), *package.rglob("*.html"), *package.rglob("*.css")]
    files += [*resource("sql").rglob("*.sql"), *resource("expectations").glob("*.json")]
    digests = sorted(files_checksum([path]) for path in files)  # wherever it is installed
    text = repr((digests, [version(name) for name in _LIBRARIES]))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def files_checksum(paths: Iterable[Path]) -> str:
    """Of the names and the contents of those paths that are files."""
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, paths)):
        with path.open("rb") as file:
            digest.update(ascii(path.name).encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
