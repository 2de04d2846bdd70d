-- Seams are found by a new rule. Those of the old one stay, for the runs that read them.
ALTER TABLE internal.base_changes ADD COLUMN found_in_format INTEGER DEFAULT 3;
UPDATE internal.base_changes SET found_in_format = 2;

INSERT INTO internal.unsettled SELECT series_id FROM series EXCEPT FROM internal.unsettled;
