"""Runs what a store lacks of a study, on a backend, and stores each outcome as it arrives."""

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import Backend, Follower
from lsgo_cluster._running.backends.local import LocalBackend
from lsgo_cluster._running.backends.ray.backend import RayBackend
from lsgo_cluster._running.progress import Progress
from lsgo_cluster._store import Store, kept, open_store
from lsgo_cluster._store.journals import Journals
from lsgo_cluster._store.status import Status
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Finished, Kept, Outcome, Rows, Update
from lsgo_cluster._words import SaidOnce, counted, say


def choose_backend(name: str, workers: int | None, address: str | None) -> Backend:
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise StudyError(f"The number of workers must be a whole number from 1 up, not {workers!r}.")
    if name == "ray":
        return RayBackend(address, workers)
    if name != "local":
        raise StudyError(f'There is no backend "{name}". Choose "local" or "ray".')
    if address is not None:
        raise StudyError("An address is that of a Ray cluster. Add --backend ray, or leave the address out.")
    return LocalBackend(workers)


def run_study(
    study: Study, out: str | Path, backend: Backend, extend: bool = False, redo: Collection[str] = ()
) -> Status:
    """Run the trials that `out` lacks, with progress and failures on standard error."""
    with open_store(out, study, say, extend, redo) as store:
        return run_missing(store, backend)


def run_missing(store: Store, backend: Backend) -> Status:
    """The same, for a store that has accepted its study."""
    if store.afresh:
        say(f"No journal was kept of {counted(store.afresh, 'trial')}, which will start afresh.")
    progress = Progress(store.study, store.missing(), store.done)
    say(f"{store.study.name}: {progress.left:,} to run and {store.done:,} already stored in {store.location}")
    for warning in store.revision_warnings():
        say(f"Warning: {warning}")
    with Journals(store, progress.notify) as journals:  # it also tidies up when no trial is left
        if progress.left:
            with progress:
                _Driver(store, journals, progress).run(backend)
    if progress.failed:
        say(
            f"{progress.failed:,} of {progress.total:,} trials failed. A cause is shown only once above, and "
            f"all are stored in {store.location}/failures. Running again tries them again."
        )
    return Status(str(store.location), progress.done, progress.failed, progress.left)


@dataclass
class _Driver(Follower):
    """Passes all that comes from a backend on to the store and to the user."""

    store: Store
    journals: Journals
    progress: Progress

    def run(self, backend: Backend) -> None:
        store = self.store
        trials = takewhile(lambda _: not store.fault, store.missing())  # those under way may still finish
        outcomes = backend.run(store.study, map(self.journals.prepared, trials), self.progress.notify, self)
        with closing(outcomes):
            for outcome in outcomes:
                self._take(outcome)
        if store.fault:
            raise store.fault

    def journal(self, trial: Trial) -> bytes:
        return self.journals.read(trial)

    def update(self, trial: Trial, update: Update | Rows | Kept) -> None:
        if isinstance(update, Rows):
            self.journals.add_rows(trial, update)
        elif isinstance(update, Kept):
            kept.add_candidate(self.store.location, trial, update, self.progress.notify)
        else:
            self.journals.add(trial, update)
            self.progress.update(trial, update)

    def _take(self, outcome: Outcome) -> None:
        if isinstance(outcome, Finished):
            kept.keep_best(self.store.location, outcome, self.progress.notify)
        try:
            self._save(outcome)
        except KeyboardInterrupt:
            self._save(outcome)  # it may have taken hours; a second Ctrl-C still gets through
            raise
        if self.store.fault:
            self.progress.notify(SaidOnce(f"Warning: no more trials are started. {self.store.fault}"))
        elif isinstance(outcome, Finished):
            self.journals.remove(outcome.trial, keep=self.journals.is_worth_keeping(outcome))
        self.progress.advance(outcome)

    def _save(self, outcome: Outcome) -> None:
        if self.journals.complete(outcome):  # first, since a stored trial never runs again
            self.store.save(outcome)
