"""Shares a batch among workers, and replaces those that crash or take too long.

Work starts with the first worker that is ready, so a pool never waits for workers that may not come.
"""

import logging
import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from lsgo._problems.user_function import rows_per_call
from lsgo._workers.records import Batch, Outage, Records
from lsgo._workers.serving import Answer, SentError, Task
from lsgo._workers.worker import READY, Attempts, Events, Loss, Worker, end_workers

_SHARE_SECONDS = 0.02  # fast evaluations travel together, in about so much work
_WHOLE_SHARE_SECONDS = 0.12  # or in so much, if that is all that a worker gets of a batch
_TICK = 0.5  # seconds


@dataclass
class _Share:
    """Some consecutive rows of a batch."""

    batch: Batch
    start: int
    stop: int
    is_retry: bool = False
    attempts: Attempts = field(default_factory=Attempts)
    asked: float = 0.0
    has_begun: bool = False  # as far as is known


@dataclass
class _Seat:
    """What a pool knows of one of its workers."""

    place: int
    has_task: bool = False
    cpu_seconds: float = 0.0  # as far as it has told


class _Inbox(Events):
    """What a model logs is handled by the thread that brings it, so that it cannot hold up a timeout."""

    def put(self, item: tuple[Any, Any], block: bool = True, timeout: float | None = None) -> None:
        if isinstance(item[1], logging.LogRecord):
            logging.getLogger(item[1].name).handle(item[1])
        else:
            super().put(item)


