-- Add the rows that compare.sql has examined. Where conflicts remain, the batch wins.

UPDATE internal.claims c SET retired_in = getvariable('ingest_id')
FROM conflicts x
WHERE c.retired_in IS NULL AND c.dating NOT IN ('assumed', 'ingested')
  AND (c.series_id, c.period, c.released) = (x.series_id, x.period, x.released);

INSERT INTO internal.claims
WITH standing AS (
    SELECT * FROM said
    WHERE fresh OR NOT EXISTS (
        SELECT 1 FROM conflicts x
        WHERE x.series_id = said.series_id AND x.period = said.period
          AND x.released = said.released)
    -- Of two equal statements on one day, keep a row over a snapshot, then the one held.
    QUALIFY row_number() OVER (PARTITION BY series_id, period, released
                               ORDER BY explicit DESC, fresh) = 1
), ordered AS (
    SELECT *, value IS DISTINCT FROM
              lag(value) OVER (PARTITION BY series_id, period ORDER BY released) AS changed
    FROM standing
)
SELECT series_id, period, value, released, dating, ingest_id, line, getvariable('ingest_id'), NULL
FROM ordered o
WHERE CASE
    WHEN NOT explicit THEN changed
    WHEN NOT fresh THEN false
    -- A repeated value matters once an older vintage is added; a snapshot can stand for it.
    ELSE changed OR NOT EXISTS (
        SELECT 1 FROM incoming_snapshots s
        WHERE s.series_id = o.series_id AND s.released = o.released
          AND o.period BETWEEN s.first_period AND s.last_period)
END;
