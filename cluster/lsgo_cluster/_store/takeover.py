"""With no working lock, a second driver can bring other settings while no stored trial pins them down."""

import threading
import time

from lsgo_cluster._store.format import MANIFEST, read_manifest
from lsgo_cluster._store.location import Location
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.changes import Change, compare


class Takeover:
    """Watches study.json for the threads of one driver."""

    def __init__(self, location: Location, study: Study) -> None:
        self._location = location
        self._study = study
        self._lock = threading.Lock()
        self._read_at = 0.0
        self._content: bytes | None = None
        self._changes: list[Change] = []

    def concerns(self, trial: Trial, ended: float) -> bool:
        """Whether its result is no longer wanted. One reading serves all the trials that ended before it."""
        if self._read_at <= ended:
            with self._lock:
                if self._read_at <= ended:
                    self._read()
        return any(change.concerns(trial) for change in self._changes)

    def _read(self) -> None:
        began = time.monotonic()
        content = self._location.read(MANIFEST)
        if content != self._content:
            changes = compare(self._study, read_manifest(self._location) or self._study)
            self._changes = [change for change in changes if not change.is_failure_rule]
            self._content = content
        self._read_at = began
