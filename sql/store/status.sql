-- One row a series: what is held, and how long after a period's end it is usually published.
WITH held AS (
    SELECT series_id, count(*) FILTER (superseded IS NULL AND value IS NOT NULL) AS observations,
           min(period) FILTER (superseded IS NULL AND value IS NOT NULL) AS first_period,
           max(period) FILTER (superseded IS NULL AND value IS NOT NULL) AS last_period,
           count(DISTINCT released) AS vintages, max(released) AS last_released,
           string_agg(DISTINCT dating, ', ' ORDER BY dating) AS dating
    FROM vintages
    GROUP BY series_id
), recent AS (
    SELECT series_id, released - period_end(period, frequency) AS days
    FROM first_releases JOIN series USING (series_id)
    QUALIFY row_number() OVER (PARTITION BY series_id ORDER BY period DESC) <= 12
), lags AS (
    SELECT series_id, CAST(median(days) AS INTEGER) AS usual_lag FROM recent GROUP BY series_id
)
SELECT series_id, frequency, observations, first_period, last_period, vintages, last_released,
       period_end(period_end(last_period, frequency) + 1, frequency) + usual_lag AS next_expected,
       dating
FROM series JOIN held USING (series_id) LEFT JOIN lags USING (series_id)
ORDER BY series_id;
