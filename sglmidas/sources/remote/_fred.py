"""A client of the FRED and ALFRED API that returns each series with its vintages."""

import json
import os
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, Self
from urllib.parse import quote

import polars as pl

from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, assemble_outside, companion
from sglmidas.sources.formats._fred_json import (
    FredKeyError,
    NotInAlfredError,
    NoVintagesError,
    TooManyVintagesError,
    history,
    not_before_their_dates,
    refusal,
    spans,
)
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._vintages import close_spans
from sglmidas.sources.remote._client import open_client
from sglmidas.sources.remote._http import public_url, signed
from sglmidas.sources.remote._transport import Throttle, describe, get

__all__ = ["BASE_URL", "THROTTLE", "FredClient", "FredKeyError"]

BASE_URL = "https://api.stlouisfed.org/fred"

#: Shared by every client in the process. FRED enforces its 120 requests a minute as 2 a second.
THROTTLE = Throttle(interval=0.55)

_FIRST_DAY, _LAST_DAY = date(1776, 7, 4), date(9999, 12, 31)
_VINTAGES_A_WINDOW = 1990  # FRED allows 2,000; the newest window may grow while it is fetched
_PAGE = {"observations": 100_000, "vintage_dates": 10_000}


class FredClient:
    """Fetches series in levels. The key is `api_key`, or else the variable FRED_API_KEY."""

    def __init__(self, api_key: str | None = None, base_url: str = BASE_URL) -> None:
        self._key = (os.environ.get("FRED_API_KEY", "") if api_key is None else api_key).strip()
        self._url = base_url.rstrip("/")
        self._public = public_url(self._url)
        self._client = open_client()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def fetch(
        self, series_id: str, since: date | None = None, *, known_ahead: bool = False
    ) -> Batch:
        """A series' whole vintage history, or its state on the day `since` and all that followed.

        A series that ALFRED lacks comes as it stands today, without release dates. Unless the
        series is `known_ahead`, no value counts as released before its own date.
        """
        file = self._file(series_id)
        notes: list[str] = []
        in_alfred = True
        try:
            rows = self._all_vintages(file, since or _FIRST_DAY)
        except NotInAlfredError:
            rows, in_alfred = self._observations(file, {}), False
            notes += ["The series is not in ALFRED: it comes as it stands, without release dates."]
        except NoVintagesError:
            if since is None:
                raise
            return signed(companion(file, "fred_api", f"No vintage since {since}"))
        if not known_ahead:
            rows = not_before_their_dates(rows, notes)
        if in_alfred:
            return signed(history(rows, file, notes))
        return signed(assemble(file, "fred_api", rows, notes=notes))

    def fetch_nowcasts(self, series_id: str, source: str) -> Batch:
        """A series as the outside nowcast `source`: each value as of the day on which it appeared.

        The whole history is asked for every time, so that no window's first day becomes a nowcast.
        """
        file = self._file(series_id)
        rows = close_spans(self._all_vintages(file, _FIRST_DAY)).with_columns(
            source=pl.lit(source), as_of="released", status=pl.lit("live")
        )
        return signed(assemble_outside(file, "fred_api", rows, ()))

    def _file(self, series_id: str) -> File:
        if not self._key:
            raise FredKeyError(
                "FRED needs an API key. Get a free one at https://fredaccount.stlouisfed.org "
                "and set FRED_API_KEY."
            )
        origin = f"{self._public}/series/observations?series_id={quote(series_id)}"
        return File(series_id, origin)

    def _all_vintages(self, file: File, start: date) -> pl.DataFrame:
        try:
            return self._observations(file, _window(start, _LAST_DAY))
        except TooManyVintagesError:
            pass
        pages = self._pages(file, "vintagedates", "vintage_dates", _window(start, _LAST_DAY))
        days = pl.Series([str(day) for page in pages for day in page], dtype=pl.String)
        vintages = days.str.to_date("%Y-%m-%d", strict=False)
        if vintages.has_nulls():
            raise file.error("FRED's list of vintage dates holds something that is not a date.")
        # The windows touch, so a value that outlives one begins the next, and is no release.
        starts = [start, *vintages.sort()[_VINTAGES_A_WINDOW::_VINTAGES_A_WINDOW]]
        ends = [*(day - timedelta(1) for day in starts[1:]), _LAST_DAY]
        parts = [self._observations(file, _window(*w)) for w in zip(starts, ends, strict=True)]
        return pl.concat(parts).with_columns(line=pl.int_range(1, pl.len() + 1, dtype=pl.Int32))

    def _observations(self, file: File, window: dict[str, str]) -> pl.DataFrame:
        parts, count = [], 0
        for page in self._pages(file, "observations", "observations", window):
            parts.append(spans(page, file.name, file, count + 1))
            count += len(page)
        rows = pl.concat(parts)
        if rows.select("period", "released").is_duplicated().any():
            raise file.error("FRED's pages overlap, so some rows may be missing. Try again.")
        return rows

    def _pages(
        self, file: File, endpoint: str, field: str, window: dict[str, str]
    ) -> Iterator[list[Any]]:
        offset, total = 0, None
        while total is None or offset < total:
            paging = {"limit": str(_PAGE[field]), "offset": str(offset)}
            body = self._request(file, endpoint, window | paging)
            page, count = body.get(field), body.get("count")
            if not isinstance(page, list) or not isinstance(count, int):
                raise file.error(f"the reply lacks its {field} or their count.")
            if total not in (None, count):
                raise file.error("the series changed while it was fetched. Try again.")
            if not page and offset < count:
                raise file.error(f"FRED sent only {offset} of {count} rows. Try again.")
            offset, total = offset + len(page), count
            yield page

    def _request(self, file: File, endpoint: str, params: dict[str, str]) -> dict[str, Any]:
        query = {"series_id": file.name, "file_type": "json", "api_key": self._key, **params}
        reply = get(self._client, f"{self._url}/series/{endpoint}", file.origin, query, THROTTLE)
        try:
            body = json.loads(reply.content)
        except ValueError:
            body = None
        if isinstance(body, dict) and "error_message" in body:
            message = str(body["error_message"])
            for spelling in (self._key, quote(self._key)):
                message = message.replace(spelling, "***")
            raise refusal(file.origin, reply.status, message)
        if reply.status != 200:
            raise SourceError(f"{file.origin}: the server answers {describe(reply.status)}.")
        if not isinstance(body, dict):
            raise file.error("the reply is not FRED's JSON. A proxy may have answered instead.")
        return body


def _window(start: date, end: date) -> dict[str, str]:
    return {"realtime_start": start.isoformat(), "realtime_end": end.isoformat()}
