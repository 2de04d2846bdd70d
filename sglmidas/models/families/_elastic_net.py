"""`type = "elastic_net"`: minimise ‖y − a − Xb‖² / T + λ (2α ‖b‖₁ + (1 − α) ‖b‖²)."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from sglmidas._util._arrays import Floats
from sglmidas.models._candidates import centred, choose
from sglmidas.models._penalised import PenalisedModel
from sglmidas.models._protocol import Diagnostics
from sglmidas.models._regression import LINEAR, Coefficients, Sample, tuning_note
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import Share
from sglmidas.solver._inputs import elastic_net_penalty
from sglmidas.solver._path import lambda_grid, solve

_TOLERANCE = 1e-6  # on the duality gap over the objective


class ElasticNet(PenalisedModel, MatrixKeys):
    """Each l1 ratio has its own grid of λ, down from its λ max."""

    method = "an elastic net regression"
    abilities = replace(LINEAR, selects_groups=True)
    needs_solver = True

    l1_ratios: Annotated[list[Share], Field(min_length=1)] = [0.25, 0.5, 0.75, 1.0]
    n_lambdas: Annotated[int, Field(ge=2)] = 100
    lambda_min_ratio: Annotated[float, Field(gt=0, lt=1)] = 0.01

    @field_validator("l1_ratios")
    @classmethod
    def _above_zero(cls, ratios: list[float]) -> list[float]:
        if 0 in ratios:
            raise ValueError("an elastic net needs 'l1_ratios' above 0; at 0 it is type \"ridge\"")
        return ratios

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        whole = centred(sample, self.standardize)
        ratios, shares = (
            np.array(self.l1_ratios),
            lambda_grid(self.n_lambdas, self.lambda_min_ratio),
        )
        top = np.abs(whole.y @ whole.X).max() or 1.0
        lambdas = np.outer(top / ratios, shares)
        gaps = []

        def candidates(Z: Floats, r: Floats) -> Floats:
            # `Centred` rows carry the roots of their weights, and the solver takes another mean.
            root, penalty = np.sqrt(len(r)), elastic_net_penalty(Z.shape[1])
            fits = solve(
                np.ascontiguousarray(Z * root), r * root, np.ones(len(r)), penalty, ratios, lambdas,
                _TOLERANCE, centre=False, keep=len(shares),
            )  # fmt: skip
            gaps.append(fits.gap.max())
            return fits.coef.reshape(lambdas.size, -1).T

        best = choose(candidates, sample, self.standardize)
        a, k = divmod(best.place, len(shares))
        diagnostics = Diagnostics(
            penalty=float(lambdas[a, k]),
            l1_ratio=self.l1_ratios[a],
            max_gap=float(max(gaps)),
            certified=bool(max(gaps) <= _TOLERANCE),
            tuning_note=tuning_note(empty=not best.coef.any(), at_edge=k == len(shares) - 1),
        )
        freedom = min(int(np.count_nonzero(best.coef)), len(sample.y))
        return Coefficients(best.coef, best.intercept, best.residuals, freedom, diagnostics)
