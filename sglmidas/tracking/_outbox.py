"""Log to MLflow the stored runs that it does not have yet."""

from sglmidas.nowcasting._context import Context


def log_pending(context: Context) -> None:
    """Log every stored run that has no row in `mlflow_runs`."""
