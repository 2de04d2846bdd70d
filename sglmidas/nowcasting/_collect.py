"""Read paths and configured sources, going on past any one that fails."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from sglmidas._batch import Batch
from sglmidas._config import Source
from sglmidas._errors import SourceError
from sglmidas._progress import progress
from sglmidas.nowcasting._context import Context
from sglmidas.nowcasting._ingest import Delivery
from sglmidas.sources._fred import BASE_URL, FredClient, FredKeyError
from sglmidas.sources._http import public_url, read_url
from sglmidas.sources._options import ReadOptions
from sglmidas.sources._read import list_inputs, read_path

_log = logging.getLogger(__name__)

#: What a user may say about a file: flags of `ingest`, and keys of a source.
FILE_OPTIONS = (*(field.name for field in fields(ReadOptions)), "prefix")


def from_paths(paths: Iterable[Path], options: dict[str, Any]) -> Iterator[Delivery]:
    reading = _reading(options)
    for path in paths:
        try:
            units = list_inputs(Path(os.path.abspath(path)))  # noqa: PTH100  (a link keeps its name)
        except SourceError as error:
            yield Delivery(str(path), error)
            continue
        for unit in units:
            yield from _deliver(str(unit), partial(read_path, unit, reading), options)


def from_sources(context: Context) -> Iterator[Delivery]:
    for source in context.config.sources:
        options = source.model_dump(include=set(FILE_OPTIONS), exclude_none=True)
        if not source.enabled:
            continue
        if source.type == "fred":
            yield from _from_fred(context, source)
        elif source.type == "url" and source.url:
            read = partial(read_url, source.url, _reading(options))
            yield from _deliver(public_url(source.url), read, options, download=True)
        elif source.path:
            path = context.root / Path(source.path).expanduser()
            if path.exists():
                yield from from_paths([path], options)
            else:  # like a provider that is down: perhaps a share that is not mounted
                yield Delivery(str(path), SourceError(f"{path}: does not exist"), download=True)


def _reading(options: dict[str, Any]) -> ReadOptions:
    return ReadOptions(**{key: value for key, value in options.items() if key != "prefix"})


def _deliver(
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


def _from_fred(context: Context, source: Source) -> Iterator[Delivery]:
    if not os.environ.get("FRED_API_KEY", "").strip():
        _log.warning("FRED_API_KEY is not set, so nothing is fetched from FRED")
        return
    config = context.config
    names = [config.target.series]
    for spec in config.predictors:
        if source.kinds is None or spec.kind in source.kinds:
            names += [*spec.series, *filter(None, [spec.minus])]
    names = list(dict.fromkeys(names + source.extra))
    # Rows that came from files say nothing of how much of FRED's history is held.
    fetched = context.store.frame(
        "SELECT series_id, max(released) FROM internal.claims JOIN ingestions USING (ingest_id)"
        " WHERE options = ? AND dating = 'published' GROUP BY series_id",
        '{"source": "fred"}',
    )
    since = dict(fetched.iter_rows())
    url = os.environ.get("FRED_API_URL") or source.url or BASE_URL
    with FredClient(base_url=url) as client, progress("Fetching from FRED") as report:

        def fetch(name: str) -> list[Batch]:
            return [client.fetch(name, since.get(name))]

        for done, name in enumerate(names, start=1):
            read = partial(fetch, name)
            yield from _deliver(f"FRED series {name}", read, {"source": "fred"}, download=True)
            report(done, len(names))
