"""Runs what a store lacks of a study, on a backend, and stores each outcome as it arrives."""

from collections.abc import Collection
from contextlib import closing
from itertools import takewhile
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import Backend, Follower
from lsgo_cluster._running.progress import Progress
from lsgo_cluster._store import Store, kept, open_store
from lsgo_cluster._store.journals import Journals
from lsgo_cluster._store.status import Status
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Failed, Finished, Kept, Outcome, Rows, Update
from lsgo_cluster._words import counted, say

_CAUSES_SHOWN = 20
_TRACEBACKS_SHOWN = 3


def choose_backend(name: str, workers: int | None, address: str | None) -> Backend:
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise StudyError(f"The number of workers must be a whole number from 1 up, not {workers!r}.")
    if name == "ray":
        from lsgo_cluster._running.backends.ray.backend import RayBackend

        return RayBackend(address, workers)
    if name != "local":
        raise StudyError(f'There is no backend "{name}". Choose "local" or "ray".')
    if address is not None:
        raise StudyError("An address is that of a Ray cluster. Add --backend ray, or leave the address out.")
    from lsgo_cluster._running.backends.local import LocalBackend

    return LocalBackend(workers)


def run_study(
    study: Study, out: str | Path, backend: Backend, extend: bool = False, redo: Collection[str] = ()
) -> Status:
    """Run the trials that `out` lacks, with progress and failures on standard error."""
    with open_store(out, study, say, extend, redo) as store:
        if store.afresh:
            say(f"No journal was kept of {counted(store.afresh, 'trial')}, which will start afresh.")
        total = study.trial_count
        left = total - store.done
        say(f"{study.name}: {left:,} to run and {store.done:,} already stored in {store.location}")
        for warning in store.revision_warnings():
            say(f"Warning: {warning}")
        progress = Progress(total, store.done)
        with Journals(store, progress.notify) as journals:
            if left:
                with progress:
                    _run_missing(study, store, journals, backend, progress)
        if progress.failed:
            say(
                f"{progress.failed:,} of {total:,} trials failed. A cause is shown only once above, and "
                f"all are stored in {store.location}/failures. Running again tries them again."
            )
    return Status(
        str(store.location), progress.done, progress.failed, total - progress.done - progress.failed
    )


class _Follower(Follower):
    def __init__(self, store: Store, journals: Journals, progress: Progress) -> None:
        self._store, self._journals, self._progress = store, journals, progress

    def journal(self, trial: Trial) -> bytes:
        return self._journals.read(trial)

    def update(self, trial: Trial, update: Update | Rows | Kept) -> None:
        if isinstance(update, Rows):
            self._journals.add_rows(trial, update)
        elif isinstance(update, Kept):
            kept.add_candidate(self._store.location, trial, update, self._progress.notify)
        else:
            self._journals.add(trial, update)
            self._progress.update(trial, update)


def _run_missing(
    study: Study, store: Store, journals: Journals, backend: Backend, progress: Progress
) -> None:
    causes: set[str] = set()
    tracebacks: set[str] = set()
    follower = _Follower(store, journals, progress)
    trials = takewhile(lambda _: not store.fault, store.missing())  # those under way may still finish
    with closing(backend.run(study, map(journals.prepared, trials), progress.notify, follower)) as outcomes:
        for outcome in outcomes:
            if isinstance(outcome, Finished):
                kept.keep_best(store.location, outcome, progress.notify)
            _save(store, journals, outcome)
            if store.fault:
                progress.notify(f"Warning: no more trials are started. {store.fault}")
            elif isinstance(outcome, Finished):
                journals.remove(outcome.trial, keep=journals.is_worth_keeping(outcome))
            # One broken entry fails in every run, and must not drown out another's cause.
            elif outcome.cause not in causes and len(causes) < _CAUSES_SHOWN:
                causes.add(outcome.cause)
                _show_failure(outcome, tracebacks)
            progress.advance(outcome.trial, failed=isinstance(outcome, Failed))
    if store.fault:
        raise store.fault


def _save(store: Store, journals: Journals, outcome: Outcome) -> None:
    def save() -> None:
        if journals.complete(outcome):  # first, since a stored trial never runs again
            store.save(outcome)

    try:
        save()
    except KeyboardInterrupt:
        save()  # it may have taken hours; a second Ctrl-C still gets through
        raise


def _show_failure(failure: Failed, shown: set[str]) -> None:
    say(f"Failed: {failure.trial}: {failure.cause}")
    if failure.traceback and failure.traceback not in shown and len(shown) < _TRACEBACKS_SHOWN:
        shown.add(failure.traceback)
        say(failure.traceback.rstrip())
