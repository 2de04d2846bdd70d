-- Derive the claims of undated rows anew for the series in `redated`, from `internal.undated`, the
-- dated claims and the publication lags. So it does not matter which of them came first.
--
-- An opening row is dated by its lag. It holds a value of today, so among real vintages it would
-- leak revisions: there it gives way, and comes back on the day on which its file was ingested.

CREATE OR REPLACE TEMP TABLE dated AS
SELECT series_id, period, value, released, ingest_id,
       count(*) OVER (PARTITION BY series_id, ingest_id) <= 2 AND NOT EXISTS (
           FROM internal.snapshots s WHERE s.series_id = c.series_id AND s.ingest_id = c.ingest_id
       ) AS is_correction
FROM internal.claims c SEMI JOIN redated USING (series_id)
WHERE retired_in IS NULL AND dating NOT IN ('assumed', 'ingested');

CREATE OR REPLACE TEMP TABLE wanted AS
WITH said AS (
    SELECT u.*, day, period_end(period, frequency) + lag_days AS due, lag_days < 0 AS ahead
    FROM internal.undated u SEMI JOIN redated USING (series_id)
    JOIN series USING (series_id) JOIN ingestions USING (ingest_id)
), covered AS (
    SELECT series_id, period, min(released) AS first_dated, arg_min(value, released) AS first_value
    FROM dated
    GROUP BY series_id, period
), archives AS (
    SELECT series_id, min(first_dated) AS began, max(period) AS archive_end, count(*) AS archive_n
    FROM covered
    GROUP BY series_id
), openings AS (
    SELECT *, if(ahead, due, least(due, day)) AS assumed
    FROM said LEFT JOIN covered USING (series_id, period) LEFT JOIN archives USING (series_id)
    WHERE opening
    QUALIFY ingest_id = max(ingest_id) OVER (PARTITION BY series_id, period)
), judged AS (
    SELECT *,
           -- The file is a history, and not a few corrections to the archive.
           count(*) OVER whole >= least(12, archive_n / 2) AS is_history,
           -- The archive is older than the file, and has most of its periods.
           began < max(assumed) OVER whole
               AND 2 * count(first_dated) OVER whole
                   >= count(*) FILTER (period <= archive_end) OVER whole AS is_archive,
           -- The two disagree where they meet, so the file cannot extend the archive backwards.
           arg_min(value <> first_value, period) OVER whole AS disagree
    FROM openings
    WINDOW whole AS (PARTITION BY series_id)
), placed AS (
    SELECT *,
           began IS NULL
               OR (is_history AND (assumed < began OR (first_dated IS NULL AND NOT is_archive)))
               AS stays,
           stays AND is_archive AND disagree AND first_dated IS DISTINCT FROM began
               AND NOT EXISTS (
                   FROM internal.snapshots s
                   WHERE s.series_id = judged.series_id AND s.released = began
                     AND judged.period BETWEEN s.first_period AND s.last_period
               ) AS withdrawn
    FROM judged
), files AS (
    SELECT f.series_id, first_period, last_period, f.ingest_id, day,
           max(d.period) AS archive_end, count(*) FILTER (d.period <= last_period) AS archive_n
    FROM internal.undated_files f JOIN ingestions USING (ingest_id)
    JOIN covered d ON d.series_id = f.series_id AND d.first_dated <= day
    WHERE first_period IS NOT NULL
    GROUP BY ALL
), contested AS (
    -- Each file's periods that had a dated value by its day, and whether the file is the newer.
    -- Of two histories the one that runs further is; otherwise the one that was ingested later.
    SELECT f.series_id, f.period, f.ingest_id, day,
           CASE WHEN d.is_correction OR last_period = archive_end THEN f.ingest_id > d.ingest_id
                WHEN last_period > archive_end THEN true
                ELSE f.ingest_id > d.ingest_id
                     AND count(*) OVER (PARTITION BY f.series_id, f.ingest_id)
                         <= greatest(2, archive_n / 2)
           END AS newer
    FROM (SELECT files.*, period FROM files JOIN covered USING (series_id)
          WHERE period BETWEEN first_period AND last_period) f
    ASOF JOIN dated d ON f.series_id = d.series_id AND f.period = d.period AND f.day >= d.released
), candidates AS (
    SELECT series_id, period, value, assumed AS released, 'assumed' AS dating, ingest_id, line
    FROM placed WHERE stays
    UNION ALL
    SELECT series_id, period, NULL, began, 'assumed', ingest_id, line FROM placed WHERE withdrawn
    UNION ALL
    SELECT series_id, period, value, day, 'ingested', ingest_id, line
    FROM placed ANTI JOIN contested USING (series_id, period, ingest_id)
    WHERE withdrawn OR NOT stays
    UNION ALL
    SELECT series_id, period, value, if(ahead, greatest(due, day), day), 'ingested', ingest_id, line
    FROM said WHERE NOT opening
    UNION ALL
    SELECT c.series_id, c.period, value, c.day, 'ingested', s.ingest_id, line
    FROM (FROM contested WHERE newer) c ASOF JOIN said s
      ON c.series_id = s.series_id AND c.period = s.period AND c.ingest_id >= s.ingest_id
)
SELECT * FROM candidates ANTI JOIN dated USING (series_id, period, released)
QUALIFY row_number() OVER (PARTITION BY series_id, period, released
                           ORDER BY ingest_id DESC, value IS NULL, dating) = 1;

CREATE OR REPLACE TEMP TABLE standing AS
SELECT series_id, period, value, released, dating, ingest_id, line
FROM internal.claims SEMI JOIN redated USING (series_id)
WHERE retired_in IS NULL AND dating IN ('assumed', 'ingested');

UPDATE internal.claims c SET retired_in = getvariable('ingest_id')
FROM (FROM standing EXCEPT FROM wanted) x
WHERE c.retired_in IS NULL
  AND (c.series_id, c.period, c.released, c.dating) = (x.series_id, x.period, x.released, x.dating);

INSERT INTO internal.claims
SELECT *, getvariable('ingest_id'), NULL FROM (FROM wanted EXCEPT FROM standing);
