"""HTTP that keeps loopback away from proxies, and the cluster's token away from all but the cluster."""

import ipaddress
import socket
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter


class Session(requests.Session):
    """Its rules hold for each step of a redirection too."""

    def __init__(self) -> None:
        super().__init__()
        for scheme in ("http://", "https://"):
            self.mount(scheme, _Adapter())

    def rebuild_auth(self, request: Any, response: Any) -> None:
        """Left alone, requests replaces the login with one from .netrc, even on the same server."""
        if "Authorization" not in request.headers or self.should_strip_auth(response.url, request.url):
            super().rebuild_auth(request, response)


class _Adapter(HTTPAdapter):
    def send(self, request: Any, *arguments: Any, **options: Any) -> requests.Response:
        parts = urlsplit(request.url)
        # A proxy reads all of a plain request, but only passes an https one on.
        shows_token = parts.scheme == "http" and request.headers.get("Authorization", "").startswith("Bearer")
        if shows_token or is_loopback(parts.hostname or ""):
            options["proxies"] = {}
            request.headers.pop("Proxy-Authorization", None)
        return super().send(request, *arguments, **options)


def is_loopback(host: str) -> bool:
    """Whether a connection to `host` stays on this machine, judged without looking the name up."""
    if host.lower().rstrip(".").rpartition(".")[2] == "localhost":
        return True
    with suppress(OSError, ValueError):
        host = socket.inet_ntoa(socket.inet_aton(host))  # 127.1 is an address too
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified
