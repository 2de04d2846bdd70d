"""The Monte Carlo study's data: a quarterly target driven by monthly covariates.

    y_t = 0.3 y_{t−1} + 0.01 y_{t−2} + Σ_k (1/12) Σ_j ω_k(s_j) x_{k, 3t−j} + u_t,   j = 0, …, 11

The weights ω_k of the first three covariates are Beta densities. The other covariates are noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import beta

from sglmidas._util._arrays import Floats

MONTHS = 3  # in a quarter
N_LAGS = 12
BURN_IN = 200  # quarters, after which the starting values are lost in rounding
AUTOREGRESSION = (0.3, 0.01)
WEIGHT_SHAPES = {"Beta(1,3)": (1, 3), "Beta(2,3)": (2, 3), "Beta(2,2)": (2, 2)}

# The paper's formula stops the grid at 11/12, but its tables fit a grid with both end points.
_GRID = np.linspace(0, 1, N_LAGS)
#: (lag, covariate), the latest month first.
TRUE_WEIGHTS = np.column_stack(
    [_GRID ** (a - 1) * (1 - _GRID) ** (b - 1) / beta(a, b) for a, b in WEIGHT_SHAPES.values()]
)


@dataclass(frozen=True)
class Process:
    """The covariates follow x_h = Φ x_{h−1} + ε_h. The defaults are the paper's baseline."""

    n_covariates: int = 10
    persistence: float | None = 0.2  # Φ = persistence · I; None is the paper's block VAR
    degrees_of_freedom: int | None = None  # of Student t shocks ε; None is standard normal
    noise_variance: float = 1.0  # of u

    @property
    def transition(self) -> Floats:
        """Φ, which is symmetric."""
        if self.persistence is not None:
            return self.persistence * np.eye(self.n_covariates)
        block = np.arange(self.n_covariates) // 5
        return (block[:, None] == block) * np.where(block == 0, 0.15, 0.075)

    @property
    def shock_variance(self) -> float:
        df = self.degrees_of_freedom
        return 1.0 if df is None else df / (df - 2)

    @property
    def coefficients(self) -> Floats:
        """(lag, covariate): the effect of each month on the target."""
        table = np.zeros((N_LAGS, self.n_covariates))
        table[:, : len(WEIGHT_SHAPES)] = TRUE_WEIGHTS / N_LAGS
        return table


@dataclass(frozen=True)
class Sample:
    """The burn-in, T quarters to train on, and the expected values of the quarter after them."""

    process: Process
    size: int
    y: Floats  # (quarter,)
    x: Floats  # (month, covariate)

    def target(self, lag: int = 0) -> Floats:
        """(T + 1,) values of the target, `lag` quarters back."""
        return self.y[BURN_IN - lag : len(self.y) - lag]

    def covariates(self, n_lags: int, unseen: int) -> Floats:
        """(T + 1, lag, covariate) values, going back from `unseen` months before quarter end."""
        last_months = MONTHS * np.arange(BURN_IN, len(self.y)) + MONTHS - 1
        return self.x[last_months[:, None] - unseen - np.arange(n_lags)]

    def expected_squared_error(self, prediction: float, coefficients: Floats, unseen: int) -> float:
        """The mean squared error of a linear rule in quarter T + 1, given quarters 1 to T.

        The rule has `coefficients` on `covariates(n_lags, unseen)` and gives `prediction` on their
        last row. Its error is linear in that quarter's shocks, so they integrate out exactly. The
        average over samples is that of drawn squared errors, with much less simulation noise.
        """
        process, transition = self.process, self.process.transition
        missed = process.coefficients[:MONTHS]
        missed[unseen:] -= coefficients[: MONTHS - unseen]
        variance = process.noise_variance
        response = np.zeros(process.n_covariates)
        for month in missed:  # a shock acts in its own month and, through Φ, in the later ones
            response = month + response @ transition
            variance += process.shock_variance * response @ response
        return float((self.y[-1] - prediction) ** 2 + variance)


def draw_sample(process: Process, size: int, seed: int, replication: int) -> Sample:
    """Draw one replication, from a random stream that is its own."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(size, replication)))
    quarters, df = BURN_IN + size, process.degrees_of_freedom
    noise = rng.normal(scale=np.sqrt(process.noise_variance), size=quarters)
    shape = (MONTHS * quarters, process.n_covariates)
    shocks = rng.standard_normal(shape) if df is None else rng.standard_t(df, shape)
    # With no shocks in the last quarter, its values are their expectations given the past.
    y, x = propagate(process, np.pad(noise, (0, 1)), np.pad(shocks, ((0, MONTHS), (0, 0))))
    return Sample(process, size, y, x)


def propagate(process: Process, noise: Floats, shocks: Floats) -> tuple[Floats, Floats]:
    """The target and the covariates that quarterly `noise` and monthly `shocks` give rise to."""
    if process.persistence is not None:
        x = lfilter([1], [1, -process.persistence], shocks, axis=0)
    else:  # in the eigenvectors of Φ, the VAR is a set of separate autoregressions
        roots, basis = np.linalg.eigh(process.transition)
        rotated = zip(roots, (shocks @ basis).T, strict=True)
        x = np.column_stack([lfilter([1], [1, -root], shock) for root, shock in rotated]) @ basis.T
    signal = sum(np.convolve(x[:, k], w / N_LAGS) for k, w in enumerate(TRUE_WEIGHTS.T))
    at_quarter_end = np.asarray(signal)[MONTHS - 1 : len(x) : MONTHS]
    return lfilter([1], [1, *np.negative(AUTOREGRESSION)], at_quarter_end + noise), x
