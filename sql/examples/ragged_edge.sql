-- Where each series ended on a day. Put your own day in the two places.
SELECT series_id, frequency, max(period) AS last_period,
       DATE '2019-01-31' - period_end(max(period), frequency) AS days_behind
FROM as_of(DATE '2019-01-31') JOIN series USING (series_id)
GROUP BY series_id, frequency
ORDER BY days_behind, series_id;
