"""Read other people's nowcasts, for the pools that hold them."""

import polars as pl

from sglmidas.store._database import Connection


def outside_sources(connection: Connection) -> list[str]:
    """The names under which outside nowcasts are held."""
    rows = connection.rows("SELECT DISTINCT source FROM outside_nowcasts ORDER BY source")
    return [source for (source,) in rows]


def pooled_nowcasts(connection: Connection, ingest_id: int, sources: list[str]) -> pl.DataFrame:
    """What these sources had said, as held after an ingestion, oldest first.

    A reconstruction did not stand on its day, so it is left out.
    """
    return connection.frame(
        "SELECT source, period, as_of, value FROM (FROM outside_nowcasts UNION ALL"
        " SELECT * EXCLUDE (replaced_in) FROM internal.replaced_outside WHERE replaced_in > $1)"
        " WHERE ingest_id <= $1 AND list_contains(CAST($2 AS VARCHAR[]), source)"
        " AND status IS DISTINCT FROM 'reconstructed' ORDER BY ALL",
        *(ingest_id, sources),
    )
