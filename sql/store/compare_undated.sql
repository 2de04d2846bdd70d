-- Lay a batch's undated rows beside what is held. The variables are `ingest_id`, `day`, `digest`
-- and `held_before`, the last ingestion before this command.

CREATE OR REPLACE TEMP TABLE offered AS
WITH news AS (
    FROM batch_rows WHERE released IS NULL
), said AS (
    SELECT series_id, period, value, ingest_id, opening
    FROM internal.undated SEMI JOIN news USING (series_id)
    QUALIFY ingest_id = max(ingest_id) OVER (PARTITION BY series_id, period)
), held AS (
    SELECT series_id, period, value, released, dating, ingest_id
    FROM vintages SEMI JOIN news USING (series_id)
    WHERE released <= getvariable('day') AND coalesce(superseded > getvariable('day'), true)
)
SELECT series_id, period, n.value, n.line,
       series_id NOT IN (SELECT series_id FROM internal.undated_files
                         WHERE ingest_id <= getvariable('held_before')) AS opening,
       s.ingest_id IS NOT NULL AS said_before, h.value IS NOT NULL AS is_held,
       n.value IS DISTINCT FROM s.value
           OR (h.ingest_id IS NOT NULL AND n.value IS DISTINCT FROM h.value) AS is_new,
       -- What the row would contradict: another opening row, or a value of this very day.
       CASE WHEN s.opening AND s.ingest_id > getvariable('held_before') THEN s.ingest_id
            WHEN h.released = getvariable('day') AND h.dating <> 'assumed' THEN h.ingest_id
       END AS rival,
       coalesce(h.value, s.value) AS held, h.released
FROM news n LEFT JOIN said s USING (series_id, period) LEFT JOIN held h USING (series_id, period);

-- A download that a later one has superseded: it was seen before under another name, or it is a
-- whole history that ends before the one held.
CREATE OR REPLACE TEMP TABLE superseded AS
WITH spans AS (
    SELECT series_id, max(period) AS last_period, count(*) FILTER (is_held) AS n
    FROM offered
    GROUP BY series_id
    HAVING bool_or(said_before)
)
SELECT series_id
FROM spans JOIN vintages v USING (series_id)
WHERE v.superseded IS NULL AND v.value IS NOT NULL
GROUP BY series_id, last_period, n
HAVING (max(period) > last_period AND n > 2 AND 2 * n > count(*) FILTER (period <= last_period))
    OR getvariable('digest') IN (SELECT digest FROM internal.undated_files);
