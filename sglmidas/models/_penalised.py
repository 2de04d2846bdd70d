"""What the penalised families share: which columns the penalty weighs on, and how much."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sglmidas.models._regression import Coefficients, LinearModel, Sample, Standardize
from sglmidas.settings._series import USUAL_KINDS


class PenalisedModel(LinearModel):
    """A linear model whose penalty may weigh differently on different columns."""

    standardize: Standardize = True
    kind_penalties: list[Annotated[float, Field(gt=0)]] = []
    trust_persistence: bool = False

    def tuned(self, sample: Sample, threads: int) -> Coefficients:
        """Each kind but the main one gets, in turn, the `kind_penalties` that validates best."""
        design = sample.design
        kinds = np.repeat([block.kind for block in design.blocks], np.diff(design.starts))
        penalty = np.ones(len(kinds))
        if self.trust_persistence:
            penalty[kinds == "target"] = _own_lags_penalty(sample)
        present = sorted(dict.fromkeys(kinds[kinds != "target"]), key=lambda k: k != USUAL_KINDS[0])
        others = present[1:] if self.kind_penalties else []
        for kind in others:
            penalty[kinds == kind] = self.kind_penalties[0]
        best = self.solve(replace(sample, penalty=penalty), threads)
        for kind in others:
            for weight in self.kind_penalties[1:]:
                tried = np.where(kinds == kind, weight, penalty)
                found = self.solve(replace(sample, penalty=tried), threads)
                if _loss(found, sample) < _loss(best, sample):
                    best, penalty = found, tried
        return best


def _loss(found: Coefficients, sample: Sample) -> float:
    return float(sample.weight @ np.nan_to_num(found.residuals) ** 2)


def _own_lags_penalty(sample: Sample) -> float:
    """Heavy where the target's last value explains little of it, as for most growth rates, and
    next to nothing where it explains nearly all, as for a level."""
    y, weight = sample.y, np.minimum(sample.weight[1:], sample.weight[:-1])
    (earlier, both), (_, later) = np.cov(y[:-1], y[1:], aweights=weight)
    unexplained = 1 - both**2 / (earlier * later) if both else 1.0
    return max(4 * unexplained**2, 0.01)
