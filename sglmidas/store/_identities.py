"""What each id stands for: the descriptions of series, and the ids that have changed."""

import json
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import polars as pl

from sglmidas._util._text import some
from sglmidas.sources._batch import Batch
from sglmidas.store._database import Connection

_SHOWN = 3
#: An id is not stale if some file has fed it since its successors began.
_STALE = """
WITH spans AS (
    SELECT series_id, min(ingest_id) AS began, max(ingest_id) AS fed FROM internal.claims
    WHERE series_id IN (SELECT former_id FROM changed_ids UNION SELECT series_id FROM changed_ids)
    GROUP BY series_id
)
SELECT former_id, list(c.series_id ORDER BY c.series_id)
FROM changed_ids c JOIN spans old ON old.series_id = former_id
LEFT JOIN spans new ON new.series_id = c.series_id
GROUP BY former_id HAVING NOT bool_or(kept) AND max(old.fed) < max(new.began) ORDER BY former_id
"""


class Title(NamedTuple):
    """A description of a series, and the file or address that gave it."""

    description: str
    origin: str


class ChangedId(NamedTuple):
    """A row of the table `changed_ids`."""

    former_id: str
    series_id: str
    kept: bool


def series_descriptions(connection: Connection) -> dict[str, str]:
    """By series id, the titles and labels that its source gave it and that the id leaves out."""
    return dict(connection.rows("SELECT series_id, description FROM series_descriptions"))


def titles(connection: Connection, names: Collection[str]) -> dict[str, list[Title]]:
    """Every description that each of these series has had, the newest first."""
    found: dict[str, list[Title]] = {}
    query = "SELECT series_id, description, origin FROM internal.titles"
    query += " WHERE series_id IN (SELECT unnest(?)) ORDER BY last_period DESC, description"
    for name, *title in connection.rows(query, list(names)) if names else ():
        found.setdefault(name, []).append(Title(*title))
    return found


def last_read(
    connection: Connection, names: Collection[str]
) -> dict[str, tuple[str, dict[str, Any]]]:
    """The checksum and the options of the file that last gave each of these series a value."""
    query = """
        SELECT series_id, sha256, options FROM ingestions JOIN (
            SELECT series_id, max(ingest_id) AS ingest_id FROM internal.claims
            WHERE series_id IN (SELECT unnest(?)) GROUP BY series_id) USING (ingest_id)"""
    rows = connection.rows(query, list(names)) if names else ()
    return {name: (sha256, json.loads(options)) for name, sha256, options in rows}


def forget_titles(connection: Connection, names: Collection[str]) -> None:
    """Drop the descriptions of series that stand for something else from now on."""
    if names:
        connection.execute("DELETE FROM internal.titles WHERE series_id IN ?", list(names))


def describe(connection: Connection, batch: Batch, descriptions: dict[str, str]) -> None:
    """Add these descriptions of a batch's series to those that are held."""
    if not descriptions:
        return
    given = pl.DataFrame({"series_id": descriptions.keys(), "description": descriptions.values()})
    ends = batch.observations.group_by("series_id").agg(last_period=pl.max("period"))
    connection.lend("given", given.join(ends, "series_id"))
    connection.execute(
        "DELETE FROM internal.titles t USING given g WHERE t.series_id = g.series_id"
        " AND t.description = g.description AND t.last_period < g.last_period"
    )
    connection.execute(
        "INSERT INTO internal.titles SELECT series_id, description, ?, last_period"
        " FROM given ANTI JOIN internal.titles USING (series_id, description)",
        batch.origin,
    )


def held_ids(connection: Connection) -> dict[str, bool]:
    """The id of every series, with whether an earlier release gave it."""
    query = "SELECT series_id, series_id IN (FROM internal.earlier_ids) FROM series"
    return dict(connection.rows(query))


def changed_ids(connection: Connection) -> list[ChangedId]:
    """The series that have come with another id than an earlier release gave them."""
    return [ChangedId(*row) for row in connection.rows("FROM changed_ids ORDER BY ALL")]


def note_changes(connection: Connection, changes: Iterable[ChangedId]) -> None:
    """Add to `changed_ids`, in place of what it says of the same series."""
    schema = {"former_id": pl.String, "series_id": pl.String, "kept": pl.Boolean}
    rows = pl.DataFrame(list(changes), schema, orient="row")
    if rows.height:
        names = rows["series_id"].to_list()
        connection.execute("DELETE FROM changed_ids WHERE series_id IN ?", names)
        connection.append("changed_ids", rows)


def came_before(connection: Connection, batch: Batch, names: list[str]) -> bool:
    """Whether this file was last stored before one of these series had its first rows."""
    query = """
        SELECT count(*) < len($2) OR max(began) > (SELECT max(ingest_id) FROM ingestions
                                                   WHERE sha256 = $1)
        FROM (SELECT min(added_in) AS began FROM internal.claims
              WHERE series_id IN (SELECT unnest($2)) GROUP BY series_id)"""
    return bool(names and connection.scalar(query, batch.sha256, names))


def stale_ids(connection: Connection) -> dict[str, str]:
    """The held ids that their sources no longer feed, each with a phrase that says so."""
    return {
        former: f"{former} is no longer updated, as files that gave this id now give "
        + some(names, _SHOWN)
        for former, names in connection.rows(_STALE)
    }
