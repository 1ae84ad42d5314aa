"""`Optimizer`: any algorithm as ask and tell. Its thread works only while the caller waits."""

import contextvars
import queue
import threading
import weakref
from collections import deque
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._errors import InputError
from lsgo._problems.problem import Problem
from lsgo._run.api import prepare
from lsgo._run.result import Result
from lsgo._run.telling import ALIKE, distances, place_of, read_told, records_of, refusal, refuse_absent
from lsgo._workers.records import Batch, Records

_REMEMBERED = 2**21  # numbers, in the points that have been told
_TIME_TO_END = 5.0  # seconds


class _Dropped(BaseException):
    """Ends the run of an optimiser that is closed. Not an Exception, so no algorithm catches it."""


class _Told:
    """The evaluator whose records come from `tell`."""

    size = 1

    def __init__(self) -> None:
        # A finalizer puts to this queue, which only a SimpleQueue allows. No wait on it has a timeout.
        self.arrivals: queue.SimpleQueue[Records | None] = queue.SimpleQueue()  # noqa: TID251
        self.news: queue.Queue[Batch | Result | BaseException] = queue.Queue()
        self.recent: deque[Floats] = deque()  # points, with those that a checkpoint has answered

    def see(self, batch: Batch) -> None:
        points = batch.points(0, len(batch))
        self.recent.extend(points)
        while len(self.recent) > len(points) + _REMEMBERED // (points.shape[1] + 20):
            self.recent.popleft()

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records]:
        self.news.put(batch)
        records = self.arrivals.get()
        if records is None:
            self.arrivals.put(None)
            raise _Dropped
        return batch, records


class Optimizer:
    """An algorithm for those who cannot hand over a function. The arguments are those of `minimize`.

    With `checkpoint`, every value is saved as it is told, and the same call in a later process carries on.
    The result equals that of `minimize`, bit for bit.

    >>> optimizer = Optimizer(Problem(None, -5, 5, dimension=2), budget=100, seed=1)
    >>> while len(points := optimizer.ask()):
    ...     optimizer.tell(points, (points**2).sum(axis=1))
    >>> optimizer.result.nfev
    100
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: str | Callable[..., Any] | None = None,
        *,
        budget: float,
        seed: int | np.random.Generator | None = None,
        checkpoint: str | PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        self._prepare = lambda seed, told: prepare(
            problem, algorithm, budget, seed, {**options}, told, checkpoint
        )
        self._first_seed = deepcopy(seed)  # a generator moves on
        self._open(seed)

    def ask(self) -> Any:
        """All points that wait for a value, as an array or as a list of designs. None are left at the end."""
        _, points = self._waiting()
        self._finished = points[:0]
        if self._problem.judge and self._problem.variables.is_named:
            return list(map(self._problem.variables.design, points))
        return points

    def tell(self, points: Any, values: Any) -> None:
        """Give what the model returned for one waiting point, or for several in any order.

        None or NaN says that a point has no value. If anything is wrong, nothing is taken.
        """
        numbers, waiting = self._waiting()
        given, values = read_told(self._problem, points, values)
        designs = self._run.objective.assessments
        trial = designs and designs.trial_copy()
        is_free = np.ones(len(numbers), bool)
        arrivals = []
        for point, value in zip(given, values, strict=True):
            if (distances(point, self._finished) <= ALIKE).any():
                raise refusal(point, "has just been told")
            place = place_of(point, waiting, is_free, self._told.recent)
            is_free[place] = False
            arrivals.append(records_of(self._problem, waiting[place], value, numbers[place]))
            if trial:
                trial.add(waiting[place : place + 1], deepcopy(arrivals[-1]))
        refuse_absent(values, trial.mistakes.never_seen if trial else [])
        batch = self._state
        # The last goes first, so that all are saved even if an early one ends the run.
        for records in sorted(arrivals, key=lambda records: -records.first):
            self._told.arrivals.put(records)
            self._wait()
        if self._state is not batch:
            self._finished = given
        self._save()

    @property
    def result(self) -> Result:
        """The final result, or the one so far, whose `stopped` is "running"."""
        self._catch_up()
        if isinstance(self._state, Result):
            return self._state
        return self._run.result_with_early_values()

    def close(self) -> None:
        """End the run at once. Dropping the optimiser does the same."""
        self._close()

    def __enter__(self) -> "Optimizer":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _open(self, seed: Any) -> None:
        """Begin the run, with any checkpoint answering as far as it can."""
        self._told = _Told()
        self._run, self._caller = self._prepare(seed, self._told)
        self._problem = self._run.plan.problem
        # The points that ended the last batch, until the user asks anew. The same may be waiting again.
        self._finished = np.empty((0, self._problem.dimension))
        # Nothing in the thread refers to this object, so it can be dropped.
        arguments = _work, partial(self._caller.search, self._run), self._told
        thread = threading.Thread(target=contextvars.copy_context().run, args=arguments, daemon=True)
        self._close = weakref.finalize(self, _end, thread, self._told)
        thread.start()
        self._wait()
        self._save()  # its seed, for a later process that gives none

    def _catch_up(self) -> None:
        """With what another optimiser has been told, if the two share a checkpoint."""
        if self._close.alive and self._caller.file and self._caller.file.is_stale:
            self.close()
            self._open(deepcopy(self._first_seed))

    def _wait(self) -> None:
        try:
            self._state = self._told.news.get()
        except BaseException:  # Ctrl-C, after which the two threads would no longer take turns
            self.close()
            raise
        if isinstance(self._state, BaseException):
            self.close()
            raise self._state

    def _save(self) -> None:
        if self._run.journal and isinstance(self._state, Batch):
            self._run.journal.flush(even_if_empty=True)

    def _waiting(self) -> tuple[list[int], Floats]:
        """The evaluations that wait for a value: their numbers, and their points."""
        self._catch_up()
        batch = self._state
        if isinstance(batch, Result):
            return [], np.empty((0, self._problem.dimension))
        if not (self._close.alive and isinstance(batch, Batch)):
            raise InputError(
                "this optimizer is closed. Make a new one, with the same checkpoint if it had one."
            )
        rows = np.flatnonzero(~batch.is_known)
        return (batch.first + rows).tolist(), batch.space.points(batch.candidates[rows])


def _work(search: Callable[[], Result], told: _Told) -> None:
    try:
        told.news.put(search())
    except BaseException as error:
        told.news.put(error)


def _end(thread: threading.Thread, told: _Told) -> None:
    told.arrivals.put(None)
    if thread is not threading.current_thread():
        thread.join(_TIME_TO_END)
