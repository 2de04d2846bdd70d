"""The distribution of a nowcast's outcome: a Student t with five degrees of freedom.

Macroeconomic errors have heavier tails than a normal, and a few dozen of them cannot tell how
heavy. Five is the fewest whole degrees of freedom with a finite kurtosis.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

_FREEDOM = 5.0
_FITTING_FREEDOM = 2.0
_QUANTILES = 1000


@dataclass(frozen=True)
class Predictive:
    """The outcome of a nowcast `mean`, whose error has the standard deviation `sd`.

    An outcome that would lie beyond the `floor` or the `cap` lies on it.
    """

    mean: float
    sd: float
    floor: float = -np.inf
    cap: float = np.inf

    @property
    def _scale(self) -> float:
        return max(self.sd * float(np.sqrt((_FREEDOM - 2) / _FREEDOM)), 1e-100)

    def interval(self, coverage: float) -> tuple[float, float]:
        half = self._scale * float(special.stdtrit(_FREEDOM, 0.5 + coverage / 2))
        low, high = np.clip([self.mean - half, self.mean + half], self.floor, self.cap).tolist()
        return low, high

    def probability_below(self, value: float) -> float:
        if not self.floor < value <= self.cap:
            return float(value > self.cap)
        return float(special.stdtr(_FREEDOM, (value - self.mean) / self._scale))

    def crps(self, outcome: float) -> float:
        """The continuous ranked probability score, E|X - outcome| - E|X - X'| / 2."""
        if np.isfinite([self.floor, self.cap]).any():  # twice the mean loss of the quantiles
            levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
            quantiles = self.mean + self._scale * special.stdtrit(_FREEDOM, levels)
            above = quantiles.clip(self.floor, self.cap) - outcome
            return float(2 * np.mean(((above > 0) - levels) * above))
        n, z = _FREEDOM, (outcome - self.mean) / self._scale
        beta = special.beta(0.5, n / 2)
        density = (1 + z * z / n) ** (-(n + 1) / 2) / (np.sqrt(n) * beta)
        distance = z * (2 * special.stdtr(n, z) - 1) + 2 * density * (n + z * z) / (n - 1)
        spread = 2 * np.sqrt(n) * special.beta(0.5, n - 0.5) / ((n - 1) * beta**2)
        return float(self._scale * (distance - spread))


@dataclass(frozen=True)
class Chance:
    """The outcome of a nowcast of a target that is 1 with the probability `mean`, and else 0."""

    mean: float

    def interval(self, coverage: float) -> tuple[float, float]:
        tail = (1 - coverage) / 2
        return float(self.mean > 1 - tail), float(self.mean >= tail)

    def probability_below(self, value: float) -> float:
        return 0.0 if value <= 0 else 1 - self.mean if value <= 1 else 1.0

    def crps(self, outcome: float) -> float:
        """For such an outcome it is the Brier score."""
        return (self.mean - outcome) ** 2


def fitted_deviation(errors: np.ndarray) -> float:
    """The `sd` of a `Predictive` whose 68% interval suits (n,) past errors.

    Their size is that of the likeliest Student t with very heavy tails, so that a few shocks
    among them do not widen the intervals of the calm years that follow.
    """
    squares, n = np.square(errors), _FITTING_FREEDOM
    scale = float(np.mean(squares))
    for _ in range(30):  # expectation and maximisation
        scale = float(np.mean((n + 1) * squares / (n + squares / max(scale, 1e-200))))
    return float(np.sqrt(scale) * special.stdtrit(n, 0.84) / Predictive(0, 1).interval(0.68)[1])
