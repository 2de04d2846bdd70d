-- Whether ingestion $4 showed period $2 of series $1 as it stood on day $3, or with no day at all.
SELECT EXISTS (
    FROM internal.claims
    WHERE series_id = $1 AND period = $2 AND retired_in IS NULL
      AND coalesce(released = $3, ingest_id = $4)
) OR EXISTS (
    FROM internal.snapshots
    WHERE series_id = $1 AND $2 BETWEEN first_period AND last_period
      AND coalesce(released = $3, ingest_id = $4)
) OR EXISTS (
    FROM internal.undated_files
    WHERE series_id = $1 AND $2 BETWEEN first_period AND last_period AND ingest_id = $4
);
