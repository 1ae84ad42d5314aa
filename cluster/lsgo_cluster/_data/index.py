"""One known file from a package index, through the simple repository API (PEP 503).

`pip download` will not do: it runs a source archive's setup.py. Logins, certificates and proxies are left to
requests, which also gets pip's settings for them.
"""

import hashlib
import html
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

import requests
from requests.adapters import HTTPAdapter, Retry

from lsgo_cluster._data.pip_settings import pip_settings, places
from lsgo_cluster._errors import StudyError

_HREF = r"""href=["']?([^"'\s>]+)"""
_RETRIES = Retry(2, backoff_factor=0.25, status_forcelist=(500, 502, 503), raise_on_status=False)


def download(project: str, filename: str, sha256: str) -> bytes:
    """The file's content, from the first of pip's places that has it with the right digest."""
    settings = pip_settings()
    failures = []
    for place in places(settings, project):
        reason = "it does not list the file"
        try:
            for content in _copies(filename, place, settings):
                if hashlib.sha256(content).hexdigest() == sha256:
                    return content
                reason = "its copy has the wrong SHA-256"
        except requests.HTTPError as error:
            reason = f"HTTP status {error.response.status_code}"  # type: ignore[union-attr]
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            reason = type(error).__name__  # its message may quote an address, and a login with it
        # A token can also stand for a user's name, or in a query.
        shown = re.sub(r"://.*@", "://", place).partition("?")[0]
        failures.append(f"\n  {shown}: {reason}")
    tried = "".join(failures) or " it has no-index set, and no find-links."
    raise StudyError(f"Cannot get {filename} from where pip looks for packages:{tried}")


def _copies(filename: str, place: str, settings: dict[str, str]) -> Iterator[bytes]:
    """`place` is the file itself, a folder that holds it, or a page that links to it."""
    url = place if re.match(r"\w\w+:", place) else Path(place).expanduser().absolute().as_uri()
    if url.startswith("file:") and _path(url).is_dir():
        yield from map(Path.read_bytes, _path(url).glob(filename))
        url = f"{url.rstrip('/')}/index.html"
    content, url = _get(url, settings)
    if urlsplit(url).path.endswith(filename):
        yield content
        return
    page = content.decode(errors="replace")
    for base in re.findall(rf"<base\s[^>]*{_HREF}", page, re.IGNORECASE)[:1]:
        url = _linked(url, base)
    for link in re.findall(_HREF, page, re.IGNORECASE):
        if urlsplit(link).path.endswith(filename):
            yield _get(_linked(url, link), settings)[0]


def _linked(page: str, link: str) -> str:
    """The link's whole address. As with pip, a login in the page's address serves for that server alone."""
    source = urlsplit(page)
    target = urlsplit(urljoin(page, html.unescape(link)))
    if (target.scheme, target.netloc) == (source.scheme, source.netloc.rpartition("@")[2]):
        target = target._replace(netloc=source.netloc)
    return target.geturl()


def _get(url: str, settings: dict[str, str]) -> tuple[bytes, str]:
    """The content, and its address after any redirection."""
    if url.startswith("file:"):
        return _path(url).read_bytes(), url
    server = urlsplit(url)
    trusted = settings.get("trusted-host", "").split()
    is_trusted = server.hostname in trusted or f"{server.hostname}:{server.port}" in trusted
    login = requests.utils.get_auth_from_url(url)
    with requests.Session() as session:
        session.mount("https://", HTTPAdapter(max_retries=_RETRIES))
        response = session.get(
            url,
            auth=login if any(login) else None,  # or one from .netrc would come first
            headers={"Accept": "text/html", "Accept-Encoding": "identity"},
            verify=False if is_trusted else settings.get("cert"),  # the digest is checked in any case
            cert=settings.get("client-cert"),
            proxies=dict.fromkeys(["http", "https"], settings["proxy"]) if "proxy" in settings else None,
            timeout=float(settings.get("timeout") or settings.get("default-timeout") or 15),
        )
    response.raise_for_status()
    return response.content, response.url


def _path(url: str) -> Path:
    return Path(url2pathname(urlsplit(url).path))
