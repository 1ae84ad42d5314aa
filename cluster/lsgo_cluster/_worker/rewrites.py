"""Notices when two workers rewrite one file.

A process claims each file that it rewrites, until its trial ends. Python's audit events tell which files any
of its threads opens. What another program or compiled code rewrites is found by looking between evaluations.
"""

import functools
import hashlib
import itertools
import os
import re
import stat
import sys
import tempfile
import threading
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from lsgo_cluster._worker.left_behind import SEARCHES, LeftBehind
from lsgo_cluster._worker.user_code import Cost, spec_folder
from lsgo_cluster._worker.workdir import own_prefix, sweep

_MOST_CLAIMS = 64
_MOST_FILES = 1000  # that are looked at, or counted
_HEAD = 1 << 16  # bytes, by which a file that has grown is told from one that was written anew
_STARTS = {"subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn", "os.fork"}
_WRITES = os.O_WRONLY | os.O_RDWR
_NOT_DATA = re.compile(r"^/(dev|proc|sys)/|^\\\\\.\\|__pycache__|\.ipynb$|lsgo-(work|claim)-")
_NUMBERED = re.compile(r"[0-9a-f]{8}|[0-9]{5}|^tmp.{6}")

_current: list["Rewrites"] = []


class SharedFile(str):
    """A warning that workers have met in a file of the spec's folder, which private folders would mend."""


@contextmanager
def watching(folder: Path, root: Path, warn: Callable[[str], None]) -> Iterator["Rewrites"]:
    """`warn` is given a sentence for each file in which this process meets another, or that it lacks."""
    _listen()
    rewrites = Rewrites(folder, spec_folder(root), warn)
    _current.append(rewrites)
    try:
        yield rewrites
        rewrites.look()
    finally:
        _current.remove(rewrites)
        rewrites.release()


