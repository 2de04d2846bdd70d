"""Nowcasting with the sparse-group LASSO and MIDAS, on real-time data vintages.

The names exported here are the whole public Python interface. They load on first use, so that
importing the package costs nothing.
"""

from importlib import import_module
from typing import Any

from sglmidas._util._telemetry import opt_out as _opt_out

_opt_out()

__version__ = "0.3.0"

_EXPORTS = {
    "Workspace": "_workspace",
    "sgl_path": "solver._path",
    "SparseGroupLasso": "models._estimators",
    "SparseGroupLassoCV": "models._estimators",
    "SparseGroupLogisticRegression": "models._classifiers",
    "SparseGroupLogisticRegressionCV": "models._classifiers",
    "PanelSparseGroupLasso": "models._panel_estimators",
    "PanelSparseGroupLassoCV": "models._panel_estimators",
    "MidasTransformer": "models._transformer",
    "granger_test": "models._inference",
    "diebold_mariano": "stats._diebold_mariano",
    "fluctuation_test": "stats._fluctuation",
    "multi_horizon_spa": "stats._spa",
    "SglmidasError": "_errors",
    "ConvergenceWarning": "_errors",
    "TuningWarning": "_errors",
    "DataWarning": "_errors",
}
__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'sglmidas' has no attribute {name!r}")
    return getattr(import_module(f"sglmidas.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
