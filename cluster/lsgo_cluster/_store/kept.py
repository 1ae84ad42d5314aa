"""The files of each trial's best evaluation.

Those of an evaluation that may prove the best are stored as they come, so that they outlast a kill, as
candidates/<trial>.<evaluation>.<key>.zip. When the trial ends, the best are unpacked as kept/<trial>.<file>.
That one archive stays, since a trial that is given more budget may find nothing better.
"""

import io
import json
import re
import zipfile
from collections.abc import Callable

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Finished, Kept, point_key
from lsgo_cluster._words import SaidOnce

FOLDER = "kept"
CANDIDATES = "candidates"


class KeptFiles:
    """One trial's. It is given the paths of what an earlier run has left in the two folders."""

    def __init__(
        self,
        location: Location,
        trial: Trial,
        candidates: list[str],
        unpacked: list[str],
        notify: Callable[[str], None],
    ) -> None:
        self._location = location
        self._trial = trial
        self._candidates = set(candidates)
        self._unpacked = unpacked
        self._notify = notify

    def add(self, kept: Kept) -> None:
        """Store an evaluation's files, and delete those that can no longer be the best."""
        trial = self._trial
        new = f"{CANDIDATES}/{stem_of(trial)}.{kept.number + 1}.{trial.identity}-{kept.key}.zip"
        try:
            self._location.write(new, kept.archive)
            self._candidates.add(new)
            for path in list(self._candidates):
                number = path.partition(".")[2].partition(".")[0]  # from 1
                if number.isdecimal() and int(number) <= kept.best_number:
                    self._location.delete(path)
                    self._candidates.remove(path)
        except StudyError as error:
            self._notify(SaidOnce(f"Warning: an evaluation's files cannot be kept. {error}"))

    def keep_best(self, finished: Finished) -> None:
        """Unpack the best evaluation's files. Doing so again after a kill does no harm."""
        trial = self._trial
        location = self._location
        if not trial.problem.execution.keep or trial.kind != "optimization":
            return
        ending = f".{trial.identity}-{point_key(finished.row['best_x'], finished.row['best_value'])}.zip"
        best = sorted(path for path in self._candidates if path.endswith(ending))[:1]
        try:
            files = _unpacked(location.read(best[0])) if best else None
            if files is None and json.loads(finished.row.get("details") or "{}").get("evaluation") == 0:
                self._notify(
                    f"Warning: {trial}: its best design was known beforehand, so it has no files to keep."
                )
            elif files is None:
                self._notify(
                    f"Warning: {trial}: its best evaluation's files were not stored, so none are kept."
                )
            for path in self._unpacked:
                location.delete(path)
            for name, content in (files or {}).items():
                location.write(f"{FOLDER}/{stem_of(trial)}.{name}", content)
            for path in self._candidates.difference(best):
                location.delete(path)
        except StudyError as error:
            self._notify(f"Warning: {trial}: its best files are still in {CANDIDATES}/. {error}")


def _unpacked(content: bytes | None) -> dict[str, bytes] | None:
    """By names that any disk or object store takes, and that cannot lead out of their folder."""
    files: dict[str, bytes] = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(content or b""))
        for member in archive.namelist():
            name = re.sub(r"[^\w.-]", "_", member)
            while name in files:
                name = f"_{name}"
            files[name] = archive.read(member)
    except zipfile.BadZipFile:
        return None
    return files
