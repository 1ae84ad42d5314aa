"""A new working folder for each evaluation, and the files that are kept of a good one."""

import io
import itertools
import math
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import lsgo
from lsgo_cluster._study import Entry
from lsgo_cluster._study.outcomes import Kept, point_key
from lsgo_cluster._worker.problem import judge_of
from lsgo_cluster._worker.user_code import working_in
from lsgo_cluster._worker.workdir import copy_files

_MOST_KEPT = 100 << 20  # bytes of one evaluation's files, which travel in one message


class FreshFolders:
    """`source` is this worker's own copy of the files, and `scratch` an empty folder."""

    def __init__(self, entry: Entry, source: Path, scratch: Path, warn: Callable[[str], None]) -> None:
        self._source, self._scratch, self._warn = source, scratch, warn
        self._names = [name for name in entry.settings["code"] if (source / name).is_file()]
        self._patterns = entry.execution.keep
        self._judge = judge_of(entry.settings) if self._patterns else None
        self._numbers = itertools.count(1)
        self._waiting: list[tuple[Path, Path]] = []  # each evaluation's top folder, and the one it ran in
        self._best = math.inf, 0  # the rank and the number of this worker's best evaluation

    def around(self, cost: Callable[[Any], Any], entered: Callable[[Path], None]) -> Callable[[Any], Any]:
        def in_fresh_folder(x: Any) -> Any:
            top = self._scratch / str(next(self._numbers))
            folder = top / "files"
            try:
                entered(folder := copy_files(self._names, self._source, folder))
                with working_in(folder):
                    return cost(x)
            finally:
                if self._patterns:
                    self._waiting.append((top, folder))
                else:
                    shutil.rmtree(top, ignore_errors=True)

        return in_fresh_folder

    def files_of(self, points: np.ndarray, records: Any) -> list[Kept]:
        """The run's best evaluation is also the best of its worker so far, so no others need be sent."""
        kept, waiting, self._waiting = [], self._waiting, []
        try:
            for row, (value, (_, folder)) in enumerate(zip(records.values.tolist(), waiting, strict=False)):
                rank, number = value, records.first + row
                if self._judge and not math.isnan(value):
                    rank = self._judge.assess(points[row], records.outputs[row], value).rank
                if (rank, number) < self._best:
                    self._best = rank, number
                    kept.append(Kept(number, rank, point_key(points[row], value), self._archive(folder)))
        except lsgo.InputError:
            pass  # the run judges these outputs too, and reports the fault
        finally:
            for top, _ in waiting:
                shutil.rmtree(top, ignore_errors=True)
        return kept

    def _archive(self, folder: Path) -> bytes:
        buffer, files = io.BytesIO(), set()
        for pattern in self._patterns:
            matches = [each for path in folder.glob(pattern) for each in (path, *path.rglob("*"))]
            if not (found := set(filter(Path.is_file, matches))):
                self._warn(f'keep names "{pattern}", but an evaluation left no such file.')
            files |= found
        try:
            if sum(file.stat().st_size for file in files) > _MOST_KEPT:
                self._warn(f"an evaluation's files are not kept, as they pass {_MOST_KEPT >> 20} MiB.")
                return b""
            with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for file in sorted(files):
                    archive.writestr(file.relative_to(folder).as_posix(), file.read_bytes())
        except (OSError, UnicodeError) as error:
            self._warn(f"an evaluation's files cannot be kept ({type(error).__name__}).")
            return b""
        return buffer.getvalue()
