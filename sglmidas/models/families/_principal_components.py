"""`type = "pca"`: least squares on the target's lags and the predictors' principal components."""

from sglmidas.models._candidates import least_squares
from sglmidas.models._regression import Coefficients, LinearModel, Sample
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import Count


class PrincipalComponents(LinearModel, MatrixKeys):
    """The components are those of the standardised columns, found anew in each fold."""

    method = "a regression on principal components"

    factors: Count = 1

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        return least_squares(sample, own=self.ar_lags, factors=self.factors)
