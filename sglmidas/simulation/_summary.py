"""From the outcomes of replications to the Monte Carlo study's tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sglmidas._util._arrays import Floats
from sglmidas.simulation._methods import PENALISED, UNSEEN_MONTHS
from sglmidas.simulation._process import N_LAGS, TRUE_WEIGHTS, WEIGHT_SHAPES

Row = dict[str, Any]


@dataclass(frozen=True)
class StudyResult:
    """Tables of simulated results, whose rows begin with `scenario`, `size` and `method`.

    Attributes
    ----------
    accuracy
        By `exercise` (forecast or nowcast): the mean squared forecast error `msfe` and its
        simulation error `msfe_se`, both null where least squares has too few observations;
        `replications`; and how many of those had an `uncertified` fit or chose a penalty
        `at_edge` of the grid.
    weights
        By true `weight` function, for the forecast regressions: the mean integrated squared error
        `mise` and its simulation error `mise_se`.
    bands
        By `weight` and `lag`: the `truth`, and the `mean`, `median`, 5% (`lower`) and 95% (`upper`)
        quantiles of the estimates.
    """

    accuracy: pl.DataFrame
    weights: pl.DataFrame
    bands: pl.DataFrame


def summarise(cells: Mapping[tuple[str, int, str], NDArray[np.void]]) -> StudyResult:
    """Tabulate (replication, exercise) outcomes, keyed by scenario, size and method."""
    accuracy, weights, bands = [], [], []
    for (scenario, size, method), outcomes in cells.items():
        key = {"scenario": scenario, "size": size, "method": method}
        by_exercise = dict(zip(UNSEEN_MONTHS, outcomes.T, strict=True))
        for exercise, fits in by_exercise.items():
            accuracy.append(key | {"exercise": exercise} | _accuracy(fits))
        if method not in PENALISED:
            continue
        for k, weight in enumerate(WEIGHT_SHAPES):
            estimates, truth = by_exercise["forecast"]["weights"][:, :, k], TRUE_WEIGHTS[:, k]
            errors = np.mean((estimates - truth) ** 2, axis=1)
            weights.append(key | {"weight": weight} | _mean_and_error("mise", errors))
            bands += [key | {"weight": weight} | row for row in _band(estimates, truth)]
    return StudyResult(*(pl.DataFrame(rows).fill_nan(None) for rows in (accuracy, weights, bands)))


def _accuracy(fits: NDArray[np.void]) -> Row:
    return _mean_and_error("msfe", fits["squared_error"]) | {
        "replications": len(fits),
        "uncertified": int(np.sum(~fits["certified"])),
        "at_edge": int(np.sum(fits["at_edge"])),
    }


def _mean_and_error(name: str, values: Floats) -> Row:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return {name: float(values.mean()), f"{name}_se": float(error)}


def _band(estimates: Floats, truth: Floats) -> list[Row]:
    lower, median, upper = np.quantile(estimates, [0.05, 0.5, 0.95], axis=0)
    mean = estimates.mean(axis=0)
    columns = {"truth": truth, "mean": mean, "median": median, "lower": lower, "upper": upper}
    return [
        {"lag": lag} | {name: float(values[lag]) for name, values in columns.items()}
        for lag in range(N_LAGS)
    ]
