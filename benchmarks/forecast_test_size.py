"""How often the forecast tests reject a true null at T = 62, on simulated forecast errors.

python benchmarks/forecast_test_size.py [REPLICATIONS]
"""

import sys

import numpy as np
from numpy.typing import NDArray

from sglmidas import diebold_mariano, multi_horizon_spa

PERIODS, HORIZONS, BURN_IN = 62, 3, 30
DESIGNS = {
    "Normal": {},
    "Student t(5)": {"degrees_of_freedom": 5},
    "AR(1), 0.3": {"persistence": 0.3},
    "AR(1), 0.6": {"persistence": 0.6},
}


def forecast_errors(
    rng: np.random.Generator, degrees_of_freedom: int | None = None, persistence: float = 0.0
) -> NDArray[np.float64]:
    """(2, T, H) errors of two equally good models, correlated across models and horizons."""
    shape = (3, PERIODS + BURN_IN, HORIZONS + 1)
    shocks = (
        rng.standard_t(degrees_of_freedom, shape) if degrees_of_freedom else rng.normal(size=shape)
    )
    for t in range(1, shape[1]):
        shocks[:, t] += persistence * shocks[:, t - 1]
    by_horizon = shocks[:, BURN_IN:, 1:] + shocks[:, BURN_IN:, :1]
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


def main(replications: int) -> None:
    print("| Simulated errors | DM 5% | aSPA 5% | uSPA 5% | DM 10% | aSPA 10% | uSPA 10% |")
    print("|---" * 7 + "|")
    for design in DESIGNS:
        p = pvalues(design, replications)
        rates = [*np.mean(p < 0.05, axis=0), *np.mean(p < 0.10, axis=0)]
        print(f"| {design} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
