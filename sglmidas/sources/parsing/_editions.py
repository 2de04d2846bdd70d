"""Vintages as statistical offices send them: dated editions, and logs of changes.

A reply may hold only what changed since some day, so a row's absence alone withdraws nothing.
"""

import polars as pl

_OBSERVATION = ["series_id", "period", "grain"]
_EDITION = ["series_id", "released"]
_WHOLE = 20  # periods in a row, up to the newest, from which an edition is no mere correction


def edition_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of dated editions, with a null value where one withdraws an earlier one's.

    `rows` has `series_id`, `period`, `grain`, `value`, `released`, `line` and `deleted`. An edition
    withdraws what it deletes or shows as missing. A long, unbroken one that starts later than its
    predecessor withdraws the periods before its start too, as they may be in another base.
    """
    rows = rows.select(*_OBSERVATION, "value", "released", "line", "deleted")
    said = pl.col("value").is_not_null() | pl.col("deleted")
    rows = rows.filter(said.any().over(_EDITION))
    rows = pl.concat([rows, _before_start(rows)], how="diagonal").sort(*_OBSERVATION, "released")
    follows_value = pl.col("value").shift().over(_OBSERVATION).is_not_null()
    kept = rows.filter(said.fill_null(False) | follows_value)
    return kept.filter(said.fill_null(False) | ~said.any().over(*_OBSERVATION, "released"))


def _before_start(rows: pl.DataFrame) -> pl.DataFrame:
    """The periods that a whole edition lacks at its start, and that the one before it had."""
    place = pl.col("period").rank("dense").over("series_id")
    rows = rows.with_columns(place=place)
    spans = (
        rows.group_by(_EDITION)
        .agg(first=pl.min("place"), last=pl.max("place"), count=pl.n_unique("place"))
        .sort(_EDITION)
    )
    unbroken = pl.col("count") == pl.col("last") - pl.col("first") + 1
    newest = pl.col("last") == pl.col("last").cum_max().over("series_id")
    whole = spans.filter(unbroken & newest & (pl.col("count") >= _WHOLE))
    whole = whole.with_columns(earlier=pl.col("first").shift().over("series_id").fill_null(1))
    lost = whole.filter(pl.col("earlier") < pl.col("first")).select(
        *_EDITION, place=pl.int_ranges("earlier", "first", dtype=pl.UInt32)
    )
    periods = rows.select(*_OBSERVATION, "place").unique()
    return lost.explode("place").join(periods, ["series_id", "place"]).drop("place")


def history_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The last change of each day, and a withdrawal where a value ends without a successor.

    `rows` also has the time of each change as `instant`, and the end of its validity as `date_1`.
    """
    rows = rows.sort(*_OBSERVATION, "released", "instant", ~pl.col("deleted"), "line")
    rows = rows.filter(pl.struct(*_OBSERVATION, "released").is_last_distinct())
    successor = pl.col("released").shift(-1).over(_OBSERVATION)
    ends = pl.col("date_1").is_not_null() & pl.col("value").is_not_null()
    ends &= (successor > pl.col("date_1").dt.offset_by("1d")).fill_null(True)
    withdrawn = rows.filter(ends).with_columns(released="date_1", value=pl.lit(None, pl.Float64))
    return pl.concat([rows, withdrawn]).unique([*_OBSERVATION, "released"], keep="last")
