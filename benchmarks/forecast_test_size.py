"""How often the forecast tests reject a true null at T = 62, on simulated forecast errors.

python benchmarks/forecast_test_size.py [REPLICATIONS]
"""

import sys
import warnings

import numpy as np
from numpy.typing import NDArray

from sglmidas import DataWarning, diebold_mariano, fluctuation_test, multi_horizon_spa

PERIODS, HORIZONS, BURN_IN = 62, 3, 30
DESIGNS = {
    "Normal": {},
    "Student t(5)": {"degrees_of_freedom": 5},
    "AR(1), 0.3": {"persistence": 0.3},
    "AR(1), 0.6": {"persistence": 0.6},
}
OVERLAPPING, VOLATILE = "Overlapping, `horizon=2`", "Eight periods three times as volatile"
FLUCTUATION_DESIGNS = DESIGNS | {OVERLAPPING: {"overlap": 0.8}, VOLATILE: {"turmoil": 3.0}}
WINDOWS = (0.1, 0.3, 0.5)


def forecast_errors(
    rng: np.random.Generator,
    degrees_of_freedom: int | None = None,
    persistence: float = 0.0,
    overlap: float = 0.0,
    turmoil: float = 1.0,
) -> NDArray[np.float64]:
    """(2, T, H) errors of two equally good models, correlated across models and horizons."""
    shape = (3, PERIODS + BURN_IN, HORIZONS + 1)
    shocks = (
        rng.standard_t(degrees_of_freedom, shape) if degrees_of_freedom else rng.normal(size=shape)
    )
    for t in range(1, shape[1]):
        shocks[:, t] += persistence * shocks[:, t - 1]
    shocks[:, 1:] += overlap * shocks[:, :-1]
    by_horizon = shocks[:, BURN_IN:, 1:] + shocks[:, BURN_IN:, :1]
    by_horizon[:, 24:32] *= turmoil
    return by_horizon[1:] + by_horizon[:1]


def pvalues(design: str, replications: int) -> NDArray[np.float64]:
    """(replications, 3) p-values of the DM, aSPA and uSPA tests."""
    rng = np.random.default_rng(0)
    rows = []
    for seed in range(replications):
        a, b = forecast_errors(rng, **DESIGNS[design])
        gains = a**2 - b**2
        rows.append(
            [
                diebold_mariano(a[:, 0], b[:, 0]).pvalue,
                multi_horizon_spa(gains, kind="average", seed=seed).pvalue,
                multi_horizon_spa(gains, kind="uniform", seed=seed).pvalue,
            ]
        )
    return np.array(rows)


def fluctuation_size(design: str, replications: int, null: str = "signs") -> NDArray[np.float64]:
    """For each of the WINDOWS, the share of replications in which the test rejects at 5%."""
    rng = np.random.default_rng(0)
    # Fewer draws cost power, but leave the size as it is.
    options = {"horizon": 2 if design == OVERLAPPING else 1, "null": null, "draws": 99}
    rows = []
    for seed in range(replications):
        a, b = forecast_errors(rng, **FLUCTUATION_DESIGNS[design])[:, :, 0]
        rows.append(
            [fluctuation_test(a, b, window=w, seed=seed, **options).pvalue for w in WINDOWS]
        )
    return np.mean(np.array(rows) <= 0.05, axis=0)


def print_row(design: str, rates: list[float]) -> None:
    print(f"| {design} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |")


def main(replications: int) -> None:
    print("| Simulated errors | DM 5% | aSPA 5% | uSPA 5% | DM 10% | aSPA 10% | uSPA 10% |")
    print("|---" * 7 + "|")
    for design in DESIGNS:
        p = pvalues(design, replications)
        print_row(design, [*np.mean(p < 0.05, axis=0), *np.mean(p < 0.10, axis=0)])
    print()
    fluctuation_table(replications // 2)


def fluctuation_table(replications: int) -> None:
    warnings.simplefilter("ignore", DataWarning)  # a negative variance is part of what is measured
    nulls = ("signs", "normal")
    names = [f"{null}, {window}" for null in nulls for window in WINDOWS]
    print("| Simulated errors | " + " | ".join(names) + " |")
    print("|---" * 7 + "|")
    for design in FLUCTUATION_DESIGNS:
        sizes = [fluctuation_size(design, replications, null) for null in nulls]
        print_row(design, list(np.concatenate(sizes)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
