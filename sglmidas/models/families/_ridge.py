"""`type = "ridge"`: minimise ||y - a - Xb||² / T + λ ||b||²."""

from typing import Annotated

import numpy as np
from pydantic import Field

from sglmidas.models._candidates import centred, choose
from sglmidas.models._protocol import Diagnostics
from sglmidas.models._regression import Coefficients, LinearModel, Sample, Standardize, tuning_note
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.solver._inputs import Floats


class Ridge(LinearModel, MatrixKeys):
    """λ is tuned on a grid from almost no fit to almost no shrinkage."""

    method = "a ridge regression"

    standardize: Standardize = True
    n_lambdas: Annotated[int, Field(ge=2)] = 100

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        eigenvalues = np.linalg.svd(centred(sample, self.standardize).X, compute_uv=False) ** 2
        lambdas = (eigenvalues[0] or 1.0) * np.geomspace(1e2, 1e-4, self.n_lambdas)

        def candidates(Z: Floats, r: Floats) -> Floats:
            left, singular, right = np.linalg.svd(Z, full_matrices=False)
            return right.T @ ((singular * (r @ left))[:, None] / (singular[:, None] ** 2 + lambdas))

        best = choose(candidates, sample, self.standardize)
        freedom = float((eigenvalues / (eigenvalues + lambdas[best.place])).sum())
        # The grid's ends are as good as the limits, the mean and least squares, so it has no edge.
        note = tuning_note(empty=best.place == 0, at_edge=False)
        diagnostics = Diagnostics(penalty=float(lambdas[best.place]), tuning_note=note)
        return Coefficients(best.coef, best.intercept, best.residuals, freedom, diagnostics)
