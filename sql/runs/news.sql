-- The stored news of model $1 for period $2 that ends on day $3 at value $4, with the target and
-- the data of run $5. Of several, the shortest, and then the last requested.
SELECT n.*
FROM news n JOIN runs USING (run_id) JOIN internal.requests USING (run_id)
WHERE model = $1 AND period = $2 AND to_date = $3 AND abs(to_value - $4) < 1e-6
  AND (target_name, fingerprint) = (SELECT (target_name, fingerprint) FROM runs WHERE run_id = $5)
QUALIFY dense_rank() OVER (ORDER BY from_date DESC, requested_at DESC) = 1
ORDER BY n.rowid;
