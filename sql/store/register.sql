-- Add a batch's series, and whatever is new in what it says of them. `known` were held before.

CREATE OR REPLACE TEMP TABLE known AS
SELECT series_id FROM series SEMI JOIN batch_series USING (series_id);

INSERT INTO internal.descriptions
SELECT series_id, b.frequency, b.transform, coalesce(released, getvariable('day')) AS began,
       getvariable('ingest_id')
FROM batch_series b
LEFT JOIN (SELECT series_id, min(released) AS released FROM batch_rows GROUP BY series_id) r
USING (series_id)
LEFT JOIN series s USING (series_id)
WHERE (b.frequency IS NOT NULL AND s.frequency IS NULL)
   OR (b.transform IS NOT NULL AND NOT EXISTS (
           FROM internal.descriptions d
           WHERE d.series_id = b.series_id AND d.transform IS NOT NULL AND d.released < began));

INSERT INTO series BY NAME
SELECT series_id, frequency, transform FROM batch_series ANTI JOIN known USING (series_id);
