"""Finished replications on disk, so that a stopped study resumes."""

import hashlib
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from sglmidas import __version__
from sglmidas.simulation import _methods
from sglmidas.simulation._jobs import Experiment, Job

_REVISION = 1  # raise it with any change of code that changes a replication's outcome


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file that appears under its name whole or not at all."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def save(out: Path, job: Job, outcomes: NDArray[np.void]) -> None:
    folder = _folder(out, job.experiment)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / f"{job.replications.start}-{job.replications.stop}.npz") as file:
        np.savez(file, outcomes=outcomes)


def load(out: Path, experiment: Experiment, replications: int) -> dict[int, NDArray[np.void]]:
    """The saved outcomes of the first `replications`, by number. A damaged file counts as none."""
    found: dict[int, NDArray[np.void]] = {}
    for path in _folder(out, experiment).glob("*.npz"):
        name = re.fullmatch(r"(\d+)-(\d+)", path.stem)
        if name is None or int(name[1]) >= replications:
            continue
        try:
            with path.open("rb") as file:
                outcomes = np.load(file)["outcomes"]  # the archive's checksum is verified here
        except (BadZipFile, EOFError, KeyError, ValueError):
            continue
        found.update(zip(range(int(name[1]), replications), outcomes, strict=False))
    return found


def _folder(out: Path, experiment: Experiment) -> Path:
    """One folder for each combination of everything that an outcome depends on."""
    settings = (experiment, _methods.L1_RATIOS, _methods.TUNING, __version__, _REVISION)
    return out / "chunks" / hashlib.sha256(repr(settings).encode()).hexdigest()[:16]
