"""Add batches to the vintage tables."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime

import polars as pl

from sglmidas._errors import StoreError
from sglmidas.sources._batch import Batch
from sglmidas.store._database import Connection, sql_text

#: The publication lag in days of a series, given its id and frequency.
LagRule = Callable[[str, str], int]

_SHOWN = 5
#: Providers round their nowcasts differently from one file to another.
_OUTSIDE_TOLERANCE = 0.0051


@dataclass(frozen=True)
class Merged:
    rows: int  # claims and outside nowcasts added
    replaced: int
    displaced: int  # rows with assumed dates that gave way to real ones
    assumed: list[str]  # series that were dated by their publication lag


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def last_ingestion(connection: Connection) -> int:
    return int(connection.scalar("SELECT coalesce(max(ingest_id), 0) FROM ingestions"))


def already_held(connection: Connection, batch: Batch, options: str) -> bool:
    """Whether this very file was ingested before, and is no return to an earlier content.

    The name counts, since it may carry the vintage.
    """
    latest_here = connection.scalar(
        "SELECT arg_max(sha256, ingest_id) FROM ingestions WHERE origin = ?", batch.origin
    )
    return latest_here in (None, batch.sha256) and bool(
        connection.scalar(
            "SELECT count(*) FROM ingestions WHERE sha256 = ? AND options = ?"
            " AND parse_filename(origin) = parse_filename(?)",
            batch.sha256,
            options,
            batch.origin,
        )
    )


def merge(
    connection: Connection,
    batch: Batch,
    *,
    options: str,
    lag: LagRule,
    day: date,
    held_before: int,
    replace: bool,
    remember: bool = True,
) -> Merged:
    """Add one batch, or raise and add nothing.

    Undated rows of a series that was first seen after ingestion `held_before` get their dates from
    `lag`, unless it has real ones. Any others are news of `day`, so the past stays as it was.
    Without `remember`, a batch that adds no row leaves no trace.
    """
    with connection.transaction():
        ingest_id = _record(connection, batch.origin, batch.sha256, batch.format, options, day)
        connection.lend("batch_series", batch.series)
        connection.lend("batch_rows", batch.observations)
        connection.lend("batch_snapshots", batch.snapshots)
        _register_series(connection, batch)
        assumed = _date_rows(connection, batch, lag, day, held_before)
        displaced = _displace_assumed(connection, "incoming")
        connection.execute(sql_text("store/compare"))
        replaced = _report_conflicts(connection, batch.origin, replace)
        connection.execute(sql_text("store/merge"))
        rows = connection.scalar(
            "SELECT count(*) FROM internal.claims WHERE added_in = ?", ingest_id
        )
        _rebuild_vintages(connection)
        added, changed = _merge_outside(connection, batch, ingest_id, replace)
        if not (rows or added or replaced or displaced or remember):
            for table in ("internal.snapshots", "ingestions"):
                connection.execute(f"DELETE FROM {table} WHERE ingest_id = ?", ingest_id)
    return Merged(rows + added, replaced + changed, displaced, assumed)


def outdated_lags(connection: Connection, lag: LagRule) -> dict[str, int]:
    """The series whose assumed release dates no longer follow the config, with their new lag."""
    held = connection.frame(
        "SELECT series_id, frequency, lag_days FROM series WHERE lag_days IS NOT NULL"
    )
    return {s: lag(s, f) for s, f, days in held.iter_rows() if lag(s, f) != days}


def redate(connection: Connection, lags: dict[str, int], day: date) -> None:
    """Move assumed release dates. Earlier runs can still be recomputed with the old ones."""
    described = repr(sorted(lags.items()))
    digest = hashlib.sha256(described.encode()).hexdigest()
    with connection.transaction():
        _record(connection, "sglmidas.toml", digest, "publication lags", described, day)
        frame = pl.DataFrame(
            list(lags.items()), schema={"series_id": pl.String, "lag_days": pl.Int32}, orient="row"
        )
        connection.lend("new_lags", frame)
        connection.execute(sql_text("store/redate"))
        _displace_assumed(connection, "(FROM vintages LIMIT 0)")
        _rebuild_vintages(connection)


def _record(
    connection: Connection, origin: str, sha256: str, format: str, options: str, day: date
) -> int:
    ingest_id = last_ingestion(connection) + 1
    connection.execute(
        "INSERT INTO ingestions VALUES (?, ?, ?, ?, ?, ?, ?)",
        ingest_id,
        origin,
        sha256,
        now(),
        format,
        options,
        day,
    )
    connection.execute(f"SET VARIABLE ingest_id = {ingest_id:d}")
    return ingest_id


def _register_series(connection: Connection, batch: Batch) -> None:
    clashes = connection.frame(
        "SELECT series_id, b.frequency, s.frequency AS held FROM batch_series b"
        " JOIN series s USING (series_id) WHERE b.frequency <> s.frequency ORDER BY series_id"
    )
    if clashes.height:
        series_id, frequency, held = clashes.row(0)
        others = f" (and {clashes.height - 1} more series)" if clashes.height > 1 else ""
        raise StoreError(
            f"{batch.origin}: {series_id} is {frequency} here but {held} in the store{others}. "
            "Give the right one with --frequency, or keep both with --prefix."
        )
    connection.execute("""
        CREATE OR REPLACE TEMP TABLE known AS
        SELECT series_id FROM series SEMI JOIN batch_series USING (series_id);
        UPDATE series SET frequency = coalesce(series.frequency, b.frequency),
                          transform = coalesce(series.transform, b.transform)
        FROM batch_series b WHERE series.series_id = b.series_id;
        INSERT INTO series BY NAME
        SELECT series_id, frequency, transform FROM batch_series ANTI JOIN known USING (series_id);
    """)


def _date_rows(
    connection: Connection, batch: Batch, lag: LagRule, day: date, held_before: int
) -> list[str]:
    """Make `incoming` and `incoming_snapshots`; return the series whose dates are assumed."""
    unseen = connection.frame(
        """SELECT series_id, frequency FROM series
           WHERE series_id IN (SELECT series_id FROM batch_rows WHERE released IS NULL)
             AND series_id NOT IN (SELECT series_id FROM internal.claims
                                   WHERE added_in <= ? OR dating <> 'assumed')
           ORDER BY series_id""",
        held_before,
    )
    days = pl.Series([lag(s, f) for s, f in unseen.iter_rows()], dtype=pl.Int32)
    connection.lend("new_lags", unseen.with_columns(lag_days=days))
    connection.execute(
        "UPDATE series SET lag_days = l.lag_days FROM new_lags l"
        " WHERE series.series_id = l.series_id"
    )
    connection.execute(
        """CREATE OR REPLACE TEMP TABLE incoming AS
           SELECT series_id, period, value, released, dating, line,
                  getvariable('ingest_id') AS ingest_id
           FROM batch_rows JOIN batch_series USING (series_id) WHERE released IS NOT NULL
           UNION ALL
           SELECT series_id, period, value, least(period_end(period, frequency) + lag_days, $1),
                  'assumed', line, getvariable('ingest_id')
           FROM batch_rows JOIN new_lags USING (series_id) WHERE released IS NULL
           UNION ALL
           SELECT series_id, period, b.value, $1, 'ingested', line, getvariable('ingest_id')
           FROM (FROM batch_rows ANTI JOIN new_lags USING (series_id) WHERE released IS NULL) b
           LEFT JOIN as_of($1) held USING (series_id, period)
           WHERE b.value IS DISTINCT FROM held.value""",
        day,
    )
    connection.execute(
        """CREATE OR REPLACE TEMP TABLE incoming_snapshots AS
           SELECT series_id, released, first_period, last_period, dating,
                  getvariable('ingest_id') AS ingest_id
           FROM batch_snapshots JOIN batch_series USING (series_id)"""
    )
    return unseen["series_id"].to_list()


def _displace_assumed(connection: Connection, incoming: str) -> int:
    return int(connection.scalar(sql_text("store/displace").format(incoming=incoming)))


def _report_conflicts(connection: Connection, origin: str, replace: bool) -> int:
    count = int(connection.scalar("SELECT count(*) FROM conflicts"))
    if count and not replace:
        rows = connection.frame(
            "SELECT line, series_id, period, released, value, held, origin"
            " FROM conflicts JOIN ingestions USING (ingest_id)"
            " ORDER BY line, series_id, period LIMIT ?",
            _SHOWN,
        )
        lines = [
            f"{f'line {line}: ' if line else ''}{series} for {period}, released {released}, is "
            f"{'absent' if new is None else new} here but "
            f"{'absent' if held is None else held} in {source}"
            for line, series, period, released, new, held, source in rows.iter_rows()
        ]
        raise _conflict(origin, count, lines)
    return count


def _conflict(origin: str, count: int, lines: list[str]) -> StoreError:
    return StoreError(
        f"{origin}: {count} value(s) conflict with what is held for the same day, so nothing "
        "from it was stored:\n  " + "\n  ".join(lines) + "\nIf these are revisions, give them "
        "their own release day. If the held values are wrong, ingest with --replace."
    )


def _rebuild_vintages(connection: Connection) -> None:
    """Derive `vintages` again for the series that the current ingestion touched."""
    touched = connection.frame(
        "SELECT series_id, count(*) AS n FROM internal.claims GROUP BY series_id"
        " HAVING getvariable('ingest_id') IN (max(added_in), max(retired_in)) ORDER BY series_id"
    )
    # A few million rows at a time keep the sort's memory flat.
    for part in touched.with_columns(part=pl.col("n").cum_sum() // 2_000_000).partition_by("part"):
        names = part["series_id"].to_list()
        connection.execute("DELETE FROM vintages WHERE series_id IN ?", names)
        connection.execute(
            "INSERT INTO vintages SELECT * FROM vintages_held(getvariable('ingest_id'), ?)"
            " ORDER BY series_id, period, released",
            names,
        )


def _merge_outside(
    connection: Connection, batch: Batch, ingest_id: int, replace: bool
) -> tuple[int, int]:
    if not batch.outside.height:
        return 0, 0
    key = ["source", "period", "as_of"]
    held = connection.frame("SELECT source, period, as_of, value AS held FROM outside_nowcasts")
    both = batch.outside.unique(key, keep="first", maintain_order=True).join(held, key, how="left")
    clashes = both.filter((pl.col("value") - pl.col("held")).abs() > _OUTSIDE_TOLERANCE)
    if clashes.height and not replace:
        lines = [
            "line {line}: {source} for {period}, as of {as_of}, is {value} here but {held} in "
            "the store".format(**row)
            for row in clashes.head(_SHOWN).iter_rows(named=True)
        ]
        raise _conflict(batch.origin, clashes.height, lines)
    connection.lend("clashes", clashes)
    connection.execute(
        "DELETE FROM outside_nowcasts o USING clashes c"
        " WHERE (o.source, o.period, o.as_of) = (c.source, c.period, c.as_of)"
    )
    added = pl.concat([both.filter(pl.col("held").is_null()), clashes]).drop("held")
    connection.append("outside_nowcasts", added.with_columns(ingest_id=pl.lit(ingest_id)))
    return added.height, clashes.height
