"""The mixed-frequency dynamic factor model of statsmodels."""

import hashlib
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from sglmidas.solver._inputs import Floats

_MOST_ITERATIONS = 500
_TOLERANCE = 1e-5  # on the log-likelihood's relative change

_estimated: dict[str, tuple[Any, bool]] = {}
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class MixedData:
    """Rows are consecutive months. The target is column 0."""

    values: Floats  # a quarterly value stands in its last month
    quarterly: tuple[bool, ...]


def factor_nowcast(
    estimate_on: MixedData, current: MixedData, factors: int
) -> tuple[float, float, bool]:
    """The target's mean and standard deviation in the last month, and whether EM converged.

    The parameters come from `estimate_on`, and are remembered for the other days that share it.
    """
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    key = hashlib.sha256(estimate_on.values.tobytes() + repr(factors).encode()).hexdigest()
    centre, scale = np.nanmean(estimate_on.values, axis=0), np.nanstd(estimate_on.values, axis=0)
    scale[scale == 0] = 1

    def model(data: MixedData) -> Any:
        order = np.argsort(data.quarterly, kind="stable")  # statsmodels wants monthly ones first
        return DynamicFactorMQ(
            ((data.values - centre) / scale)[:, order],
            k_endog_monthly=data.quarterly.count(False),
            factors=1,
            factor_multiplicities=factors,
            standardize=False,
        )

    with _ONE_AT_A_TIME:
        if key not in _estimated:
            warnings.filterwarnings("ignore", module="statsmodels")
            fitted = model(estimate_on).fit(
                maxiter=_MOST_ITERATIONS, tolerance=_TOLERANCE, disp=False
            )
            _estimated[key] = fitted.params, fitted.mle_retvals["iter"] < _MOST_ITERATIONS
        params, converged = _estimated[key]
    applied = model(current)
    filtered = applied.filter(params, cov_type="none")
    loading = applied["design"][current.quarterly.count(False) if current.quarterly[0] else 0]
    mean = loading @ filtered.filtered_state[:, -1]
    variance = loading @ filtered.filtered_state_cov[:, :, -1] @ loading
    return float(centre[0] + scale[0] * mean), float(scale[0] * np.sqrt(variance)), bool(converged)
