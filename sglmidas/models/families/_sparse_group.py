"""`type = "sglasso"`: the sparse-group LASSO of Babii, Ghysels and Striaukas."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sglmidas._util._arrays import Floats
from sglmidas.estimators._tuning import CRITERIA, probability, tune
from sglmidas.models._candidates import centred
from sglmidas.models._penalised import PenalisedModel
from sglmidas.models._protocol import Diagnostics
from sglmidas.models._regression import (
    LINEAR,
    Coefficients,
    Sample,
    tuning_note,
)
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import Share, Whole
from sglmidas.solver._separation import SeparationError


class SparseGroup(PenalisedModel, MatrixKeys):
    """A group is a predictor's columns, or those of its category. For a target of zeros and ones
    the regression is logistic."""

    method = "a sparse-group LASSO MIDAS regression"
    abilities = replace(LINEAR, selects_groups=True)
    needs_solver = True

    l1_ratios: Annotated[list[Share], Field(min_length=1)] = [0.0, 0.25, 0.5, 0.75, 1.0]
    n_lambdas: Annotated[int, Field(ge=2)] = 100
    lambda_min_ratio: Annotated[float, Field(gt=0, lt=1)] = 0.01
    group_weights: Literal["one", "sqrt_size"] = "one"
    tuning: Literal["blocked", "forward", "aic", "aicc", "bic"] = "blocked"  # type: ignore[assignment]
    one_se: bool = False
    near_best: Annotated[float, Field(ge=0)] | None = None
    common_factors: Whole = 0

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.tuning in CRITERIA and self.one_se:
            raise ValueError(f'tuning = "{self.tuning}" has no folds, so it goes without one_se')
        if self.one_se and self.near_best is not None:
            raise ValueError("give either 'one_se' or 'near_best'")
        return self

    def logged_settings(self) -> dict[str, Any]:
        """Every key, since this is the model whose variants users compare."""
        return {k: value for k, value in self.model_dump(exclude_none=True).items() if value != []}

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        try:
            return self._solve(sample, threads)
        except SeparationError:
            return _base_rate(sample)

    def _solve(self, sample: Sample, threads: int) -> Coefficients:
        X, y, groups = sample.X, sample.y, sample.design.groups
        loadings = _loadings(sample, self.common_factors)
        p, k = loadings.shape
        sizes = np.bincount(groups)
        group_weights = np.sqrt(sizes) if self.group_weights == "sqrt_size" else np.ones(len(sizes))
        # The factors form a last group, which carries no penalty.
        tuned = tune(
            np.hstack([X, X @ loadings]),
            y,
            np.append(groups, np.full(k, len(sizes))),
            group_weights=np.append(group_weights, [0.0] * bool(k)),
            l1_weights=np.append(np.ones(p), np.zeros(k)),
            scale=lambda weight: np.append(sample.scale(weight, self.standardize), np.ones(k)),
            logistic=sample.design.binary,
            near_best=self.near_best,
            l1_ratios=self.l1_ratios,
            n_lambdas=self.n_lambdas,
            lambda_min_ratio=self.lambda_min_ratio,
            method=self.tuning,
            splits=None if self.tuning in CRITERIA else sample.splits,
            one_se=self.one_se,
            sample_weight=sample.weight,
            n_threads=threads,
        )
        freedom = min(int(np.count_nonzero(tuned.coef)), len(y))
        coef, residuals = tuned.coef[:p] + loadings @ tuned.coef[p:], tuned.cv_residuals
        if self.tuning in CRITERIA and sample.design.binary:
            residuals = y - probability(tuned.intercept + X @ coef)
        elif self.tuning in CRITERIA:  # no folds: enlarge them as generalised validation does
            residuals = y - tuned.intercept - X @ coef
            residuals = residuals / max(1 - (freedom + 1) / len(y), 0.5)
        note = tuning_note(empty=tuned.empty, at_edge=tuned.at_edge)
        how = Diagnostics(tuned.lambda_, tuned.l1_ratio, tuned.max_gap, tuned.certified, note)
        return Coefficients(coef, tuned.intercept, residuals, freedom, how, sample.design.binary)


def _base_rate(sample: Sample) -> Coefficients:
    """Where a logistic fit has no optimum: the share of ones, kept off 0 and 1 by half a row."""
    rate = (sample.weight @ sample.y + 0.5) / (sample.weight.sum() + 1)
    how = Diagnostics(tuning_note="too few of one outcome to fit, so this is the base rate")
    return Coefficients(np.zeros(sample.X.shape[1]), rate, sample.y - rate, 0, how)


def _loadings(sample: Sample, factors: int) -> Floats:
    """(p, k) what takes a row to the leading principal components of the scaled columns.

    These are the dense part of Beyhum and Striaukas, "Factor-augmented sparse MIDAS regressions".
    """
    if not factors:
        return np.empty((sample.X.shape[1], 0))
    whole = centred(sample, "series")
    _, singular, right = np.linalg.svd(whole.X, full_matrices=False)
    count = min(factors, int((singular > 1e-8 * singular[0]).sum()), len(sample.y) // 6)
    return right[:count].T / singular[:count] / whole.scale[:, None]