@dataclass
class Pool:
    """An evaluator with `size` workers. None is started until it is needed."""

    start: Callable[[Events, int], Worker]  # makes the worker for a place from 0 to `size` - 1
    size: int
    task: Task
    dimension: int
    timeout: float | None  # for one evaluation
    warn: Callable[[str], None]
    keep_files: Callable[[Any], None]

    def __post_init__(self) -> None:
        self.cpu_seconds = 0.0  # that its workers have used, as far as they have told
        self.versions: dict[str, str] = {}  # of the libraries that they have imported
        self._most_rows = rows_per_call(self.dimension)
        self._events: Events = _Inbox()
        self._seats: dict[Worker, _Seat] = {}
        self._idle: list[Worker] = []
        self._busy: dict[Worker, _Share] = {}
        self._failed_starts: dict[int, Attempts] = {}  # in a row, by place
        self._seconds_each = math.inf

    def close(self) -> None:
        end_workers([worker for worker in self._seats if worker not in self._idle], self._idle)

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records] | None:
        if not self._seats:
            for place in range(self.size):
                self._fill(place)
        self._hand_out(batch)
        wait = _TICK
        if self.timeout and self._busy:
            oldest = min(self._busy, key=lambda worker: self._busy[worker].asked)
            wait = min(_TICK, self._busy[oldest].asked + self.timeout - time.perf_counter())
        try:
            worker, message = self._events.get(timeout=max(wait, 0))
        except queue.Empty:
            return self._lose(oldest, is_late=True) if wait < _TICK else None
        return self._hear(worker, message)

    def _fill(self, place: int) -> None:
        self._seats[self.start(self._events, place)] = _Seat(place)

    def _hear(self, worker: Worker, message: Any) -> tuple[Batch, Records] | None:
        if worker not in self._seats:
            pass  # it has been replaced
        elif message is None:
            return self._lose(worker, is_late=False)
        elif isinstance(message, Answer):
            return self._receive(worker, message)
        elif message == READY:
            self._welcome(worker)
        else:  # a fault of the set-up, and not of a point
            raise message.rebuilt() if isinstance(message, SentError) else message
        return None

    def _welcome(self, worker: Worker) -> None:
        """A worker says READY when it has started, when it has loaded the task, and when it is asked."""
        seat = self._seats[worker]
        if worker in self._busy:
            self._busy[worker].has_begun = True
        elif seat.has_task:
            self._failed_starts.pop(seat.place, None)
            self._idle.append(worker)
        else:
            seat.has_task = True
            worker.send(self.task)

    def _hand_out(self, batch: Batch) -> None:
        while self._idle and (share := self._next_share(batch)):
            worker = self._idle.pop()
            self._busy[worker] = share
            share.asked = time.perf_counter()
            share.has_begun = not share.is_retry
            if share.is_retry:
                worker.send(READY)  # it may have died with the other, and that is no attempt at this point
            worker.send((batch.points(share.start, share.stop), batch.first + share.start))

    def _next_share(self, batch: Batch) -> _Share | None:
        if batch.returned:
            return batch.returned.pop(0)
        start = batch.known.find(0, batch.next_row)
        if start == len(batch) or batch.errors:
            return None
        batch.next_row = batch.gap(start, self._share_size(batch))
        return _Share(batch, start, batch.next_row)

    def _share_size(self, batch: Batch) -> int:
        even = min(math.ceil(len(batch) / self.size), self._most_rows)
        if self.task.user.vectorized:
            return even
        if self.timeout:
            return 1
        if even * self._seconds_each <= _WHOLE_SHARE_SECONDS:
            return even
        return max(1, int(_SHARE_SECONDS / self._seconds_each))

    def _receive(self, worker: Worker, answer: Answer) -> tuple[Batch, Records]:
        share = self._busy.pop(worker)
        records = answer.unpacked()
        self._idle.append(worker)
        self._count_cpu(self._seats[worker], answer.cpu_seconds)
        self.versions |= answer.versions
        for sentence in answer.warnings:
            self.warn(sentence)
        for files in answer.files:
            self.keep_files(files)
        self._seconds_each = max(answer.seconds / max(len(records.values), 1), 1e-9)
        if records.error is None:
            rows = range(share.start + len(records.values), share.stop)
            share.batch.returned += (_Share(share.batch, row, row + 1) for row in rows)
        records.asked = share.asked
        return share.batch, records

    def _lose(self, worker: Worker, is_late: bool) -> tuple[Batch, Records] | None:
        """Replace a worker. Its points are tried again, unless its one point has failed."""
        loss = worker.stop()
        seat = self._seats.pop(worker)
        self._count_cpu(seat, loss.cpu_seconds)
        share = self._busy.pop(worker, None)
        if worker in self._idle:
            self._idle.remove(worker)
        elif share is None and not self._failed_starts.setdefault(seat.place, Attempts()).try_again(loss):
            raise ChildProcessError(
                f"Workers die as they start ({loss.ending}). Their own messages are above."
            )
        self._fill(seat.place)
        if share is None:
            return None
        batch = share.batch
        rows = range(share.start, share.stop)
        if len(rows) > 1:
            batch.returned += (_Share(batch, row, row + 1, is_retry=True) for row in rows)
        elif error := self._blame(share, loss, is_late):
            skip = self.task.skip and not isinstance(error, Outage)
            seconds = time.perf_counter() - share.asked
            return batch, Records.of_failure(batch.first + share.start, error, skip, seconds)
        else:
            share.is_retry = True
            batch.returned.append(share)
        return None

    def _count_cpu(self, seat: _Seat, so_far: float) -> None:
        self.cpu_seconds += max(0.0, so_far - seat.cpu_seconds)
        seat.cpu_seconds = so_far

    def _blame(self, share: _Share, loss: Loss, is_late: bool) -> Exception | None:
        """The failure of a point whose worker has ended, or None if it is to be tried again."""
        if is_late and not loss.of_machine:  # a lost machine falls silent too
            return TimeoutError(f"the evaluation was still running after its timeout of {self.timeout:g} s")
        if not share.has_begun or share.attempts.try_again(loss):
            return None
        if loss.of_machine:
            return Outage(f"An evaluation's machine was lost {share.attempts}.")
        error = ChildProcessError(f"its worker died {share.attempts} ({loss.ending})")
        if loss.report:
            error.add_note(loss.report)
        return error
