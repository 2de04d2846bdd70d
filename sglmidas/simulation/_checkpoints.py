"""Finished replications on disk, so that a stopped study resumes."""

import hashlib
import re
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from sglmidas import __version__
from sglmidas._util._files import replacing
from sglmidas.simulation import _methods
from sglmidas.simulation._jobs import Experiment, Job

_REVISION = 1  # raise it with any change of code that changes a replication's outcome


def save(out: Path, job: Job, outcomes: NDArray[np.void]) -> None:
    """Keep a finished job's outcomes in the study's folder `out`, whole or not at all."""
    folder = _folder(out, job.experiment)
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
