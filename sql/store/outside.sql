-- An outside nowcast's value at a horizon is its last one dated on or before that day.
SELECT source AS model, period, horizon, arg_max(value, o.as_of) AS value
FROM grid JOIN outside_nowcasts o USING (period)
WHERE o.as_of <= grid.as_of AND source IN (SELECT unnest(CAST($1 AS VARCHAR[])))
GROUP BY ALL
ORDER BY ALL;
