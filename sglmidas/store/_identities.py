"""What each id stands for: the descriptions of series, and the ids that have changed."""

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.store._database import Connection


def series_descriptions(connection: Connection) -> dict[str, str]:
    """By series id, the titles and labels that its source gave it and that the id leaves out."""
    return dict(connection.rows("SELECT series_id, description FROM series_descriptions"))


def describe(connection: Connection, batch: Batch, descriptions: dict[str, str]) -> None:
    """Add these descriptions of a batch's series to those that are held."""
    if not descriptions:
        return
    given = pl.DataFrame({"series_id": descriptions.keys(), "description": descriptions.values()})
    ends = batch.observations.group_by("series_id").agg(last_period=pl.max("period"))
    connection.lend("given", given.join(ends, "series_id"))
    connection.execute(
        "DELETE FROM internal.titles t USING given g WHERE t.series_id = g.series_id"
        " AND t.description = g.description AND t.last_period < g.last_period"
    )
    connection.execute(
        "INSERT INTO internal.titles SELECT series_id, description, ?, last_period"
        " FROM given ANTI JOIN internal.titles USING (series_id, description)",
        batch.origin,
    )
