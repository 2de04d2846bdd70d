"""Read files and folders, going on past any one that fails."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from sglmidas._errors import SourceError
from sglmidas.ingestion._ingest import Delivery
from sglmidas.sources._batch import Batch
from sglmidas.sources._read import list_inputs, read_path
from sglmidas.sources.parsing._options import ReadOptions
from sglmidas.sources.remote._fred import FredKeyError

#: What a user may say about a file: flags of `ingest`, and keys of a source.
FILE_OPTIONS = (*(field.name for field in fields(ReadOptions)), "prefix")


def from_paths(paths: Iterable[Path], options: dict[str, Any]) -> Iterator[Delivery]:
    reading = read_options(options)
    for path in paths:
        try:
            units = list_inputs(Path(os.path.abspath(path)))  # noqa: PTH100  (a link keeps its name)
        except SourceError as error:
            yield Delivery(str(path), error)
            continue
        for unit in units:
            yield from deliver(str(unit), partial(read_path, unit, reading), options)


def read_options(options: dict[str, Any]) -> ReadOptions:
    return ReadOptions(**{key: value for key, value in options.items() if key != "prefix"})


def deliver(
    origin: str,
    read: Callable[[], Iterable[Batch]],
    options: dict[str, Any],
    *,
    download: bool = False,
) -> list[Delivery]:
    try:
        batches = [_prefixed(batch, options.get("prefix")) for batch in read()]
    except FredKeyError:
        raise
    except SourceError as error:
        return [Delivery(origin, error, download=download)]
    return [Delivery(batch.origin, batch, options, download) for batch in batches]


def _prefixed(batch: Batch, prefix: str | None) -> Batch:
    if not prefix:
        return batch
    renamed = (prefix + pl.col("series_id")).alias("series_id")
    return replace(
        batch,
        observations=batch.observations.with_columns(renamed),
        series=batch.series.with_columns(renamed),
        snapshots=batch.snapshots.with_columns(renamed),
    )
