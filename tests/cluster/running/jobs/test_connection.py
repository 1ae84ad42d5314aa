"""Who gets to see the cluster's token. The dashboard and the proxy are both stand-ins on loopback."""

import base64
import http.server
import os
import socket
import threading
from contextlib import ExitStack

import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._running.jobs.api import JobsApi
from lsgo_cluster._running.jobs.connection import is_loopback


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.logins.append(self.headers["Authorization"])
        target, self.server.moved_to = self.server.moved_to, None
        self.send_response(307 if target else 200)
        if target:
            self.send_header("Location", target)
        self.end_headers()
        self.wfile.write(b'{"ray_version": "2.60.0"}')

    def do_CONNECT(self):
        self.server.logins.append(self.headers["Authorization"])
        self.send_error(502)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start():
            server = stack.enter_context(http.server.HTTPServer(("127.0.0.1", 0), Handler))
            server.logins, server.moved_to, server.url = [], None, f"http://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start


@pytest.fixture(autouse=True)
def _laptop(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.lower().endswith("_proxy") or name.startswith("RAY_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("RAY_AUTH_TOKEN", "hush")
    (tmp_path / "netrc").write_text("default login anonymous password me")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    # Every name leads to the stand-ins, and none is looked up.
    resolve = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest, **more: resolve("127.0.0.1", *rest, **more))


@pytest.mark.parametrize("variable", ["http_proxy", "ALL_PROXY"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "head.test"])
def test_the_token_goes_to_the_cluster_despite_a_proxy_and_netrc(serve, monkeypatch, variable, host):
    dashboard, proxy = serve(), serve()
    monkeypatch.setenv(variable, proxy.url)
    dashboard.moved_to = "/moved"
    JobsApi(f"{host}:{dashboard.server_port}")
    assert (dashboard.logins, proxy.logins) == (["Bearer hush"] * 2, [])


def test_the_token_does_not_follow_a_redirection_to_another_server(serve):
    dashboard, other = serve(), serve()
    dashboard.moved_to = other.url
    JobsApi(dashboard.url)
    assert other.logins == [None]


def test_without_a_token_only_loopback_passes_the_proxy_by(serve, monkeypatch):
    server, proxy = serve(), serve()
    monkeypatch.setenv("http_proxy", proxy.url)
    monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
    JobsApi(server.url)
    assert (len(server.logins), len(proxy.logins)) == (1, 0)
    JobsApi(f"head.test:{server.server_port}")
    assert (len(server.logins), len(proxy.logins)) == (1, 1)


def test_a_proxy_that_was_passed_by_is_mentioned(serve, monkeypatch, closed_port):
    monkeypatch.setenv("http_proxy", serve().url)
    with pytest.raises(StudyError, match="proxy was not used"):
        JobsApi(f"head.test:{closed_port}")


def test_loopback_is_known_in_each_spelling():
    assert all(
        map(is_loopback, ["LOCALHOST.", "a.localhost", "127.8.0.1", "127.1", "::1", "::ffff:127.0.0.1"])
    )
    assert not any(map(is_loopback, ["", "localhost.test", "127.0.0.1.test", "192.0.2.1", "2001:db8::1"]))


def test_https_goes_through_the_proxy_which_never_sees_the_token(serve, monkeypatch, closed_port):
    proxy = serve()
    monkeypatch.setenv("https_proxy", proxy.url)
    with pytest.raises(StudyError):
        JobsApi(f"https://head.test:{closed_port}")
    assert proxy.logins == [None]


@pytest.mark.parametrize(("in_address", "login"), [("", b"anonymous:me"), ("you:there@", b"you:there")])
def test_a_server_in_front_of_ray_gets_its_login(serve, monkeypatch, in_address, login):
    server = serve()
    monkeypatch.setenv("RAY_AUTH_MODE", "token" if in_address else "disabled")
    JobsApi(f"http://{in_address}127.0.0.1:{server.server_port}")
    assert server.logins == [f"Basic {base64.b64encode(login).decode()}"]
