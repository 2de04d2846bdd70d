-- A checksum of the code that made a run; NULL for those of earlier releases.
ALTER TABLE runs ADD COLUMN code VARCHAR;

-- What each matrix in `designs` was made from: the code, the config, the data and the month.
CREATE TABLE internal.design_keys (
    model  VARCHAR NOT NULL,
    as_of  DATE NOT NULL,
    period DATE NOT NULL,
    key    VARCHAR NOT NULL
);
