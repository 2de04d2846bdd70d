"""Read a stored run back."""

import polars as pl

from sglmidas._context import Context
from sglmidas.store._results import rows_of


def nowcasts_of(context: Context, run_id: str) -> pl.DataFrame:
    """A run's rows of `nowcasts`, without the columns that only a backtest fills."""
    return _rows(context, "nowcasts", run_id).drop("actual", "crps")


def scores_of(context: Context, run_id: str) -> pl.DataFrame:
    """A backtest's rows of `scores`."""
    return _rows(context, "scores", run_id)


def news_of(context: Context, run_id: str) -> pl.DataFrame:
    """A run's rows of `news`."""
    return _rows(context, "news", run_id)


def _rows(context: Context, table: str, run_id: str) -> pl.DataFrame:
    with context.store.read() as connection:
        return rows_of(connection, table, run_id)
