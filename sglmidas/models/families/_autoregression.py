"""`type = "ar"`: least squares on the target's own lags."""

from sglmidas.models._candidates import least_squares
from sglmidas.models._regression import Coefficients, LinearModel, Sample
from sglmidas.settings._matrix import MatrixKeys, TargetKeys


class Autoregression(LinearModel, TargetKeys):
    """The benchmark that any nowcast should beat."""

    method = "an autoregression"

    @property
    def matrix(self) -> MatrixKeys:
        return super().matrix.model_copy(update={"include": []})

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        return least_squares(sample, own=self.ar_lags, factors=0)
