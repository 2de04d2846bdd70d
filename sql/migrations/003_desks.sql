-- Format 3: stated facts, several targets, and the figures that a desk publishes.

-- A checksum of the code that made a run; NULL for those of earlier releases.
ALTER TABLE runs ADD COLUMN code VARCHAR;

-- What each matrix in `designs` was made from: the code, the config, the data and the month.
CREATE TABLE internal.design_keys (
    model  VARCHAR NOT NULL,
    as_of  DATE NOT NULL,
    period DATE NOT NULL,
    key    VARCHAR NOT NULL,
    target_name VARCHAR DEFAULT 'main'
);

-- The titles and labels that sources gave a series and that its id leaves out.
CREATE TABLE internal.titles (
    series_id   VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    origin      VARCHAR NOT NULL,
    last_period DATE                  -- of the file that said so
);

-- The ids that an earlier release gave. Only these can have changed since.
CREATE TABLE internal.earlier_ids AS SELECT series_id FROM series;

-- Series that an earlier release named otherwise.
CREATE TABLE changed_ids (
    former_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    kept      BOOLEAN NOT NULL        -- this workspace goes on storing it under the former id
);

-- Seams are found by a new rule. Those of the old one stay, for the runs that read them.
ALTER TABLE internal.base_changes ADD COLUMN found_in_format INTEGER DEFAULT 3;
UPDATE internal.base_changes SET found_in_format = 2;

INSERT INTO internal.unsettled SELECT series_id FROM series EXCEPT FROM internal.unsettled;

-- Several targets in one workspace. A target is known by its name, since two may nowcast one
-- series. That of sglmidas.toml is called 'main'.

ALTER TABLE runs ADD COLUMN target_name VARCHAR DEFAULT 'main';
ALTER TABLE designs ADD COLUMN target_name VARCHAR DEFAULT 'main';
ALTER TABLE internal.mlflow_alias ADD COLUMN target_name VARCHAR DEFAULT 'main';

-- NULL for the checks of the data, which all targets share.
ALTER TABLE validations ADD COLUMN target_name VARCHAR;
UPDATE validations SET target_name = 'main' WHERE suite = 'design';

-- The files in targets/, each as it was when last sound. If one breaks, its lags still hold.
CREATE TABLE internal.targets (
    target_name VARCHAR NOT NULL,
    config      VARCHAR NOT NULL      -- JSON
);

-- The targets whose last `run` failed, for reports/index.html.
CREATE TABLE internal.failures (
    target_name VARCHAR NOT NULL,
    day         DATE NOT NULL,
    message     VARCHAR NOT NULL
);

-- What a run's nowcasts imply, with the target's levels as they were known on the day.
CREATE TABLE implied_nowcasts (
    run_id       VARCHAR NOT NULL,
    model        VARCHAR NOT NULL,
    as_of        DATE NOT NULL,
    measure      VARCHAR NOT NULL,    -- level, pch, pca, yoy, or year for the growth of its mean
    period       DATE NOT NULL,
    value        DOUBLE,              -- NULL if it needs a period that is not nowcast
    lower_90     DOUBLE,
    upper_90     DOUBLE,
    period_label VARCHAR NOT NULL,
    carry_over   DOUBLE,              -- the year's growth if the last published level stayed
    carry_over_with_nowcasts DOUBLE,  -- the same if the last nowcast level stayed
    actual       DOUBLE,              -- in backtests: as first published
    note         VARCHAR
);

-- Outside nowcasts that a later ingestion corrected, so that a pool's runs can be reproduced.
CREATE TABLE internal.replaced_outside AS SELECT *, 0 AS replaced_in FROM outside_nowcasts LIMIT 0;

-- The sample that leaves out the periods of `[backtest] without`. Its scores are columns, so that
-- `scores` keeps one row a model and horizon. They are NULL for a config without that key.
ALTER TABLE backtest_errors ADD COLUMN omitted BOOLEAN DEFAULT false;
ALTER TABLE scores ADD COLUMN n_without INTEGER;
ALTER TABLE scores ADD COLUMN rmse_without DOUBLE;
ALTER TABLE scores ADD COLUMN mae_without DOUBLE;
ALTER TABLE scores ADD COLUMN bias_without DOUBLE;
ALTER TABLE scores ADD COLUMN coverage_68_without DOUBLE;
ALTER TABLE scores ADD COLUMN coverage_90_without DOUBLE;
ALTER TABLE scores ADD COLUMN crps_without DOUBLE;
ALTER TABLE scores ADD COLUMN mcs_pvalue_without DOUBLE;
ALTER TABLE scores ADD COLUMN brier_without DOUBLE;
ALTER TABLE scores ADD COLUMN auc_without DOUBLE;

-- The Clark-West test, where the model contains the benchmark.
ALTER TABLE comparisons ADD COLUMN cw_statistic DOUBLE;
ALTER TABLE comparisons ADD COLUMN cw_pvalue DOUBLE;
