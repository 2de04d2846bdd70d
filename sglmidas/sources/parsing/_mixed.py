"""Years, quarters and months in one column: a series for each frequency."""

import polars as pl

from sglmidas.sources.parsing._frequency import FREQUENCY_OF
from sglmidas.sources.parsing._grid import File, quote, some

#: What the id of a series gets where the file also has it at a finer frequency.
SUFFIXES = {"weekly": ".W", "monthly": ".M", "quarterly": ".Q", "annual": ".A"}

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def split_frequencies(rows: pl.DataFrame, file: File) -> tuple[pl.DataFrame, list[str]]:
    """`rows` with a suffix on the coarser periods' ids, or only those that --frequency names."""
    grains = set(rows["grain"].unique().drop_nulls())
    notes = []
    if "half" in grains:
        rows = rows.filter(pl.col("grain").ne_missing("half"))
        if rows.is_empty():
            raise file.error("has half-years only, and no series can have that frequency.")
        notes.append("Half-years were passed over.")
    if len(grains & set(_MONTHS)) < 2:
        return rows, notes
    parts = (
        rows.filter(pl.col("grain").is_in(list(_MONTHS)))
        .group_by("series_id", "grain")
        .agg(count=pl.n_unique("period"))
        .filter(pl.len().over("series_id") > 1)
        .with_columns(
            months=pl.col("grain").replace_strict(_MONTHS),
            frequency=pl.col("grain").replace_strict(FREQUENCY_OF),
        )
    )
    finest = pl.col("months") == pl.min("months").over("series_id")
    # One year among many months is a slip of the pen, unless it sums up the only whole one.
    parts = parts.with_columns(finest=finest)
    covered = (pl.col("count") * pl.col("months") * pl.col("finest")).max().over("series_id")
    lone = (pl.col("count") == 1) & (pl.col("finest") | (covered // pl.col("months") > 1))
    parts = parts.with_columns(lone=lone).filter(~pl.col("lone").any().over("series_id"))
    if parts.is_empty():
        return rows, notes
    wanted = (
        pl.col("frequency") == file.options.frequency if file.options.frequency else pl.lit(False)
    )
    suffix = pl.when(finest).then(pl.lit("")).otherwise(pl.col("frequency").replace(SUFFIXES))
    chosen = pl.when(wanted).then(pl.lit(""))
    parts = parts.with_columns(wanted=wanted).with_columns(
        suffix=pl.when(pl.col("wanted").any().over("series_id")).then(chosen).otherwise(suffix)
    )
    rows = rows.join(
        parts.select("series_id", "grain", "suffix", mixed=True), ["series_id", "grain"], how="left"
    )
    rows = rows.filter(pl.col("mixed").is_null() | pl.col("suffix").is_not_null())
    rows = rows.with_columns(pl.col("series_id") + pl.col("suffix").fill_null(""))
    added = parts.filter(pl.col("suffix") != "").select(pl.col("series_id") + pl.col("suffix"))
    if added.height:
        names = some([quote(name) for name in added.to_series().sort()])
        notes.append(f"The finest frequency keeps the id, and the coarser ones are {names}.")
    return rows.drop("suffix", "mixed"), notes
