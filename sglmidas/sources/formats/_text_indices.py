"""The newspaper indices of policyuncertainty.com, and the news topics of structureofnews.com."""

import re

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._wide import read_columns
from sglmidas.sources.parsing._columns import value_columns
from sglmidas.sources.parsing._table import Table

#: The daily indices keep the ids that FRED gives them.
_DAILY = {"dailypolicyindex": "USEPUINDXD", "dailyequityindex": "WLEMUINDXD"}
#: A column that only one of the monthly files has, and the prefix of that file's ids.
_MONTHLY = {
    "overallemvtracker": "emv",
    "1economicpolicyuncertainty": "epucat",
    "newsbasedpolicyuncertindex": "epu",
    "threecomponentindex": "epu",
}
_TOPICS = {"naturaldisasters", "savingsloans", "recession"}


def read_text_indices(table: Table) -> Batch | None:
    """The batch of one of those files, or None for any other table."""
    keys = set(table.keys)
    if keys >= _TOPICS:
        table.notes.append("The topics were fitted to the whole sample, so they carry hindsight.")
        return read_columns(table, "topics", {c: table.header[c] for c in value_columns(table)})
    if "year" not in keys:
        return None
    if daily := {c: _DAILY[name] for c, name in enumerate(table.keys) if name in _DAILY}:
        return read_columns(table, "uncertainty", daily)
    prefix = next((prefix for name, prefix in _MONTHLY.items() if name in keys), None)
    if prefix is None:
        return None
    names = {column: f"{prefix}_{_slug(table.header[column])}" for column in value_columns(table)}
    return read_columns(table, "uncertainty", names)


def _slug(name: str) -> str:
    """The name's own words: taxes, from "3. Taxes" or from "Taxes EMV Tracker"."""
    words = "_".join(re.findall(r"[a-z0-9]+", name.lower()))
    return re.sub(r"^\d+_|_emv_(tracker|indicator)$", "", words)
