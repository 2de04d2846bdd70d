"""Add batches to the vintage tables."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime

import polars as pl

from sglmidas._errors import StoreError
from sglmidas.sources._batch import Batch
from sglmidas.store._bases import BaseChange
from sglmidas.store._database import Connection, sql_text
from sglmidas.store._vintages import last_ingestion, rebuild

#: The publication lag in days of a series, given its id and frequency.
LagRule = Callable[[str, str], int]

_SHOWN = 5
#: Providers round their nowcasts differently from one file to another.
_OUTSIDE_TOLERANCE = 0.0051
_UNDATED_CONFLICTS = "(SELECT *, rival AS ingest_id FROM offered WHERE value <> held)"


@dataclass(frozen=True)
class Merged:
    """What became of a batch."""

    rows: int  # claims and outside nowcasts added
    replaced: int
    displaced: int  # rows with assumed dates that gave way to real ones
    assumed: list[str]  # series that were dated by their publication lag
    outdated: int  # values that were passed over, since a later download is held
    base_changes: list[str]  # a phrase for each that the batch brought


def now() -> datetime:
    """The time in UTC, as the store keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


def already_held(connection: Connection, batch: Batch, options: str) -> bool:
    """Whether this very file was ingested before, and is no return to an earlier content.

    The name counts, since it may carry the vintage.
    """
    return _latest_at(connection, batch.origin) in (None, batch.sha256) and bool(
        connection.scalar(
            "SELECT count(*) FROM ingestions WHERE sha256 = ? AND options = ?"
            " AND parse_filename(origin) = parse_filename(?)",
            batch.sha256,
            options,
            batch.origin,
        )
    )


def _latest_at(connection: Connection, origin: str) -> str | None:
    query = "SELECT arg_max(sha256, ingest_id) FROM ingestions WHERE origin = ?"
    checksum: str | None = connection.scalar(query, origin)
    return checksum


def merge(
    connection: Connection,
    batch: Batch,
    *,
    options: str,
    lag: LagRule,
    day: date,
    held_before: int,
    replace: bool,
    download: bool = False,
    insist: bool = False,
    unsure: Collection[str] = (),
) -> Merged:
    """Add one batch, or raise and add nothing.

    A series' first undated rows, those since ingestion `held_before`, get their dates from `lag`.
    Later ones are news of `day`, unless they are a superseded download and nobody `insist`s.
    A provider may correct its own earlier `download`, and one that adds no row leaves no trace.
    The batch did not show the frequency of the `unsure` series, so their values must fit in.
    """
    with connection.transaction():
        rewritten = _latest_at(connection, batch.origin) not in (None, batch.sha256)
        ingest_id = _record(connection, batch.origin, batch.sha256, batch.format, options, day)
        connection.lend("batch_series", batch.series)
        connection.lend("batch_rows", batch.observations)
        connection.lend("batch_snapshots", batch.snapshots)
        _register_series(connection, batch, ingest_id)
        conflicts = _Conflicts(connection, batch.origin, replace, download)
        if batch.snapshots.height or batch.observations["released"].is_not_null().any():
            connection.execute(sql_text("store/incoming"))
            if connection.scalar("SELECT count(*) FROM known"):
                connection.execute(sql_text("store/compare"))
                conflicts.settle("conflicts")
                connection.execute(sql_text("store/merge"))
            connection.execute(sql_text("store/merge_new"))
        assumed, outdated = [], 0
        if batch.observations["released"].has_nulls():
            outdated = _offer_undated(connection, batch, held_before, insist or rewritten)
            conflicts.settle(_UNDATED_CONFLICTS)
            connection.execute(sql_text("store/merge_undated"))
            assumed = _set_lags(connection, lag)
        _date_undated(connection, batch.series["series_id"].to_list())
        rows, retired, displaced = connection.rows(
            "SELECT count(*) FILTER (added_in = $1), count(*) FILTER (retired_in = $1),"
            " count(*) FILTER (retired_in = $1 AND dating = 'assumed') FROM internal.claims",
            ingest_id,
        )[0]
        changes = rebuild(connection, ingest_id)
        if not (replace or download):
            _refuse_shorter_periods(batch.origin, changes, unsure)
        added = _merge_outside(connection, batch, ingest_id, conflicts)
        if download and not (rows or retired or added):
            _forget(connection, ingest_id)
    said = [change.describe(name) for name, change in changes]
    return Merged(rows + added, conflicts.replaced, displaced, assumed, outdated, said)


