"""Read files, folders and frames, going on past any one that fails."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Set
from dataclasses import fields
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from sglmidas._calendar import parse_date
from sglmidas._errors import ConfigError, SourceError
from sglmidas.ingestion._ingest import Delivery
from sglmidas.sources._batch import Batch
from sglmidas.sources._read import Frame, list_inputs, read_frame, read_path
from sglmidas.sources.formats._fred_json import FredKeyError
from sglmidas.sources.parsing._options import ReadOptions

#: What a user may say about a file: flags of `ingest`, and keys of a source.
FILE_OPTIONS = (*(field.name for field in fields(ReadOptions)), "prefix")
#: The options that take one value of one type.
_KINDS: dict[str, type] = {
    **dict.fromkeys(
        ("encoding", "series", "prefix", "cells", "date_format", "release_column"), str
    ),
    **dict.fromkeys(("header_rows", "year_start"), Integral),
}

#: What `ingest` takes: a file, a folder or a frame.
Data: TypeAlias = "str | os.PathLike[str] | Frame"


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options that are set. A list of one is that one, so that both are stored alike."""
    given: dict[str, Any] = {}
    for key, value in options.items():
        if isinstance(value, Collection) and not isinstance(value, str):
            items = sorted(value, key=str) if isinstance(value, Set) else list(value)
            value = items if len(items) > 1 else next(iter(items), None)
        kind = _KINDS.get(key, object)
        if not isinstance(value, kind | None):
            wanted = "text" if kind is str else "a whole number"
            raise ConfigError(f"--{key.replace('_', '-')} takes {wanted}, not {value!r}.")
        if value is not None:
            given[key] = value
    if "released" in given:
        given["released"] = parse_date(given["released"], "--released")
    return given


def from_data(items: Iterable[Data], options: dict[str, Any]) -> Iterator[Delivery]:
    """A delivery for each frame, and for each file or panel under the paths."""
    for item in items:
        kind = type(item)
        if isinstance(item, str | os.PathLike):
            yield from from_paths([Path(item).expanduser()], options)
        elif _is_frame(item):
            origin = f"a {kind.__module__.partition('.')[0]} {kind.__name__}"
            yield from deliver(
                origin, partial(read_frame, item, origin, read_options(options)), options
            )
        else:
            raise ConfigError(
                f"ingest takes paths, frames and pandas Series, not a {kind.__name__}"
            )


def _is_frame(item: object) -> bool:
    import pandas as pd

    return isinstance(item, pl.DataFrame | pl.LazyFrame | pd.DataFrame | pd.Series)


def from_paths(paths: Iterable[Path], options: dict[str, Any]) -> Iterator[Delivery]:
    """A delivery for each file or panel under the paths."""
    reading = read_options(options)
    for path in paths:
        for unit in list_inputs(Path(os.path.abspath(path))):  # noqa: PTH100  (a link keeps its name)
            yield from deliver(str(unit), partial(read_path, unit, reading), options)


def read_options(options: dict[str, Any]) -> ReadOptions:
    """Those of `FILE_OPTIONS` that the readers take."""
    return ReadOptions(**{key: value for key, value in options.items() if key != "prefix"})


def deliver(
    origin: str,
    read: Callable[[], Iterable[Batch]],
    options: dict[str, Any],
    *,
    download: bool = False,
) -> list[Delivery]:
    """What `read` gives, under the prefix of the options, or else the error that it raises."""
    try:
        batches = list(read())
    except FredKeyError:
        raise
    except SourceError as error:
        return [Delivery(origin, error, download=download)]
    if prefix := options.get("prefix"):
        batches = [batch.renamed(prefix + pl.col("series_id")) for batch in batches]
    return [Delivery(batch.origin, batch, options, download) for batch in batches]
