-- The stored nowcasts by model $1 of period $2, as of days $3 to $4, the last requested of each
-- day last. `corrected` marks those that read a value of the series $5 which was since replaced.
-- The target has the name $6 and the series $7.
WITH replaced AS (
    SELECT added_in, retired_in, min(released) AS released
    FROM internal.claims
    WHERE retired_in IS NOT NULL AND series_id IN (SELECT unnest(CAST($5 AS VARCHAR[])))
    GROUP BY added_in, retired_in
)
SELECT as_of, value, lower_68, upper_68, lower_90, upper_90, config, fingerprint,
       EXISTS (FROM replaced
               WHERE added_in <= ingest_id AND retired_in > ingest_id AND released <= as_of)
           AS corrected
FROM nowcasts JOIN runs USING (run_id) JOIN internal.requests USING (run_id)
WHERE kind = 'nowcast' AND model = $1 AND period = $2 AND as_of BETWEEN $3 AND $4
  AND target_name = $6 AND nowcasts.target = $7
ORDER BY as_of, requested_at;
