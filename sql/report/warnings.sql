-- The checks that bear on nowcast run $1, which is as of day $2: those that failed when last made,
-- in the week before the run or since. Checks of other days' designs count only if they blocked.
WITH run AS (SELECT created_at FROM runs WHERE run_id = $1), latest AS (
    FROM validations, run
    WHERE checked_at >= created_at - INTERVAL 7 DAY
    QUALIFY checked_at = max(checked_at) OVER (PARTITION BY subject)
)
SELECT DISTINCT checked_at, subject, expectation, n_checked, n_failed, examples,
       severity = 'critical' AS blocked, checked_at > created_at AS since
FROM latest
WHERE NOT success
  AND (suite <> 'design' OR severity = 'critical' OR subject = 'designs as of ' || CAST($2 AS DATE))
ORDER BY blocked DESC, checked_at DESC, subject, expectation;
