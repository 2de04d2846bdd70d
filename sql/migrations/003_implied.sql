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
