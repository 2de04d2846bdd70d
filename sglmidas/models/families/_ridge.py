"""`type = "ridge"`: minimise ||y - a - Xb||² / T + λ ||b||²."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sglmidas._util._arrays import Floats
from sglmidas.models._candidates import centred, choose, principal_axes
from sglmidas.models._penalised import PenalisedModel
from sglmidas.models._protocol import Diagnostics
from sglmidas.models._regression import Coefficients, Sample, Standardize, tuning_note
from sglmidas.settings._matrix import MatrixKeys

#: Values of λ, over the sum of the columns' variances, that are equally likely before the data.
_PRIOR = np.geomspace(30, 3e-4, 30)


class Ridge(PenalisedModel, MatrixKeys):
    """λ is tuned on a grid from almost no fit to almost no shrinkage."""

    method = "a ridge regression"

    n_lambdas: Annotated[int, Field(ge=2)] = 100
    tuning: Literal["blocked", "forward", "evidence"] = "blocked"  # type: ignore[assignment]

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        if self.tuning == "evidence":
            return _by_evidence(sample, self.standardize)
        eigenvalues = principal_axes(centred(sample, self.standardize).X)[0]
        lambdas = (eigenvalues.max(initial=0) or 1.0) * np.geomspace(1e2, 1e-4, self.n_lambdas)

        def candidates(Z: Floats, r: Floats) -> Floats:
            variances, directions = principal_axes(Z)
            return directions @ ((r @ Z @ directions)[:, None] / (variances[:, None] + lambdas))

        best = choose(candidates, sample, self.standardize)
        freedom = float((eigenvalues / (eigenvalues + lambdas[best.place])).sum())
        # The grid's ends are as good as the limits, the mean and least squares, so it has no edge.
        note = tuning_note(empty=best.place == 0, at_edge=False)
        diagnostics = Diagnostics(penalty=float(lambdas[best.place]), tuning_note=note)
        return Coefficients(best.coef, best.intercept, best.residuals, freedom, diagnostics)


def _by_evidence(sample: Sample, standardize: Standardize) -> Coefficients:
    """The mean of the ridge fits, each weighted by its marginal likelihood (MacKay, 1992).

    That is steadier than the one λ which validates best. The folds only measure the errors.
    """

    def fit(rows: np.ndarray) -> Coefficients:
        part, weight = centred(sample, standardize, rows), sample.weight[rows]
        variances, directions = principal_axes(part.X)
        along = part.y @ part.X @ directions
        lambdas = _PRIOR * (variances.sum() or 1.0)
        inverse = 1 / (variances + lambdas[:, None])
        unexplained = np.maximum(part.y @ part.y - inverse @ along**2, 1e-300)
        effective_rows = weight.sum() ** 2 / (weight @ weight)
        evidence = np.log(lambdas[:, None] * inverse).sum(axis=1)
        evidence -= (effective_rows - 1) * np.log(unexplained)
        chance = np.exp((evidence - evidence.max()) / 2)
        chance /= chance.sum()
        coef = directions @ (chance @ inverse * along) / part.scale
        how = Diagnostics(penalty=float(np.exp(chance @ np.log(lambdas))))
        freedom = float(chance @ inverse @ variances)
        return Coefficients(coef, part.mean_y - float(part.mean_X @ coef), residuals, freedom, how)

    residuals = np.full(len(sample.y), np.nan)
    for train, test in sample.splits:
        fold = fit(train)
        residuals[test] = sample.y[test] - fold.intercept - sample.X[test] @ fold.coef
    return fit(np.arange(len(sample.y)))
