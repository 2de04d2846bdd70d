"""A loopback stand-in for the FRED API and for sites that serve files."""

import json
import threading
from collections import deque
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import polars as pl

KEY = "0123456789abcdef0123456789abcdef"
LAST_DAY = date(9999, 12, 31)
PAGE_NOT_FOUND = b"<!DOCTYPE html>\n<html><body><h1>Page not found</h1></body></html>"

_MESSAGES = {
    404: "Not Found",
    423: "Locked",
    429: "Too Many Requests. Exceeded Rate Limit",
    500: "Internal Server Error",
}


class RefusalError(Exception):
    def __init__(self, message, status=400):
        self.status, self.message = status, message


class FredServer:
    """Serves `vintages` (series_id, period, value, released) as FRED would on the day `today`.

        with FredServer(frame, today=date(2020, 5, 1)) as server:
            FredClient(server.key, server.url).fetch("GDPC1")

    `period` is FRED's date, so a week's last day. Every argument is an attribute that a test may
    change while the server runs.

    not_in_alfred  ids served only as they stand; their `released` may be null
    files          {"monthly/2020-01.csv": bytes}, served at `file_url(name)`; a missing file gets
                   a web page with status 200, and a str in place of bytes redirects there
    page_size      the most rows a page holds
    dots           whether a withdrawal shows as a span of ".", or as no span at all
    faults         what the next requests get, one each: a status, "drop" (no reply), "cut" (half
                   a reply), "stall" (silence), "html", a function to call first, or None
    broken         {series_id: status} for series that always fail
    retry_after    the seconds that a 429 asks the client to wait, if any
    requests       the (path, query) of every request so far
    """

    def __init__(
        self,
        vintages=None,
        *,
        today=None,
        not_in_alfred=(),
        files=None,
        key=KEY,
        page_size=100_000,
        max_vintages=2000,
        dots=True,
    ):
        self.vintages = vintages
        self.today = today or date.today()
        self.not_in_alfred = set(not_in_alfred)
        self.files = dict(files or {})
        self.key = key
        self.page_size = page_size
        self.max_vintages = max_vintages
        self.dots = dots
        self.faults = deque()
        self.broken = {}
        self.retry_after = None
        self.requests = []
        self.closing = threading.Event()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.fred = self
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.01,))
        self._thread.start()
        self.root = f"http://127.0.0.1:{self._server.server_port}"
        self.url = f"{self.root}/fred"
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()

    def file_url(self, name):
        return f"{self.root}/files/{name}"

    def answer(self, path, query):
        if path not in ("/fred/series/observations", "/fred/series/vintagedates"):
            raise RefusalError(_MESSAGES[404], 404)
        if query.get("api_key") != self.key:
            raise RefusalError("Bad Request.  The value for variable api_key is not registered.")
        name = query.get("series_id")
        if name in self.broken:
            raise RefusalError(_MESSAGES.get(self.broken[name], "Error"), self.broken[name])
        rows = self._known(name)
        listing = path.endswith("vintagedates")
        start = date.fromisoformat(
            query.get("realtime_start", "1776-07-04" if listing else str(self.today))
        )
        end = date.fromisoformat(
            query.get("realtime_end", str(LAST_DAY if listing else self.today))
        )
        if start > self.today:
            raise RefusalError(
                "Bad Request.  Variable realtime_start can not be after today's date."
            )
        if name in self.not_in_alfred:
            if listing or start < self.today:
                raise RefusalError(
                    "Bad Request.  The series does not exist in ALFRED but may exist in FRED."
                )
            rows = rows.with_columns(pl.col("released").fill_null(self.today))
        days = rows.filter(pl.col("released").is_between(start, end))["released"].unique().sort()
        window = {"realtime_start": str(start), "realtime_end": str(end)}
        if listing:
            return window | self._page(days.to_frame(), query, "vintage_dates", 10_000)
        if days.is_empty() and (start, end) != (self.today, self.today):
            raise RefusalError(
                f"Bad Request.  No vintage dates exist for the real-time period: {start} to {end}."
            )
        if len(days) > self.max_vintages:
            raise RefusalError(
                f"Bad Request.  There are {len(days)} vintage dates in the specified real-time "
                f"period: {start} to {end}.  This exceeds the maximum number of vintage dates "
                f"allowed ({self.max_vintages})."
            )
        page = self._page(self._spans(rows, start, end), query, "observations", 100_000)
        return window | {"units": "lin", "output_type": 1} | page

    def _known(self, name):
        rows = None if self.vintages is None else self.vintages.filter(series_id=name)
        if rows is None or rows.is_empty():
            raise RefusalError("Bad Request.  The series does not exist.")
        rows = rows.cast({"period": pl.Date, "released": pl.Date, "value": pl.Float64})
        return rows.filter(pl.coalesce("released", "period") <= self.today)

    def _spans(self, rows, start, end):
        until = pl.col("released").shift(-1).over("period").dt.offset_by("-1d").fill_null(LAST_DAY)
        rows = rows.sort("period", "released").with_columns(until=until)
        rows = rows.filter(pl.col("released") <= end, pl.col("until") >= start)
        return (rows if self.dots else rows.drop_nulls("value")).select(
            realtime_start=pl.max_horizontal("released", start),
            realtime_end=pl.min_horizontal("until", end),
            date="period",
            value=pl.col("value").cast(pl.String).fill_null("."),
        )

    def _page(self, rows, query, field, most):
        limit, offset = int(query.get("limit", most)), int(query.get("offset", 0))
        if limit > most:
            raise RefusalError(f"Bad Request.  Variable limit is not between 1 and {most}.")
        page = rows.slice(offset, min(limit, self.page_size)).cast(pl.String)
        items = page.to_dicts() if page.width > 1 else page.to_series().to_list()
        return {"count": rows.height, "offset": offset, "limit": limit, field: items}


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        fred, url = self.server.fred, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        fred.requests.append((url.path, query))
        fault = fred.faults.popleft() if fred.faults else None
        if callable(fault):
            fault = fault()
        if fault == "stall":
            fred.closing.wait()
        if fault in ("drop", "stall"):
            return
        status, headers, body = self._reply(fred, url.path, query, fault)
        self.send_response(status)
        for header in {"Content-Length": len(body), **headers}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def _reply(self, fred, path, query, fault):
        try:
            if isinstance(fault, int):
                raise RefusalError(f"{_MESSAGES.get(fault, 'Error')}: {self.path}", fault)
            if fault == "html":
                return 200, {"Content-Type": "text/html"}, PAGE_NOT_FOUND
            if path.startswith("/files/"):
                found = fred.files.get(unquote(path.removeprefix("/files/")), PAGE_NOT_FOUND)
                return (
                    (302, {"Location": found}, b"") if isinstance(found, str) else (200, {}, found)
                )
            body = json.dumps(fred.answer(path, query))
            return 200, {"Content-Type": "application/json"}, body.encode()
        except RefusalError as refusal:
            # FRED labels its JSON errors as XML.
            body = json.dumps({"error_code": refusal.status, "error_message": refusal.message})
            headers = {"Content-Type": "text/xml"}
            if refusal.status == 429 and fred.retry_after is not None:
                headers["Retry-After"] = fred.retry_after
            return refusal.status, headers, body.encode()
