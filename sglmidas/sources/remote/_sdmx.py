"""A client of the SDMX services of Eurostat, the ECB and the OECD."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from urllib.parse import quote

import httpx
import polars as pl

from sglmidas import _calendar
from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources._read import read_bytes
from sglmidas.sources.formats._assemble import companion
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._options import ReadOptions
from sglmidas.sources.remote._client import open_client
from sglmidas.sources.remote._http import public_url, signed
from sglmidas.sources.remote._transport import PATIENCE, Reply, Throttle, describe, get


@dataclass(frozen=True)
class Provider:
    """A service: `url` precedes ``/data``, and `params` ask for CSV."""

    url: str
    params: dict[str, str]
    whole_flow: str = "all"  # the key that selects every series
    has_history: bool = False  # it is known to honour includeHistory and updatedAfter


PROVIDERS = {
    "eurostat": Provider(
        "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1", {"format": "SDMX-CSV"}, ""
    ),
    "ecb": Provider(
        "https://data-api.ecb.europa.eu/service", {"format": "csvdata"}, has_history=True
    ),
    "oecd": Provider("https://sdmx.oecd.org/public/rest", {"format": "csv"}),
}

#: Shared by every request in the process.
THROTTLE = Throttle(interval=1.0)

_POLLS, _SECONDS_BETWEEN_POLLS = 60, 5.0
_NOTICE_BYTES = 4000
_WRONG_KEY = "Check the key: it has one place for each dimension, between points."
_FIREWALL = (
    "That is its firewall, which blocks some valid keys that have empty places. Write out the "
    "codes, joined by +, or split the key over several sources."
)
_ADVICE = {
    400: _WRONG_KEY,
    403: "The provider may refuse your network, as the OECD does VPNs.",
    404: "Check the flow and the key.",
    413: "Narrow the key, or split it over several sources.",
    422: _WRONG_KEY,
}


@dataclass(frozen=True)
class Query:
    """The series of one dataflow that a key selects. `url` replaces the provider's own."""

    provider: str
    flow: str
    key: str | None = None
    url: str | None = None
    history: bool = True  # whether to ask for the history of changes

    @property
    def base(self) -> str:
        """The service's address, which may hold secrets."""
        return (self.url or PROVIDERS[self.provider].url).rstrip("/").removesuffix("/data")

    @property
    def path(self) -> str:
        """What follows `base`."""
        key = self.key or ""
        if self.provider == "ecb":  # its pages show a key with the flow in front
            key = key.removeprefix(f"{self.flow}.")
        if not key.strip("."):  # in an address, ".." would mean the folder above
            key = PROVIDERS[self.provider].whole_flow
        return quote(f"/data/{self.flow}/{key}".rstrip("/"), safe="/,@+*$")

    @property
    def origin(self) -> str:
        """The address for messages and the store."""
        return public_url(self.base + self.path)


def fetch(query: Query, options: ReadOptions, since: date | None) -> list[Batch]:
    """All that the provider holds, with whatever vintages it has.

    With `since`, the day of the last release held, a provider may send only the changes.
    """
    provider, file = PROVIDERS[query.provider], File("", query.origin, "", options)
    params = dict(provider.params)
    if provider.has_history and query.history:
        params["includeHistory"] = "true"
        if since:  # a day early, for time zones
            params["updatedAfter"] = f"{since - timedelta(1)}T00:00:00+00:00"
    with open_client(follow_redirects=True) as client:
        reply = get(client, query.base + query.path, file.origin, params, THROTTLE)
        if b"queued>" in reply.content[:_NOTICE_BYTES] and (ticket := _element(reply, "id")):
            reply = _collect(client, query, ticket)
    if "updatedAfter" in params and reply.status in (304, 404):
        return [companion(file, "sdmx_csv", f"No change since {since}")]
    if reply.status not in (200, 204, 304) or _element(reply, "faultcode"):
        raise _refusal(reply, file)
    if not reply.content.strip():
        return [companion(file, "sdmx_csv", "An empty reply")]
    return [_up_to_today(batch) for batch in read_bytes(reply.content, "", file.origin, options)]


def _collect(client: httpx.Client, query: Query, ticket: str) -> Reply:
    """Wait for a large extraction, which Eurostat prepares in a queue."""

    def ask(what: str) -> Reply:
        queue = f"{query.base.removesuffix('/sdmx/2.1')}/1.0/async"
        return get(client, f"{queue}/{what}/{quote(ticket, safe='')}", query.origin)

    for _ in range(_POLLS):
        PATIENCE.sleep(_SECONDS_BETWEEN_POLLS)
        reply = ask("status")
        state = _element(reply, "status")
        if state == "AVAILABLE":
            return ask("data")
        if state not in ("SUBMITTED", "PROCESSING"):
            outcome = state or describe(reply.status)
            raise SourceError(f"{query.origin}: the queued request ended as {outcome}. Try again.")
    raise SourceError(f"{query.origin}: the request is still queued. Try later, or narrow the key.")


def _element(reply: Reply, name: str) -> str | None:
    """The text of the first such element that has any, in a short notice in XML."""
    head = reply.content[:_NOTICE_BYTES].decode(errors="replace")
    found = re.search(rf"<(?:\w+:)?{name}\b[^>]*>\s*([^<\s][^<]*)", head)
    return found[1].strip() if found else None


def _refusal(reply: Reply, file: File) -> SourceError:
    if _element(reply, "faultcode") == "100":
        return file.error(f"the provider has no data for this query. {_ADVICE[404]}")
    is_page = re.search(rb"(?i)<html|<!doctype html", reply.content[:_NOTICE_BYTES])
    if is_page and reply.status == 400:
        return file.error(f"the provider answers {describe(400)} with a web page. {_FIREWALL}")
    said = _element(reply, "faultstring") or _element(reply, "Text")
    if said is None and b"<" not in reply.content:
        said = " ".join(reply.content[:400].decode(errors="replace").split())
    answer = describe(reply.status) + (f" ({said[:200]})" if said else "")
    if reply.status == 404:
        answer += ", so it has no data for this query"
    return file.error(f"the provider answers {answer}. {_ADVICE.get(reply.status, '')}".strip())


def _up_to_today(batch: Batch) -> Batch:
    """Leave for a later download what is dated after today, which the gate would refuse."""
    due = (pl.col("released") <= _calendar.today()).fill_null(True)
    rows = batch.observations.filter(due)
    if rows.height == batch.observations.height:
        return batch
    first = batch.observations.filter(~due)["released"].min()
    kept = replace(
        batch,
        observations=rows,
        snapshots=batch.snapshots.filter(due),
        series=batch.series.join(rows, on="series_id", how="semi"),
        notes=(*batch.notes, f"The vintage of {first!s} will be stored from that day on."),
    )
    return signed(kept)  # or the same reply would count as held on that day
