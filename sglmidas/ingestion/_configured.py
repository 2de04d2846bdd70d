"""Read the config's sources, going on past any one that fails."""

import json
import logging
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import SourceError
from sglmidas._util._progress import progress
from sglmidas.ingestion._collect import FILE_OPTIONS, deliver, from_paths, read_options
from sglmidas.ingestion._ingest import Delivery
from sglmidas.settings._sources import Source
from sglmidas.sources._batch import Batch
from sglmidas.sources.remote import _sdmx
from sglmidas.sources.remote._fred import BASE_URL, FredClient
from sglmidas.sources.remote._http import public_url, read_url
from sglmidas.sources.remote._transport import RateLimitError, UnreachableError

_log = logging.getLogger(__name__)

#: So many downloads in a row that a server fails, each after its retries, are an outage.
_OUTAGE = 2


class _Downloads:
    """Makes one ingest's downloads, and gives up on a server that is down."""

    def __init__(self) -> None:
        self._failures: Counter[str] = Counter()

    def failures(self, url: str) -> int:
        """How many of the latest downloads from this server did not get through."""
        return self._failures[urlsplit(url).netloc]

    def make(
        self, url: str, origin: str, read: Callable[[], Iterable[Batch]], options: dict[str, Any]
    ) -> list[Delivery]:
        """What `read` gets from the server of `url`, or the reason why it got nothing."""
        if self.failures(url) >= _OUTAGE:
            return [_not_asked(origin)]
        found = deliver(origin, read, options, download=True)
        server, outcome = urlsplit(url).netloc, found[0].content if found else None
        if isinstance(outcome, RateLimitError):
            self._failures[server] = _OUTAGE
        elif isinstance(outcome, UnreachableError):
            self._failures[server] += 1
        else:
            self._failures[server] = 0
        return found


def _not_asked(origin: str) -> Delivery:
    error = SourceError(f"{origin}: not asked for, as the server is down or wants a pause.")
    return Delivery(origin, error, download=True)


def from_sources(context: Context) -> Iterator[Delivery]:
    """What each enabled source holds, in the config's order."""
    downloads = _Downloads()
    for source in context.config.sources:
        if source.enabled:
            for delivery in _from_source(context, source, downloads):
                yield _with_history(delivery, source.history)


def _from_source(context: Context, source: Source, downloads: _Downloads) -> Iterator[Delivery]:
    options = source.model_dump(include=set(FILE_OPTIONS), exclude_none=True)
    if source.type == "fred":
        yield from _from_fred(context, source, downloads)
    elif source.type == "sdmx":
        yield from _from_sdmx(context, source, options, downloads)
    elif source.type == "url" and source.url:
        read = partial(read_url, source.url, read_options(options))
        origin = public_url(source.url)
        yield from downloads.make(origin, origin, read, options)
    elif source.path:
        path = context.root / Path(source.path).expanduser()
        if path.exists():
            yield from from_paths([path], options)
        else:  # like a provider that is down: perhaps a share that is not mounted
            yield Delivery(str(path), SourceError(f"{path}: does not exist"), download=True)


def _with_history(delivery: Delivery, history: bool | None) -> Delivery:
    """Obey the key `history`, which says whether the source's dates are those of releases."""
    batch = delivery.content
    if history is None or not isinstance(batch, Batch):
        return delivery
    if history:
        return replace(delivery, content=replace(batch, late_history=()))
    options = delivery.options | {"history": False}
    return replace(delivery, content=batch.without_history(), options=options)


def _from_sdmx(
    context: Context, source: Source, options: dict[str, Any], downloads: _Downloads
) -> list[Delivery]:
    assert source.provider and source.flow
    history = source.history is not False
    query = _sdmx.Query(source.provider, source.flow, source.key, source.url, history)
    identity = options | {"source": source.provider, "flow": source.flow, "key": source.key}
    since = max(_last_releases(context, identity).values(), default=None)
    read = partial(_sdmx.fetch, query, read_options(options), since)
    return downloads.make(query.origin, query.origin, read, identity)


def _from_fred(context: Context, source: Source, downloads: _Downloads) -> Iterator[Delivery]:
    if not os.environ.get("FRED_API_KEY", "").strip():
        _log.warning("FRED_API_KEY is not set, so nothing is fetched from FRED")
        return
    desk, identity = context.desk, {"source": "fred"}
    wanted = (
        name for each in desk.configs.values() for name in _fred_series(context, each, source)
    )
    waiting, since = deque(dict.fromkeys(wanted)), _last_releases(context, identity)
    url, total = os.environ.get("FRED_API_URL") or source.url or BASE_URL, len(waiting)
    server = public_url(url)
    with FredClient(base_url=url) as client, progress("Fetching from FRED") as report:

        def fetch(name: str) -> list[Batch]:
            return [client.fetch(name, since.get(name), known_ahead=desk.known_ahead(name))]

        while waiting and downloads.failures(server) < _OUTAGE:
            # Relatives stand together in a config, and may be broken together. After a failure a
            # series from the far end tells better whether the server is down.
            name = waiting.pop() if downloads.failures(server) else waiting.popleft()
            yield from downloads.make(server, f"FRED series {name}", partial(fetch, name), identity)
            report(total - len(waiting), total)
        for name, series_id in source.outside.items():
            read = partial(_fred_nowcasts, context, client, series_id, name)
            options = identity | {"outside": name}
            yield from downloads.make(server, f"FRED series {series_id}", read, options)
    if waiting:
        yield _not_asked(f"FRED series {', '.join(waiting)}")


def _fred_nowcasts(context: Context, client: FredClient, series_id: str, name: str) -> list[Batch]:
    """An outside nowcast, but for the days on which a file of the user's has given it.

    The two may be rounded otherwise, and a conflict would stop every scheduled run.
    """
    batch = client.fetch_nowcasts(series_id, name)
    held = context.store.frame(
        "SELECT period, as_of FROM outside_nowcasts JOIN ingestions USING (ingest_id)"
        " WHERE source = ? AND origin <> ?",
        *(name, batch.origin),
    )
    return [replace(batch, outside=batch.outside.join(held, ["period", "as_of"], "anti"))]


def _fred_series(context: Context, config: Config, source: Source) -> list[str]:
    names = [config.target.series, *config.target.operands]
    for spec in config.predictors:
        if (source.kinds is None or spec.kind in source.kinds) and not spec.optional:
            names += [*spec.series, *spec.also_reads]
    names += [name for name, needed in config.own_series.items() if needed]
    sources = context.config.sources
    names = [name for name in names if not any(s.gives_by_sdmx(name) for s in sources)]
    return names + source.extra


def _last_releases(context: Context, identity: dict[str, Any]) -> dict[str, date]:
    """The day of each series' latest vintage, among the downloads with these options.

    Rows that came from files say nothing of how much of the provider's history is held.
    """
    fetched = context.store.frame(
        "SELECT series_id, max(released) FROM internal.claims JOIN ingestions USING (ingest_id)"
        " WHERE options = ? AND dating = 'published' GROUP BY series_id",
        json.dumps(identity, default=str, sort_keys=True),
    )
    return dict(fetched.iter_rows())
