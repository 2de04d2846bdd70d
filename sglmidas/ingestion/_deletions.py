"""Turn a file's order to delete whole series, or all codes of a dimension, into withdrawals."""

from dataclasses import replace

import polars as pl

from sglmidas.sources._batch import OBSERVATIONS, Batch
from sglmidas.store._database import Connection


def with_withdrawals(connection: Connection, batch: Batch) -> Batch:
    """The batch with a null for each held value that it deletes and does not send anew."""
    if not batch.deletions:
        return batch
    held = connection.frame("SELECT series_id, frequency FROM series")
    found = []
    for deletion in batch.deletions:
        names = held.filter(pl.col("series_id").str.contains(deletion.pattern))
        if deletion.frequency:
            names = names.filter(frequency=deletion.frequency)
        rows = connection.frame(
            "SELECT series_id, period, frequency FROM as_of(coalesce($1, DATE '9999-12-31'))"
            " JOIN series USING (series_id) WHERE series_id IN (SELECT unnest($2))"
            " AND coalesce($3 BETWEEN period AND period_end(period, frequency), true)",
            *(deletion.released, names["series_id"].to_list(), deletion.period),
        )
        found.append(
            rows.with_columns(
                value=None, released=pl.lit(deletion.released, pl.Date), line=deletion.line
            )
        )
    key = ["series_id", "period"]
    rows = pl.concat(found).unique(key, keep="first").join(batch.observations, key, how="anti")
    others = rows.select("series_id", "frequency").unique().join(batch.series, "series_id", "anti")
    dating = "published" if batch.deletions[0].released else "none"
    withdrawn = rows.select(*OBSERVATIONS).cast(pl.Schema(OBSERVATIONS))
    return replace(
        batch,
        observations=pl.concat([batch.observations, withdrawn]).sort(*key, "released"),
        series=pl.concat(
            [batch.series, others.with_columns(dating=pl.lit(dating))], how="diagonal"
        ),
        deletions=(),
    )
