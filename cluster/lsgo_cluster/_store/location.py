"""Where results are kept. In a folder and in an object store alike, a file appears whole or not at all."""

import errno
import json
import os
import re
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.fs

from lsgo._runner import files
from lsgo_cluster._errors import StudyError

AT_ONCE = 64  # reads or writes, which hide the latency of an object store or a network file system
_DRAFTS = ".drafts"
_ABANDONED = 24 * 3600  # seconds, after which no living process can still be writing a draft
# With these a small object takes one request, made by the thread that asks. Older PyArrows lack the first.
_QUICK_S3 = {"allow_delayed_open": True, "background_writes": False}
_MENDS = {
    errno.EBUSY: "Close it and run again; all that was stored is kept.",
    errno.ENOSPC: "Free some space and run again; all that was stored is kept.",
    errno.EDQUOT: "Free some space and run again; all that was stored is kept.",
}

Notify = Callable[[str], None]


def in_threads(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """The result of a read or a write for each item, in their order."""
    with ThreadPoolExecutor(AT_ONCE) as threads:
        return list(threads.map(work, items))


class Location(ABC):
    """Files named by paths such as "trials/a.parquet". Every failure is a StudyError that names the place."""

    is_folder: bool

    @abstractmethod
    def names(self, folder: str) -> list[str]:
        """The names of the files in `folder`, sorted; none if it does not exist."""

    @abstractmethod
    def times(self, folder: str) -> dict[str, float]:
        """When each file in `folder` was written, by its name, in seconds since 1970."""

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """A file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, name: str, content: bytes) -> None: ...

    @abstractmethod
    def delete(self, name: str) -> None: ...

    @abstractmethod
    def folder(self, name: str) -> AbstractContextManager[Path]:
        """A folder on this machine whose files are at `name` once the block has ended."""

    def claim(self, notify: Notify) -> AbstractContextManager[None]:
        """Keep other drivers out where that is possible. It saves work, but nothing may rely on it.

        Some file systems grant a lock to one process on each machine.
        """
        return nullcontext()

    def read_json(self, name: str, kind: type = dict) -> Any:
        """The dict or the list in a file. It is empty if the file is missing or damaged."""
        with suppress(ValueError, TypeError):
            return kind(json.loads(self.read(name) or b""))
        return kind()

    def write_json(self, name: str, value: object) -> None:
        self.write(name, json.dumps(value).encode())

    def paths(self, *folders: str) -> list[str]:
        """Those of the files in these folders, folder by folder."""
        return [f"{folder}/{name}" for folder in folders for name in self.names(folder)]

    def delete_all(self, names: list[str]) -> None:
        in_threads(self.delete, names)

    def set_aside(self, name: str, folder: str = "replaced") -> None:
        """Move a file out of pandas' way, without destroying it."""
        if (content := self.read(name)) is not None:
            self.write_beside(f"{folder}/{name.rpartition('/')[2]}", content)
        self.delete(name)

    def move(self, name: str, folder: str) -> None:
        """A kill may leave the file in both places."""
        if (content := self.read(name)) is not None:
            self.write(f"{folder}/{name.rpartition('/')[2]}", content)
        self.delete(name)

    def write_beside(self, name: str, content: bytes) -> None:
        """Never over another file: a name that is taken gets a number, as in a-2.parquet."""
        stem, dot, rest = name.partition(".")
        number = 1
        while (there := self.read(name)) not in (None, content):
            number += 1
            name = f"{stem}-{number}{dot}{rest}"
        if there is None:
            self.write(name, content)


def is_uri(location: str | Path) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", str(location)) is not None


def open_location(location: str | Path) -> Location:
    """Touches nothing yet. `str()` of the result is fit for messages: it holds no credentials."""
    if not is_uri(location):
        return Folder(Path(location).expanduser())
    store = ObjectStore(str(location))
    return Folder(Path(store.root)) if isinstance(store.files, pyarrow.fs.LocalFileSystem) else store


class Folder(Location):
    is_folder = True

    def __init__(self, path: Path) -> None:
        self.path = path

    def __str__(self) -> str:
        return str(self.path)

    def names(self, folder: str) -> list[str]:
        with self._explained("read"), suppress(FileNotFoundError), os.scandir(self.path / folder) as entries:
            return sorted(entry.name for entry in entries if entry.is_file())
        return []

    def times(self, folder: str) -> dict[str, float]:
        found = {}
        with self._explained("read"), suppress(FileNotFoundError), os.scandir(self.path / folder) as entries:
            for entry in filter(os.DirEntry.is_file, entries):
                with suppress(FileNotFoundError):  # removed since it was listed
                    found[entry.name] = entry.stat().st_mtime
        return found

    def read(self, name: str) -> bytes | None:
        with self._explained("read"), suppress(FileNotFoundError):
            return files.when_free(self.path / name, Path.read_bytes)
        return None

    def write(self, name: str, content: bytes) -> None:
        # The draft is outside trials/, where a reader could list it just before it goes.
        drafts, target = self.path / _DRAFTS, self.path / name
        with self._explained("write"):
            try:
                files.write_whole(target, content, drafts)
            except FileNotFoundError:
                drafts.mkdir(parents=True, exist_ok=True)
                target.parent.mkdir(parents=True, exist_ok=True)
                files.write_whole(target, content, drafts)

    def delete(self, name: str) -> None:
        with self._explained("write"), suppress(FileNotFoundError):
            files.when_free(self.path / name, Path.unlink)

    @contextmanager
    def claim(self, notify: Notify) -> Iterator[None]:
        waiting = f"Another run is using {self}. Waiting for it to end."
        with ExitStack() as stack:
            with self._explained("write"):
                (self.path / "trials").mkdir(parents=True, exist_ok=True)
                lock = files.lock_if_possible(self.path / ".lock", on_wait=lambda: notify(waiting))
                stack.enter_context(lock)
            for draft in (self.path / _DRAFTS).glob("*"):
                with suppress(OSError):
                    if draft.stat().st_mtime < time.time() - _ABANDONED:
                        draft.unlink()
            yield

    @contextmanager
    def folder(self, name: str) -> Iterator[Path]:
        with self._explained("write"):
            (self.path / name).mkdir(parents=True, exist_ok=True)
            yield self.path / name

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            mend = _MENDS.get(error.errno or 0, "Check that it is a folder, and its permissions.")
            raise StudyError(f"Cannot {action} {self}: {error.strerror or error}. {mend}") from error


class ObjectStore(Location):
    """Any URI that PyArrow knows. An object appears only when its upload is complete."""

    is_folder = False

    def __init__(self, uri: str) -> None:
        self._uri = uri
        # Keys can stand before the bucket, and tokens in the query.
        self._shown = re.sub(r"://[^/]*:.*@", "://", uri).partition("?")[0].rstrip("/")
        pa.set_io_thread_count(max(AT_ONCE, pa.io_thread_count()))  # it also limits a client's connections
        with self._explained("open"):
            self.files, root = pyarrow.fs.FileSystem.from_uri(uri)
            if self.files.type_name == "s3":
                rebuild, (options,) = self.files.__reduce__()
                self.files = rebuild({key: _QUICK_S3.get(key, value) for key, value in options.items()})
        self.root = root.rstrip("/")

    def __reduce__(self) -> tuple[Any, ...]:
        return ObjectStore, (self._uri,)

    def __str__(self) -> str:
        return self._shown

    def names(self, folder: str) -> list[str]:
        return sorted(self.times(folder))

    def times(self, folder: str) -> dict[str, float]:
        selector = pyarrow.fs.FileSelector(f"{self.root}/{folder}", allow_not_found=True)
        with self._explained("read"):
            found = self.files.get_file_info(selector)
        return {info.base_name: (info.mtime_ns or 0) / 1e9 for info in found if info.is_file}

    def read(self, name: str) -> bytes | None:
        path = f"{self.root}/{name}"
        with self._explained("read"), suppress(FileNotFoundError), self.files.open_input_file(path) as file:
            return file.read()
        return None

    def write(self, name: str, content: bytes) -> None:
        # An interrupt would complete the upload with a part of the content. Only the main thread gets one.
        if threading.current_thread() is threading.main_thread():
            with ThreadPoolExecutor(1) as other_thread:
                other_thread.submit(self.write, name, content).result()
            return
        path = f"{self.root}/{name}"
        with self._explained("write"), self.files.open_output_stream(path, compression=None) as file:
            file.write(content)

    def delete(self, name: str) -> None:
        with self._explained("write"), suppress(FileNotFoundError):
            self.files.delete_file(f"{self.root}/{name}")

    @contextmanager
    def folder(self, name: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="lsgo-") as local:
            yield Path(local)
            for file in Path(local).rglob("*"):
                if file.is_file():
                    self.write(f"{name}/{file.relative_to(local).as_posix()}", file.read_bytes())

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            reason = str(error).replace(self._uri, self._shown).rstrip(". ")
            # The original may quote the whole URI, so it stays out of any traceback.
            raise StudyError(
                f"Cannot {action} {self}: {reason}. Check the address, the bucket and your credentials."
            ) from None
