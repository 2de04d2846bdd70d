"""A company's network on loopback: a proxy, and a site with a certificate of the company's own."""

import os
import select
import socket
import ssl
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

#: A name that is not loopback's, and that `confine` leads to loopback all the same.
SITE = "provider.test"


class LoopbackServer(ThreadingHTTPServer):
    """Serves from a thread, inside a with block."""

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.root = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class QuietHandler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", headers=None):
        self.send_response(status)
        for header in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)


class Proxy(LoopbackServer):
    """Passes on requests for `SITE` alone, and lists all that it is `asked` for.

    With `refusal`, it answers each with that status.
    """

    def __init__(self):
        super().__init__(_ProxyHandler)
        self.asked, self.refusal = [], None


class _ProxyHandler(QuietHandler):
    def _pass_on(self):
        self.server.asked.append(self.path)
        tunnel = self.command == "CONNECT"
        url = urlsplit(f"//{self.path}" if tunnel else self.path)
        if self.server.refusal or url.hostname != SITE:
            self.reply(self.server.refusal or 403)
            return
        with socket.create_connection(("127.0.0.1", url.port)) as site:
            if tunnel:
                self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            else:
                site.sendall(f"GET {url.path}?{url.query} HTTP/1.0\r\n\r\n".encode())
            other = {site: self.connection, self.connection: site}
            while ready := select.select(list(other), [], [], 5)[0]:
                try:
                    if not (data := ready[0].recv(65536)):
                        break
                    other[ready[0]].sendall(data)
                except ConnectionError:
                    break

    do_GET = do_POST = do_CONNECT = _pass_on


def secure_site(folder, content):
    """A server that gives `content` over HTTPS, and the file of the certificate that it shows."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, SITE)])
    span = now - timedelta(1), now + timedelta(1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, *span)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(SITE)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / "site.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "site.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )

    class Handler(QuietHandler):
        def do_GET(self):
            self.reply(200, content)

    server, context = LoopbackServer(Handler), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "site.pem", folder / "site.key")
    server.socket = context.wrap_socket(server.socket, server_side=True)
    return server, folder / "site.pem"


def without_proxies(environ):
    return {name: value for name, value in environ.items() if not name.lower().endswith("_proxy")}


def confine(monkeypatch):
    """Give the test an environment of its own without proxies, and no host but loopback."""
    resolve = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        assert host in (SITE, "127.0.0.1"), host
        return resolve("127.0.0.1", *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setattr(os, "environ", without_proxies(os.environ))
