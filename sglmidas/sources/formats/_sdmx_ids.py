"""Which columns of an SDMX table are dimensions, and the ids and descriptions that they give."""

import re

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._dimensions import is_attribute, is_never_dimension, was_attribute
from sglmidas.sources.parsing._columns import RELEASED_NAMES, text_column
from sglmidas.sources.parsing._mixed import whole_id
from sglmidas.sources.parsing._table import Table

FLOWS = ("dataflow", "structureid")
KEYS = ("key", "serieskey", "idbank", "bbkid")
#: The columns that give the power of ten in which the values are written.
MULTIPLIERS = ("unitmult", "unitmultiplier", "powercode", "powercodecode")
#: The attributes that say what is measured. Of each group, the first that the table has.
DESCRIBING = (
    ("title", "titleen", "titlets", "titlefr", "bbktitle", "seriesname", "titlecompl"),
    ("unit", "unitmeasure", "bbkunit"),
    ("collection",),
    ("unitindexbase", "baseper", "baseyear"),
)


def dimensions_of(table: Table) -> tuple[list[int], list[int]]:
    """The columns that are dimensions, and those that an earlier release took for them.

    The standard puts them before the period. In a table that was rearranged, names decide.
    """
    value = table.keys.index("obsvalue")
    standard = table.keys[0] in ("structure", *FLOWS, *KEYS) and table.date_column < value
    names = {
        column: name
        for column, name in enumerate(table.keys[:value] if standard else table.keys)
        if name
        and column not in (table.date_column, value)
        and name not in (*FLOWS, *KEYS, *RELEASED_NAMES[:2])
    }

    def by_place(column: int, name: str) -> bool:
        trusted = standard or (name.endswith("status") and name != "status")
        return trusted and column < table.date_column and not is_never_dimension(name)

    dimensions = [c for c, name in names.items() if by_place(c, name) or not is_attribute(name)]
    return dimensions, [c for c, name in names.items() if not was_attribute(name)]


def id_parts(table: Table, codes: list[pl.Series], *, has_editions: bool) -> list[pl.Series]:
    """The dataflow and the dimensions' codes, as the ECB's own keys have them."""
    flow, own = table.find(*FLOWS), table.find(*KEYS)
    parts = list(codes)
    if own is not None and not (parts and has_editions):
        parts = [text_column(table, own)]
    if flow is not None and (own is None or table.keys[own] == "serieskey"):
        references = table.cells(flow)
        names = {reference: _flow_name(reference) for reference in references.unique()}
        parts.insert(0, references.replace_strict(names, return_dtype=pl.String))
    return [part.replace("", None) for part in parts]


def _flow_name(reference: str) -> str:
    """The dataflow's own id: DF_X from OECD.SDD:DSD_X@DF_X(4.0), with or without its label."""
    match = re.match(r"(?:[\w.]+:)?(?:[\w-]+@)?([\w-]+)", reference)
    return match[1] if match else reference


def describing(table: Table, dimensions: list[int], *, labelled: bool) -> list[pl.Series]:
    """The columns of titles and of the codes' labels, which an id leaves out."""

    def label(column: int) -> pl.Series | None:
        if labelled:
            return text_column(table, column).str.extract(r": (.*)")
        spelt_out = "structurename" in table.keys and not table.keys[column + 1]
        return text_column(table, column + 1) if spelt_out else None

    flow = table.find(*FLOWS)
    found = [label(flow)] if labelled and flow is not None else []
    if (name := table.find("structurename")) is not None:
        found.append(text_column(table, name))
    found += [label(column) for column in dimensions]
    for group in DESCRIBING:
        columns = [table.keys.index(name) for name in group if name in table.keys]
        if texts := [text_column(table, c) for c in columns if c not in dimensions]:
            found.append(pl.select(pl.coalesce(texts)).to_series())
    return [texts for texts in found if texts is not None]


def by_series(
    batch: Batch, ids: pl.Series, parts: list[pl.Series], *, as_id: bool
) -> dict[str, str]:
    """For each series of the batch, the last that each part says of it, as an id or as a list."""
    if not parts:
        return {}
    mark = "." if as_id else "; "
    table = pl.DataFrame({"id": ids, **{str(n): part for n, part in enumerate(parts)}})
    last = table.group_by("id").agg(pl.all().drop_nulls().last())
    joined = pl.concat_str(pl.exclude("id"), separator=mark, ignore_nulls=True).alias("text")
    said = dict(last.select("id", joined).iter_rows())
    found = {}
    for name in batch.series["series_id"]:
        if said.get(stem := whole_id(name, said)):
            found[name] = said[stem] + (name[len(stem) :] if as_id else "")
    return found
