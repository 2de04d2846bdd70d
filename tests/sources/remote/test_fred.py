"""The FRED client and files by URL, against the loopback stand-in."""

import gzip
import logging
import random
import traceback
from datetime import date, timedelta
from types import SimpleNamespace

import polars as pl
import pytest

from sglmidas._errors import SourceError
from sglmidas.sources.parsing import _limits
from sglmidas.sources.remote import _transport
from sglmidas.sources.remote._fred import THROTTLE, FredClient, FredKeyError
from sglmidas.sources.remote._http import read_url
from tests.fred_server import FredServer
from tests.sources.helpers import column, frequencies, months, rows

pytestmark = pytest.mark.usefixtures("waits")

COLUMNS = ["series_id", "period", "value", "released"]


def frame(records):
    return pl.DataFrame(records, schema=COLUMNS, orient="row").sort("period", "released")


def revised(seed=0):
    """A monthly series with revisions, withdrawals, and returns to earlier values."""
    draw, held, records = random.Random(seed), {}, []
    calendar = months(2018, 30)
    for n in range(6, 30):
        for period in calendar[:n]:
            old = held.get(period)
            if period not in held or draw.random() < 0.15:
                held[period] = draw.choice([v for v in (1.5, 2.5, 3.5, None) if v != old])
                records.append(("X", period, held[period], calendar[n] + timedelta(9)))
    return frame(records)


@pytest.fixture
def server():
    with FredServer(revised()) as running:
        yield running


@pytest.fixture
def client(server):
    with FredClient(server.key, server.url) as opened:
        yield opened


def same(batch, truth):
    return batch.observations.select(COLUMNS).rows() == truth.rows()


@pytest.mark.parametrize("dots", [True, False])
def test_the_full_history_comes_through_its_pages(server, client, dots):
    server.page_size, server.dots = 17, dots
    batch = client.fetch("X")
    assert same(batch, server.vintages)
    assert batch.series.rows() == [("X", "monthly", None, "published")]
    assert batch.snapshots["released"].equals(server.vintages["released"].unique().sort())
    assert len(server.requests) > 3


@pytest.mark.parametrize("dots", [True, False])
def test_updates_leave_what_a_full_download_does(server, client, dots):
    server.dots = dots
    stored, latest = [], {}
    for server.today in [date(2018, 8, 1) + timedelta(47 * n) for n in range(17)]:
        since = max((row[3] for row in stored), default=None)
        for row in client.fetch("X", since).observations.select(COLUMNS).rows():
            if latest.get(row[1]) != row[2]:
                latest[row[1]] = row[2]
                stored.append(row)
    assert frame(stored).equals(server.vintages)
    assert server.requests[-1][1]["realtime_start"] == str(since)


@pytest.mark.parametrize("dots", [True, False])
def test_no_edge_of_a_window_becomes_a_release(server, client, dots):
    days = [date(2005, 1, 1) + timedelta(n) for n in range(4200)]
    records = [("D", day, float(n), day + timedelta(1)) for n, day in enumerate(days)]
    # Something is revised, and something withdrawn, on every day near the first edge.
    for n in range(1985, 2005):
        records += [("D", days[n - 1900], -1.0, days[n]), ("D", days[n - 1800], None, days[n])]
    server.vintages, server.dots = frame(records), dots
    assert same(client.fetch("D"), server.vintages)
    windows = [query for path, query in server.requests[1:] if path.endswith("observations")]
    assert len(windows) == 3


def test_nothing_new_is_an_empty_batch_with_a_note(server, client):
    server.today = date(2020, 7, 1)
    for since in (date(2020, 6, 20), date(2020, 7, 2)):
        batch = client.fetch("X", since)
        assert batch.observations.is_empty() and str(since) in batch.notes[0]


@pytest.mark.parametrize("since", [None, date(2020, 1, 1)])
def test_a_series_outside_alfred_comes_undated(server, client, since):
    saturdays = [date(2020, 1, 4) + timedelta(7 * n) for n in range(4)]
    server.vintages = frame(
        [("W", day, v, None) for day, v in zip(saturdays, [1.0, None, 3.0, 4.0], strict=True)]
    )
    server.not_in_alfred = {"W"}
    batch = client.fetch("W", since)
    assert rows(batch)[:2] == [("W", "2019-12-29", 1, None), ("W", "2020-01-12", 3, None)]
    assert batch.series.rows() == [("W", "weekly", None, "none")]


def test_the_checksum_follows_the_content_and_not_the_day(server, client):
    sums = []
    for server.today in (date(2019, 1, 15), date(2019, 1, 20), date(2019, 2, 15)):
        sums.append(client.fetch("X").sha256)
    assert sums[0] == sums[1] != sums[2]


def test_passing_faults_are_retried_with_back_off(server, client, waits):
    server.faults.extend([500, "drop", "cut", 429, 503])
    server.retry_after = 30
    assert same(client.fetch("X"), server.vintages)
    assert waits == [1, 2, 4, 30, 16]


