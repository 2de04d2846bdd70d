"""`type = "elastic_net"`: scikit-learn's elastic net, tuned on our folds."""

import warnings
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from sglmidas.models._candidates import centred, choose
from sglmidas.models._protocol import Diagnostics
from sglmidas.models._regression import LINEAR, Coefficients, LinearModel, Sample, tuning_note
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import Share
from sglmidas.solver._inputs import Floats

_TOLERANCE = 1e-4  # scikit-learn's default, on the duality gap over the null model's loss


class ElasticNet(LinearModel, MatrixKeys):
    """Each l1 ratio has its own grid of λ, down from its λ max."""

    method = "an elastic net regression"
    abilities = replace(LINEAR, selects_groups=True)

    standardize: bool = True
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
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import enet_path

        # The gaps are judged below, and reported by our own warning.
        warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn")
        whole = centred(sample, self.standardize)
        shares = np.geomspace(1, self.lambda_min_ratio, self.n_lambdas)
        top = np.abs(whole.y @ whole.X).max() or 1.0
        lambdas = np.outer(top / np.array(self.l1_ratios), shares)
        gaps = []

        def candidates(Z: Floats, r: Floats) -> Floats:
            root, paths = np.sqrt(len(r)), []
            for ratio, grid in zip(self.l1_ratios, lambdas, strict=True):
                _, coefs, gap = enet_path(
                    np.asfortranarray(Z * root),
                    r * root,
                    l1_ratio=ratio,
                    alphas=grid,
                    precompute=False,
                    tol=_TOLERANCE,
                    max_iter=100_000,
                    check_input=False,
                )
                gaps.append(gap.max() / ((r @ r) or 1.0))
                paths.append(coefs)
            return np.hstack(paths)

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
