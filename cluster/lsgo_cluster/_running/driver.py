"""Runs what a store lacks of a study, on a backend, and stores each outcome as it arrives."""

import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future
from itertools import takewhile
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import Backend
from lsgo_cluster._running.progress import Progress
from lsgo_cluster._store import Store, open_store
from lsgo_cluster._store.leftovers import take_stock
from lsgo_cluster._store.shards import Shard
from lsgo_cluster._store.status import Status
from lsgo_cluster._store.writer import Writer
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import News, Outcome
from lsgo_cluster._words import SaidOnce, counted, say


def choose_backend(name: str, workers: int | None, address: str | None) -> Backend:
    from lsgo_cluster._running.backends.local import LocalBackend  # they import this module
    from lsgo_cluster._running.backends.ray.backend import RayBackend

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
    study: Study,
    out: str | Path,
    backend: Backend,
    extend: bool = False,
    redo: Collection[str] = (),
    shard: Shard | None = None,
) -> Status:
    """Run the trials that `out` lacks, with progress and failures on standard error."""
    with open_store(out, study, say, extend, redo, shard) as store:
        return run_missing(store, backend)


def run_missing(store: Store, backend: Backend) -> Status:
    """The same, for a store that has accepted its study."""
    if store.afresh:
        say(f"No journal was kept of {counted(store.afresh, 'trial')}, which will start afresh.")
    name = f"{store.study.name}, {store.shard}" if store.shard else store.study.name
    left = len(store.planned) - store.done
    say(f"{name}: {left:,} to run and {store.done:,} already stored in {store.location}")
    for warning in store.revision_warnings():
        say(f"Warning: {warning}")
    if not left:
        take_stock(store)  # it tidies up after a driver that was killed at the very end
        return Status(str(store.location), store.done, failed=0, left=0)
    status = backend.run(store)
    if status.failed:
        say(
            f"{status.failed:,} of {len(store.planned):,} trials failed. A cause is shown only once "
            f"above, and all are stored in {store.location}/failures. Running again tries them again."
        )
    return status


def drive(store: Store, run_trials: Callable[["Driver"], None]) -> Status:
    """Call `run_trials`. However that ends, all that it has given to the driver is written."""
    progress = Progress(store.study, store.missing(), store.done)
    with progress, Writer(store, progress.notify) as writer:
        run_trials(Driver(store, writer, progress))
    if store.unsaved.fault:
        raise store.unsaved.fault
    return progress.status(str(store.location))


class Driver:
    """Gives a backend its trials, and passes all that they send on to the writer and to the user."""

    def __init__(self, store: Store, writer: Writer, progress: Progress) -> None:
        self.study = store.study
        self.notify = progress.notify
        self.may_have_journal = writer.may_have_journal
        self.journal_piece = writer.journal_piece
        self.tick = writer.tick
        self._store = store
        self._writer = writer
        self._progress = progress
        self._progress_lock = threading.Lock()  # the writer's threads count the trials that they have stored

    def trials(self) -> Iterator[Trial]:
        """They end early if the store fails. Those under way may still finish."""
        trials = takewhile(lambda _: not self._store.unsaved.fault, self._store.missing())
        return map(self._writer.prepared, trials)

    def take(self, trial: Trial, news: Sequence[News]) -> None:
        """From a trial under way."""
        if to_store := self._without_texts(news):
            self._writer.add(trial, to_store)
        with self._progress_lock:
            for each in to_store:
                self._progress.take(trial, each)

    def end(self, outcome: Outcome, content: bytes | None = None, news: Sequence[News] = ()) -> Future[None]:
        """`content` is the outcome's file if a worker has encoded it, and `news` what the trial told last."""

        def count() -> None:
            with self._progress_lock:
                if self._store.unsaved.fault:
                    self.notify(SaidOnce(f"Warning: no more trials are started. {self._store.unsaved.fault}"))
                self._progress.advance(outcome)

        return self._writer.end(outcome, content, self._without_texts(news), then=count)

    def _without_texts(self, news: Sequence[News]) -> list[News]:
        """Those go to the user."""
        for text in news:
            if isinstance(text, str):
                self.notify(text)
        return [each for each in news if not isinstance(each, str)]
