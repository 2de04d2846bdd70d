-- Format 2: what stands no longer depends on the order of the commands.

ALTER TABLE scores ADD COLUMN brier DOUBLE;
ALTER TABLE scores ADD COLUMN auc DOUBLE;
ALTER TABLE nowcasts ADD COLUMN is_probability BOOLEAN DEFAULT false;

-- The nowcasts of the target's components. One member's rows add up to its own nowcast.
CREATE TABLE components (
    run_id       VARCHAR NOT NULL,
    model        VARCHAR NOT NULL,
    period       DATE NOT NULL,
    as_of        DATE NOT NULL,
    member       VARCHAR NOT NULL,    -- the model itself, unless that is a mean of several
    component    VARCHAR NOT NULL,
    contribution DOUBLE NOT NULL
);

-- One row a run, on how it was last asked for. A request that reuses the run renews the row.
CREATE TABLE internal.requests (
    run_id        VARCHAR NOT NULL,
    requested_at  TIMESTAMP NOT NULL,
    target        VARCHAR,
    config_models VARCHAR[],          -- every model of its config
    whole_span    BOOLEAN NOT NULL,   -- a backtest that covers the span in its config
    all_models    BOOLEAN NOT NULL    -- a backtest that has the models in its config
);

INSERT INTO internal.requests
SELECT run_id, created_at, config ->> '$.target.series', json_keys(config, '$.models'), false,
       coalesce(list_has_all(fitted, coalesce(
           CAST(config ->> '$.backtest.models' AS VARCHAR[]), json_keys(config, '$.models'))), false)
FROM runs LEFT JOIN (SELECT run_id, list(DISTINCT model) AS fitted FROM nowcasts GROUP BY run_id)
USING (run_id);

-- The nowcast that MLflow's alias was last pointed at, and where.
CREATE TABLE internal.mlflow_alias (pointer VARCHAR NOT NULL);

-- What each batch said of a series, from which `series` has its frequency and transform.
CREATE TABLE internal.descriptions (
    series_id VARCHAR NOT NULL,
    frequency VARCHAR,
    transform VARCHAR,
    released  DATE NOT NULL,          -- the batch's first release of the series
    ingest_id INTEGER NOT NULL
);

INSERT INTO internal.descriptions
WITH sources AS (
    SELECT series_id, ingest_id, min(released) AS released
    FROM (SELECT series_id, ingest_id, released FROM internal.claims
          UNION ALL SELECT series_id, ingest_id, released FROM internal.snapshots)
    GROUP BY series_id, ingest_id
)
SELECT series_id, frequency, NULL, DATE '0001-01-01', 0 FROM series
UNION ALL (
    SELECT series_id, NULL, transform, released, ingest_id
    FROM series JOIN sources USING (series_id) JOIN ingestions USING (ingest_id)
    WHERE transform IS NOT NULL
    -- Only these formats named transforms.
    QUALIFY row_number() OVER (
        PARTITION BY series_id ORDER BY format IN ('fred_md', 'fred_qd') DESC, ingest_id) = 1
);

-- What files without release dates said. Their claims, dated `assumed` or `ingested`, are derived
-- from this by store/date_undated.sql. A later file has rows only where it says something new.
CREATE TABLE internal.undated (
    series_id VARCHAR NOT NULL,
    period    DATE NOT NULL,
    value     DOUBLE,
    opening   BOOLEAN NOT NULL,       -- it came with the series' first undated rows
    ingest_id INTEGER NOT NULL,
    line      INTEGER
);

INSERT INTO internal.undated
SELECT series_id, period, value, dating = 'assumed', ingest_id, line
FROM internal.claims
WHERE dating IN ('assumed', 'ingested')
QUALIFY row_number() OVER (PARTITION BY series_id, period, ingest_id, dating
                           ORDER BY added_in DESC, released) = 1;

-- The series of each such file. A span stands for the rows that said nothing new.
CREATE TABLE internal.undated_files (
    series_id    VARCHAR NOT NULL,
    first_period DATE,                -- NULL unless the file had every period of its span
    last_period  DATE,
    digest       VARCHAR,             -- of all the file's undated values, however it was saved
    ingest_id    INTEGER NOT NULL
);

INSERT INTO internal.undated_files
SELECT series_id, min(period) FILTER (opening), max(period) FILTER (opening), NULL, ingest_id
FROM internal.undated
GROUP BY series_id, ingest_id;

-- Where a series changes its base or units in mid-history. Added and retired like claims.
CREATE TABLE internal.base_changes (
    series_id  VARCHAR NOT NULL,
    released   DATE NOT NULL,
    period     DATE NOT NULL,         -- the first period after the seam
    outcome    VARCHAR NOT NULL,      -- linked, break or jump
    factor     DOUBLE NOT NULL,       -- the values of that day over those held
    old_side   VARCHAR NOT NULL,      -- earlier or later: the periods that were not restated
    ended      DATE,                  -- from this day it no longer bears on the series
    added_in   INTEGER NOT NULL,
    retired_in INTEGER
);

-- Series whose vintages were derived by older rules. The next ingest or run derives them anew.
CREATE TABLE internal.unsettled AS SELECT series_id FROM series;
