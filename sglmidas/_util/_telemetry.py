"""Keep the libraries from calling home. They read these settings when they are imported."""

import os

_DEFAULTS = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "GX_ANALYTICS_ENABLED": "false",
}


def opt_out() -> None:
    """Switch telemetry off wherever the user has not chosen otherwise."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
