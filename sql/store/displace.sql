-- Real release dates displace assumed ones from the day on which a series' real vintages begin.
-- An assumed row holds a value of today: left among real vintages, it would leak revisions.

UPDATE internal.claims c SET retired_in = getvariable('ingest_id')
FROM (
    SELECT series_id, period, min(min(released)) OVER (PARTITION BY series_id) AS began
    FROM (SELECT series_id, period, released, dating FROM internal.claims WHERE retired_in IS NULL
          UNION ALL
          SELECT series_id, period, released, dating FROM {incoming})
    WHERE dating IN ('published', 'approximate')
      AND series_id IN (SELECT series_id FROM series WHERE lag_days IS NOT NULL)
    GROUP BY series_id, period
) dated
WHERE c.dating = 'assumed' AND c.retired_in IS NULL
  AND c.series_id = dated.series_id AND c.period = dated.period AND c.released >= dated.began;
