"""How often the forecast tests reject, on simulated forecast errors of 62 periods.

python benchmarks/forecast_test_size.py [REPLICATIONS]
"""

import sys
import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from sglmidas import DataWarning, clark_west, diebold_mariano, fluctuation_test, multi_horizon_spa

PERIODS, HORIZONS, BURN_IN = 62, 3, 30
DESIGNS = {
    "Normal": {},
    "Student t(5)": {"degrees_of_freedom": 5},
    "AR(1), 0.3": {"persistence": 0.3},
    "AR(1), 0.6": {"persistence": 0.6},
}
VOLATILE = "Eight periods three times as volatile"
FLUCTUATION_DESIGNS = DESIGNS | {
    "Overlapping, `horizon=2`": {"horizon": 2},
    "Overlapping, `horizon=4`": {"horizon": 4},
    VOLATILE: {"turmoil": 3.0},
}
WINDOWS = (0.1, 0.3, 0.5)
NESTED_DESIGNS = {
    "One added predictor": {},
    "Five added predictors": {"added": 5},
    "One, with Student t(5) errors": {"degrees_of_freedom": 5},
    "One, overlapping, `horizon=4`": {"horizon": 4},
}
FIRST_SAMPLE = 80  # periods before the first forecast of the nested models


def overlapping(shocks: NDArray[np.float64], horizon: int) -> NDArray[np.float64]:
    """The errors of forecasts so many periods ahead, for shocks in time order along axis 1."""
    return lfilter(0.8 ** np.arange(horizon), 1, shocks, axis=1)


def forecast_errors(
    rng: np.random.Generator,
    degrees_of_freedom: int | None = None,
    persistence: float = 0.0,
    horizon: int = 1,
    turmoil: float = 1.0,
) -> NDArray[np.float64]:
    """(2, T, H) errors of two equally good models, correlated across models and horizons."""
    shape = (3, PERIODS + BURN_IN, HORIZONS + 1)
    shocks = (
        rng.standard_t(degrees_of_freedom, shape) if degrees_of_freedom else rng.normal(size=shape)
    )
    for t in range(1, shape[1]):
        shocks[:, t] += persistence * shocks[:, t - 1]
    shocks = overlapping(shocks, horizon)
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
    options = {"horizon": FLUCTUATION_DESIGNS[design].get("horizon", 1), "null": null, "draws": 99}
    rows = []
    for seed in range(replications):
        a, b = forecast_errors(rng, **FLUCTUATION_DESIGNS[design])[:, :, 0]
        rows.append(
            [fluctuation_test(a, b, window=w, seed=seed, **options).pvalue for w in WINDOWS]
        )
    return np.mean(np.array(rows) <= 0.05, axis=0)


def nested_errors(
    rng: np.random.Generator,
    slope: float,
    added: int = 1,
    horizon: int = 1,
    degrees_of_freedom: int | None = None,
) -> list[NDArray[np.float64]]:
    """The (T,) errors of the mean, and of least squares on `added` predictors.

    Both are estimated again each period, on all outcomes known by then. The first predictor has
    the coefficient `slope`, and the others none. All series have unit variance, but for the slope.
    """
    n = FIRST_SAMPLE + PERIODS
    series = rng.normal(size=(1 + added, BURN_IN + n))
    if degrees_of_freedom:
        series[0] = rng.standard_t(degrees_of_freedom, BURN_IN + n)
    series = overlapping(series, horizon)[:, BURN_IN:]
    noise, *predictors = series / series.std(axis=1, keepdims=True)
    y, known = noise + slope * predictors[0], np.arange(FIRST_SAMPLE, n) - horizon
    errors = []
    for X in np.ones((n, 1)), np.column_stack([np.ones(n), *predictors]):
        gram = np.cumsum(X[:, :, None] * X[:, None], axis=0)[known]
        coef = np.linalg.solve(gram, np.cumsum(X * y[:, None], axis=0)[known, :, None])[..., 0]
        errors.append(y[FIRST_SAMPLE:] - np.vecdot(X[FIRST_SAMPLE:], coef))
    return errors


def nested_rejections(design: str, slope: float, replications: int) -> NDArray[np.float64]:
    """How often Clark-West, and DM made one-sided, find for the larger model at 5%."""
    rng, options = np.random.default_rng(0), NESTED_DESIGNS[design]
    rows = []
    for _ in range(replications):
        errors, horizon = nested_errors(rng, slope, **options), options.get("horizon", 1)
        dm = diebold_mariano(*errors, horizon=horizon)
        found = clark_west(*errors, horizon=horizon).pvalue < 0.05
        rows.append([found, dm.statistic > 0 and dm.pvalue / 2 < 0.05])
    return np.mean(rows, axis=0)


def print_head(names: list[str]) -> None:
    print("\n| Simulated errors | " + " | ".join(names) + " |\n" + "|---" * (1 + len(names)) + "|")


def print_row(design: str, rates: list[float]) -> None:
    print(f"| {design} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |")


def main(replications: int) -> None:
    warnings.simplefilter("ignore", DataWarning)  # a negative variance is part of what is measured
    print_head([f"{test} {level}%" for level in (5, 10) for test in ("DM", "aSPA", "uSPA")])
    for design in DESIGNS:
        p = pvalues(design, replications)
        print_row(design, [*np.mean(p < 0.05, axis=0), *np.mean(p < 0.10, axis=0)])

    slopes = (0, 0.2, 0.4)
    print_head([f"{test}, {slope}" for slope in slopes for test in ("CW", "DM")])
    for design in NESTED_DESIGNS:
        rates = [nested_rejections(design, slope, replications // 2) for slope in slopes]
        print_row(design, list(np.concatenate(rates)))

    nulls = ("signs", "normal")
    print_head([f"{null}, {window}" for null in nulls for window in WINDOWS])
    for design in FLUCTUATION_DESIGNS:
        sizes = [fluctuation_size(design, replications // 2, null) for null in nulls]
        print_row(design, list(np.concatenate(sizes)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
