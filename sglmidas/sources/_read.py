"""Files and folders to batches."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from sglmidas._batch import OBSERVATIONS, OUTSIDE, SERIES, Batch
from sglmidas.sources._options import ReadOptions

DEFAULTS = ReadOptions()


def list_inputs(path: Path) -> list[Path]:
    """The units that `read_path` reads one at a time."""
    return sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]


def read_path(path: Path, options: ReadOptions = DEFAULTS) -> Iterator[Batch]:
    """Read a file, or every file of a folder."""
    for file in list_inputs(path):
        yield from read_bytes(file.read_bytes(), file.name, str(file), options)


def read_bytes(
    content: bytes, name: str, origin: str, options: ReadOptions = DEFAULTS
) -> Iterator[Batch]:
    """Read a long or wide CSV file with ISO dates, or a file of outside nowcasts."""
    digest = hashlib.sha256(content).hexdigest()
    rows = pl.read_csv(content, infer_schema=False).with_row_index("line", 2)
    if "target_quarter" in rows.columns:
        quarter = pl.col("target_quarter")
        month = quarter.str.slice(5).cast(int) * 3 - 2
        rows = rows.with_columns(
            period=pl.date(quarter.str.slice(0, 4).cast(int), month, 1),
            as_of=pl.col("as_of").str.to_date(),
        )
        yield Batch(origin, digest, "outside", outside=rows.select(*OUTSIDE).cast(OUTSIDE))
        return
    kind = "long" if "series_id" in rows.columns else "wide"
    if kind == "wide":
        rows = rows.rename({rows.columns[1]: "period"})
        rows = rows.unpivot(index=["line", "period"], variable_name="series_id")
    dated = "released" in rows.columns
    rows = rows.with_columns(
        pl.col("series_id").str.strip_chars(),
        pl.col("period").str.to_date(),
        released=pl.col("released").str.to_date() if dated else pl.lit(options.released),
    )
    rows = rows.select(*OBSERVATIONS).cast(OBSERVATIONS)
    if not dated:
        rows = rows.drop_nulls("value")
    step = pl.col("period").unique().sort().diff().dt.total_days().median()
    series = rows.group_by("series_id", maintain_order=True).agg(
        frequency=pl.when(step < 7)
        .then(pl.lit("daily"))
        .when(step < 32)
        .then(pl.lit("monthly"))
        .otherwise(pl.lit("quarterly")),
        transform=pl.lit(None),
        dating=pl.lit("published" if dated or options.released else "none"),
    )
    yield Batch(origin, digest, kind, rows, series.cast(SERIES))
