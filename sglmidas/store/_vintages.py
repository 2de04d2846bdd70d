"""Derive `vintages` and `base_changes` from the claims, and read them back as of an ingestion."""

from datetime import date
from typing import NamedTuple

import polars as pl

from sglmidas._calendar import day_from, day_number
from sglmidas.store._bases import FOREVER, BaseChange, Rows, find_base_changes
from sglmidas.store._database import Connection, sql_text

_CHANGES = "series_id, released, period, outcome, factor, ended, old_side, found_in_format"


class Description(NamedTuple):
    """What the sources have said of a series. `transform` is its provider's advice."""

    series_id: str
    frequency: str
    transform: str | None


def last_ingestion(connection: Connection) -> int:
    """The number of the latest ingestion, which names the present state of the data."""
    return int(connection.scalar("SELECT coalesce(max(ingest_id), 0) FROM ingestions"))


def state_mark(connection: Connection, ingest_id: int) -> str:
    """Text that tells the data after an ingestion from those of any other store or state."""
    query = "SELECT sha256, ingested_at FROM ingestions WHERE ingest_id = ?"
    return repr((ingest_id, connection.rows(query, ingest_id)))


def descriptions(connection: Connection, ingest_id: int) -> list[Description]:
    """The series whose frequency was known after an ingestion."""
    rows = map(Description._make, connection.rows(sql_text("store/descriptions"), ingest_id))
    return [row for row in rows if row.frequency]


def vintage_rows(connection: Connection, ingest_id: int, names: list[str]) -> pl.DataFrame:
    """Every vintage of some series as held after an ingestion; store/panel.sql has the columns."""
    latest = ingest_id == last_ingestion(connection)
    table = "vintages" if latest else f"vintages_held({ingest_id:d}, $1)"
    return connection.frame(sql_text("store/panel").format(vintages=table), names)


def base_changes(connection: Connection, ingest_id: int) -> dict[str, list[BaseChange]]:
    """By series and then by day, as held after an ingestion."""
    found: dict[str, list[BaseChange]] = {}
    for name, released, period, outcome, factor, ended, *legacy in connection.rows(
        f"SELECT {_CHANGES} FROM internal.base_changes"
        " WHERE added_in <= $1 AND coalesce(retired_in > $1, true) ORDER BY released, period",
        ingest_id,
    ):
        change = BaseChange(
            _number(released), _number(period), outcome, factor, _number(ended), *legacy
        )
        found.setdefault(name, []).append(change)
    return found


def rebuild(connection: Connection, ingest_id: int) -> list[tuple[str, BaseChange]]:
    """Derive anew the series that an ingestion touched. Returns its new base changes."""
    touched = connection.frame(
        "SELECT series_id, count(*) AS n FROM internal.claims GROUP BY series_id"
        " HAVING $1 IN (max(added_in), max(retired_in)) OR series_id IN (FROM internal.unsettled)"
        " OR series_id IN (SELECT series_id FROM internal.snapshots WHERE ingest_id = $1)"
        " ORDER BY series_id",
        ingest_id,
    )
    brought = []
    # A few million rows at a time keep the sort's memory flat.
    for part in touched.with_columns(part=pl.col("n").cum_sum() // 2_000_000).partition_by("part"):
        names = part["series_id"].to_list()
        connection.execute("DELETE FROM vintages WHERE series_id IN ?", names)
        connection.execute(
            f"INSERT INTO vintages SELECT * FROM vintages_held({ingest_id:d}, ?)"
            " ORDER BY series_id, period, released",
            names,
        )
        brought += _renew_base_changes(connection, names, ingest_id)
    return brought


def _renew_base_changes(
    connection: Connection, names: list[str], ingest_id: int
) -> list[tuple[str, BaseChange]]:
    frame = connection.frame(
        "SELECT series_id, period, value, released,"
        " if(value IS NULL, released, superseded) AS valid_until"
        " FROM vintages WHERE series_id IN ? ORDER BY rowid",
        names,
    ).with_columns(pl.col(pl.Date).cast(pl.Int64).fill_null(FOREVER))
    columns = [column.to_numpy() for column in frame.drop("series_id")]
    held, start = base_changes(connection, ingest_id), 0
    found: dict[str, list[BaseChange]] = {name: [] for name in names}
    for length, name in frame["series_id"].rle().struct.unnest().iter_rows():
        rows = Rows._make(column[start : start + length] for column in columns)
        found[name], start = find_base_changes(rows), start + length
    renewed = {name: changes for name, changes in found.items() if changes != held.get(name, [])}
    if not renewed:
        return []
    connection.execute(
        "UPDATE internal.base_changes SET retired_in = ?"
        " WHERE series_id IN ? AND retired_in IS NULL",
        *(ingest_id, list(renewed)),
    )
    added = [(name, change) for name, changes in renewed.items() for change in changes]
    connection.append("internal.base_changes", _table(added, ingest_id))
    known = {(name, c.period, c.outcome) for name in renewed for c in held.get(name, [])}
    # A doubt that later releases have ended is of no concern to whoever ingests.
    return [
        (name, c)
        for name, c in added
        if (name, c.period, c.outcome) not in known
        and (c.ended == FOREVER or c.outcome == "linked")
    ]


def _table(changes: list[tuple[str, BaseChange]], ingest_id: int) -> pl.DataFrame:
    rows = [
        (name, _date(c.released), _date(c.period), c.outcome, c.factor, _date(c.ended))
        for name, c in changes
    ]
    columns = ["series_id", "released", "period", "outcome", "factor", "ended"]
    return pl.DataFrame(
        rows, columns, orient="row", schema_overrides={"ended": pl.Date}
    ).with_columns(old_side=pl.lit("earlier"), added_in=ingest_id)


def _number(day: date | None) -> int:
    return FOREVER if day is None else day_number(day)


def _date(day: int) -> date | None:
    return None if day >= FOREVER else day_from(day)
