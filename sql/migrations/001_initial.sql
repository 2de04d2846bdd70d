-- Format 1. A released migration is never edited: a change is the next numbered file.
-- Times are UTC. docs/sql.md describes the tables that users may rely on.

CREATE TABLE store_format (version INTEGER NOT NULL);

-- Data ---------------------------------------------------------------------------------------

CREATE TABLE ingestions (
    ingest_id   INTEGER NOT NULL,   -- counts up, so it also names a state of the data
    origin      VARCHAR NOT NULL,
    sha256      VARCHAR NOT NULL,
    ingested_at TIMESTAMP NOT NULL,
    format      VARCHAR NOT NULL,
    options     VARCHAR NOT NULL,
    day         DATE NOT NULL       -- the local day, which dates what has no release date
);

CREATE TABLE series (
    series_id VARCHAR NOT NULL,
    frequency VARCHAR,
    transform VARCHAR,              -- the provider's advice, as first seen
    lag_days  INTEGER               -- the publication lag behind its assumed release dates
);

CREATE TABLE vintages (
    series_id  VARCHAR NOT NULL,
    period     DATE NOT NULL,
    value      DOUBLE,              -- NULL withdraws the observation
    released   DATE NOT NULL,
    superseded DATE,                -- the day of the period's next row
    first_release BOOLEAN NOT NULL,
    dating     VARCHAR NOT NULL,    -- published, approximate, assumed or ingested
    ingest_id  INTEGER NOT NULL,
    line       INTEGER
);

CREATE TABLE outside_nowcasts (
    source    VARCHAR NOT NULL,
    period    DATE NOT NULL,
    as_of     DATE NOT NULL,
    value     DOUBLE NOT NULL,
    status    VARCHAR,
    ingest_id INTEGER NOT NULL,
    line      INTEGER
);

CREATE TABLE validations (
    checked_at  TIMESTAMP NOT NULL,
    subject     VARCHAR NOT NULL,
    suite       VARCHAR NOT NULL,
    expectation VARCHAR NOT NULL,
    severity    VARCHAR NOT NULL,
    success     BOOLEAN NOT NULL,
    n_checked   BIGINT NOT NULL,
    n_failed    BIGINT NOT NULL,
    examples    VARCHAR
);

-- What the sources said, from which `vintages` is derived. Rows are added and retired, never
-- changed, so every earlier state of the data can be rebuilt.
CREATE SCHEMA internal;

CREATE TABLE internal.claims (
    series_id  VARCHAR NOT NULL,
    period     DATE NOT NULL,
    value      DOUBLE,
    released   DATE NOT NULL,
    dating     VARCHAR NOT NULL,
    ingest_id  INTEGER NOT NULL,    -- the file that says so
    line       INTEGER,
    added_in   INTEGER NOT NULL,
    retired_in INTEGER
);

-- Days on which a source showed a series in full. They stand for the claims that nothing changed.
CREATE TABLE internal.snapshots (
    series_id    VARCHAR NOT NULL,
    released     DATE NOT NULL,
    first_period DATE NOT NULL,
    last_period  DATE NOT NULL,
    dating       VARCHAR NOT NULL,
    ingest_id    INTEGER NOT NULL
);

-- Results ------------------------------------------------------------------------------------

CREATE TABLE runs (
    run_id      VARCHAR NOT NULL,
    kind        VARCHAR NOT NULL,   -- nowcast, backtest or news
    created_at  TIMESTAMP NOT NULL,
    ingest_id   INTEGER NOT NULL,   -- the state of the data
    fingerprint VARCHAR NOT NULL,   -- of the rows that the run could see
    config      VARCHAR NOT NULL,   -- JSON
    version     VARCHAR NOT NULL,
    request_key VARCHAR NOT NULL    -- equal for runs that must give equal results
);

CREATE TABLE nowcasts (
    run_id        VARCHAR NOT NULL,
    model         VARCHAR NOT NULL,
    target        VARCHAR NOT NULL,
    period        DATE NOT NULL,
    as_of         DATE NOT NULL,
    horizon       INTEGER NOT NULL,
    value         DOUBLE NOT NULL,
    lower_68      DOUBLE,
    upper_68      DOUBLE,
    lower_90      DOUBLE,
    upper_90      DOUBLE,
    prob_negative DOUBLE,
    period_label  VARCHAR NOT NULL,
    actual        DOUBLE,           -- the first release, in backtests
    crps          DOUBLE,
    penalty       DOUBLE,           -- lambda
    l1_ratio      DOUBLE,
    max_gap       DOUBLE,           -- the worst relative duality gap, folds included
    certified     BOOLEAN NOT NULL,
    tuning_note   VARCHAR,
    left_out      VARCHAR,
    caveats       VARCHAR
);