class Rewrites:
    def __init__(self, folder: Path, original: Path, warn: Callable[[str], None]) -> None:
        self.warn = warn
        self._folder = folder.resolve()
        self._pid = os.getpid()
        self._left_behind = LeftBehind(self._folder, original, warn) if folder != original else None
        self._claims: dict[Path, Path] = {}  # for each file, the marker that other processes find
        self._clashes: set[Path] = set()
        self._written: Counter[Path] = Counter()
        self._read: set[Path] = set()
        self._logs: set[Path] = set()  # opened to append
        self._stamps: dict[Path, tuple[int, int, int]] = {}
        self._starts_programs = False
        self._busy = threading.Lock()  # held for work of our own, whose events do not count
        self._is_over = False
        self._next_check = 0.0

    def around(self, cost: Cost) -> Cost:
        """The objective, with a look at the files after its first, second, fourth, eighth call and so on."""
        calls = itertools.count(1)

        def watched(x: Any) -> Any:
            try:
                return cost(x)
            finally:
                if next(calls).bit_count() == 1:
                    self.look()
                elif self._claims and time.monotonic() > self._next_check:
                    with self._busy:
                        self._check_claims()

        return watched

    def follow(self, folder: Path) -> None:
        """The code now runs in another copy of the same files."""
        if self._left_behind:
            self._left_behind.copy = folder.resolve()

    def hear(self, event: str, details: tuple[Any, ...]) -> None:
        if os.getpid() != self._pid or self._busy.locked():
            return
        with self._busy, suppress(Exception):  # a fault here must not reach the user's own call
            if not self._is_over:
                self._take(event, details)

    def look(self) -> None:
        """Claim what has been rewritten since the last look, though not by Python code in this process."""
        with self._busy:
            with suppress(Exception):
                listed = itertools.islice(self._listing(), _MOST_FILES if self._starts_programs else 0)
                for path in self._read.union(listed) - self._logs:
                    with suppress(OSError):
                        if self._has_been_rewritten(path):
                            self._count_write(path, needed=2)  # once may be a person with an editor
            self._check_claims()

    def release(self) -> None:
        with self._busy:
            self._is_over = True  # so that a thread that comes late claims nothing
        for marker in self._claims.values():
            with suppress(OSError):  # a later sweep takes what is left
                marker.unlink()

    def _take(self, event: str, details: tuple[Any, ...]) -> None:
        if event in _STARTS:
            self._starts_programs = True
            return
        if self._left_behind and (event in SEARCHES or (event == "open" and not details[2] & _WRITES)):
            with suppress(Exception):
                self._left_behind.hear(event, details)
        if event == "os.rename":
            self._take_opening(details[1], os.O_WRONLY)
        elif event == "open":
            self._take_opening(details[0], details[2])

    def _take_opening(self, name: Any, flags: int) -> None:
        if isinstance(name, int):  # a descriptor
            return
        text = os.path.abspath(os.fsdecode(name))  # noqa: PTH100
        if _NOT_DATA.search(text):
            return
        if flags & _WRITES and os.path.isdir(text):  # a file with no name is made in it  # noqa: PTH112
            return
        if flags & os.O_APPEND:
            self._note(self._logs, Path(text))
        elif not flags & _WRITES:
            self._note(self._read, Path(text))
        elif not flags & os.O_EXCL and not text.endswith(".lock"):
            self._count_write(Path(text))

    def _note(self, paths: set[Path], path: Path) -> None:
        if len(paths) < _MOST_FILES and path.is_relative_to(self._folder) and path.suffix != ".py":
            paths.add(path)

    def _count_write(self, path: Path, needed: int = 1) -> None:
        if len(self._written) > _MOST_FILES:
            self._written.clear()
        self._written[path] += 1
        if not path.is_relative_to(self._folder):
            needed = 2  # libraries write their caches once
        if self._written[path] >= needed and path not in self._claims and len(self._claims) < _MOST_CLAIMS:
            self._claim(path)

    def _claim(self, path: Path) -> None:
        ending = "-" + hashlib.sha256(os.fsencode(path)).hexdigest()[:16]
        descriptor, marker = tempfile.mkstemp(ending, own_prefix("claim"))
        os.close(descriptor)
        self._claims[path] = Path(marker)
        for other in sweep():
            if other.name.endswith(ending):
                self._clash(path)
                os.utime(other, (0, 0))  # which tells its owner

    def _check_claims(self) -> None:
        self._next_check = time.monotonic() + 0.05
        for path in self._claims.keys() - self._clashes:
            with suppress(OSError):
                if self._claims[path].stat().st_mtime == 0:
                    self._clash(path)

    def _clash(self, path: Path) -> None:
        if path in self._clashes:
            return
        self._clashes.add(path)
        clash = "Workers that ran side by side both rewrote {}, so values may be wrong. {}"
        if path.is_relative_to(self._folder):
            mend = (
                'Add "workdir: private" to the problem and run it again, which repeats the trials concerned.'
            )
            self.warn(SharedFile(clash.format(path.relative_to(self._folder), mend)))
        else:
            mend = "Give it a name of its own in each process, or a relative path and a private workdir."
            self.warn(clash.format(path, mend))

    def _listing(self) -> Iterator[Path]:
        """The folder's files, nearest first, without hidden ones, results and those of one process alone."""
        folders = [] if _NOT_DATA.search(str(self._folder)) else [self._folder]
        for folder in itertools.islice(folders, _MOST_FILES):
            with suppress(OSError):
                if (folder / "study.json").exists():
                    continue
                for path in folder.iterdir():
                    if path.name[0] == "." or _is_numbered(path.name) or _NOT_DATA.search(path.name):
                        continue
                    if path.is_file():
                        yield path
                    elif not path.is_symlink():
                        folders.append(path)

    def _has_been_rewritten(self, path: Path) -> bool:
        status = path.stat()
        before = self._stamps.get(path)
        if not stat.S_ISREG(status.st_mode):  # reading a named pipe would block
            return False
        if before and before[:2] == (status.st_mtime_ns, status.st_size):
            return False
        with path.open("rb") as file:
            head = file.read(min(status.st_size, _HEAD))
        self._stamps[path] = status.st_mtime_ns, status.st_size, zlib.crc32(head)
        if before is None:
            return False
        _, size, checksum = before
        return not (status.st_size > size and zlib.crc32(head[:size]) == checksum)


def _is_numbered(name: str) -> bool:
    """Every worker sees such a file change, but it is named after the one process that writes it."""
    for digits in re.findall(r"[1-9][0-9]+", name):
        with suppress(psutil.Error, OverflowError):
            if psutil.Process(int(digits)).exe() == psutil.Process().exe():  # a worker with a short id
                return True
    return bool(_NUMBERED.search(name))


@functools.cache
def _listen() -> None:
    """An audit hook cannot be removed, so there is one for the life of the process."""
    heard = {"open", "os.rename", *_STARTS, *SEARCHES}

    def hook(event: str, details: tuple[Any, ...]) -> None:
        if event in heard:
            for rewrites in _current[-1:]:  # another thread may end the watch at any moment
                rewrites.hear(event, details)

    sys.addaudithook(hook)
