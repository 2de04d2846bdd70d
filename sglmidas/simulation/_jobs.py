"""The units of work of the Monte Carlo study. A job reads no file and writes none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sglmidas.simulation._methods import OUTCOME, UNSEEN_MONTHS, Regression, lag_basis
from sglmidas.simulation._process import Process, draw_sample
from sglmidas.simulation._scenarios import Scenario


@dataclass(frozen=True)
class Experiment:
    """Some methods on one kind of sample. Scenarios that have one in common share its results."""

    process: Process
    size: int
    seed: int
    methods: tuple[str, ...]
    n_lags: int
    degree: int | None


@dataclass(frozen=True)
class Job:
    """Some replications of one setting of the study: the unit that is run and saved."""

    experiment: Experiment
    replications: range


def experiments(scenario: Scenario, size: int, seed: int) -> list[Experiment]:
    """A scenario's methods, split into those that depend on its dictionary and the rest."""
    return [
        Experiment(scenario.process, size, seed, methods, scenario.n_lags, degree)
        for methods, degree in [
            (("FLOW", "STOCK", "MIDDLE", "LASSO-U"), None),
            (("LASSO-M", "SGL-M"), scenario.degree),
        ]
    ]


def outcomes_from(content: bytes | None, experiment: Experiment) -> NDArray[np.void]:
    """The array of `run_job` from its bytes. Without any it has no replications."""
    shape = -1, len(UNSEEN_MONTHS), len(experiment.methods)
    return np.frombuffer(content or b"", OUTCOME).reshape(shape)


def run_job(job: Job) -> tuple[Job, NDArray[np.void]]:
    """Return the job with its (replication, exercise, method) array of `OUTCOME`."""
    spec = job.experiment
    bases = {method: lag_basis(method, spec.n_lags, spec.degree) for method in spec.methods}
    outcomes = np.zeros((len(job.replications), len(UNSEEN_MONTHS), len(bases)), dtype=OUTCOME)
    for row, replication in zip(outcomes, job.replications, strict=True):
        sample = draw_sample(spec.process, spec.size, spec.seed, replication)
        for i, unseen in enumerate(UNSEEN_MONTHS.values()):
            for j, (method, basis) in enumerate(bases.items()):
                row[i, j] = Regression(method, basis, unseen).evaluate(sample)
    return job, outcomes
