-- Views and macros. They hold no data, and are made anew after every migration.

-- What was known at the end of a day. A withdrawal supersedes the value before it.
CREATE OR REPLACE MACRO as_of(day) AS TABLE
SELECT series_id, period, value
FROM vintages
WHERE released <= CAST(day AS DATE)
  AND (superseded IS NULL OR superseded > CAST(day AS DATE))
  AND value IS NOT NULL;

CREATE OR REPLACE MACRO period_end(period, frequency) AS
CAST(period + CASE frequency
    WHEN 'weekly' THEN INTERVAL 7 DAY
    WHEN 'monthly' THEN INTERVAL 1 MONTH
    WHEN 'quarterly' THEN INTERVAL 3 MONTH
    WHEN 'annual' THEN INTERVAL 1 YEAR
    ELSE INTERVAL 1 DAY
END AS DATE) - 1;

-- The vintages of some series as they stood after an ingestion: a row only where a value is new
-- or changed. Three kinds of first appearance are no first release: the history in an archive's
-- first vintage, history added in front of a series, and periods over a year old that arrive in
-- bulk after a hole in the archive.
CREATE OR REPLACE MACRO vintages_held(ingestion, names) AS TABLE
WITH changes AS (
    SELECT *
    FROM internal.claims
    WHERE series_id IN (SELECT unnest(names))
      AND added_in <= ingestion AND (retired_in IS NULL OR retired_in > ingestion)
    QUALIFY value IS DISTINCT FROM
            lag(value) OVER (PARTITION BY series_id, period ORDER BY released)
), spans AS (
    SELECT *, lead(released) OVER life AS superseded, row_number() OVER life = 1 AS appears
    FROM changes
    WINDOW life AS (PARTITION BY series_id, period ORDER BY released)
), days AS (
    SELECT series_id, released, count(*) AS n, max(period) AS newest,
           min(min(period)) OVER (PARTITION BY series_id ORDER BY released
                                  ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS began
    FROM spans
    WHERE appears
    GROUP BY series_id, released
)
SELECT series_id, period, value, released, superseded,
       appears AND CASE
           WHEN began IS NULL THEN n = 1
           ELSE period > began
                AND (period = newest OR released - period_end(period, frequency) <= 366)
       END AS first_release,
       dating, ingest_id, line
FROM spans LEFT JOIN days USING (series_id, released) JOIN series USING (series_id);

CREATE OR REPLACE VIEW first_releases AS
SELECT series_id, period, value, released, dating FROM vintages WHERE first_release;

CREATE OR REPLACE VIEW provenance AS
SELECT series_id, period, value, released, dating, origin, line, sha256, ingested_at
FROM vintages JOIN ingestions USING (ingest_id);

CREATE OR REPLACE VIEW selected_groups AS
SELECT run_id, model, period, as_of, group_name, min(kind) AS kind,
       sum(contribution) AS contribution
FROM contributions
WHERE selected AND group_name IS NOT NULL
GROUP BY run_id, model, period, as_of, group_name;

CREATE OR REPLACE VIEW category_contributions AS
SELECT run_id, model, period, as_of, category, sum(contribution) AS contribution
FROM contributions
GROUP BY run_id, model, period, as_of, category;
