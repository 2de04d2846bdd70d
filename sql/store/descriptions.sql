-- Each series' frequency and its provider's transform, as known after ingestion $1. Of several
-- transforms the first released holds, whichever file came first.
SELECT series_id, max(frequency) AS frequency,
       arg_min(transform, (released, transform)) AS transform
FROM internal.descriptions
WHERE ingest_id <= $1
GROUP BY series_id
