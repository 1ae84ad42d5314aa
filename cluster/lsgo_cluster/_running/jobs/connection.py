"""How the Jobs client reaches a dashboard, so that only the cluster gets to see its token."""

import ipaddress
import os
import socket
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import requests

from lsgo_cluster._errors import StudyError


def open_session(address: str) -> tuple[requests.Session, bool]:
    """A session for this address, and whether it passes the user's proxy by to keep the token from it."""
    session = requests.Session()
    usual = session.merge_environment_settings(address, {}, None, None, None)
    # Left alone, requests would choose a proxy anew for each redirection, and prefer .netrc to the token.
    session.trust_env = False
    session.verify = usual["verify"]
    token = None
    if "@" not in address:  # a login in the address is for a server in front of Ray
        token = _token()
        if token:
            session.headers["Authorization"] = f"Bearer {token}"
        else:
            session.auth = requests.utils.get_netrc_auth(address)
    parts = urlsplit(address)
    if is_loopback(parts.hostname or ""):
        return session, False
    if token and parts.scheme == "http":  # a proxy reads all of a plain request, but only passes https on
        return session, bool(requests.utils.select_proxy(address, usual["proxies"]))
    session.proxies = usual["proxies"]
    return session, False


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


def _token() -> str | None:
    """From the places where Ray looks, in its order."""
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return None
    token = os.environ.get("RAY_AUTH_TOKEN")
    if not token:
        chosen = os.environ.get("RAY_AUTH_TOKEN_PATH")
        path = Path(chosen) if chosen else Path.home() / ".ray" / "auth_token"
        if not chosen and not path.exists():
            return None
        try:
            token = path.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise StudyError(f"Cannot read the Ray token in {path}: {error.strerror}.") from None
    token = token.strip()
    if not (token.isascii() and token.isprintable()):
        raise StudyError(
            "The Ray token must be one line of plain text. Copy ~/.ray/auth_token from the head."
        )
    return token