def outdated_lags(connection: Connection, lag: LagRule) -> dict[str, int]:
    """The series whose assumed release dates no longer follow the config, with their new lag."""
    held = connection.rows(
        "SELECT series_id, frequency, lag_days FROM series WHERE lag_days IS NOT NULL"
    )
    return {s: lag(s, f) for s, f, days in held if lag(s, f) != days}


def unsettled(connection: Connection) -> list[str]:
    """The series whose vintages were derived by the rules of an older format."""
    return [name for (name,) in connection.rows("FROM internal.unsettled")]


def redate(connection: Connection, lags: dict[str, int], day: date) -> list[str]:
    """Move assumed release dates to new lags, and derive the `unsettled` series anew.

    Earlier runs can still be recomputed as they were. Returns a phrase for each new base change.
    """
    described = repr(sorted(lags.items()))
    digest = hashlib.sha256(described.encode()).hexdigest()
    origin, what = ("sglmidas.toml", "publication lags") if lags else ("sglmidas", "new format")
    with connection.transaction():
        ingest_id = _record(connection, origin, digest, what, described, day)
        _store_lags(connection, lags)
        _date_undated(connection, [*lags, *unsettled(connection)])
        changes = rebuild(connection, ingest_id)
        connection.execute("DELETE FROM internal.unsettled")
    return [change.describe(name) for name, change in changes]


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
    connection.execute(f"SET VARIABLE ingest_id = {ingest_id:d}; SET VARIABLE day = DATE '{day}'")
    return ingest_id


def _forget(connection: Connection, ingest_id: int) -> None:
    """Leave no trace of a download that added nothing, or each day's look would leave a row."""
    if not connection.scalar(
        "SELECT EXISTS (FROM internal.descriptions WHERE ingest_id = $1)"
        " OR EXISTS (FROM internal.base_changes WHERE $1 IN (added_in, retired_in))",
        ingest_id,
    ):
        for table in ("snapshots", "undated", "undated_files"):
            connection.execute(f"DELETE FROM internal.{table} WHERE ingest_id = ?", ingest_id)
        connection.execute("DELETE FROM ingestions WHERE ingest_id = ?", ingest_id)


def _register_series(connection: Connection, batch: Batch, ingest_id: int) -> None:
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
    connection.execute(sql_text("store/register"))
    connection.execute(
        "UPDATE series SET frequency = d.frequency, transform = d.transform"
        f" FROM ({sql_text('store/descriptions')}) d WHERE series.series_id = d.series_id"
        " AND series.series_id IN (SELECT series_id FROM batch_series)",
        ingest_id,
    )
    if batch.series["frequency"].is_in(["daily", "weekly", "monthly"]).all(ignore_nulls=False):
        return
    for series_id, frequency, one, other in connection.rows(sql_text("store/calendars")):
        raise StoreError(
            f"{batch.origin}: {series_id} is {frequency}, but would have periods that begin on "
            f"{one} and on {other}, which belong to different calendars. Nothing from it was "
            "stored. Correct the dates, or keep both with --prefix."
        )


def _offer_undated(connection: Connection, batch: Batch, held_before: int, is_news: bool) -> int:
    """Make the table `offered`. Returns how many values of a superseded download it leaves out."""
    rows = batch.observations.filter(pl.col("released").is_null())
    content = rows.select("series_id", "period", "value").sort("series_id", "period").write_csv()
    digest = hashlib.sha256(content.encode()).hexdigest()
    connection.execute(
        f"SET VARIABLE digest = '{digest}'; SET VARIABLE held_before = {held_before}"
    )
    connection.execute(sql_text("store/compare_undated"))
    if is_news:
        return 0
    old = "FROM offered WHERE is_held AND series_id IN (FROM superseded)"
    count = int(connection.scalar(f"SELECT count(*) {old} AND value <> held"))
    connection.execute(f"DELETE {old}")
    return count


