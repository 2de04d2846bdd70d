"""Nowcasting with the sparse-group LASSO and MIDAS, on real-time data vintages.

The names exported here are the whole public Python interface. They load on first use, so that
importing the package costs nothing.
"""

import sys
from importlib import import_module
from typing import Any

from sglmidas._util._telemetry import opt_out as _opt_out

_opt_out()

__version__ = "0.3.0"

_EXPORTS = {
    "Workspace": "_workspace",
    "sgl_path": "solver._path",
    "SparseGroupLasso": "estimators._regressors",
    "SparseGroupLassoCV": "estimators._regressors",
    "SparseGroupLogisticRegression": "estimators._classifiers",
    "SparseGroupLogisticRegressionCV": "estimators._classifiers",
    "PanelSparseGroupLasso": "estimators._panel_estimators",
    "PanelSparseGroupLassoCV": "estimators._panel_estimators",
    "MidasTransformer": "estimators._transformer",
    "granger_test": "estimators._inference",
    "diebold_mariano": "stats._diebold_mariano",
    "clark_west": "stats._clark_west",
    "fluctuation_test": "stats._fluctuation",
    "multi_horizon_spa": "stats._spa",
    "SglmidasError": "_errors",
    "ConvergenceWarning": "_errors",
    "TuningWarning": "_errors",
    "DataWarning": "_errors",
}
__all__ = list(_EXPORTS)

# Pickles made before 0.3 look for their classes in these modules, which now stand for this one.
for _moved in ("_classifiers", "_estimators", "_inference", "_panel_estimators", "_transformer"):
    sys.modules[f"{__name__}.models.{_moved}"] = sys.modules[__name__]
_HOMES = _EXPORTS | {"GrangerTest": "estimators._inference"}  # a result, which may be pickled too


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sglmidas' has no attribute {name!r}")
    return getattr(import_module(f"sglmidas.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
