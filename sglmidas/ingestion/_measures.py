"""Keep another measure from passing for a revision of the series that has its id."""

import re
import unicodedata
from typing import Any, NamedTuple

import polars as pl

from sglmidas._errors import StoreError
from sglmidas.ingestion._likeness import Overlap, overlaps
from sglmidas.sources._batch import Batch
from sglmidas.store import _identities
from sglmidas.store._database import Connection
from sglmidas.store._identities import Title

_SHOWN = 3
_REMEDY = (
    "Keep both with --prefix, or the key prefix of a source. If the measure is the same, ingest "
    "this alone with --replace."
)
#: The options that choose one table of a file.
_PLACES = ("sheet", "cells")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
#: A date, a time or a year, by which one edition's title differs from the last one's.
_WHEN = re.compile(
    rf"""\b(?:\d\d?\ )?{_MONTH}\ (?:\d\d?,?\ )?(?:19|20)\d\d\b
    | \b\d\d?[./-]\d\d?[./-]\d\d(?:\d\d)?\b | \b\d\d?:\d\d(?::\d\d)?\b
    | \b(?:q[1-4]\ )?(?:19|20)\d\d(?:[-./\ ]?[qm]\d\d?|(?:[-./]\d\d?){{1,2}})?\b""",
    re.VERBOSE,
)


class Verdict(NamedTuple):
    """What is to be done with a batch's descriptions once its values are stored."""

    accepted: dict[str, str]  # by id, those that describe the series that is held
    replaced: list[str]  # the ids whose earlier descriptions no longer do
    warnings: list[str]


def judge(connection: Connection, batch: Batch, *, insist: bool, download: bool) -> Verdict:
    """Refuse a batch that brings another description and unlike values under a held id.

    The user may `insist`. So may an SDMX service at the same address, whose key says that the
    series is the same, and whose updates hold only the values that changed.
    """
    held = _identities.titles(connection, batch.descriptions)
    retitled = {
        name: titles[0]
        for name, titles in held.items()
        if _gist(batch.descriptions[name]) not in {_gist(title.description) for title in titles}
    }
    shared = overlaps(connection, batch, {name: name for name in retitled})
    keyed = download and batch.format.startswith("sdmx")
    vouched = {n for n in retitled if keyed and any(t.origin == batch.origin for t in held[n])}
    unlike = [name for name, overlap in shared.items() if not overlap.is_alike]
    if not insist and (refused := sorted(set(unlike) - vouched)):
        lines = [_contrast(batch, name, retitled[name], shared[name]) for name in refused[:_SHOWN]]
        raise StoreError(
            f"{batch.origin}: {len(refused)} series would be revised by what seems another "
            "measure, so nothing from it was stored:\n  " + "\n  ".join(lines) + f"\n{_REMEDY}"
        )
    # Without a period in common nothing shows that the measure is the same, so the next file with
    # this description is looked at again.
    unproven = set() if insist else retitled.keys() - shared.keys() - vouched
    changed = [n for n in sorted(retitled) if n not in shared or shared[n].equal_share < 1]
    warnings = [
        f"{name} is described as {batch.descriptions[name]!r}, and was as "
        f"{retitled[name].description!r}. It was stored as the same series; if it is another "
        "measure, it needs --prefix" + (f" (and {len(changed) - 1} more)" * (len(changed) > 1))
        for name in changed[:1]
    ]
    accepted = {name: text for name, text in batch.descriptions.items() if name not in unproven}
    return Verdict(accepted, unlike, warnings)


def refuse_other_tables(connection: Connection, batch: Batch, options: dict[str, Any]) -> None:
    """Refuse unlike values for an id that another sheet, or another part of this file, has given.

    Tables that are laid out alike, such as one for each country, have no titles to differ in.
    """
    if "released" in options or options.keys().isdisjoint(_PLACES):  # sheets may be vintages
        return

    def is_elsewhere(sha256: str, earlier: dict[str, Any]) -> bool:
        if sha256 == batch.sha256:
            return any(earlier.get(name) != options.get(name) for name in _PLACES)
        return "sheet" in earlier and earlier["sheet"] != options.get("sheet", earlier["sheet"])

    read = _identities.last_read(connection, batch.places)
    shared = overlaps(connection, batch, {n: n for n in read if is_elsewhere(*read[n])})
    for name in sorted(name for name, overlap in shared.items() if not overlap.is_alike):
        raise StoreError(
            f"{batch.origin}: {name} ({batch.places[name][0]}) is held from another table, with "
            f"unlike values. It seems another measure, so nothing was stored. {_REMEDY}"
        )


def missing_descriptions(connection: Connection, batch: Batch) -> dict[str, str]:
    """What a file that an earlier release stored says of series that still have its values."""
    bare = batch.descriptions.keys() - _identities.titles(connection, batch.descriptions).keys()
    shared = overlaps(connection, batch, {name: name for name in bare})
    return {name: batch.descriptions[name] for name, overlap in shared.items() if overlap.is_alike}


def _gist(description: str) -> tuple[str, ...]:
    """The words and signs of a description, without their case and without its dates."""
    text = " ".join(unicodedata.normalize("NFKC", description).casefold().split())
    return tuple(re.findall(r"\w+|[%$€£¥<>+]", _WHEN.sub(" ", text)))


def _contrast(batch: Batch, name: str, title: Title, overlap: Overlap) -> str:
    row = overlap.rows.filter(pl.col("value") != pl.col("held")).row(-1, named=True)
    line = f"line {row['line']}: " if row["line"] else ""
    return (
        f"{line}{name} for {row['period']} is {row['value']} here, as "
        f"{batch.descriptions[name]!r}, but {row['held']} in the store, as {title.description!r} "
        f"from {title.origin}"
    )
