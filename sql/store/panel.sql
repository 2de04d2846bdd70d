-- Every vintage of the series in $1, with days counted from 1970 and months from the year 0.
SELECT series_id,
       period - DATE '1970-01-01' AS starts,
       period_end(period, frequency) - DATE '1970-01-01' AS ends,
       12 * year(period_end(period, frequency)) + month(period_end(period, frequency)) - 1 AS month,
       value,
       released - DATE '1970-01-01' AS released,
       coalesce(if(value IS NULL, released, superseded) - DATE '1970-01-01', 10000000) AS valid_until,
       dating = 'assumed' AS assumed,
       first_release
FROM {vintages} JOIN series USING (series_id)
WHERE series_id IN $1
ORDER BY series_id, ends, released;
