-- Add the rows that compare_undated.sql has examined. Where conflicts remain, the batch wins.

UPDATE internal.claims c SET retired_in = getvariable('ingest_id')
FROM offered o
WHERE c.retired_in IS NULL AND c.dating NOT IN ('assumed', 'ingested') AND c.value <> o.value
  AND (c.series_id, c.period, c.released) = (o.series_id, o.period, getvariable('day'));

INSERT INTO internal.undated
SELECT series_id, period, value, opening, getvariable('ingest_id'), line
FROM offered
WHERE is_new;

INSERT INTO internal.undated_files
WITH spans AS (
    SELECT series_id, min(period) AS first_period, max(period) AS last_period, count(*) AS n
    FROM offered
    GROUP BY series_id
), complete AS (
    SELECT series_id, first_period, last_period
    FROM spans JOIN internal.undated USING (series_id)
    WHERE period BETWEEN first_period AND last_period
    GROUP BY series_id, first_period, last_period, n
    HAVING count(DISTINCT period) = n
)
SELECT series_id, first_period, last_period, getvariable('digest'), getvariable('ingest_id')
FROM (SELECT series_id FROM spans) LEFT JOIN complete USING (series_id);