CREATE TABLE contributions (
    run_id       VARCHAR NOT NULL,
    model        VARCHAR NOT NULL,
    period       DATE NOT NULL,
    as_of        DATE NOT NULL,
    predictor    VARCHAR NOT NULL,
    category     VARCHAR NOT NULL,
    kind         VARCHAR NOT NULL,
    group_name   VARCHAR,           -- NULL for the baseline
    selected     BOOLEAN NOT NULL,
    contribution DOUBLE NOT NULL,
    lag_weights  DOUBLE[]           -- most recent lag first; NULL unless selected
);

CREATE TABLE scores (
    run_id      VARCHAR NOT NULL,
    model       VARCHAR NOT NULL,
    horizon     INTEGER NOT NULL,
    n           INTEGER NOT NULL,
    rmse        DOUBLE NOT NULL,
    mae         DOUBLE NOT NULL,
    bias        DOUBLE NOT NULL,
    coverage_68 DOUBLE,
    coverage_90 DOUBLE,
    crps        DOUBLE,
    mcs_pvalue  DOUBLE,
    outside     BOOLEAN NOT NULL,
    caveats     VARCHAR
);

CREATE TABLE comparisons (
    run_id         VARCHAR NOT NULL,
    model          VARCHAR NOT NULL,
    benchmark      VARCHAR NOT NULL,
    sample         VARCHAR NOT NULL,   -- all or no_recession
    horizon        INTEGER NOT NULL,
    n              INTEGER NOT NULL,
    rmse           DOUBLE NOT NULL,
    benchmark_rmse DOUBLE NOT NULL,
    relative_rmse  DOUBLE,
    dm_statistic   DOUBLE,
    dm_pvalue      DOUBLE
);

CREATE TABLE spa_tests (
    run_id    VARCHAR NOT NULL,
    model     VARCHAR NOT NULL,
    benchmark VARCHAR NOT NULL,
    sample    VARCHAR NOT NULL,
    kind      VARCHAR NOT NULL,        -- average or uniform
    n         INTEGER NOT NULL,
    statistic DOUBLE,
    pvalue    DOUBLE
);

-- The errors behind a backtest's scores, outside nowcasts included.
CREATE TABLE backtest_errors (
    run_id    VARCHAR NOT NULL,
    model     VARCHAR NOT NULL,
    period    DATE NOT NULL,
    horizon   INTEGER NOT NULL,
    value     DOUBLE NOT NULL,
    actual    DOUBLE NOT NULL,
    error     DOUBLE NOT NULL,         -- value less actual
    recession BOOLEAN NOT NULL,
    outside   BOOLEAN NOT NULL
);

CREATE TABLE news (
    run_id      VARCHAR NOT NULL,
    model       VARCHAR NOT NULL,
    period      DATE NOT NULL,
    from_date   DATE NOT NULL,
    to_date     DATE NOT NULL,
    kind        VARCHAR NOT NULL,      -- release, revision or reestimation
    series_id   VARCHAR,
    category    VARCHAR,
    observed    DATE,                  -- the last period that a release added
    released    DATE,
    impact      DOUBLE NOT NULL,
    from_value  DOUBLE NOT NULL,
    to_value    DOUBLE NOT NULL,
    period_label VARCHAR NOT NULL,
    caveats     VARCHAR
);

CREATE TABLE designs (
    model       VARCHAR NOT NULL,
    as_of       DATE NOT NULL,
    period      DATE NOT NULL,
    row_period  DATE NOT NULL,
    y           DOUBLE,                -- NULL in the row being nowcast
    column_name VARCHAR NOT NULL,
    value       DOUBLE NOT NULL,
    predictor   VARCHAR NOT NULL,
    group_name  VARCHAR NOT NULL
);

CREATE TABLE mlflow_runs (
    run_id        VARCHAR NOT NULL,
    model         VARCHAR NOT NULL,
    mlflow_run_id VARCHAR NOT NULL
);

-- The fitted model of each run's latest cell, as JSON, from which MLflow's copy is made.
CREATE TABLE internal.fitted_models (
    run_id  VARCHAR NOT NULL,
    model   VARCHAR NOT NULL,
    content VARCHAR NOT NULL
);
