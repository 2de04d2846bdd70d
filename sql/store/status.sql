-- One row a series: what is held, and the days from each period's end to its first release.
WITH held AS (
    SELECT series_id, count(*) FILTER (superseded IS NULL AND value IS NOT NULL) AS observations,
           min(period) FILTER (superseded IS NULL AND value IS NOT NULL) AS first_period,
           max(period) FILTER (superseded IS NULL AND value IS NOT NULL) AS last_period,
           count(DISTINCT released) AS vintages, max(released) AS last_released,
           string_agg(DISTINCT dating, ', ' ORDER BY dating) AS dating
    FROM vintages
    GROUP BY series_id
), lags AS (
    SELECT series_id, list(released - period_end(period, frequency) ORDER BY period) AS lags
    FROM first_releases JOIN series USING (series_id)
    GROUP BY series_id
)
SELECT series_id, frequency, observations, first_period, last_period, vintages, last_released,
       dating, period_end(last_period, frequency) AS last_day, lags
FROM series JOIN held USING (series_id) LEFT JOIN lags USING (series_id)
ORDER BY series_id;
