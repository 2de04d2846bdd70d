"""Read a stored run back."""

import polars as pl

from sglmidas._context import Context


def nowcasts_of(context: Context, run_id: str) -> pl.DataFrame:
    return context.store.frame(
        "SELECT * EXCLUDE (actual, crps) FROM nowcasts WHERE run_id = ? ORDER BY rowid", run_id
    )


def scores_of(context: Context, run_id: str) -> pl.DataFrame:
    return context.store.frame("SELECT * FROM scores WHERE run_id = ? ORDER BY rowid", run_id)


def news_of(context: Context, run_id: str) -> pl.DataFrame:
    return context.store.frame("SELECT * FROM news WHERE run_id = ? ORDER BY rowid", run_id)
