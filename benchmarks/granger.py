"""Size and power of `granger_test`, by simulation.

    python benchmarks/granger.py

The predictors are AR(1) with coefficient 0.6 and shocks correlated 0.5^|i − j|. Each enters as a
group of three lags. The target loads on predictors 1, 3 and 5, and has AR(1) errors with
coefficient 0.4. Predictor 2, whose neighbours both matter, is tested.
"""

import argparse

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from sglmidas import granger_test

LAG_SHAPE = np.array([1.0, 0.5, 0.25])
BURN_IN = 50
TESTED = 1
DESIGNS = ((100, 10), (100, 50), (250, 10), (250, 50), (1000, 10))  # rows, predictors
EFFECTS = (0.0, 0.1, 0.2, 0.4)


def simulate(
    rng: np.random.Generator, n: int, n_series: int, effect: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and groups, where the tested predictor's first lag has the coefficient `effect`."""
    mixing = np.linalg.cholesky(toeplitz(0.5 ** np.arange(n_series)))
    series = lfilter([0.8], [1, -0.6], rng.normal(size=(BURN_IN + n, n_series)) @ mixing.T, axis=0)
    lags = [series[BURN_IN - lag : -lag] for lag in range(1, len(LAG_SHAPE) + 1)]
    X = np.stack(lags, axis=2).reshape(n, -1)
    loadings = np.zeros(n_series)
    loadings[[0, 2, 4]], loadings[TESTED] = 0.5, effect
    errors = lfilter([np.sqrt(1 - 0.4**2)], [1, -0.4], rng.normal(size=BURN_IN + n))[BURN_IN:]
    y = X @ np.kron(loadings, LAG_SHAPE) + errors
    return X, y, np.repeat(np.arange(n_series), len(LAG_SHAPE))


def rejection_rate(n: int, n_series: int, effect: float, replications: int) -> float:
    rng = np.random.default_rng([n, n_series])
    samples = (simulate(rng, n, n_series, effect) for _ in range(replications))
    return float(np.mean([granger_test(*sample, TESTED).pvalue < 0.05 for sample in samples]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--replications", type=int, default=1000, help="for size; power uses a quarter as many"
    )
    replications = parser.parse_args().replications
    print("| T | p | Size |", " | ".join(f"Power at {e}" for e in EFFECTS[1:]), "|")
    print("|--:" * (2 + len(EFFECTS)) + "|")
    for n, n_series in DESIGNS:
        counts = [replications if effect == 0 else -(-replications // 4) for effect in EFFECTS]
        rates = [rejection_rate(n, n_series, e, r) for e, r in zip(EFFECTS, counts, strict=True)]
        cells = " | ".join(f"{rate:.1%}" for rate in rates)
        print(f"| {n} | {n_series * len(LAG_SHAPE)} | {cells} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
