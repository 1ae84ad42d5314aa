import gc
import os
import runpy
import signal
import subprocess
import sys
import textwrap
import time

import psutil
import pytest


def pytest_collection_modifyitems(items):
    """The quick files of spec/ come last, so that processes side by side end together."""
    items.sort(key=lambda item: item.path.parent.name == "spec")


def pytest_collection_finish():
    """Or Python would search the libraries and the thousands of tests for garbage, again and again."""
    gc.freeze()
    gc.set_threshold(10_000)


@pytest.fixture(scope="session", autouse=True)
def _no_cloud():
    """Left alone, the AWS libraries look for the user's keys and then ask a metadata service."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "testing")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        if sys.platform == "win32" and "WINEPREFIX" in os.environ:
            # An upload with a checksum goes in chunks, to which Wine's HTTP library adds "Content-Length: 0".
            patch.setenv("AWS_REQUEST_CHECKSUM_CALCULATION", "when_required")
        yield


@pytest.fixture
def write_file(tmp_path):
    """Writes indented text to a file in the test's folder, and returns its path."""

    def write(name, text):
        path = tmp_path / name
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    return write


@pytest.fixture
def run_lsgo(tmp_path):
    """Runs the real command in the test's folder."""

    def run(*arguments, input=None):
        command = [sys.executable, "-m", "lsgo_cluster", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, input=input, capture_output=True, text=True, timeout=300)

    return run


@pytest.fixture
def call_lsgo(tmp_path, monkeypatch, capsys):
    """Like `run_lsgo`, but in this process, which is quicker. It makes the test's folder the current one."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["lsgo", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            runpy.run_module("lsgo_cluster", run_name="__main__")
        return subprocess.CompletedProcess(sys.argv, ended.value.code or 0, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def wait_until():
    def wait(condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)
        return found

    return wait


@pytest.fixture
def is_running():
    """Whether a process id is alive. A zombie is not: some containers never collect them."""

    def check(pid):
        try:
            return psutil.Process(pid).status() not in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD)
        except psutil.NoSuchProcess:
            return False

    return check
