"""The archive that takes this very code, and a study's files, to machines with no shared disk."""

import contextlib
import functools
import importlib.metadata
import importlib.util
import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from lsgo_cluster._errors import StudyError

PACKAGES = ("lsgo", "lsgo_cluster")
# Where the study's files are unpacked, beside the packages. It is not a name that can be imported.
STUDY_FOLDER = "study-files"
_PROGRAMS = "programs.json"  # the study's executable files, since Ray unpacks none as such


def pack(files: Mapping[str, Path], extra: Mapping[str, bytes] = {}, *, limit: int) -> bytes:
    """A zip archive of at most `limit` bytes. Equal contents give equal bytes.

    Ray can pack a folder itself, but it would leave out whatever git ignores, such as a model's data.
    """
    programs = sorted(name for name, path in files.items() if os.name == "posix" and os.access(path, os.X_OK))
    contents = {**dict(_own_code()), **extra, f"{STUDY_FOLDER}/": b""}
    contents[_PROGRAMS] = json.dumps(programs).encode()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in sorted(contents.items()):
            archive.writestr(_member(name), data)
        for name, path in sorted(files.items()):
            try:
                archive.writestr(_member(f"{STUDY_FOLDER}/{name}", path.stat().st_mode), path.read_bytes())
            except OSError as error:
                raise StudyError(f"Cannot send {path} to the cluster: {error.strerror}.") from None
            if buffer.tell() > limit:
                raise StudyError(
                    f"With {path}, the study's files pass the {limit >> 20} MiB that Ray can send. "
                    "Keep large data on the nodes, or in a bucket that the workers have rights to read."
                )
    return buffer.getvalue()


@functools.cache
def unpacked_root() -> Path:
    """The study's folder, for code that runs from an unpacked archive."""
    root = Path(__file__).resolve().parents[4] / STUDY_FOLDER
    with contextlib.suppress(OSError):
        for name in json.loads(root.with_name(_PROGRAMS).read_bytes()):
            (root / name).chmod(0o755)
    return root


def _member(name: str, mode: int = 0o755) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)  # dated 1980, whenever the file was written
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = (mode & 0o777) << 16
    return member


def _own_code() -> Iterator[tuple[str, bytes]]:
    for package in PACKAGES:
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for path in folder.rglob("*"):
            if path.is_file() and "__pycache__" not in path.relative_to(folder).parts:
                yield path.relative_to(folder.parent).as_posix(), path.read_bytes()
    # Without this, trials would record the version that a node has installed, not the one that ran.
    distribution = importlib.metadata.distribution("lsgo-cluster")
    metadata = distribution.read_text("METADATA") or ""
    yield f"lsgo_cluster-{distribution.version}.dist-info/METADATA", metadata.encode()
