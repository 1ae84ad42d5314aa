"""Stores what trials send: many trials at once, and each trial's in the order in which it came.

Its methods are for one thread, the driver's. They wait when too much is queued, which slows the trials down.
"""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import history, journals
from lsgo_cluster._store.format import JOURNALS, stem_of
from lsgo_cluster._store.leftovers import Leftovers, take_stock
from lsgo_cluster._store.location import AT_ONCE, Notify
from lsgo_cluster._store.takeover import Takeover
from lsgo_cluster._store.trial_files import TrialFiles
from lsgo_cluster._store.unsaved import ROW
from lsgo_cluster._store.write import Store, encode_outcome
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Finished, News, Outcome, size_of

_MOST_QUEUED = 256 << 20  # bytes that the queued tasks carry, or may read
_LEAST_SIZE = _MOST_QUEUED // 512  # that a task counts as, which bounds their number
_MOST_HELD = 256 << 20  # bytes of all trials that wait for their time to be written
_MOST_UNWRITABLE = 1 << 30  # bytes that a failing store may leave in memory, before the study ends
_TICK = 0.5  # seconds


@dataclass
class _Open:
    """A trial that has sent or asked for something."""

    files: TrialFiles
    task: Future[Any] | None = None  # its latest
    bulk: int = 0  # bytes of its files, as far as they have passed through here
    lock: threading.Lock = field(default_factory=threading.Lock)  # an interrupt can make `task` the wrong one


class Writer:
    def __init__(self, store: Store, notify: Notify) -> None:
        self._store = store
        self._notify = notify
        self._leftovers = take_stock(store)
        self._takeover = Takeover(store.location, store.study)
        self._open: dict[str, _Open] = {}
        self._threads = ThreadPoolExecutor(AT_ONCE)
        self._room = threading.Condition()
        self._queued = 0  # bytes
        self._error: BaseException | None = None  # the first that a task has raised
        self._next_tick = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *others: object) -> None:
        """Writes all that is held, unless the process has been told to exit at once."""
        try:
            if kind is not SystemExit:
                self._flush()
        except KeyboardInterrupt:
            if kind is not KeyboardInterrupt:  # only a second Ctrl-C gives up what is queued
                self._flush()
            raise
        finally:
            self._threads.shutdown(wait=False, cancel_futures=True)
        if self._error and kind is None:
            raise self._error

    def prepared(self, trial: Trial) -> Trial:
        """A history that was begun does not break off, even where the budget has outgrown the default."""
        execution = trial.problem.execution
        left = self._leftovers.get(stem_of(trial)) if self._leftovers else None
        if left is None or not left.pieces or execution.history is not None:
            return trial
        return replace(trial, problem=replace(trial.problem, execution=replace(execution, history=True)))

    def may_have_journal(self, trial: Trial) -> bool:
        stem = stem_of(trial)
        return stem in self._open or (stem in self._leftovers and bool(self._leftovers[stem].paths[JOURNALS]))

    def journal_piece(self, trial: Trial, after: float) -> Future[journals.Piece]:
        """For `whole_journal`."""
        opened = self._opened(trial)

        def read() -> journals.Piece:
            content, last = opened.files.journal_piece(after)
            opened.bulk += len(content)
            return content, last

        return self._submit(opened, read, journals.LARGEST)

    def add(self, trial: Trial, news: Sequence[News]) -> None:
        opened = self._opened(trial)
        most_held = min(journals.LARGEST, _MOST_HELD // len(self._open))
        files = opened.files

        def add() -> None:
            files.add(news)
            if files.is_due or files.held >= most_held:
                files.write()

        self._submit(opened, add, size_of(news))

    def end(
        self, outcome: Outcome, content: bytes | None, news: Sequence[News], then: Callable[[], None]
    ) -> Future[None]:
        """Store its last news and its row, and call `then`. `content` is as for `Store.save`."""
        opened = self._opened(outcome.trial)
        save = partial(self._save, outcome, content, time.monotonic())

        def end() -> None:
            opened.files.add(news)
            opened.files.end(outcome, save)
            then()

        del self._open[stem_of(outcome.trial)]
        return self._submit(opened, end, size_of(news) + len(content or b""))

    def tick(self) -> None:
        """Write what has waited long enough, and raise what has gone wrong. Call it every so often."""
        if self._error:
            raise self._error
        if time.monotonic() < self._next_tick:
            return
        self._next_tick = time.monotonic() + _TICK
        unwritable = 0
        for opened in self._open.values():
            files = opened.files
            if error := files.error:
                unwritable += files.held
                if unwritable > _MOST_UNWRITABLE:
                    raise error
            if files.is_due and opened.task and opened.task.done():
                self._submit(opened, files.write)

    def _flush(self) -> None:
        while self._open:
            _, opened = self._open.popitem()
            self._submit(opened, opened.files.write)
        with self._room:  # a thread whose join has been interrupted is taken for ended, so that comes second
            self._room.wait_for(lambda: self._queued == 0)
        self._threads.shutdown()

    def _opened(self, trial: Trial) -> _Open:
        stem = stem_of(trial)
        if stem not in self._open:
            left = self._leftovers.pop(stem, None) or Leftovers()
            self._open[stem] = _Open(TrialFiles(self._store, trial, left, self._notify))
        return self._open[stem]

    def _submit(self, opened: _Open, work: Callable[[], Any], size: int = 0) -> Future[Any]:
        """The work is queued before this waits for room, so that an interrupt does not lose it."""
        earlier = opened.task
        weight = max(size + min(opened.bulk, history.LARGEST), _LEAST_SIZE)  # a write joins earlier files
        opened.bulk += size
        once = threading.Lock()

        def in_turn() -> Any:
            if not once.acquire(blocking=False):
                return None
            try:
                if earlier:
                    wait([earlier])  # it is running, since the threads take tasks in their order
                with opened.lock:
                    return work()
            except BaseException as error:
                self._error = self._error or error
                raise
            finally:
                with self._room:
                    self._queued -= weight
                    self._room.notify_all()

        with self._room:
            self._queued += weight
            try:
                opened.task = task = self._threads.submit(in_turn)
            except KeyboardInterrupt:  # which came either before the work was queued, or after
                opened.task = self._threads.submit(in_turn)
                raise
            self._room.wait_for(lambda: self._queued < _MOST_QUEUED)
        return task

    def _save(self, outcome: Outcome, content: bytes | None, ended: float) -> bool:
        """Says whether it was written. If not, a finished trial is kept for the next run."""
        store = self._store
        content = content or encode_outcome(outcome, store.study.seed)
        try:
            if not self._takeover.concerns(outcome.trial, ended):
                store.save(outcome, content)
                return True
        except StudyError as error:
            if not isinstance(outcome, Finished):
                store.unsaved.note_fault(error)
            elif not store.unsaved.keep(outcome.trial, ROW, content, error):
                raise
            return False
        raise StudyError(
            f"Another run has taken over {store.location} with other settings, so this one has stopped. "
            "Give each study an --out of its own."
        )
