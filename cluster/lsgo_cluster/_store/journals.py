"""Keeps the journals, histories and progress of trials under way, without holding up the driver.

An object store cannot append, so a journal is a row of files, journals/<trial>.<number>, which are joined now
and then. A block that is stored twice does no harm, so a kill may come at any moment.
"""

import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import history, under_way
from lsgo_cluster._store.format import FINISHED, JOURNALS, stem_in, stem_of
from lsgo_cluster._store.write import Store
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Finished, Outcome, Rows, Update, is_slow
from lsgo_cluster._words import SaidOnce

_JOINED = 32  # files into one, and as many of those into one again
_MOST_HELD = history.LARGEST // 2  # bytes of one trial, which are written without waiting for their time
_LANES = 8  # threads, which hide an object store's latency
# Each write to an object store is paid for, so it waits for a share of the trial's time so far.
_SHARE, _SHORTEST_WAIT, _LONGEST_WAIT = 0.1, 20.0, 300.0  # the last two in seconds
_TICK = 1.0  # seconds


@dataclass
class _Unwritten:
    trial: Trial
    update: Update | None = None
    blocks: list[bytes] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    size: int = 0  # bytes that have come since a write was last asked for


class Journals:
    def __init__(self, store: Store, notify: Callable[[str], None]) -> None:
        self._store, self._location, self._notify = store, store.location, notify
        self._lanes = [ThreadPoolExecutor(1) for _ in range(_LANES)]  # a trial's work stays in one, in order
        self._unwritten: dict[str, _Unwritten] = {}
        self._due: dict[str, float] = {}  # the time before which a trial is not written again
        self._with_others: set[str] = set()  # journals that also hold an earlier version of their trial
        self._postponed: set[str] = set()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)
        self._numbers: dict[str, list[int]] = {}  # of the files of each trial that has any, or has progress
        self._numbers |= {stem_in(name): [] for name in self._location.names(under_way.FOLDER)}
        for stem, _, number in (name.partition(".") for name in self._location.names(JOURNALS)):
            if number.isdecimal():
                self._numbers.setdefault(stem, []).append(int(number))
        for trial, blocks in store.postponed():
            self._numbers.setdefault(stem_of(trial), [])
            self._append(stem_of(trial), blocks, is_last=False)
        self._pieces = history.list_pieces(self._location)  # as they were at the start
        self._histories: dict[str, history.StoredHistory] = {}
        for trial in store.missing() if self._pieces else ():
            if any(piece.identity != trial.identity for piece in self._pieces.get(stem_of(trial), ())):
                self._set_history_aside(stem_of(trial))
        for stem in self._numbers.keys() & store.stored.keys():  # its driver was killed just as it finished
            self._remove(stem, keep=stem in self._pieces or store.stored[stem].was_slow)
        for path in self._location.paths(FINISHED):
            if stem_in(path) not in store.stored:  # the trial was removed, and is evaluated afresh
                self._location.set_aside(path)

    def __enter__(self) -> Self:
        self._clock.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed.set()
        self._clock.join()
        for stem in list(self._unwritten):
            self._submit(self._write, stem)
        for lane in self._lanes:
            lane.shutdown()

    def prepared(self, trial: Trial) -> Trial:
        """A history that was begun does not break off, even where the budget has outgrown the default."""
        execution = trial.problem.execution
        if not self._pieces or execution.history is not None or stem_of(trial) not in self._pieces:
            return trial
        return replace(trial, problem=replace(trial.problem, execution=replace(execution, history=True)))

    def read(self, trial: Trial) -> bytes:
        stem = stem_of(trial)
        return self._lane(stem).submit(self._read_all, stem).result() if stem in self._numbers else b""

    def add(self, trial: Trial, update: Update) -> None:
        """What piles up behind a slow store is written together."""
        stem = stem_of(trial)
        self._numbers.setdefault(stem, [])
        if update.has_other_journal:
            self._with_others.add(stem)
            self._submit(self._keep_best_point, stem)
            return
        with self._lock:
            unwritten = self._unwritten.setdefault(stem, _Unwritten(trial))
            unwritten.update = update
            unwritten.blocks.append(update.block)
        self._write_if_due(stem)
        self._limit_memory(stem, unwritten, len(update.block))

    def add_rows(self, trial: Trial, rows: Rows) -> None:
        """They are written with the trial's next update."""
        stem = stem_of(trial)
        self._numbers.setdefault(stem, [])
        if stem not in self._histories:
            self._histories[stem] = history.StoredHistory(self._location, trial, self._pieces.pop(stem, []))
        with self._lock:
            unwritten = self._unwritten.setdefault(stem, _Unwritten(trial))
            unwritten.rows.append(rows)
        self._limit_memory(stem, unwritten, rows.size)

    def is_worth_keeping(self, outcome: Finished) -> bool:
        """Whether its journal outlasts it, so that it can be given more budget."""
        if outcome.trial.kind != "optimization":
            return False
        row = outcome.row
        return stem_of(outcome.trial) in self._histories or is_slow(row["seconds"], row["evaluations"])

    def complete(self, outcome: Outcome) -> bool:
        """Write all that is to outlast the trial, and wait for that. Says whether it may now be stored."""
        stem = stem_of(outcome.trial)
        if isinstance(outcome, Finished) and stem in self._pieces:  # its history has been turned off since
            self._submit(self._set_history_aside, stem).result()
        if not isinstance(outcome, Finished):
            if stem in self._histories:
                self._submit(self._write, stem)
        elif stem in self._numbers and self.is_worth_keeping(outcome):
            self._submit(partial(self._write_last, finished=outcome), stem).result()
        return stem not in self._postponed

    def remove(self, trial: Trial, keep: bool = False) -> None:
        """Its progress and its journal. A journal to `keep` moves to where only --extend reads it."""
        if (stem := stem_of(trial)) in self._numbers:
            self._submit(partial(self._remove, keep=keep), stem)

    def _limit_memory(self, stem: str, unwritten: _Unwritten, added: int) -> None:
        """Waiting here slows a trial that is faster than the store."""
        with self._lock:
            unwritten.size += added
            is_full = unwritten.size >= _MOST_HELD
        if is_full:
            self._submit(self._write, stem).result()

    def _tick(self) -> None:
        while not self._closed.wait(_TICK):
            for stem in list(self._unwritten):
                self._write_if_due(stem)

    def _write_if_due(self, stem: str) -> None:
        with self._lock:
            update = self._unwritten[stem].update if stem in self._unwritten else None
            if update is None or time.monotonic() < self._due.get(stem, 0):
                return
            wait = min(max(_SHARE * update.seconds, _SHORTEST_WAIT), _LONGEST_WAIT)
            self._due[stem] = time.monotonic() + (0 if self._location.is_folder else wait)
        self._submit(self._write, stem)

    def _lane(self, stem: str) -> ThreadPoolExecutor:
        return self._lanes[hash(stem) % _LANES]

    def _submit(self, work: Callable[[str], None], stem: str) -> Future[None]:
        def carefully() -> None:
            try:
                work(stem)
            except StudyError as error:
                harm = "a kill would cost more work"
                if stem in self._histories:
                    harm += ", and its history may lack rows"
                self._notify(SaidOnce(f"Warning: a journal cannot be kept, so {harm}. {error}"))

        return self._lane(stem).submit(carefully)

    def _read_all(self, stem: str) -> bytes:
        with self._lock:
            unwritten = b"".join(self._unwritten[stem].blocks if stem in self._unwritten else ())
        return self._read(stem) + unwritten

    def _read(self, stem: str) -> bytes:
        return b"".join(self._location.read(_path(stem, number)) or b"" for number in self._numbers[stem])

    def _write(self, stem: str, end: int | None = None) -> None:
        """Blocks are let go only once they are written, so a store that fails for a while loses none.

        `end` is the last evaluation of a trial that has finished.
        """
        with self._lock:
            if (unwritten := self._unwritten.get(stem)) is None:
                return
            blocks, rows, update = unwritten.blocks[:], unwritten.rows[:], unwritten.update
            unwritten.size = 0
        # The journal goes first, since it saves work. But a resumed trial trusts the stored rows that its
        # journal answers, so outdated ones must be gone by then.
        if (stored := self._histories.get(stem)) is not None and stored.is_outdated_by(rows):
            stored.add(rows)
            del unwritten.rows[: len(rows)]
            rows = []
        self._append(stem, b"".join(blocks), is_last=end is not None)
        del unwritten.blocks[: len(blocks)]
        if stored is not None:
            stored.add(rows, end)
        with self._lock:
            del unwritten.rows[: len(rows)]
            if not unwritten.blocks:
                unwritten.update = None
                if not unwritten.rows:
                    del self._unwritten[stem]
        if update and end is None:
            self._location.write(
                under_way.path_of(stem), under_way.UnderWay.of(unwritten.trial, update).encode()
            )

    def _write_last(self, stem: str, finished: Finished) -> None:
        """Even if nothing waits, since files are joined, and rows beyond its last evaluation are dropped."""
        with self._lock:
            self._unwritten.setdefault(stem, _Unwritten(finished.trial))
        try:
            self._write(stem, finished.row["evaluations"])
        except StudyError as error:
            if not self._postpone(stem, error):
                raise

    def _postpone(self, stem: str, error: StudyError) -> bool:
        """A stored trial never runs again, so one whose history lacks rows is left for the next run."""
        if (stored := self._histories.get(stem)) is None:
            return False
        unwritten = self._unwritten[stem]
        blocks = [] if stored.is_outdated_by(unwritten.rows) else unwritten.blocks
        if self._store.postpone(unwritten.trial, b"".join(blocks), error):
            self._postponed.add(stem)
        return stem in self._postponed

    def _append(self, stem: str, content: bytes, is_last: bool) -> None:
        numbers = self._numbers[stem]
        if not content and not (is_last and len(numbers) > 1):
            return
        number, span = max(numbers, default=0) + 1, 1
        while number % (span * _JOINED) == 0:
            span *= _JOINED
        parts, size, joined = [content], len(content), []
        for earlier in reversed([each for each in numbers if is_last or each > number - span]):
            part = self._location.read(_path(stem, earlier)) or b""
            if (size := size + len(part)) > _MOST_HELD:
                break
            parts.append(part)
            joined.append(earlier)
        if size:
            self._location.write(_path(stem, number), b"".join(reversed(parts)))
            numbers.append(number)
            self._delete(stem, joined)

    def _set_history_aside(self, stem: str) -> None:
        for piece in self._pieces.pop(stem):
            self._location.set_aside(piece.path)

    def _keep_best_point(self, stem: str) -> None:
        """That of the earlier version, before this one's progress takes its place."""
        with suppress(ValueError, KeyError):
            point = json.loads(self._location.read(under_way.path_of(stem)) or b"")["best_x"]
            if point and not self._location.read(kept := f"replaced/{stem}.best.txt"):
                self._location.write(kept, "".join(f"{number!r}\n" for number in point).encode())

    def _delete(self, stem: str, numbers: list[int]) -> None:
        for number in numbers:
            self._location.delete(_path(stem, number))
            self._numbers[stem].remove(number)

    def _remove(self, stem: str, keep: bool) -> None:
        if keep and stem in self._unwritten:  # the store failed a moment ago
            self._write(stem)
        with self._lock:
            self._unwritten.pop(stem, None)
            self._due.pop(stem, None)
        self._histories.pop(stem, None)
        if stem in self._with_others:
            self._location.write_beside(f"replaced/{stem}.journal", self._read(stem))
        if keep:
            for number in self._numbers[stem]:
                self._location.move(_path(stem, number), FINISHED)
        else:
            self._delete(stem, self._numbers[stem][::-1])
        self._location.delete(under_way.path_of(stem))
        del self._numbers[stem]


def _path(stem: str, number: int) -> str:
    return f"{JOURNALS}/{stem}.{number:09}"
