"""`type = "dfm"`: the mixed-frequency dynamic factor model of statsmodels."""

import hashlib
import threading
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sglmidas._calendar import Period
from sglmidas._util._arrays import Floats
from sglmidas.design._design import Design
from sglmidas.design._mixed import MixedData, MixedPanels, mixed_panels
from sglmidas.design._panel import KnownData
from sglmidas.models._protocol import Abilities, Contribution, Diagnostics, Fit, SingleModel
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import Count

_MOST_ITERATIONS = 500
_TOLERANCE = 1e-5  # on the log-likelihood's relative change

_estimated: dict[str, tuple[Any, bool]] = {}
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class _FactorDesign(Design):
    panels: MixedPanels


class DynamicFactors(SingleModel, MatrixKeys):
    """It is estimated as each year opens, and then only filters the year's data."""

    method = "a mixed-frequency dynamic factor model"
    abilities = Abilities(is_quick=False)

    factors: Count = 1

    @property
    def matrix(self) -> MatrixKeys:
        return super().matrix.model_copy(update={"whole_rate": True})

    def design(self, data: KnownData, period: Period) -> Design:
        design = super().design(data, period)
        new_year = data.earlier(data.day.replace(month=1, day=1))
        vintages = new_year.vintage(self.backfill), data.vintage(self.backfill)
        panels = mixed_panels(data.settings.target, design, *vintages)
        design = replace(design, left_out=design.left_out | panels.left_out)
        design = design.also_reading(panels.readings)
        return _FactorDesign(**design.contents(), panels=panels)

    def fit(self, design: Design, threads: int) -> Fit:
        assert isinstance(design, _FactorDesign)
        panels = design.panels
        mean, deviation, converged = _nowcast(panels.at_new_year, panels.current, self.factors)
        # The filter takes a month that has only begun as whole, so its error is added here.
        for column in np.flatnonzero(panels.partial_errors.any(axis=0)):
            moved = replace(panels.current, values=panels.current.values.copy())
            moved.values[:, column] += panels.partial_errors[:, column]
            effect = _nowcast(panels.at_new_year, moved, self.factors)[0] - mean
            deviation = float(np.hypot(deviation, effect))
        return _Filtered(design, mean, deviation, converged)


class _Filtered(Fit):
    takes_any_row = False

    def __init__(self, design: Design, mean: float, deviation: float, converged: bool) -> None:
        self.design, self._mean, self._deviation = design, mean, deviation
        self.diagnostics = Diagnostics(certified=converged)

    def predict(self, row: Floats) -> float:
        return self._mean

    def own_deviation(self) -> float:
        return self._deviation

    def contributions(self, name: str) -> list[Contribution]:
        return [Contribution("Common factors", "Common factors", "factor", None, True, self._mean)]


def _nowcast(estimate_on: MixedData, current: MixedData, factors: int) -> tuple[float, float, bool]:
    """The target's mean and standard deviation in the last month, and whether EM converged.

    The parameters come from `estimate_on`, and are remembered for the other days that share it.
    """
    import pandas as pd
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    key = hashlib.sha256(estimate_on.values.tobytes() + repr(factors).encode()).hexdigest()
    centre, scale = np.nanmean(estimate_on.values, axis=0), np.nanstd(estimate_on.values, axis=0)

    def model(data: MixedData) -> Any:
        order = np.argsort(data.quarterly, kind="stable")  # statsmodels wants monthly ones first
        scaled = ((data.values - centre) / scale)[:, order]
        months = pd.period_range("2000-01", periods=len(scaled), freq="M")  # any quarter will do
        return DynamicFactorMQ(
            pd.DataFrame(scaled, index=months).rename(columns=str),
            k_endog_monthly=data.quarterly.count(False),
            factors=1,
            factor_multiplicities=factors,
            standardize=False,
        )

    with _ONE_AT_A_TIME:
        if key not in _estimated:
            _estimated[key] = _estimate(model(estimate_on))
        params, converged = _estimated[key]
    applied = model(current)
    filtered = applied.filter(params, cov_type="none")
    loading = applied["design"][current.quarterly.count(False) if current.quarterly[0] else 0]
    mean = loading @ filtered.filtered_state[:, -1]
    variance = loading @ filtered.filtered_state_cov[:, :, -1] @ loading
    return float(centre[0] + scale[0] * mean), float(scale[0] * np.sqrt(variance)), bool(converged)


def _estimate(model: Any) -> tuple[Any, bool]:
    """EM's parameters, and whether they converged.

    On short samples EM can break down and leave a worse fit than it began with. Its starting
    values, from principal components, then stand in.
    """
    warnings.filterwarnings("ignore", category=UserWarning, module="statsmodels")
    start = model.start_params
    fitted = model.fit(start, maxiter=_MOST_ITERATIONS, tolerance=_TOLERANCE, disp=False)
    likelihoods = fitted.mle_retvals["llf"]
    if not fitted.llf >= likelihoods[0]:
        return start, False
    return fitted.params, fitted.mle_retvals["iter"] < _MOST_ITERATIONS
