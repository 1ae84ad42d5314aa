"""Workers that the user brings: an executor, or a function like `map`. They are never shut down."""

import functools
import math
import os
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from lsgo._arrays import Floats
from lsgo._problems.user_function import rows_per_call
from lsgo._workers.function import SafeFunction
from lsgo._workers.records import Batch, Records
from lsgo._workers.serving import Answer, SentError, Task
from lsgo._workers.worker import READY, Events, Loss, available_cores

_WIDTH = 256  # calls under way, for workers that do not tell their number


def width(workers: Any, vectorized: bool) -> int:
    """How many calls to have under way. A vectorised function gains nothing from many small ones."""
    owner = getattr(workers, "__self__", workers)
    told = getattr(owner, "_max_workers", None) or getattr(owner, "_processes", None)
    if isinstance(told, int):
        return told
    return available_cores() if vectorized else _WIDTH


class Call:
    """Answers (points, first). Threads call the function itself, and another process is sent a task."""

    def __init__(self, function: SafeFunction, make_task: Callable[[], Task]) -> None:
        self._function = function
        self._make_task = make_task

    def __call__(self, request: tuple[Floats, int]) -> Answer:
        return Answer.of(self._function, *request)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, (_answer_elsewhere, self._sent)

    @functools.cached_property
    def _sent(self) -> tuple[str, int, bytes]:
        return uuid.uuid4().hex, os.getpid(), pickle.dumps(self._make_task())  # the name keeps two runs apart


def _answer_elsewhere(sent: tuple[str, int, bytes], request: tuple[Floats, int]) -> Answer | SentError:
    try:
        return Answer.of(_opened(*sent), *request).packed()
    except Exception as error:
        return SentError.of(error)


@functools.lru_cache(maxsize=1)
def _opened(name: str, caller: int, task: bytes) -> SafeFunction:
    function = pickle.loads(task).open(ExitStack())
    if os.getpid() == caller:  # the caller's generators are left alone
        function.seeding = None
    return function


class Submitter:
    """A pool's worker that makes one call at a time on an executor."""

    def __init__(self, executor: Executor, call: Call, events: Events, place: int) -> None:
        self._events = events
        self._executor = executor
        self._call = call
        self._future: Future[Any] | None = None
        events.put((self, READY))

    def send(self, request: Any) -> None:
        if isinstance(request, tuple):
            self._future = self._executor.submit(self._call, request)
            self._future.add_done_callback(self._deliver)
        elif request is not None:
            self._events.put((self, READY))

    def has_ended(self) -> bool:
        return True

    def stop(self) -> Loss:
        if self._future is not None:
            self._future.cancel()
        return Loss()

    def _deliver(self, future: Future[Any]) -> None:
        try:
            self._events.put((self, future.result()))
        except BaseException as error:  # the executor is broken, or has been shut down
            self._events.put((self, error))


class Mapped:
    """An evaluator that gives all that a batch lacks to `map(function, iterable)` at once, as SciPy does."""

    def __init__(
        self, map_: Callable[..., Iterable[Any]], call: Call, vectorized: bool, dimension: int
    ) -> None:
        self.size = width(map_, vectorized=True)
        self._map = map_
        self._call = call
        self._most_rows = rows_per_call(dimension) if vectorized else 1
        self._arrived: deque[tuple[Batch, Records]] = deque()

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records]:
        if not self._arrived:
            asked = time.perf_counter()
            for answer in self._map(self._call, self._requests(batch)):
                if isinstance(answer, SentError):
                    raise answer.rebuilt()
                records = replace(answer.unpacked(), asked=asked)
                self._arrived.append((batch, records))
                if records.error is not None:
                    break  # a lazy map then evaluates no more
        return self._arrived.popleft()

    def _requests(self, batch: Batch) -> list[tuple[Floats, int]]:
        requests = []
        start = batch.done
        while start < len(batch):
            stop = batch.gap(start, min(math.ceil(len(batch) / self.size), self._most_rows))
            requests.append((batch.points(start, stop), batch.first + start))
            start = batch.known.find(0, stop)
        return requests
