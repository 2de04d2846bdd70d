"""Read the config's sources, going on past any one that fails."""

import logging
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from sglmidas._context import Context
from sglmidas._errors import SourceError
from sglmidas._util._progress import progress
from sglmidas.ingestion._collect import FILE_OPTIONS, deliver, from_paths, read_options
from sglmidas.ingestion._ingest import Delivery
from sglmidas.settings._sources import Source
from sglmidas.sources._batch import Batch
from sglmidas.sources.remote._fred import BASE_URL, FredClient
from sglmidas.sources.remote._http import public_url, read_url

_log = logging.getLogger(__name__)


def from_sources(context: Context) -> Iterator[Delivery]:
    for source in context.config.sources:
        options = source.model_dump(include=set(FILE_OPTIONS), exclude_none=True)
        if not source.enabled:
            continue
        if source.type == "fred":
            yield from _from_fred(context, source)
        elif source.type == "url" and source.url:
            read = partial(read_url, source.url, read_options(options))
            yield from deliver(public_url(source.url), read, options, download=True)
        elif source.path:
            path = context.root / Path(source.path).expanduser()
            if path.exists():
                yield from from_paths([path], options)
            else:  # like a provider that is down: perhaps a share that is not mounted
                yield Delivery(str(path), SourceError(f"{path}: does not exist"), download=True)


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
            yield from deliver(f"FRED series {name}", read, {"source": "fred"}, download=True)
            report(done, len(names))
