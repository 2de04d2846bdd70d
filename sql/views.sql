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
-- or changed, or gets a real date in place of an assumed one.
--
-- A period's first appearance is its first release only if it came on time, as the series' last
-- twelve releases define that. This leaves out the history in an archive's first vintage, history
-- added in front, and what a late download or a hole in an archive brings in bulk.
CREATE OR REPLACE MACRO vintages_held(ingestion, names) AS TABLE
WITH changes AS (
    SELECT *
    FROM internal.claims
    WHERE series_id IN (SELECT unnest(names))
      AND added_in <= ingestion AND (retired_in IS NULL OR retired_in > ingestion)
    WINDOW life AS (PARTITION BY series_id, period ORDER BY released)
    QUALIFY value IS DISTINCT FROM lag(value) OVER life
         OR (dating IN ('published', 'approximate') AND lag(dating = 'assumed') OVER life)
), spans AS (
    SELECT *, lead(released) OVER life AS superseded, row_number() OVER life = 1 AS appears,
           released - period_end(period, frequency) AS delay,
           period_end(period, frequency) - period + 1 AS length
    FROM changes JOIN series USING (series_id)
    WINDOW life AS (PARTITION BY series_id, period ORDER BY released)
), days AS (
    SELECT series_id, released, count(*) AS n, max(period) AS newest,
           min(min(period)) OVER (earlier ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS began,
           median(min(delay)) OVER (earlier ROWS BETWEEN 12 PRECEDING AND 1 PRECEDING) AS usual,
           median(count(*)) OVER (earlier ROWS BETWEEN 12 PRECEDING AND 1 PRECEDING) AS usual_n,
           row_number() OVER earlier AS place
    FROM spans
    WHERE appears
    GROUP BY series_id, released
    WINDOW earlier AS (PARTITION BY series_id ORDER BY released)
)
SELECT series_id, period, value, released, superseded,
       appears AND CASE
           WHEN dating = 'assumed' THEN true
           WHEN began IS NULL THEN n = 1
           WHEN period < began THEN false
           WHEN period = newest OR length <= 7 THEN delay <= usual + greatest(length, 92)
           -- Some offices always publish a quarter's three months together.
           ELSE delay <= usual + if(place > 3 AND n <= usual_n, 70, 20)
       END AS first_release,
       dating, ingest_id, line
FROM spans LEFT JOIN days USING (series_id, released);

CREATE OR REPLACE VIEW base_changes AS
SELECT series_id, released, period, outcome, factor, old_side, ended
FROM internal.base_changes
WHERE retired_in IS NULL;

-- Of several descriptions, that of the file which reaches furthest.
CREATE OR REPLACE VIEW series_descriptions AS
SELECT series_id, description, origin
FROM internal.titles
QUALIFY row_number() OVER (PARTITION BY series_id ORDER BY last_period DESC, description) = 1;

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

-- Which run stands. The report, the tables and MLflow's alias all ask these views.
-- Runs compete only if they share the target's name, and its series, which a user may change.

-- Each model's nowcasts of its latest day. Of several for one period the last requested stands,
-- and none with other data or another config than the model's last request for that day.
CREATE OR REPLACE VIEW internal.standing_nowcasts AS
SELECT n.*, target_name
FROM main.nowcasts n JOIN main.runs r USING (run_id) JOIN internal.requests q USING (run_id)
WHERE r.kind = 'nowcast'
WINDOW by_model AS (PARTITION BY target_name, n.target, model
                    ORDER BY as_of DESC, requested_at DESC),
       by_period AS (PARTITION BY target_name, n.target, model, period
                     ORDER BY as_of DESC, requested_at DESC)
QUALIFY as_of = first(as_of) OVER by_model AND fingerprint = first(fingerprint) OVER by_model
    AND config = first(config) OVER by_model AND row_number() OVER by_period = 1;

-- Backtests by their claim to be the track record, from 1. One over the config's whole span comes
-- before any trial, and of trials the longest; then one with all the models; then the last request.
CREATE OR REPLACE VIEW internal.backtest_ranks AS
SELECT run_id, target, target_name,
       row_number() OVER (PARTITION BY target_name, target ORDER BY whole_span DESC,
           if(whole_span, 0, periods) DESC, all_models DESC, requested_at DESC) AS place
FROM internal.requests JOIN main.runs USING (run_id)
JOIN (SELECT run_id, count(DISTINCT period) AS periods FROM main.backtest_errors GROUP BY run_id)
USING (run_id);

-- Each target's last request of each kind, whose config says which series and models are still
-- wanted. A target whose file is gone has none.
CREATE OR REPLACE VIEW internal.last_requests AS
SELECT kind, q.*, target_name
FROM internal.requests q JOIN main.runs USING (run_id)
WHERE target_name = 'main' OR target_name IN (SELECT target_name FROM internal.targets)
QUALIFY row_number() OVER (PARTITION BY target_name, kind ORDER BY requested_at DESC) = 1;

CREATE OR REPLACE VIEW latest_nowcasts AS
SELECT n.*
FROM internal.standing_nowcasts n JOIN internal.last_requests q USING (target_name, target)
WHERE q.kind = 'nowcast' AND list_contains(config_models, model)
ORDER BY target_name <> 'main', target_name, list_position(config_models, model), period;

CREATE OR REPLACE VIEW latest_scores AS
SELECT s.*, target, target_name
FROM scores s JOIN internal.backtest_ranks r USING (run_id)
JOIN internal.last_requests q USING (target_name, target)
WHERE q.kind = 'backtest' AND if(outside, place = 1, list_contains(config_models, model))
QUALIFY place = min(place) OVER (PARTITION BY target_name, model)
ORDER BY target_name <> 'main', target_name, list_position(config_models, model), model, horizon DESC;
