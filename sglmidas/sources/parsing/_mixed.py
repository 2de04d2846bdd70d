"""Years, quarters and months in one column: a series for each frequency."""

from collections import defaultdict
from collections.abc import Container

import polars as pl

from sglmidas._util._text import some
from sglmidas.sources.parsing._date_spellings import GRAIN_MONTHS
from sglmidas.sources.parsing._frequency import FREQUENCY_OF
from sglmidas.sources.parsing._grid import File, quote

#: What the id of a series gets where the file also has it at a finer frequency.
SUFFIXES = {"weekly": ".W", "monthly": ".M", "quarterly": ".Q", "annual": ".A"}

_GRAINS = ("month", "quarter", "year")  # from the finest


def split_frequencies(rows: pl.DataFrame, file: File) -> tuple[pl.DataFrame, list[str]]:
    """`rows` with a suffix on the coarser periods' ids, or only those that --frequency names."""
    grains = set(rows["grain"].unique().drop_nulls())
    notes = []
    if "half" in grains:
        rows = rows.filter(pl.col("grain").ne_missing("half"))
        if rows.is_empty():
            raise file.error("has half-years only, and no series can have that frequency.")
        notes.append("Half-years were passed over.")
    if len(grains.intersection(_GRAINS)) < 2:
        return rows, notes
    counts: dict[str, dict[str, int]] = defaultdict(dict)
    periods = rows.drop_nulls("series_id").group_by("series_id", "grain").agg(pl.n_unique("period"))
    for name, grain, count in periods.filter(pl.col("grain").is_in(_GRAINS)).rows():
        counts[name][grain] = count
    parts = [
        (name, grain, suffix)
        for name, own in counts.items()
        for grain, suffix in _suffixes(own, file.options.frequency).items()
    ]
    if added := sorted(name + suffix for name, _, suffix in parts if suffix):
        names = some(list(map(quote, added)))
        notes.append(f"The finest frequency keeps the id, and the coarser ones are {names}.")
    ends = pl.DataFrame(
        parts, dict.fromkeys(("series_id", "grain", "suffix"), pl.String), orient="row"
    )
    rows = rows.join(ends.filter(pl.col("suffix").is_null()), ["series_id", "grain"], how="anti")
    rows = rows.join(ends, ["series_id", "grain"], how="left")
    return rows.with_columns(pl.col("series_id") + pl.col("suffix").fill_null("")).drop(
        "suffix"
    ), notes


def _suffixes(counts: dict[str, int], wanted: str | None) -> dict[str, str | None]:
    """From a series' count of periods by grain, the end of each grain's id, or None to drop it."""
    finest, *coarser = sorted(counts, key=_GRAINS.index)
    # One year among many months is a slip of the pen, unless it sums up the only whole one.
    covered = counts[finest] * GRAIN_MONTHS[finest]
    if counts[finest] == 1 or any(counts[g] == 1 < covered // GRAIN_MONTHS[g] for g in coarser):
        return {}
    if wanted in map(FREQUENCY_OF.get, counts):
        return {grain: None for grain in counts if FREQUENCY_OF[grain] != wanted}
    return {grain: SUFFIXES[FREQUENCY_OF[grain]] for grain in coarser}


def whole_id(name: str, before: Container[str]) -> str:
    """The id that a series had among those `before`, where it may have got a suffix since."""
    return name if name in before else name.rpartition(".")[0]
