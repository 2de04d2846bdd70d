"""An HTTP client that works on a company's network: through its proxy, with its certificates."""

import logging
import os
import ssl
from pathlib import Path

import certifi
import httpx
import truststore

from sglmidas._util._network import proxy_for

_log = logging.getLogger(__name__)

_BUNDLE_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


class UnusableProxyError(Exception):
    """The address of the proxy is not one that can be used."""


def open_client(*, follow_redirects: bool = False) -> httpx.Client:
    """A client for `get`. The caller closes it."""
    return httpx.Client(transport=_Router(), follow_redirects=follow_redirects)


class _Router(httpx.BaseTransport):
    """Chooses the way anew for each request, as a redirect may lead to another host."""

    def __init__(self) -> None:
        self._ways: dict[str | None, httpx.HTTPTransport] = {}

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        address = proxy_for(str(request.url))
        if address not in self._ways:
            trust = _trusted_certificates()
            self._ways[address] = httpx.HTTPTransport(trust, proxy=_proxy(address, trust))
        return self._ways[address].handle_request(request)

    def close(self) -> None:
        for way in self._ways.values():
            way.close()


def _proxy(address: str | None, trust: ssl.SSLContext) -> httpx.Proxy | None:
    if address is None:
        return None
    try:
        return httpx.Proxy(address, ssl_context=trust if address.startswith("https:") else None)
    except (ValueError, httpx.InvalidURL):
        raise UnusableProxyError from None


def _trusted_certificates() -> ssl.SSLContext:
    """The system's, those that a variable names, and certifi's unless SSL_CERT_* is set."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    named = {name: path for name in _BUNDLE_VARIABLES if (path := os.environ.get(name))}
    if not named.keys() & {"SSL_CERT_FILE", "SSL_CERT_DIR"}:
        context.load_verify_locations(certifi.where())
    for path, name in {path: name for name, path in named.items()}.items():
        try:
            if name == "SSL_CERT_DIR" or Path(path).is_dir():
                context.load_verify_locations(capath=path)
            else:
                context.load_verify_locations(cafile=path)
        except OSError:
            _log.warning("%s is ignored: %s is no file of certificates in PEM form", name, path)
    return context
