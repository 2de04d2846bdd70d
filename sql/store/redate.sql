-- Move assumed release dates to the publication lags in `new_lags`.

INSERT INTO internal.claims
WITH moved AS (
    SELECT c.* REPLACE (
        least(period_end(c.period, s.frequency) + l.lag_days, i.day) AS released,
        getvariable('ingest_id') AS added_in)
    FROM internal.claims c
    JOIN new_lags l USING (series_id) JOIN series s USING (series_id)
    JOIN ingestions i USING (ingest_id)
    WHERE c.dating = 'assumed' AND c.retired_in IS NULL
)
SELECT * FROM moved
ANTI JOIN (FROM internal.claims WHERE dating <> 'assumed' AND retired_in IS NULL)
USING (series_id, period, released);

UPDATE internal.claims SET retired_in = getvariable('ingest_id')
WHERE dating = 'assumed' AND retired_in IS NULL AND added_in < getvariable('ingest_id')
  AND series_id IN (SELECT series_id FROM new_lags);

UPDATE series SET lag_days = l.lag_days FROM new_lags l WHERE series.series_id = l.series_id;
