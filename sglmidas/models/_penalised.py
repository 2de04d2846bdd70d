"""What the penalised families share: which columns the penalty weighs on, and how much."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sglmidas.models._regression import Coefficients, LinearModel, Sample, Standardize
from sglmidas.settings._series import USUAL_KINDS

#: The shares of the target's variance that its last value explains: up to the first it is not
#: persistent, and from the second on it is.
_EXPLAINED = (0.4, 0.8)
_HEAVIEST = 2.0


class PenalisedModel(LinearModel):
    """A linear model whose penalty may weigh differently on different columns."""

    standardize: Standardize = True
    kind_penalties: list[Annotated[float, Field(gt=0)]] = []
    trust_persistence: bool = False

    def tuned(self, sample: Sample, threads: int) -> Coefficients:
        design = sample.design
        if not (self.trust_persistence and design.blocks[0].kind == "target"):
            return self._with_kind_penalties(sample, threads)
        carried, doubt = _persistence(sample)
        penalty = sample.penalty.copy()
        penalty[design.slices[0]] = doubt
        rest = replace(design, y=design.y - carried * sample.X[:, 0])
        found = self._with_kind_penalties(replace(sample, design=rest, penalty=penalty), threads)
        return replace(found, coef=found.coef + carried * (np.arange(len(penalty)) == 0))

    def _with_kind_penalties(self, sample: Sample, threads: int) -> Coefficients:
        """Each kind but the main one gets, in turn, the `kind_penalties` that validates best."""
        design, penalty = sample.design, sample.penalty
        kinds = np.repeat([block.kind for block in design.blocks], np.diff(design.starts))
        present = sorted(dict.fromkeys(kinds[kinds != "target"]), key=lambda k: k != USUAL_KINDS[0])
        others = present[1:] if self.kind_penalties else []
        for kind in others:
            penalty = np.where(kinds == kind, self.kind_penalties[0], penalty)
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


def _persistence(sample: Sample) -> tuple[float, float]:
    """The coefficient that the target's last value gets for free, and the penalty on its lags.

    A level is mostly its last value, which no penalty should shrink. The last value of a growth
    rate says little that the predictors do not, so there the lags are penalised harder than they.
    """
    (last, both), (_, own) = np.cov(sample.X[:, 0], sample.y, aweights=sample.weight)
    if both <= 0 or sample.design.binary:
        return 0.0, _HEAVIEST
    share = float(np.interp(both**2 / (last * own), _EXPLAINED, (0, 1)))
    return share * min(both / last, 1.0), _HEAVIEST + share * (1 - _HEAVIEST)
