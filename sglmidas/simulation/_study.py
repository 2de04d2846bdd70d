"""The paper's Monte Carlo study: plan the work that is missing, run it, and tabulate."""

import os
from collections.abc import Callable, Collection, Sequence
from numbers import Integral
from pathlib import Path

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from sglmidas._errors import ConfigError
from sglmidas._util._cache import Cache
from sglmidas._util._files import replacing
from sglmidas._util._parallel import Mapper, on_threads
from sglmidas.simulation import _methods
from sglmidas.simulation._jobs import Experiment, Job, experiments, outcomes_from, run_job
from sglmidas.simulation._scenarios import SCENARIOS
from sglmidas.simulation._summary import StudyResult, summarise

CHUNK = 50  # replications in a job
MIN_SIZE = 20  # leaves four quarters in each fold


def run_study(
    out: Path,
    *,
    scenarios: Sequence[str] | None = None,
    sizes: Sequence[int] = (50, 100, 200),
    replications: int = 500,
    seed: int = 0,
    mapper: Mapper | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Compare six mixed-frequency regressions on simulated data; see docs/monte-carlo.md.

    A replication depends on the seed and its own number alone, so neither the workers nor an
    interruption changes the result.

    Parameters
    ----------
    out
        The folder for the tables, `simulated_*.csv`, and for finished work, which any later study
        with the same settings reuses.
    scenarios
        Names in `SCENARIOS`; all ten by default.
    sizes
        The numbers of quarters T to train on.
    mapper
        Runs the jobs; by default on a thread for each core.
    progress
        Called with the replications done and their total, summed over the experiments: once at
        the start, counting those reused, and then after each job.
    """
    names = _scenario_names(scenarios)
    if isinstance(sizes, str) or not isinstance(sizes, Collection) or not len(sizes):
        raise ConfigError(f"sizes must be a list of at least one sample size, not {sizes!r}")
    sizes = sorted({_integer("size", size, MIN_SIZE) for size in sizes})
    replications, seed = _integer("replications", replications, 1), _integer("seed", seed, 0)
    out = _writable_folder(out)

    plan = [
        (name, experiment)
        for name in names
        for size in sizes
        for experiment in experiments(SCENARIOS[name], size, seed)
    ]
    distinct = dict.fromkeys(experiment for _, experiment in plan)
    cache, firsts = Cache(out / ".cache"), range(0, replications, CHUNK)
    # The outcomes of each chunk, as far as they are done and wanted.
    held = {
        (each, first): outcomes_from(cache.get(_key(each, first)), each)[: replications - first]
        for each in distinct
        for first in firsts
    }
    jobs = [
        Job(each, missing)
        for (each, first), done in held.items()
        if (missing := range(first + len(done), min(first + CHUNK, replications)))
    ]

    def report() -> None:
        if progress is not None:
            progress(sum(map(len, held.values())), replications * len(distinct))

    report()
    with threadpool_limits(1):  # the matrices are small, and the jobs already fill the cores
        for job, outcomes in (mapper or on_threads())(run_job, jobs) if jobs else ():
            chunk = job.experiment, job.replications.start // CHUNK * CHUNK
            held[chunk] = np.concatenate([held[chunk], outcomes])
            cache.put(_key(*chunk), held[chunk].tobytes())
            report()

    cells = {}
    for name, experiment in plan:
        outcomes = np.concatenate([held[experiment, first] for first in firsts])
        for column, method in enumerate(experiment.methods):
            cells[name, experiment.size, method] = outcomes[:, :, column]
    result = summarise(cells)
    for table, frame in vars(result).items():
        with replacing(out / f"simulated_{table}.csv") as file:
            frame.with_columns(data=pl.lit("simulated"), seed=pl.lit(str(seed))).write_csv(file)
    return result


def _key(experiment: Experiment, first: int) -> object:
    return experiment, first, CHUNK, _methods.L1_RATIOS, _methods.TUNING


def _scenario_names(scenarios: Sequence[str] | None) -> list[str]:
    if scenarios is None:
        return list(SCENARIOS)
    choices = f"choose from {', '.join(SCENARIOS)}"
    if isinstance(scenarios, str) or not scenarios:
        raise ConfigError(f"scenarios must be a list of at least one name; {choices}")
    for name in scenarios:
        if name not in SCENARIOS:
            raise ConfigError(f"unknown scenario {name!r}; {choices}")
    return [name for name in SCENARIOS if name in scenarios]


def _integer(name: str, value: object, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ConfigError(f"{name} must be an integer of at least {minimum}, not {value!r}")
    return int(value)


def _writable_folder(out: Path) -> Path:
    out = Path(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigError(f"cannot keep the study in {out}: {error.strerror}") from None
    if not os.access(out, os.W_OK):
        raise ConfigError(f"cannot keep the study in {out}: it is read-only")
    return out
