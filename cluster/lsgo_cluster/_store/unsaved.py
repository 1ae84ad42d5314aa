"""Trials that finished while their store could not be written. They wait in the cache for the next run."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from lsgo._runner import files
from lsgo_cluster._errors import StudyError
from lsgo_cluster._store.format import stem_of
from lsgo_cluster._store.location import Location
from lsgo_cluster._store.stored_trials import settings_of
from lsgo_cluster._study import Trial

ROW, JOURNAL = "", " journal"  # what is kept of a trial: its row, or else the end of its journal
_RESERVE = 4 << 20  # bytes that are held ready, since the cache may be on the very disk that fills


class Unsaved:
    """A trial is known by its file's name and its settings, so it never comes back to another study."""

    def __init__(self, location: Location, study_seed: int) -> None:
        self.fault: StudyError | None = None  # why a trial that has ended could not be written
        self._seed = study_seed
        self._folder = files.cache_folder() / "unsaved"
        self._reserve = self._folder / "reserve"
        self._prefix = _digest(str(Path(str(location)).absolute()) if location.is_folder else str(location))

    def reserve_room(self) -> None:
        with suppress(OSError):
            if not self._reserve.exists():
                self._folder.mkdir(parents=True, exist_ok=True)
                files.write_whole(self._reserve, os.urandom(_RESERVE))  # zeros may take no room

    def note_fault(self, error: StudyError) -> None:
        kept = f"Trials that finish meanwhile wait in {self._folder} for the next run."
        self.fault = StudyError(f"{error} {kept}")

    def keep(self, trial: Trial, part: str, content: bytes, error: StudyError) -> bool:
        """What the store has refused with this error. Says whether there was room."""
        for _ in range(2):
            with suppress(OSError):
                files.write_whole(self._path(trial, part), content)
                self.note_fault(error)
                return True
            with suppress(OSError):
                self._reserve.unlink()
        return False

    def take(self, trials: Iterable[Trial], part: str) -> Iterator[tuple[Trial, bytes]]:
        """What an earlier run has kept of these trials. Each is forgotten once the next is asked for."""
        if not any(self._folder.glob(f"{self._prefix}-*")):
            return
        for trial in trials:
            path = self._path(trial, part)
            with suppress(OSError):
                yield trial, path.read_bytes()
                path.unlink()

    def _path(self, trial: Trial, part: str) -> Path:
        key = f"{stem_of(trial)}.parquet{settings_of(trial, self._seed)}{part}"
        return self._folder / f"{self._prefix}-{_digest(key)}.parquet"


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]
