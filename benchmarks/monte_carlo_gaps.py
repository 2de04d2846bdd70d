"""Try explanations of the gaps between the Monte Carlo study and the paper, on simulated data.

    python -m benchmarks.monte_carlo_gaps PAPER.tex DIR

Each part changes one thing in the study and prints the outcome beside the paper's figures. None of
these changes is part of the study itself.
"""

import sys
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.monte_carlo import SIZES, beside, paper_tables, print_table, side_by_side
from sglmidas.simulation._methods import (
    PENALISED,
    TARGET_LAGS,
    TUNING,
    UNSEEN_MONTHS,
    Regression,
    lag_basis,
)
from sglmidas.simulation._process import N_LAGS, Process, Sample, draw_sample
from sglmidas.simulation._scenarios import SCENARIOS, Scenario
from sglmidas.simulation._study import run_study
from sglmidas.simulation._summary import StudyResult

REPLICATIONS = 1000
CELL = ["scenario", "size"]


def other_tuning(folder: Path, accuracy: pl.DataFrame, weights: pl.DataFrame) -> None:
    with patch.dict(TUNING, one_se=True):
        cautious = run_study(
            folder, scenarios=["baseline", "persistent"], replications=REPLICATIONS
        )
    with patch.dict(TUNING, standardize=False):
        names = ["baseline", "persistent", "wide", "wide-persistent"]
        unscaled = run_study(folder, scenarios=names, sizes=[50, 100], replications=REPLICATIONS)
    for title, study in [("One-standard-error rule", cautious), ("Unscaled columns", unscaled)]:
        table = beside(study.accuracy, accuracy, "msfe").filter(pl.col("method").is_in(PENALISED))
        print_table(title, side_by_side(table, [*CELL, "exercise"], "method"))

    table = beside(cautious.weights, weights, "mise").filter(method="LASSO-M")
    print_table("LASSO-M's MISE, one-standard-error rule", side_by_side(table, CELL, "weight"))

    usual = run_study(folder, scenarios=["baseline", "persistent"], replications=REPLICATIONS)
    keys = [*CELL, "weight"]
    table = (
        forgotten_factor(usual)
        .join(forgotten_factor(cautious), on=keys, suffix="_one_se", maintain_order="left")
        .join(weights.filter(method="LASSO-U").select(*keys, "paper"), on=keys)
    )
    print_table("LASSO-U's weight errors, with and without the factor 12", table.sort(keys))


def forgotten_factor(study: StudyResult) -> pl.DataFrame:
    """LASSO-U's MISE if its coefficients, a twelfth of the weights, were taken for the weights."""
    keys, truth = [*CELL, "method", "weight"], pl.col("truth")
    moments = study.bands.group_by(keys).agg(
        zero=(truth**2).mean(), cross=(truth * pl.col("mean")).mean()
    )
    zero, cross = pl.col("zero"), pl.col("cross")
    square = pl.col("mise") - zero + 2 * cross
    return (
        study.weights.filter(method="LASSO-U")
        .join(moments, on=keys)
        .select(*CELL, "weight", "mise", forgotten=zero - 2 * cross / N_LAGS + square / N_LAGS**2)
    )


def stronger_signal(folder: Path, accuracy: pl.DataFrame) -> None:
    """Shocks of variance 2.5 with noise of variance 5 are a rescaling of 1 with 2."""
    with patch.dict(SCENARIOS, noisy=Scenario("", Process(noise_variance=2.0))):
        study = run_study(folder, scenarios=["noisy"], replications=REPLICATIONS)
    table = beside(study.accuracy.with_columns(pl.col("msfe", "msfe_se") * 2.5), accuracy, "msfe")
    print_table(
        "The noisy scenario, with shocks of variance 2.5",
        side_by_side(table, [*CELL, "exercise"], "method"),
    )


def lag_error(sample: Sample, fitted_on: int, applied_to: int, unseen: int) -> float:
    """Least squares on one lag of each covariate, with the coefficients applied to another."""
    bases = [lag_basis("LASSO-U", N_LAGS, None)[:, [lag]] for lag in (fitted_on, applied_to)]
    X, test = (Regression("MIDDLE", basis, unseen).design(sample) for basis in bases)
    fit = np.linalg.lstsq(np.column_stack([np.ones(sample.size), X[:-1]]), sample.target()[:-1])[0]
    by_month = bases[1] * fit[1 + TARGET_LAGS :]
    return sample.expected_squared_error(fit[0] + test[-1] @ fit[1:], by_month, unseen)


def middle_lag(accuracy: pl.DataFrame) -> None:
    rows = []
    for name, size in product(SCENARIOS, SIZES[1:]):
        if name.startswith("degree") or name in ("noisy", "half-lags"):
            continue
        process = SCENARIOS[name].process
        samples = [draw_sample(process, size, 0, number) for number in range(REPLICATIONS)]
        for exercise, unseen in UNSEEN_MONTHS.items():
            msfe = np.mean([lag_error(sample, 0, 5, unseen) for sample in samples])
            rows.append({"scenario": name, "size": size, "exercise": exercise, "ours": msfe})
    keys = [*CELL, "exercise"]
    table = pl.DataFrame(rows).join(accuracy.filter(method="MIDDLE"), on=keys)
    print_table(
        "MIDDLE, if the test quarter's middle month met STOCK's coefficients",
        table.select(*keys, "ours", "paper", gap=pl.col("ours") / pl.col("paper") - 1).sort(keys),
    )

    samples = [draw_sample(Process(), 200, 0, number) for number in range(REPLICATIONS)]
    errors = [np.mean([lag_error(s, lag, lag, 0) for s in samples]) for lag in range(N_LAGS)]
    print_table(
        "Baseline forecasts at T = 200 from each single lag",
        pl.DataFrame({"lag": range(N_LAGS), "msfe": errors}),
    )


def main(source: Path, folder: Path) -> None:
    accuracy, weights = paper_tables(source)
    other_tuning(folder, accuracy, weights)
    stronger_signal(folder, accuracy)
    middle_lag(accuracy)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
