"""`type = "sglasso"`: the sparse-group LASSO of Babii, Ghysels and Striaukas."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sglmidas.models._protocol import Diagnostics
from sglmidas.models._regression import (
    LINEAR,
    Coefficients,
    LinearModel,
    Sample,
    Standardize,
    tuning_note,
)
from sglmidas.models._tuning import CRITERIA, tune
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import Share


class SparseGroup(LinearModel, MatrixKeys):
    """A group is a predictor's columns, or those of its category."""

    method = "a sparse-group LASSO MIDAS regression"
    abilities = replace(LINEAR, selects_groups=True)
    needs_solver = True

    standardize: Standardize = True
    l1_ratios: Annotated[list[Share], Field(min_length=1)] = [0.0, 0.25, 0.5, 0.75, 1.0]
    n_lambdas: Annotated[int, Field(ge=2)] = 100
    lambda_min_ratio: Annotated[float, Field(gt=0, lt=1)] = 0.01
    group_weights: Literal["one", "sqrt_size"] = "one"
    tuning: Literal["blocked", "forward", "aic", "aicc", "bic"] = "blocked"  # type: ignore[assignment]
    one_se: bool = False

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.tuning in CRITERIA and self.one_se:
            raise ValueError(f'tuning = "{self.tuning}" has no folds, so it goes without one_se')
        return self

    def logged_settings(self) -> dict[str, Any]:
        """Every key, since this is the model whose variants users compare."""
        return {k: value for k, value in self.model_dump(exclude_none=True).items() if value != []}

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        X, y = sample.X, sample.y
        tuned = tune(
            X,
            y,
            sample.design.groups,
            l1_ratios=self.l1_ratios,
            n_lambdas=self.n_lambdas,
            lambda_min_ratio=self.lambda_min_ratio,
            method=self.tuning,
            splits=None if self.tuning in CRITERIA else sample.splits,
            one_se=self.one_se,
            scale=partial(sample.scale, standardize=self.standardize),
            group_weights="sqrt_size" if self.group_weights == "sqrt_size" else None,
            sample_weight=sample.weight,
            n_threads=threads,
        )
        freedom = min(int(np.count_nonzero(tuned.coef)), len(y))
        residuals = tuned.cv_residuals
        if (
            self.tuning in CRITERIA
        ):  # no folds: enlarge the residuals as generalised validation does
            residuals = y - tuned.intercept - X @ tuned.coef
            residuals = residuals / max(1 - (freedom + 1) / len(y), 0.5)
        note = tuning_note(empty=tuned.empty, at_edge=tuned.at_edge)
        how = Diagnostics(tuned.lambda_, tuned.l1_ratio, tuned.max_gap, tuned.certified, note)
        return Coefficients(tuned.coef, tuned.intercept, residuals, freedom, how)
