-- The checks that bear on nowcast run $1, which is as of day $2 and reads the series $3: those that
-- failed when last made, in the week before the run or since. A check of another day's designs, or
-- of a source of other series only, counts only if it blocked. Another target's never counts.
WITH latest AS (
    SELECT v.*, checked_at > created_at AS since, severity = 'critical' AS blocked
    FROM validations v JOIN runs ON run_id = $1
    WHERE checked_at >= created_at - INTERVAL 7 DAY
      AND coalesce(v.target_name = runs.target_name, true)
    QUALIFY checked_at = max(checked_at) OVER (PARTITION BY subject)
), unrelated AS (
    SELECT origin FROM provenance GROUP BY origin HAVING NOT bool_or(series_id IN $3)
)
SELECT DISTINCT checked_at, subject, expectation, n_checked, n_failed, examples, blocked, since
FROM latest
WHERE NOT success AND CASE
    WHEN blocked THEN true
    WHEN suite = 'design' THEN subject = 'designs as of ' || CAST($2 AS DATE)
    ELSE subject NOT IN (FROM unrelated)
END
ORDER BY blocked DESC, checked_at DESC, subject, expectation;
