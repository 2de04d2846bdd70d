"""Downloads behind a proxy and a company's certificates, all on loopback."""

import os
import socket
import ssl
from urllib.request import getproxies_environment

import httpx
import pytest
import truststore

from sglmidas._errors import SourceError
from sglmidas._util import _network
from sglmidas._util._processes import free_port
from sglmidas.sources.remote._client import _trusted_certificates
from sglmidas.sources.remote._http import read_url
from tests import network
from tests.fred_server import FredServer
from tests.network import SITE
from tests.sources.helpers import column, months

CONTENT = column(months(2020, 3)).encode()

pytestmark = pytest.mark.usefixtures("waits")


@pytest.fixture(autouse=True)
def proxy(monkeypatch):
    network.confine(monkeypatch)
    with network.Proxy() as running:
        yield running


@pytest.fixture
def files():
    with FredServer(files={"x.csv": CONTENT}) as server:
        yield server


@pytest.fixture
def secure(tmp_path):
    server, certificate = network.secure_site(tmp_path, CONTENT)
    with server:
        yield f"https://{SITE}:{server.server_port}/x.csv", str(certificate)


def remote(url):
    return url.replace("127.0.0.1", SITE)


def values(url):
    (batch,) = read_url(url)
    return batch.observations.height


@pytest.mark.parametrize("variable", ["HTTP_PROXY", "http_proxy", "ALL_PROXY"])
def test_a_download_takes_the_proxy_and_loopback_does_not(proxy, files, variable):
    os.environ[variable] = proxy.root.removeprefix("http://")
    files.files["moved"] = remote(files.file_url("x.csv"))
    assert values(files.file_url("moved")) == 3
    assert proxy.asked == [files.files["moved"]]
    os.environ["NO_PROXY"] = "fd00::/8, .test"
    assert values(files.file_url("moved")) == 3 and len(proxy.asked) == 1


def test_the_systems_proxy_and_exceptions_outlive_the_exemption(proxy, files, monkeypatch):
    monkeypatch.setattr(_network, "_system_proxies", lambda: {"http": proxy.root})
    monkeypatch.setattr(_network, "_system_exempts", lambda host: host == "intranet.test")
    _network.exempt_from_proxy("http://127.0.0.1:4200/api")
    assert getproxies_environment() == {"http": proxy.root, "no": "127.0.0.1"}
    assert values(remote(files.file_url("x.csv"))) == 3 and len(proxy.asked) == 1
    assert _network.proxy_for("http://intranet.test/x") is None


@pytest.mark.parametrize("scheme", ["http", "socks", "socks5"])
def test_other_libraries_go_straight_to_loopback(proxy, files, scheme):
    os.environ |= {"ALL_PROXY": proxy.root.replace("http", scheme), "no_proxy": "[::1],fd00::/8"}
    _network.exempt_from_proxy(files.root)
    assert httpx.get(files.file_url("x.csv")).content == CONTENT and not proxy.asked


def test_without_a_proxy_the_environment_is_left_alone():
    before = dict(os.environ)
    _network.exempt_from_proxy("http://127.0.0.1:4200/api")
    assert os.environ == before


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
def test_a_companys_certificate_is_trusted_once_it_is_named(proxy, secure, variable, waits):
    url, certificate = secure
    os.environ["HTTPS_PROXY"] = proxy.root
    with pytest.raises(SourceError, match=r"cannot be verified.*REQUESTS_CA_BUNDLE"):
        values(url)
    os.environ[variable] = certificate
    assert values(url) == 3 and len(proxy.asked) == 2 and not waits


def test_the_systems_certificates_are_trusted(secure, monkeypatch, caplog):
    url, certificate = secure
    assert type(_trusted_certificates()) is truststore.SSLContext
    monkeypatch.setattr(
        ssl.SSLContext,
        "set_default_verify_paths",
        lambda context: context.load_verify_locations(certificate),
    )
    os.environ["REQUESTS_CA_BUNDLE"] = "no-such-file.pem"
    assert values(url) == 3 and "REQUESTS_CA_BUNDLE is ignored" in caplog.text


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("http://ada:hunter2@127.0.0.1:{port}", "through the proxy 127.0.0.1.*407.*login"),
        ("http://ada:hunter2@127.0.0.1:{closed}", "cannot be reached through the proxy 127.0.0.1"),
        ("socks5://ada:hunter2@127.0.0.1:{closed}", "cannot be reached through the proxy"),
        ("ftp://ada:hunter2@127.0.0.1:{port}", "the proxy's address is not valid"),
    ],
)
def test_a_failing_proxy_is_named_without_its_password(proxy, scheme, address, cause, caplog):
    caplog.set_level("DEBUG")
    proxy.refusal = 407
    os.environ["ALL_PROXY"] = address.format(port=proxy.server_port, closed=free_port())
    with pytest.raises(SourceError, match=cause) as caught:
        values(f"{scheme}://{SITE}:{free_port()}/x.csv")
    assert "hunter2" not in str(caught.value) + caplog.text


def test_a_taken_port_gives_way_to_a_free_one():
    usual = free_port()
    assert free_port(usual) == usual
    with socket.create_server(("127.0.0.1", usual)):
        assert free_port(usual) != usual
