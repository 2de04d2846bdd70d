-- Days from the end of a period to its first release.
SELECT series_id, frequency, dating,
       min(days) AS shortest, median(days) AS usual, max(days) AS longest
FROM (SELECT *, released - period_end(period, frequency) AS days
      FROM first_releases JOIN series USING (series_id))
GROUP BY series_id, frequency, dating
ORDER BY usual, series_id;
