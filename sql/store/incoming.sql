-- A batch's dated rows and snapshots, as compare.sql and merge_new.sql take them.

CREATE OR REPLACE TEMP TABLE incoming AS
SELECT series_id, period, value, released, dating, line, getvariable('ingest_id') AS ingest_id
FROM batch_rows JOIN batch_series USING (series_id)
WHERE released IS NOT NULL;

CREATE OR REPLACE TEMP TABLE incoming_snapshots AS
SELECT series_id, released, first_period, last_period, dating,
       getvariable('ingest_id') AS ingest_id
FROM batch_snapshots JOIN batch_series USING (series_id);
