"""Go on using an id that an earlier release gave, wherever it is clear which series it meant."""

import re
from collections import defaultdict
from typing import NamedTuple

import polars as pl

from sglmidas._desk import Desk
from sglmidas.ingestion._likeness import overlaps
from sglmidas.sources._batch import Batch
from sglmidas.store import _identities
from sglmidas.store._database import Connection
from sglmidas.store._identities import ChangedId


class Naming(NamedTuple):
    """A batch under the ids that this workspace uses."""

    batch: Batch
    news: list[ChangedId]  # what the table `changed_ids` does not say yet
    moved: list[str]  # its series that have left a former id behind

    @property
    def warnings(self) -> list[str]:
        """What the user hears once. Of an id that has gone stale they hear at every ingest."""
        kept = [change for change in self.news if change.kept]
        more = f" (the table changed_ids lists {len(kept) - 1} more)" * (len(kept) > 1)
        return [
            f"{change.former_id} is now called {change.series_id}, but keeps its former id in this "
            f"workspace{more}. To use the new one, write it in the config and ingest again"
            for change in kept[:1]
        ]


def name_series(connection: Connection, desk: Desk, batch: Batch) -> Naming:
    """Decide for each series whose id was corrected whether it keeps the former one.

    A former id matters only if an earlier release stored it here, or if the config asks for it.
    """
    if not batch.former_ids:
        return Naming(batch, [], [])
    held, known = _identities.held_ids(connection), set(_identities.changed_ids(connection))
    claims = _claims(desk, batch, held, known)
    settled = {change.former_id: change.series_id for change in known if change.kept}
    # The series that could keep each former id.
    able: dict[str, list[str]] = defaultdict(list)
    for name, formers in claims.items():
        read = [former for former in formers if desk.reads(former)]
        choice = [f for f in formers if settled.get(f) == name] or read or formers
        wants_new = desk.reads(name) and not read
        is_free = settled.get(choice[0], name) == name and name not in held
        if len(choice) == 1 and is_free and not wants_new:
            able[choice[0]].append(name)
    shared = overlaps(
        connection, batch, {n: f for f, names in able.items() if f not in settled for n in names}
    )

    def is_meant(former: str, name: str) -> bool:
        if (
            former in settled
            or former not in held
            or set(name.split(".")) <= set(former.split("."))
        ):
            return True
        # The new id says more than the former did, so only the values can tell. An id that has
        # mixed two series is kept by neither.
        return name in shared and shared[name].equal_share > 0.5 and shared[name].was_one_measure

    kept = {}
    for former, names in able.items():
        if len(meant := [name for name in names if is_meant(former, name)]) == 1:
            kept[meant[0]] = former
    changes = [ChangedId(f, n, kept.get(n) == f) for n, formers in claims.items() for f in formers]
    anew = {change.series_id for change in changes if change not in known}
    return Naming(
        batch.renamed(pl.col("series_id").replace(kept)) if kept else batch,
        [change for change in changes if change.series_id in anew],
        [name for name in claims if name not in kept],
    )


def _claims(
    desk: Desk, batch: Batch, held: dict[str, bool], known: set[ChangedId]
) -> dict[str, list[str]]:
    """By the batch's id, those of its former ids that matter here."""
    found: dict[str, set[str]] = defaultdict(set)
    for change in known:
        found[change.series_id].add(change.former_id)
    # An id that ended in the day of an update was another one in each download.
    dated: dict[str, set[str]] = defaultdict(set)
    for name in (name for name, is_earlier in held.items() if is_earlier):
        dated[_without_day(name)].add(name)
    own, claims = set(batch.series["series_id"]), {}
    for name, former in batch.former_ids.items():
        formers = found[name] | dated[_without_day(former)]
        if former not in held and desk.reads(former) and not desk.reads(name):
            formers.add(former)
        if name in own and formers - own:
            claims[name] = sorted(formers - own)
    return claims


def _without_day(series_id: str) -> str:
    return re.sub(r"\.(\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d[\dT:Z]*)$", ".", series_id)
