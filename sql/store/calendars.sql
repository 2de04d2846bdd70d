-- A batch's quarterly and annual series whose periods, with those held, begin in months that do
-- not belong together, such as calendar and fiscal quarters. Each with two such periods.
WITH slow AS (
    SELECT series_id, frequency, if(frequency = 'annual', 12, 3) AS months
    FROM series SEMI JOIN batch_series USING (series_id)
    WHERE frequency IN ('quarterly', 'annual')
), periods AS (
    SELECT series_id, frequency, period, month(period) % months AS phase
    FROM slow JOIN (SELECT series_id, period FROM batch_rows
                    UNION ALL SELECT series_id, period FROM vintages) USING (series_id)
)
SELECT series_id, frequency, arg_min(period, phase), arg_max(period, phase)
FROM periods
GROUP BY series_id, frequency
HAVING min(phase) <> max(phase)
ORDER BY series_id;
