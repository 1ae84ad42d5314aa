"""Files: whose they are, where the cache is, writing one whole, and locks between processes."""

import errno
import functools
import hashlib
import io
import os
import secrets
import site
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

ENGINE = Path(__file__).parent

_Result = TypeVar("_Result")
_WAIT_FOR_READERS = 2.0 if sys.platform == "win32" else 0.0  # seconds


@functools.lru_cache(maxsize=10_000)
def is_installed(path: Path) -> bool:
    """Whether a file or folder is Python's own, or was put there by an installer. All else is the user's."""
    real = Path(os.path.realpath(path))
    if any(map(real.is_relative_to, _installers_folders())):
        return True
    return any(each.name in _installed_in(each.parent) for each in (real, *real.parents))


@functools.cache
def _installers_folders() -> list[Path]:
    own = map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib"))
    return [
        Path(os.path.realpath(each)) for each in (*own, *site.getsitepackages(), site.getusersitepackages())
    ]


@functools.lru_cache(maxsize=10_000)
def _installed_in(folder: Path) -> set[str]:
    """By the installer's records, as in another environment's folder or one that `pip --target` filled."""
    with suppress(OSError):
        records = (each.read_text(errors="replace") for each in folder.glob("*.dist-info/RECORD"))
        return {line.split(",")[0].split("/")[0] for record in records for line in record.splitlines()}
    return set()


@functools.cache
def source_digest() -> str:
    """A fingerprint of all the engine's source files, with their names."""
    digest = hashlib.sha256()
    for path in sorted(ENGINE.rglob("*.py"), key=Path.as_posix):
        source = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{path.relative_to(ENGINE).as_posix()} {len(source)}\n".encode() + source)
    return digest.hexdigest()[:16]


def cache_folder() -> Path:
    """`LSGO_CACHE_DIR`, or else `lsgo` in the user's cache folder. It may not exist yet."""
    if chosen := os.environ.get("LSGO_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "lsgo"  # noqa: PTH111


def write_whole(path: Path, content: bytes, drafts: Path | None = None) -> None:
    with drafting(path, drafts) as file:
        file.write(content)


@contextmanager
def drafting(path: Path, drafts: Path | None = None) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` once the block has ended well.

    Readers see the old file or all of the new one, even after a full disk or a power cut. The draft is made
    beside the file, or in `drafts`, which must be on the same file system.
    """
    draft = (drafts or path.parent) / f".{secrets.token_hex(8)}.draft"
    try:
        with draft.open("wb", io.DEFAULT_BUFFER_SIZE) as file:  # given a size, it saves a system call
            yield file
            file.flush()
            os.fsync(file.fileno())
        when_free(path, draft.replace)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def when_free(path: Path, action: Callable[[Path], _Result]) -> _Result:
    """The result of `action(path)`, once no other process is in its way.

    Windows neither replaces nor deletes a file that is open, and does not open one that is being replaced.
    Our own readers and virus scanners soon let go. A spreadsheet program does not.
    """
    if not _WAIT_FOR_READERS:
        return action(path)
    deadline = time.monotonic() + _WAIT_FOR_READERS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action(path)
        time.sleep(0.01)
    raise PermissionError(errno.EBUSY, f"{path.name} is open in another program, or is protected", str(path))


@contextmanager
def lock_if_possible(path: Path, on_wait: Callable[[], object] = lambda: None) -> Iterator[bool]:
    """Hold the lock at `path`, and yield whether there is one. `on_wait` is called if another process has it.

    The operating system holds the lock, so it ends with its process however that ends. A folder that cannot
    be written raises OSError.
    """
    if not _has_locks(path.parent):
        yield False
        return
    import filelock  # slow to import, and a process that only evaluates takes no lock

    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        on_wait()
        lock.acquire(poll_interval=0.1)
    try:
        yield True
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Some network file systems refuse every lock, each with an error of its own.

    Depending on its version and on the error, filelock then raises, waits for ever, or falls back on a file
    that a killed process leaves behind. So try first on a file that nobody else can hold.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True
