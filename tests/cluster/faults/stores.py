"""Where a disturbed study keeps its results: a folder or a bucket, which can be slow and can hold a write up.

A held write has begun, and has none of its content yet. It goes on when it is released.
"""

import json
import threading
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq

from ..s3_server import S3Server

DELAY = 0.4  # seconds for each request to a slow bucket, and for each new file in a slow folder
HINDER = """
import os, sys, time

def hinder_writes(event, arguments):
    if event != "open" or isinstance(arguments[0], int) or not arguments[2] & os.O_CREAT:
        return
    if not os.path.abspath(os.fsdecode(arguments[0])).startswith({out!r}):
        return
    if os.path.exists({signs!r} + "/slow"):
        os.makedirs({signs!r} + "/delayed", exist_ok=True)
        time.sleep({delay})
    if os.path.exists({signs!r} + "/hold"):
        sys.setprofile(hold)  # which is next called when the file is open

def hold(*_):
    sys.setprofile(None)
    try:
        os.rename({signs!r} + "/hold", {signs!r} + "/held")
    except FileNotFoundError:
        return
    while os.path.exists({signs!r} + "/held"):
        time.sleep(0.02)

sys.addaudithook(hinder_writes)
"""


class Folder:
    """Each process that writes to it needs `hook` in its sitecustomize.py."""

    wait = 0  # seconds for which a journal may be kept back on purpose

    def __init__(self, out, signs):
        signs.mkdir()
        self.out, self._signs = out, signs
        self.hook = HINDER.format(out=str(out), signs=str(signs), delay=DELAY)

    def slow_down(self):
        (self._signs / "slow").touch()

    def speed_up(self):
        (self._signs / "slow").unlink(missing_ok=True)

    def has_delayed(self):
        return (self._signs / "delayed").exists()

    def hold_a_write(self):
        (self._signs / "hold").touch()

    def is_holding(self):
        return (self._signs / "held").exists()

    def release(self):
        for sign in ("hold", "held"):
            (self._signs / sign).unlink(missing_ok=True)

    def files(self):
        found = {}
        for path in self.out.rglob("*"):
            with suppress(IsADirectoryError, FileNotFoundError):
                found[path.relative_to(self.out).as_posix()] = path.read_bytes()
        return found


class Bucket(S3Server):
    hook = ""
    wait = 20  # as the manual has it for a trial's first 200 seconds

    def __init__(self):
        super().__init__()
        self._wanted, self._has_delayed = None, False
        self._is_holding, self._released = False, threading.Event()

    def __exit__(self, *error):
        self.release()
        super().__exit__(*error)

    @property
    def out(self):
        return self.uri("out")

    def slow_down(self):
        self.delay = DELAY

    def speed_up(self):
        self.delay = 0

    def has_delayed(self):
        return self._has_delayed

    def hold_a_write(self, name=""):
        self._released.clear()
        self._wanted = name

    def is_holding(self):
        return self._is_holding and not self._released.is_set()

    def release(self):
        self._wanted = None
        self._released.set()

    def files(self):
        objects = self.objects.copy().items()
        return {path.removeprefix("bucket/out/"): each.content for path, each in objects if path[-1] != "/"}

    def _answer(self, method, target, headers, body):
        path, wanted = target.partition("?")[0], self._wanted
        is_write = method in ("POST", "PUT") and not path.endswith("/")
        if is_write and wanted is not None and path.endswith(wanted):
            self._is_holding = True
            self._released.wait()
            self._is_holding = False
        self._has_delayed |= self.delay > 0
        return super()._answer(method, target, headers, body)


def damaged(store):
    """The names of the files that are not whole, or were found so. A draft and the report need not be."""
    kept = {name: content for name, content in store.files().items() if not name.startswith((".", "report/"))}
    return [
        name for name, content in kept.items() if name.startswith("damaged/") or not _is_whole(name, content)
    ]


def _is_whole(name, content):
    try:
        if name.endswith(".json"):
            json.loads(content)
        elif name.endswith(".parquet"):
            pq.read_metadata(pa.BufferReader(content))
    except (ValueError, OSError):
        return False
    return bool(content)
