"""Where a case's results go, as the benchmark sees it from outside."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .s3 import S3Server


class Folder:
    def __init__(self, path: Path) -> None:
        self.out, self._path = str(path), path

    def names(self, folder: str) -> list[str]:
        return os.listdir(self._path / folder) if (self._path / folder).exists() else []  # noqa: PTH208

    def read(self, name: str) -> bytes:
        return (self._path / name).read_bytes()

    def requests(self) -> int:
        return 0


class Bucket:
    def __init__(self, server: S3Server) -> None:
        self.out, self._server = server.uri("results"), server

    def names(self, folder: str) -> list[str]:
        prefix = f"bucket/results/{folder}/"
        return [path.removeprefix(prefix) for path in list(self._server.objects) if path.startswith(prefix)]

    def read(self, name: str) -> bytes:
        return self._server.objects[f"bucket/results/{name}"].content

    def requests(self) -> int:
        return sum(list(self._server.requests.values()))


Place = Folder | Bucket


def stem_of(problem: str, algorithm: str, run: int) -> str:
    """What the names of a trial's files begin with, in the released format."""
    digest = hashlib.sha256(json.dumps(["optimization", problem, algorithm, run]).encode()).hexdigest()
    return f"{problem}_{algorithm}_{run:03}_{digest[:16]}"


def name_of(delay: float | None) -> str:
    return "a folder" if delay is None else f"S3 with {delay * 1e3:g} ms a request"


@contextmanager
def place_with(delay: float | None, folder: Path) -> Iterator[Place]:
    """A bucket whose server waits so many seconds before each reply, or with None a folder."""
    if delay is None:
        yield Folder(folder / "results")
    else:
        with S3Server(delay) as server:
            yield Bucket(server)
