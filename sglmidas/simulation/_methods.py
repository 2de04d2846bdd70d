"""The study's six methods, fitted to one sample at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.estimators._dictionaries import dictionary
from sglmidas.estimators._tuning import tune
from sglmidas.simulation._process import N_LAGS, TRUE_WEIGHTS, Sample

AGGREGATED = ("FLOW", "STOCK", "MIDDLE")
PENALISED = ("LASSO-U", "LASSO-M", "SGL-M")
TARGET_LAGS = 5

#: How many of the months that drive the target a regression cannot see. The paper does not define
#: its two exercises; this is the reading that its FLOW and STOCK rows fit.
UNSEEN_MONTHS = {"forecast": 0, "nowcast": 1}

#: The paper states the folds, but neither its grids nor its scaling.
L1_RATIOS = (0.0, 0.25, 0.5, 0.75, 1.0)
TUNING: dict[str, Any] = {
    "n_lambdas": 30,
    "lambda_min_ratio": 1e-2,
    "method": "blocked",
    "folds": 5,
    "standardize": True,
    "tol": 1e-6,
}

#: What is kept of one fit. `weights` has the shape and the scale of `TRUE_WEIGHTS`.
OUTCOME = np.dtype(
    [
        ("squared_error", np.float64),
        ("weights", np.float64, TRUE_WEIGHTS.shape),
        ("certified", np.bool_),
        ("at_edge", np.bool_),
    ]
)


def lag_basis(method: str, n_lags: int, degree: int | None) -> Floats:
    """(lag, column): how a method turns the months of one covariate into regressors."""
    match method:
        case "FLOW":
            return np.full((n_lags, 1), 1 / n_lags)
        case "STOCK":
            return np.eye(n_lags)[:, [0]]
        case "MIDDLE":
            return np.eye(n_lags)[:, [(n_lags - 1) // 2]]
        case "LASSO-U":
            return np.eye(n_lags)
    assert degree is not None
    return dictionary("legendre", n_lags, degree=degree, endpoint=True)


@dataclass(frozen=True)
class Regression:
    """The target on its own lags and on every covariate's months, combined through `basis`."""

    method: str
    basis: Floats
    unseen: int

    def design(self, sample: Sample) -> Floats:
        """(T + 1, p): the target's lags, then the columns of one covariate after another."""
        months = sample.covariates(len(self.basis), self.unseen).transpose(0, 2, 1)
        own_lags = [sample.target(lag) for lag in range(1, TARGET_LAGS + 1)]
        return np.column_stack([*own_lags, (months @ self.basis).reshape(len(months), -1)])

    def evaluate(self, sample: Sample) -> tuple[float, Floats, bool, bool]:
        """Fit on T quarters and score on the next. The result is a row of `OUTCOME`."""
        design, y = self.design(sample), sample.target()[:-1]
        X, n_covariates = design[:-1], sample.process.n_covariates
        weights = np.zeros_like(TRUE_WEIGHTS)
        if self.method in PENALISED:
            sizes = [1] * TARGET_LAGS + [self.basis.shape[1]] * n_covariates
            groups = np.repeat(np.arange(len(sizes)), sizes)
            l1_ratios = L1_RATIOS if self.method == "SGL-M" else (1.0,)
            fit = tune(X, y, groups, l1_ratios=l1_ratios, **TUNING)
            intercept, coef = fit.intercept, fit.coef
            certified, at_edge = bool(fit.certified), bool(fit.at_edge)
        elif X.shape[1] + 1 < len(y):
            centre = X.mean(axis=0)
            coef = np.linalg.lstsq(X - centre, y)[0]
            intercept, certified, at_edge = y.mean() - centre @ coef, True, False
        else:  # least squares is not identified, and the cell stays blank
            return np.nan, weights, True, False

        by_month = self.basis @ coef[TARGET_LAGS:].reshape(n_covariates, -1).T
        prediction = intercept + design[-1] @ coef
        seen = by_month[: N_LAGS - self.unseen, : weights.shape[1]]
        weights[self.unseen : self.unseen + len(seen)] = N_LAGS * seen
        squared_error = sample.expected_squared_error(prediction, by_month, self.unseen)
        return squared_error, weights, certified, at_edge
