-- How far each series has moved since its first releases. Read it for growth rates and ratios:
-- a level also moves when its base year changes.
SELECT series_id,
       count(*) AS periods,
       avg(latest.value - initial.value) AS mean_revision,
       avg(abs(latest.value - initial.value)) AS mean_absolute_revision
FROM first_releases initial JOIN as_of(DATE '9999-12-31') latest USING (series_id, period)
WHERE initial.dating <> 'assumed'
GROUP BY series_id
ORDER BY series_id;
