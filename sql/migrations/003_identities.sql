-- Format 3: what each id stands for.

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
