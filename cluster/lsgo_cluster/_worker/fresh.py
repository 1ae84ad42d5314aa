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
from lsgo_cluster._worker.user_code import Cost, working_in
from lsgo_cluster._worker.workdir import copy_files

_MOST_KEPT = 100 << 20  # bytes of one evaluation's files, which travel in one message


class FreshFolders:
    """`source` is this worker's own copy of the files, and `scratch` an empty folder."""

    def __init__(
        self, entry: Entry, judge: Any, source: Path, scratch: Path, warn: Callable[[str], None]
    ) -> None:
        self._source = source
        self._scratch = scratch
        self._warn = warn
        self._names = entry.settings["code"]
        self._patterns = entry.execution.keep
        self._judge = judge  # what ranks a design's points; a plain problem has none
        self._numbers = itertools.count(1)
        self._waiting: list[tuple[Path, Path]] = []  # each evaluation's top folder, and the one it ran in
        self._best = math.inf, 0  # the rank and the number of this worker's best evaluation

    def around(self, cost: Cost, entered: Callable[[Path], None]) -> Cost:
        """The objective, called in a new copy each time. `entered` is told of that copy."""

        def in_fresh_folder(x: Any) -> Any:
            top = self._scratch / str(next(self._numbers))
            folder = top / "files"
            try:
                folder = copy_files(self._names, self._source, folder)
                entered(folder)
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
        kept = []
        try:
            for row, (_, folder) in enumerate(self._waiting[: len(records.values)]):
                rank = value = float(records.values[row])
                number = records.first + row
                if self._judge and not math.isnan(value):
                    rank = self._judge.assess(points[row], records.outputs[row], value).rank
                if (rank, number) < self._best or number == 0:  # which a check after the run has too
                    self._best = min(self._best, (rank, number))
                    kept.append(Kept(number, rank, point_key(points[row], value), self._archive(folder)))
        except lsgo.InputError:
            pass  # the run judges these outputs too, and reports the fault
        finally:
            for top, _ in self._waiting:
                shutil.rmtree(top, ignore_errors=True)
            self._waiting.clear()
        return kept

    def _archive(self, folder: Path) -> bytes:
        """The files to keep, zipped. It is empty, with a warning, if they cannot be kept."""
        buffer = io.BytesIO()
        files = set()
        for pattern in self._patterns:
            matches = [each for path in folder.glob(pattern) for each in (path, *path.rglob("*"))]
            found = set(filter(Path.is_file, matches))
            if not found:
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
