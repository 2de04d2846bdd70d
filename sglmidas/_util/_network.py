"""Which addresses are reached directly, and which through a proxy."""

import os
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit


def _on_this_platform(*names: str) -> Callable | None:
    return next(filter(None, (getattr(urllib.request, name, None) for name in names)), None)


# Windows and macOS have settings of their own, which Python stops reading as soon as any variable
# such as NO_PROXY is set.
_system_proxies = _on_this_platform("getproxies_registry", "getproxies_macosx_sysconf") or dict
_system_exempts = _on_this_platform("proxy_bypass_registry", "proxy_bypass_macosx_sysconf")


def on_loopback(url: str) -> bool:
    """Whether an address such as ``http://localhost:4200`` names this machine."""
    with suppress(ValueError):
        host = (urlsplit(url).hostname or "").rstrip(".")
        if host.rpartition(".")[2] == "localhost":
            return True
        number = ip_address(host)
        return number.is_loopback or number.is_unspecified
    return False


def proxy_for(url: str) -> str | None:
    """The proxy that the environment, or else the system, sets for `url`. None for loopback."""
    parts = urlsplit(url)
    place = parts.netloc.rpartition("@")[2]
    proxies = _proxies()
    if (
        not proxies
        or on_loopback(url)
        or urllib.request.proxy_bypass_environment(place)  # type: ignore[attr-defined]
        or (_system_exempts and _system_exempts(place))
    ):
        return None
    return proxies.get(parts.scheme) or proxies.get("all")


def exempt_from_proxy(url: str) -> None:
    """Where `url` needs no proxy, tell Prefect and MLflow so, in the only way that they hear.

    That is the environment, of this process and its children. Other addresses keep their proxy.
    """
    try:
        proxies, host = _proxies(), urlsplit(url).hostname
    except ValueError:  # whoever uses the address will say what is wrong with it
        return
    if not proxies or not host or not url.lower().startswith("http") or proxy_for(url):
        return
    listed = urllib.request.getproxies_environment().get("no", "").split(",")
    # httpx fails on a range of IPv6 addresses, and on one in brackets.
    hosts = [entry.strip(" []") for entry in listed if not ("::" in entry and "/" in entry)]
    proxies["no"] = "*" if "*" in hosts else ",".join(filter(None, dict.fromkeys([*hosts, host])))
    for scheme, value in proxies.items():
        os.environ[f"{scheme}_proxy"] = os.environ[f"{scheme.upper()}_PROXY"] = value


def _proxies() -> dict[str, str]:
    """Addresses by scheme, spelled as httpx needs them."""
    for found in (urllib.request.getproxies_environment(), _system_proxies()):
        if proxies := {s: found[s] for s in ("http", "https", "all") if found.get(s)}:
            return {
                scheme: url.replace("socks://", "socks5://") if "://" in url else f"http://{url}"
                for scheme, url in proxies.items()
            }
    return {}
