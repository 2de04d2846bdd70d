"""The Prefect flows, and the only code that imports Prefect.

Deployments name a flow by its path here, such as ``sglmidas.flows.run``; see docs/operations.md.
"""

from importlib import import_module
from typing import Any

__all__ = ["backtest", "design", "ingest", "nowcast", "run", "simulate", "validate"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sglmidas.flows' has no attribute {name!r}")
    import_module("sglmidas.flows._server").keep_off_proxy()
    return getattr(import_module("sglmidas.flows._flows"), name)
