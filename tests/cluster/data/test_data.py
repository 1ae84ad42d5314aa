"""`lsgo data`, with a small archive of our own on an index on loopback."""

import base64
import hashlib
import io
import os
import re
import shutil
import ssl
import subprocess
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

from lsgo_cluster._data import cec2013, pip_settings

NAME = "cec2013lsgo-2.2.tar.gz"
PAGE = f'<a href="../../cec2013lsgo-2.1.tar.gz">old</a> <a href="../../{NAME}#sha256=00">new</a>'.encode()


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    """Also cuts pip off from the user's settings, and so from every index but the test's."""
    members = {
        "cdatafiles/F1-xopt.txt": b"1.5\n-2\n",
        "cdatafiles/F4-R25.txt": b"1,2\n3,4\n",
        "setup.py": b"1/0",
    }
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as packed:
        for name, content in members.items():
            member = tarfile.TarInfo(f"cec2013lsgo-2.2/cec2013lsgo/{name}")
            member.size = len(content)
            packed.addfile(member, io.BytesIO(content))
    digest = hashlib.sha256(buffer.getvalue()).hexdigest()
    monkeypatch.setattr(cec2013, "SHA256", digest)
    for name in [name for name in os.environ if name.startswith("PIP_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_INDEX_URL", (tmp_path / "no-index").as_uri())
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("LSGO_CACHE_DIR", str(tmp_path / "cache"))
    return buffer.getvalue()


@pytest.fixture
def serve():
    """Starts a server of {path: content}, which notes each request's path and authorisation in `.asked`."""
    servers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append((self.path, self.headers["Authorization"]))
            self.send_response(200 if self.path in self.server.files else 404)
            self.end_headers()
            self.wfile.write(self.server.files.get(self.path, b""))

        def log_message(self, *_):
            pass

    def start(files, tls=None):
        server = HTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.files, server.asked, server.host = files, [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def fetch(call_lsgo, tmp_path):
    """Runs the command, checks that the data is in the cache, and returns all that it printed."""

    def run(*arguments):
        done = call_lsgo("data", "CEC2013", *arguments)
        assert done.returncode == 0, done.stderr
        assert [path.name for path in (tmp_path / "cache").iterdir()] == ["cec2013.npz"]
        with np.load(tmp_path / "cache" / "cec2013.npz") as arrays:
            stored = {name: array.tolist() for name, array in arrays.items()}
        assert stored == {"F1-xopt": [1.5, -2], "F4-R25": [[1, 2], [3, 4]]}
        return done.stdout + done.stderr

    return run


@pytest.fixture
def refusal(call_lsgo):
    def run(*arguments):
        done = call_lsgo("data", *arguments)
        assert done.returncode == 2
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize("given_in", ["address", "netrc"])
def test_a_login_is_sent_for_the_page_and_the_file_and_never_printed(
    archive, serve, fetch, tmp_path, monkeypatch, given_in
):
    index = serve({f"/{NAME}": archive})
    index.files["/simple/cec2013lsgo/"] = f'<a href="http://{index.host}/{NAME}">it</a>'.encode()
    if given_in == "netrc":
        (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password s@cret")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://{index.host}/simple")
    else:
        (tmp_path / "netrc").write_text("machine 127.0.0.1 login another password theirs")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://me:s%40cret@{index.host}/simple")

    assert "cret" not in fetch()
    login = "Basic " + base64.b64encode(b"me:s@cret").decode()
    assert index.asked == [("/simple/cec2013lsgo/", login), (f"/{NAME}", login)]


def test_a_login_does_not_follow_a_link_to_another_server(archive, serve, fetch, monkeypatch):
    holder = serve({f"/{NAME}?a=1&b=2": archive})
    index = serve({"/simple/cec2013lsgo/": f"<A HREF='http://{holder.host}/{NAME}?a=1&amp;b=2'>".encode()})
    monkeypatch.setenv("PIP_INDEX_URL", f"http://me:secret@{index.host}/simple")
    fetch()
    assert [login for _, login in holder.asked] == [None]


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes a certificate")
@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_an_unknown_certificate_passes_only_on_a_trusted_host(archive, serve, fetch, refusal, monkeypatch):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=index -keyout key.pem -out cert.pem"
    Path("settings").write_text("[req]\ndistinguished_name = req")  # an OpenSSL may come without any
    subprocess.run([*make.split(), "-config", "settings"], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("cert.pem", "key.pem")
    index = serve({"/simple/cec2013lsgo/": PAGE, f"/{NAME}": archive}, tls)
    monkeypatch.setenv("PIP_INDEX_URL", f"https://{index.host}/simple")
    assert "SSL" in refusal("cec2013")
    monkeypatch.setenv("PIP_TRUSTED_HOST", index.host)
    fetch()


def test_links_start_from_the_pages_base(archive, serve, fetch, monkeypatch):
    page = f'<base href="/files/"><a href="{NAME}">it</a>'.encode()
    index = serve({"/simple/cec2013lsgo/": page, f"/files/{NAME}": archive})
    monkeypatch.setenv("PIP_INDEX_URL", f"http://{index.host}/simple")
    fetch()
    assert index.asked[-1][0] == f"/files/{NAME}"


def test_a_wrong_copy_is_passed_over_for_an_extra_index(archive, serve, fetch, tmp_path, monkeypatch):
    wrong, right = (serve({"/simple/cec2013lsgo/": PAGE, f"/{NAME}": copy}) for copy in (b"other", archive))
    monkeypatch.setenv("PIP_INDEX_URL", f"http://{wrong.host}/simple/")
    monkeypatch.setenv("PIP_EXTRA_INDEX_URL", f"{tmp_path.as_uri()} http://{right.host}/simple")
    fetch()
    assert len(wrong.asked) == len(right.asked) == 2


def test_a_failure_names_each_place_and_the_way_out_but_no_password(
    serve, refusal, closed_port, tmp_path, monkeypatch
):
    wrong, empty = serve({"/simple/cec2013lsgo/": PAGE, f"/{NAME}": b"other"}), serve({})
    others = [
        f"http://secret@{empty.host}/simple",
        f"htp://me:secret@{empty.host}",
        f"http://me:se@cret@127.0.0.1:{closed_port}/simple?token=secret",
    ]
    monkeypatch.setenv("PIP_INDEX_URL", f"http://me:secret@{wrong.host}/simple")
    monkeypatch.setenv("PIP_EXTRA_INDEX_URL", " ".join(others))

    said = refusal("cec2013")

    assert re.search(rf"(?s){wrong.host}.*SHA-256.*{empty.host}.*404.*{closed_port}.*--from", said)
    assert "cret" not in said
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("variable", ["PIP_PROXY", "http_proxy"])
def test_a_proxy_is_used(archive, serve, fetch, closed_port, monkeypatch, variable):
    index = f"http://127.0.0.1:{closed_port}"  # only the proxy can answer for it
    proxy = serve({f"{index}/simple/cec2013lsgo/": PAGE, f"{index}/{NAME}": archive})
    monkeypatch.setenv("PIP_INDEX_URL", f"{index}/simple")
    monkeypatch.setenv(variable, f"http://{proxy.host}")
    fetch()
    assert len(proxy.asked) == 2


def test_no_index_leaves_only_find_links(archive, serve, fetch, refusal, tmp_path, monkeypatch):
    index = serve({"/simple/cec2013lsgo/": PAGE, f"/{NAME}": archive})
    monkeypatch.setenv("PIP_INDEX_URL", f"http://{index.host}/simple")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    assert str(tmp_path) in refusal("cec2013")
    (tmp_path / NAME).write_bytes(archive)
    fetch()
    assert index.asked == []


def test_an_index_can_be_a_folder_and_the_environment_overrides_pips_files(
    archive, fetch, refusal, write_file, tmp_path, monkeypatch
):
    text = f"""
        [global]
        index-url = {tmp_path.as_uri()}/from-file
        extra-index-url = {tmp_path.as_uri()}/general
        [download]
        extra-index-url =
            {tmp_path.as_uri()}/one
            {tmp_path.as_uri()}/two
    """
    monkeypatch.setenv("PIP_CONFIG_FILE", str(write_file("pip.conf", text)))
    monkeypatch.setenv("PIP_QUIET", "1")
    assert re.findall(r"([\w-]+)/cec2013lsgo/", refusal("cec2013")) == ["no-index", "one", "two"]

    (tmp_path / "two" / "cec2013lsgo").mkdir(parents=True)
    (tmp_path / "two" / "cec2013lsgo" / "index.html").write_bytes(PAGE)
    (tmp_path / NAME).write_bytes(archive)
    fetch()


def test_pip_names_its_own_default_index(monkeypatch):
    from pip._internal.models.index import PyPI

    monkeypatch.delenv("PIP_INDEX_URL")
    assert pip_settings.places({}, "a") == [f"{PyPI.simple_url}/a/"]


def test_a_local_copy_replaces_damaged_data_and_a_wrong_one_changes_nothing(
    archive, fetch, refusal, tmp_path
):
    (tmp_path / "cache").mkdir()
    (data := tmp_path / "cache" / "cec2013.npz").write_bytes(b"damaged")
    assert "--from" in refusal("cec2013")
    (tmp_path / "copy").write_bytes(archive)
    fetch("--from", "copy")
    before = data.read_bytes()

    (tmp_path / "copy").write_bytes(archive[:-1])

    assert "SHA-256" in refusal("cec2013", "--from", "copy")
    assert data.read_bytes() == before


def test_a_cache_that_cannot_be_written_is_named(archive, refusal, tmp_path):
    (tmp_path / NAME).write_bytes(archive)
    (tmp_path / "cache").touch()
    assert "LSGO_CACHE_DIR" in refusal("cec2013", "--from", tmp_path)


@pytest.mark.parametrize("arguments", [["cec2010"], ["cec2013", "--from", "absent"]])
def test_bad_input_is_named(refusal, arguments):
    assert arguments[-1] in refusal(*arguments)