def test_silence_is_retried(server, client, monkeypatch):
    monkeypatch.setattr(_transport.PATIENCE, "timeout", 0.05)
    monkeypatch.setattr(_transport.PATIENCE, "attempts", 2)
    server.faults.extend(["stall"] * 2)
    with pytest.raises(SourceError, match="does not answer in time, after 2 attempts"):
        client.fetch("X")


def test_a_release_between_two_pages_fails_the_series_whole(server, client):
    server.today, server.page_size = date(2019, 6, 1), 10
    server.faults.extend([None, lambda: setattr(server, "today", date(2020, 6, 1))])
    with pytest.raises(SourceError, match="changed while it was fetched"):
        client.fetch("X")


def told(error):
    """Everything that an error and its chain can show."""
    chain = []
    while error is not None:
        chain += [repr(error), repr(vars(error)), *traceback.format_exception(error)]
        error = error.__cause__ or error.__context__
    return " ".join(chain)


@pytest.mark.parametrize(
    ("series", "faults", "cause", "requests"),
    [
        ("NOPE", [], "no such series", 1),
        ("X", [404], "status 404", 1),
        ("X", ["html"], "not FRED's JSON", 1),
        ("X", [500] * 6, "500 Internal Server Error, after 6 attempts", 6),
        ("X", [423] * 6, "423 Locked", 6),
        ("X", ["drop"] * 6, "breaks off", 6),
    ],
)
def test_each_failure_has_its_message_and_none_shows_the_key(
    server, client, caplog, series, faults, cause, requests
):
    caplog.set_level(logging.DEBUG)
    server.faults.extend(faults)
    with pytest.raises(SourceError, match=f"series_id={series}.*{cause}") as caught:
        client.fetch(series)
    assert not isinstance(caught.value, FredKeyError)
    assert len(server.requests) == requests
    shown = told(caught.value) + repr(client) + repr(client.fetch("X")) + caplog.text
    assert server.key not in shown


def test_a_bad_or_missing_key_stops_at_once(server, monkeypatch):
    with FredClient("wrong", server.url) as client, pytest.raises(FredKeyError, match="refuses"):
        client.fetch("X")
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    with (
        FredClient(base_url=server.url) as client,
        pytest.raises(FredKeyError, match="FRED_API_KEY"),
    ):
        client.fetch("X")
    assert len(server.requests) == 1
    monkeypatch.setenv("FRED_API_KEY", f" {server.key}\n")
    with FredClient(base_url=server.url) as client:
        assert same(client.fetch("X"), server.vintages)


def test_all_clients_and_retries_share_one_throttle(server, client, monkeypatch):
    slept = []
    clock = SimpleNamespace(monotonic=lambda: sum(slept), sleep=slept.append)
    monkeypatch.setattr(_transport, "time", clock)
    monkeypatch.setattr(THROTTLE, "interval", 0.5)
    monkeypatch.setattr(THROTTLE, "_last", -1.0)
    server.faults.append(429)
    client.fetch("X")
    with FredClient(server.key, server.url) as other:
        other.fetch("X")
    assert slept == [0.5, 0.5]


def test_a_url_is_read_like_a_file_of_its_name(server):
    text = "sasdate,A\nTransform:,5\n" + "".join(f"{day},1\n" for day in months(2019, 3))
    server.files = {"md/2020-01-md.csv.gz": "/files/blob", "blob": gzip.compress(text.encode())}
    server.faults.extend(["cut", 502])
    (batch,) = read_url(server.file_url("md/2020-01-md.csv.gz"))
    assert rows(batch)[0] == ("A", "2019-01-01", 1, "2020-01-31")


def test_secrets_in_a_url_reach_the_server_and_nothing_else(server, caplog):
    caplog.set_level(logging.DEBUG)
    user, token = "hunter2", "s3cr3t"
    server.files = {"x.csv": column(months(2020, 3)).encode(), "moved": f"/files/x.csv?t={token}"}

    def url(name):
        return server.file_url(f"{name}?id=X&token={token}").replace("//", f"//me:{user}@")

    (batch,) = read_url(url("moved"))
    assert frequencies(batch) == {"x": "monthly"}
    assert batch.origin == server.file_url("moved?id=X&token=***")
    assert server.requests[0][1] == {"id": "X", "token": token}
    shown = ""
    for faults, cause in [([], "web page"), ([403], "403.*browser"), (["drop"] * 6, "breaks off")]:
        server.faults.extend(faults)
        with pytest.raises(SourceError, match=cause) as caught:
            list(read_url(url("unpublished.csv")))
        shown += told(caught.value)
    assert user not in shown + caplog.text and token not in shown + caplog.text


def test_a_download_over_the_limit_or_an_invalid_address_is_refused(server, monkeypatch):
    monkeypatch.setattr(_limits, "FILE_BYTES", 100)
    server.files = {"big.csv": b"x" * 101, "loop": "/files/loop"}
    for url, cause in [
        (server.file_url("big.csv"), "the download is over the limit"),
        (server.file_url("loop"), "redirects without end"),
        ("data.csv", "not a valid http"),
    ]:
        with pytest.raises(SourceError, match=cause):
            list(read_url(url))
