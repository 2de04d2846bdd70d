"""One HTTP GET: retried, limited in size, and with its secrets in no log or error."""

import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
import socksio
import tenacity

from sglmidas._errors import SourceError
from sglmidas._util._network import proxy_for
from sglmidas.sources.parsing import _limits
from sglmidas.sources.remote._client import UnusableProxyError

_log = logging.getLogger(__name__)


@dataclass
class Patience:
    """How long and how often to try. Times are in seconds."""

    attempts: int = 6
    first_wait: float = 1.0  # doubles with each failure
    longest_wait: float = 60.0
    longest_pause: float = 120.0  # that a server may ask for, and be waited for
    timeout: float = 60.0  # of silence from the server
    sleep: Callable[[float], None] = time.sleep


PATIENCE = Patience()


class Throttle:
    """Keeps requests `interval` seconds apart, whichever threads make them."""

    def __init__(self, interval: float) -> None:
        self.interval = interval
        self._lock = threading.Lock()
        self._last = -float("inf")

    def wait(self) -> None:
        """Return when the next request may be made."""
        with self._lock:
            remaining = self._last + self.interval - time.monotonic()
            if remaining > 0:
                time.sleep(remaining)
            self._last = time.monotonic()


@dataclass(frozen=True)
class Reply:
    """A server's answer, with its whole body."""

    status: int
    content: bytes
    headers: httpx.Headers


class UnreachableError(SourceError):
    """The server, or the way to it, fails in a manner that other requests are likely to share."""


class RateLimitError(UnreachableError):
    """The server wants no more requests for longer than is worth waiting."""


class _TransientError(Exception):
    def __init__(self, cause: str, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


# httpx logs each URL in full, and httpcore the headers of a redirect. Their records are dropped
# during this module's requests only, so other users of those libraries keep their logs.
_requesting: ContextVar[bool] = ContextVar("requesting", default=False)
for _name in ("httpx", "httpcore.http11", "httpcore.http2", "httpcore.proxy", "httpcore.socks"):
    logging.getLogger(_name).addFilter(lambda record: not _requesting.get())


@contextmanager
def _unlogged() -> Iterator[None]:
    token = _requesting.set(True)
    try:
        yield
    finally:
        _requesting.reset(token)


def get(
    client: httpx.Client,
    url: str,
    origin: str,
    params: dict[str, str] | None = None,
    throttle: Throttle | None = None,
) -> Reply:
    """The first reply that trying again would not change. Errors and logs name only `origin`.

    `client` comes from `open_client`.
    """
    backoff = tenacity.wait_exponential(multiplier=PATIENCE.first_wait)

    def wait(state: tenacity.RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        seconds = max(min(backoff(state), PATIENCE.longest_wait), getattr(error, "retry_after", 0))
        if state.attempt_number < PATIENCE.attempts:
            _log.info("%s: %s; trying again in %.0f s", origin, error, seconds)
        return seconds

    def attempt() -> Reply:
        if throttle:
            throttle.wait()
        return _get_once(client, url, origin, params)

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_TransientError),
        stop=tenacity.stop_after_attempt(PATIENCE.attempts),
        wait=wait,
        sleep=PATIENCE.sleep,
        reraise=True,
    )
    try:
        return retrying(attempt)
    except _TransientError as error:
        cause = str(error)
    raise UnreachableError(f"{origin}: {cause}, after {PATIENCE.attempts} attempts.")


def _get_once(client: httpx.Client, url: str, origin: str, params: dict[str, str] | None) -> Reply:
    # httpx's errors hold the request, and some quote its URL. Ours are raised outside the
    # handlers, so that not even their context leads back to one.
    failure: Exception
    try:
        with _unlogged(), client.stream("GET", url, params=params, timeout=PATIENCE.timeout) as got:
            status = got.status_code
            if status == 407:
                raise _proxy_refusal(describe(status), url, origin)
            if status in (408, 423, 429) or status >= 500:
                raise _setback(got, origin)
            return Reply(status, _body(got, origin), got.headers)
    except httpx.TimeoutException:
        failure = _TransientError(f"the server does not answer in time{_through(url)}")
    except UnusableProxyError:
        failure = UnreachableError(
            f"{origin}: the proxy's address is not valid. It must be like http://HOST:PORT or "
            "socks5://HOST:PORT; check HTTPS_PROXY, HTTP_PROXY and ALL_PROXY."
        )
    except (httpx.ProxyError, socksio.ProtocolError) as error:
        failure = _proxy_refusal(str(error), url, origin)
    except (httpx.UnsupportedProtocol, httpx.InvalidURL, httpx.LocalProtocolError, UnicodeError):
        failure = SourceError(f"{origin}: is not a valid http or https address.")
    except httpx.TooManyRedirects:
        failure = SourceError(f"{origin}: the server redirects without end.")
    except httpx.ConnectError as error:
        certificate = re.search("certificate", str(error), re.IGNORECASE)
        failure = (
            UnreachableError(
                f"{origin}: the server's certificate cannot be verified. If your network signs "
                "with its own, add that to the system's, or name its file in REQUESTS_CA_BUNDLE."
            )
            if certificate
            else _TransientError(f"the server cannot be reached{_through(url)}")
        )
    except httpx.HTTPError as error:
        failure = _TransientError(f"the transfer breaks off ({type(error).__name__})")
    raise failure


def _setback(response: httpx.Response, origin: str) -> Exception:
    """The error for a status that may pass."""
    cause = f"the server answers {describe(response.status_code)}"
    seconds = _seconds_until(response.headers.get("retry-after", ""))
    if seconds > PATIENCE.longest_pause:
        return RateLimitError(f"{origin}: {cause}, and asks for {seconds / 60:.0f} minutes' pause.")
    return _TransientError(cause, seconds)


def _seconds_until(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0


def _proxy_refusal(answer: str, url: str, origin: str) -> Exception:
    """`answer` is what the proxy said, such as "403 Forbidden"."""
    cause = f"the server cannot be reached{_through(url)}, which answers: {answer[:100]}"
    if not answer.startswith("4"):
        return _TransientError(cause)
    hint = " Give it a login, as in HTTPS_PROXY=http://USER:PASSWORD@HOST:PORT."
    return UnreachableError(f"{origin}: {cause}.{hint if answer.startswith('407') else ''}")


def _through(url: str) -> str:
    proxy = proxy_for(url)
    return f" through the proxy {proxy.rpartition('@')[2].split('://')[-1]}" if proxy else ""


def _body(response: httpx.Response, origin: str) -> bytes:
    declared = response.headers.get("content-length", "")
    if declared.isdecimal():
        _limits.check_bytes(origin, "the download", int(declared), _limits.FILE_BYTES)
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        _limits.check_bytes(origin, "the download", len(body), _limits.FILE_BYTES)
    return bytes(body)


def describe(status: int) -> str:
    """Such as "404 Not Found"."""
    return f"{status} {httpx.codes.get_reason_phrase(status)}".strip()
