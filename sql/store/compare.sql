-- Lay a batch's dated rows (`incoming`, `incoming_snapshots`) beside those held of the same series.
--
-- Each side says what a period was worth on some days: by a row, or by a snapshot, which repeats
-- its latest row. Spelling out every snapshot would multiply the rows by the vintages. One matters
-- only for periods on which the sides differ, and only if the other side has spoken since the
-- snapshot before it.

CREATE OR REPLACE TEMP TABLE stated AS
SELECT false AS fresh, series_id, period, value, released, dating, ingest_id, line
FROM internal.claims
WHERE retired_in IS NULL AND series_id IN (SELECT series_id FROM known)
  AND dating NOT IN ('assumed', 'ingested')
UNION ALL
SELECT true, series_id, period, value, released, dating, ingest_id, line
FROM incoming
WHERE series_id IN (SELECT series_id FROM known);

CREATE OR REPLACE TEMP TABLE said AS
WITH shown AS (
    SELECT false AS fresh, * FROM internal.snapshots
    WHERE series_id IN (SELECT series_id FROM known)
    UNION ALL BY NAME
    SELECT true AS fresh, * FROM incoming_snapshots
    WHERE series_id IN (SELECT series_id FROM known)
), spoken AS (
    SELECT NOT fresh AS heard_by, series_id, released FROM stated
    UNION
    SELECT NOT fresh, series_id, released FROM shown
), spaced AS (
    SELECT *, lag(released) OVER (PARTITION BY fresh, series_id, first_period
                                  ORDER BY released, last_period) AS previous
    FROM shown
), turns AS (
    SELECT s.*
    FROM spaced s ASOF JOIN spoken o
      ON s.fresh = o.heard_by AND s.series_id = o.series_id AND s.released >= o.released
    WHERE s.previous IS NULL OR o.released >= s.previous
), disputed AS (
    SELECT DISTINCT series_id, period
    FROM (SELECT series_id, period FROM stated
          GROUP BY series_id, period, released, value HAVING count(*) = 1)
), wanted AS (
    SELECT t.fresh, t.series_id, d.period, t.released, t.dating, t.ingest_id
    FROM turns t JOIN disputed d
      ON t.series_id = d.series_id AND d.period BETWEEN t.first_period AND t.last_period
)
SELECT *, true AS explicit FROM stated
UNION ALL
SELECT w.fresh, w.series_id, w.period, any_value(r.value), w.released,
       arg_min(w.dating, w.ingest_id), min(w.ingest_id), NULL, false
FROM wanted w ASOF LEFT JOIN stated r
  ON w.fresh = r.fresh AND w.series_id = r.series_id AND w.period = r.period
 AND w.released >= r.released
WHERE r.released IS DISTINCT FROM w.released
GROUP BY w.fresh, w.series_id, w.period, w.released;

CREATE OR REPLACE TEMP TABLE conflicts AS
SELECT n.series_id, n.period, n.released, n.value, n.line, h.value AS held, h.ingest_id
FROM said n JOIN said h USING (series_id, period, released)
WHERE n.fresh AND NOT h.fresh AND n.value IS DISTINCT FROM h.value;