def _set_lags(connection: Connection, lag: LagRule) -> list[str]:
    """Give the series of the opening rows in `offered` their lags, and return their names."""
    opened = connection.rows(
        "SELECT series_id, frequency FROM series"
        " SEMI JOIN (FROM offered WHERE opening) USING (series_id) ORDER BY series_id"
    )
    _store_lags(connection, {name: lag(name, frequency) for name, frequency in opened})
    return [name for name, _ in opened]


def _store_lags(connection: Connection, lags: dict[str, int]) -> None:
    schema = {"series_id": pl.String, "lag_days": pl.Int32}
    connection.lend("new_lags", pl.DataFrame(list(lags.items()), schema, orient="row"))
    connection.execute(
        "UPDATE series SET lag_days = l.lag_days FROM new_lags l"
        " WHERE series.series_id = l.series_id"
    )


def _date_undated(connection: Connection, names: list[str]) -> None:
    redated = connection.frame(
        "SELECT DISTINCT series_id FROM internal.undated_files"
        " WHERE series_id IN (SELECT unnest(CAST(? AS VARCHAR[])))",
        names,
    )
    if redated.height:
        connection.lend("redated", redated)
        connection.execute(sql_text("store/date_undated"))


class _Conflicts:
    """Refuses values that contradict those held for the same day, or counts them as replaced."""

    def __init__(self, connection: Connection, origin: str, replace: bool, download: bool) -> None:
        self._connection, self._origin = connection, origin
        self._replace, self._download = replace, download
        self.replaced = 0

    def settle(self, conflicts: str) -> None:
        """`conflicts` is a table or subquery like the one that store/compare.sql makes."""
        rows = self._connection.frame(
            "SELECT line, series_id, period, released, value, held, origin"
            f" FROM {conflicts} JOIN ingestions USING (ingest_id) ORDER BY line, series_id, period"
        )
        self.replaced += rows.height
        if self._download:
            rows = rows.filter(pl.col("origin") != self._origin)
        if rows.height and not self._replace:
            lines = [
                f"{f'line {line}: ' if line else ''}{series} for {period}, released {released}, is "
                f"{'absent' if new is None else new} here but "
                f"{'absent' if held is None else held} in {source}"
                for line, series, period, released, new, held, source in rows.head(_SHOWN).rows()
            ]
            raise StoreError(
                f"{self._origin}: {rows.height} value(s) conflict with what is held for the same "
                "day, so nothing from it was stored:\n  " + "\n  ".join(lines) + "\nIf these are "
                "revisions, or in a new base, give them their own release day. If the held values "
                "are wrong, ingest with --replace."
            )


def _refuse_shorter_periods(
    origin: str, changes: list[tuple[str, BaseChange]], unsure: Collection[str]
) -> None:
    """A part of a quarter or a year is at most half of it."""
    for name, change in changes:
        if name in unsure and change.outcome == "jump" and change.factor < 0.5:
            raise StoreError(
                f"{origin}: {name} would change by a factor of {change.factor:.3g}, so the value "
                "may be that of a shorter period, such as a month of a quarter. If it is, keep it "
                "apart with --prefix; if not, give the series' frequency with --frequency."
            )


def _merge_outside(
    connection: Connection, batch: Batch, ingest_id: int, conflicts: _Conflicts
) -> int:
    if not batch.outside.height:
        return 0
    key = ["source", "period", "as_of"]
    held = connection.frame(
        "SELECT source, period, as_of, value AS held, ingest_id FROM outside_nowcasts"
    )
    both = batch.outside.unique(key, keep="first", maintain_order=True).join(held, key, how="left")
    clashes = both.filter((pl.col("value") - pl.col("held")).abs() > _OUTSIDE_TOLERANCE)
    connection.lend("clashes", clashes)
    conflicts.settle("(SELECT *, source AS series_id, as_of AS released FROM clashes)")
    connection.execute(
        "INSERT INTO internal.replaced_outside"
        " SELECT *, ? FROM outside_nowcasts SEMI JOIN clashes USING (source, period, as_of)",
        ingest_id,
    )
    connection.execute(
        "DELETE FROM outside_nowcasts o USING clashes c"
        " WHERE (o.source, o.period, o.as_of) = (c.source, c.period, c.as_of)"
    )
    added = pl.concat([both.filter(pl.col("held").is_null()), clashes]).drop("held")
    connection.append("outside_nowcasts", added.with_columns(ingest_id=pl.lit(ingest_id)))
    return added.height
