-- Several targets in one workspace. A target is known by its name, since two may nowcast one
-- series. That of sglmidas.toml is called 'main'.

ALTER TABLE runs ADD COLUMN target_name VARCHAR DEFAULT 'main';
ALTER TABLE designs ADD COLUMN target_name VARCHAR DEFAULT 'main';
ALTER TABLE internal.design_keys ADD COLUMN target_name VARCHAR DEFAULT 'main';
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
