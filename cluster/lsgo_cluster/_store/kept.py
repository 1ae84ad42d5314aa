"""The files of each trial's best evaluation.

Those of an evaluation that may prove the best are stored as they come, so that they outlast a kill, as
candidates/<trial>.<evaluation>.<key>.zip. When the trial ends, the best are unpacked as kept/<trial>.<file>.
That one archive stays, since a trial that is given more budget may find nothing better.
"""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.format import files_of, stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Finished, Kept, point_key
from lsgo_cluster._words import SaidOnce

FOLDER = "kept"
CANDIDATES = "candidates"


def add_candidate(location: Location, trial: Trial, kept: Kept, notify: Callable[[str], None]) -> None:
    """Store an evaluation's files, and delete those that can no longer be the best."""
    stem = stem_of(trial)
    try:
        location.write(f"{CANDIDATES}/{stem}.{kept.number + 1}.{trial.identity}-{kept.key}.zip", kept.archive)
        for path in files_of(location, {stem}, [CANDIDATES]):
            with suppress(ValueError, IndexError):
                if int(path.split(".")[1]) <= kept.best_number:  # the names count from 1
                    location.delete(path)
    except StudyError as error:
        notify(SaidOnce(f"Warning: an evaluation's files cannot be kept. {error}"))


def keep_best(location: Location, finished: Finished, notify: Callable[[str], None]) -> None:
    """Unpack the best evaluation's files. Doing so again after a kill does no harm."""
    trial = finished.trial
    if not trial.problem.execution.keep or trial.kind != "optimization":
        return
    stem = stem_of(trial)
    ending = f".{trial.identity}-{point_key(finished.row['best_x'], finished.row['best_value'])}.zip"
    try:
        candidates = files_of(location, {stem}, [CANDIDATES])
        best = [path for path in candidates if path.endswith(ending)][:1]
        files = _unpacked(location.read(best[0])) if best else None
        if files is None:
            notify(f"Warning: {trial}: its best evaluation's files were not stored, so none are kept.")
        for path in files_of(location, {stem}, [FOLDER]):
            location.delete(path)
        for name, content in (files or {}).items():
            location.write(f"{FOLDER}/{stem}.{name}", content)
        for path in set(candidates).difference(best):
            location.delete(path)
    except StudyError as error:
        notify(f"Warning: {trial}: its best files are still in {CANDIDATES}/. {error}")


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
