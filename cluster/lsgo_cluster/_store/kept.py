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
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Finished, Kept, point_key

FOLDER = "kept"
CANDIDATES = "candidates"


def add_candidate(location: Location, trial: Trial, kept: Kept, notify: Callable[[str], None]) -> None:
    try:
        name = f"{stem_of(trial)}.{kept.number + 1}.{trial.identity}-{kept.key}.zip"
        location.write(f"{CANDIDATES}/{name}", kept.archive)
        for name in _names(location, CANDIDATES, trial):
            with suppress(ValueError):
                if int(name.split(".")[1]) <= kept.best_number:  # the names count from 1
                    location.delete(f"{CANDIDATES}/{name}")
    except StudyError as error:
        notify(f"Warning: an evaluation's files cannot be kept. {error}")


def keep_best(location: Location, finished: Finished, notify: Callable[[str], None]) -> None:
    """It may be done twice, so a kill before the trial's row is stored does no harm."""
    trial, row = finished.trial, finished.row
    if not trial.problem.execution.keep or trial.kind != "optimization":
        return
    ending = f".{trial.identity}-{point_key(row['best_x'], row['best_value'])}.zip"
    try:
        candidates = _names(location, CANDIDATES, trial)
        best = next((name for name in candidates if name.endswith(ending)), None)
        files = _unpacked(location.read(f"{CANDIDATES}/{best}") if best else None, trial)
        if files is None:
            notify(f"Warning: {trial}: its best evaluation's files were not stored, so none are kept.")
        for name in _names(location, FOLDER, trial):
            location.delete(f"{FOLDER}/{name}")
        for name, content in (files or {}).items():
            location.write(f"{FOLDER}/{name}", content)
        for name in set(candidates) - {best}:
            location.delete(f"{CANDIDATES}/{name}")
    except StudyError as error:
        notify(f"Warning: {trial}: its best files are still in {CANDIDATES}/. {error}")


def _names(location: Location, folder: str, trial: Trial) -> list[str]:
    start = f"{stem_of(trial)}."
    return [name for name in location.names(folder) if name.startswith(start)]


def _unpacked(content: bytes | None, trial: Trial) -> dict[str, bytes] | None:
    """By names that any disk or object store takes, and that cannot lead out of their folder."""
    files: dict[str, bytes] = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(content or b""))
        for member in archive.namelist():
            name = re.sub(r"[^\w.-]", "_", member)
            while f"{stem_of(trial)}.{name}" in files:
                name = f"_{name}"
            files[f"{stem_of(trial)}.{name}"] = archive.read(member)
    except zipfile.BadZipFile:
        return None
    return files
