-- Add what needs no comparing: the dated rows of series that are new, and a batch's snapshots.

INSERT INTO internal.claims
SELECT series_id, period, value, released, dating, ingest_id, line, ingest_id, NULL
FROM incoming
WHERE series_id NOT IN (SELECT series_id FROM known);

INSERT INTO internal.snapshots BY NAME
SELECT * FROM incoming_snapshots
ANTI JOIN internal.snapshots USING (series_id, released, first_period, last_period);
