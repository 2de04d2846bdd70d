-- The scores of backtest $1, on simulated data if $2. To the table `scores` this adds the
-- benchmarks that were fitted only to be compared with, the errors outside recessions, and a
-- caveat on outside nowcasts that were not published at the time.
WITH errors AS (
    SELECT *, rowid AS place,
           outside AND EXISTS (
               FROM outside_nowcasts o
               WHERE (o.source, o.period, o.value) = (e.model, e.period, e.value)
                 AND o.status = 'reconstructed'
           ) AS reconstructed
    FROM backtest_errors e
    WHERE run_id = $1
), totals AS (
    SELECT run_id, model, horizon, outside, min(place) AS place, count(*) AS n,
           sqrt(avg(error ** 2)) AS rmse, avg(abs(error)) AS mae, avg(error) AS bias,
           count(*) FILTER (NOT recession) AS n_no_recession,
           sqrt(avg(error ** 2) FILTER (NOT recession)) AS rmse_no_recession
    FROM errors
    GROUP BY run_id, model, horizon, outside
), late AS (
    SELECT model, count(DISTINCT period) FILTER (reconstructed) AS periods,
           count(DISTINCT period) AS total
    FROM errors
    GROUP BY model
)
SELECT run_id, model, horizon, t.n, coalesce(s.rmse, t.rmse) AS rmse,
       coalesce(s.mae, t.mae) AS mae, coalesce(s.bias, t.bias) AS bias,
       n_no_recession, rmse_no_recession, coverage_68, coverage_90, crps, mcs_pvalue, t.outside,
       nullif(concat_ws('; ',
           coalesce(caveats, CASE WHEN $2 THEN 'simulated data' END),
           CASE WHEN periods > 0
                THEN format('{} of {} periods reconstructed after the fact', periods, total) END
       ), '') AS caveats,
       brier, auc
FROM totals t LEFT JOIN scores s USING (run_id, model, horizon) JOIN late USING (model)
ORDER BY place;
