"""`Optimizer`: any algorithm as ask and tell. Its thread works only while the caller waits."""

import contextvars
import math
import queue
import threading
import weakref
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from lsgo._arrays import Flags, Floats, as_points, rows_of
from lsgo._errors import InputError
from lsgo._problems.problem import Problem
from lsgo._run.api import prepare
from lsgo._run.result import Result
from lsgo._workers.function import SafeFunction
from lsgo._workers.records import Batch, Records

_ROUNDING = 1e-6  # of a value's size: how much a point may change on its way through a text file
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
        self._told = _Told()
        self._run, search = prepare(problem, algorithm, budget, seed, options, self._told, checkpoint)
        self._problem = self._run.plan.problem
        arguments = (_work, search, self._told)  # nothing there refers to this object, so it can be dropped
        thread = threading.Thread(target=contextvars.copy_context().run, args=arguments, daemon=True)
        self._close = weakref.finalize(self, _end, thread, self._told)
        thread.start()
        self._wait()
        self._save()  # its seed, for a later process that gives none

    def ask(self) -> Any:
        """All points that wait for a value, as an array or as a list of designs. None are left at the end."""
        _, points = self._waiting()
        if self._problem.judge and self._problem.variables.is_named:
            return list(map(self._problem.variables.design, points))
        return points

    def tell(self, points: Any, values: Any) -> None:
        """Give what the model returned for one waiting point, or for several in any order.

        None or NaN says that a point has no value. If anything is wrong, nothing is taken.
        """
        given, values = self._read(points, values)
        numbers, waiting = self._waiting()
        is_free = np.ones(len(numbers), bool)
        arrivals = []
        for point, value in zip(given, values, strict=True):
            place = _place_of(point, waiting, is_free)
            is_free[place] = False
            arrivals.append(self._records(point, value, numbers[place]))
        batch = self._state
        for records in arrivals:
            if self._state is batch:  # else one of them has reached the target
                self._told.arrivals.put(records)
                self._wait()
        self._save()

    @property
    def result(self) -> Result:
        """The final result, or the one so far, whose `stopped` is "running"."""
        if isinstance(self._state, Result):
            return self._state
        count, *_, value, point = self._run.so_far()
        result = replace(self._run.result("running"), nfev=count)
        if point is None or not math.isfinite(value):
            return result
        if not self._problem.judge:
            result = replace(result, feasible=True, violation=0.0)
        return replace(result, x=point, fun=value)

    def close(self) -> None:
        """End the run at once. Dropping the optimiser does the same."""
        self._close()

    def __enter__(self) -> "Optimizer":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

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
        batch = self._state
        if isinstance(batch, Result):
            return [], np.empty((0, self._problem.dimension))
        if not (self._close.alive and isinstance(batch, Batch)):
            raise InputError(
                "this optimizer is closed. Make a new one, with the same checkpoint if it had one."
            )
        rows = np.flatnonzero(~batch.is_known)
        return (batch.first + rows).tolist(), batch.space.points(batch.candidates[rows])

    def _read(self, points: Any, values: Any) -> tuple[Floats, list[Any]]:
        """Points (n, D), and what the model returned for each."""
        given = self._read_points(points)
        if hasattr(values, "columns"):  # a table of pandas
            values = values.to_dict("records")
        if given.ndim == 1:
            return given[None], [values]
        if isinstance(values, Mapping):  # an array for each output
            values = rows_of(values)
        values = list(values) if np.iterable(values) else [values]
        if len(values) != len(given):
            raise InputError(f"there are {len(given):,} points, but {len(values):,} values.", "values")
        return given, values

    def _read_points(self, points: Any) -> Floats:
        """One point (D,) or several (n, D), from numbers, from designs or from a table of pandas."""
        problem = self._problem
        if isinstance(points, Mapping):
            return problem.variables.point(points)
        if hasattr(points, "columns") and {*points.columns} >= problem.variables.parts.keys():
            points = points[list(problem.variables.parts)].to_dict("records")
        if isinstance(points, list | tuple) and all(isinstance(each, Mapping) for each in points):
            return np.reshape([problem.variables.point(each) for each in points], (-1, problem.dimension))
        return as_points(points, problem.dimension)

    def _records(self, point: Floats, value: Any, number: int) -> Records:
        """The value goes through the same checks as a model's, before it is saved."""
        told = replace(self._problem, cost=lambda _: math.nan if value is None else value, vectorized=False)
        records = SafeFunction(told.function(), is_timed=False).evaluate(point[None], number)
        if records.error:
            raise records.error
        if designs := self._run.objective.assessments:
            designs.check(point, records)
        return records


def _place_of(point: Floats, waiting: Floats, is_free: Flags) -> int:
    """Which of the waiting points this is. One that has lost some digits must be near to just one."""
    is_same = is_free & (waiting == point).all(axis=1)
    if is_same.any():
        return int(is_same.argmax())
    is_near = np.isclose(waiting, point, rtol=_ROUNDING, atol=0).all(axis=1)
    places = np.flatnonzero(is_near & is_free)
    if len(places) and len(np.unique(waiting[is_near], axis=0)) == 1:
        return int(places[0])
    fault = "is about as near to several that wait" if len(places) else "is not waiting for a value"
    raise InputError(
        f"the point {np.array2string(point, threshold=6)} {fault}. "
        "Tell each point of ask() once, with all its digits.",
        "points",
    )


def _work(search: Callable[[], Result], told: _Told) -> None:
    try:
        told.news.put(search())
    except BaseException as error:
        told.news.put(error)


def _end(thread: threading.Thread, told: _Told) -> None:
    told.arrivals.put(None)
    if thread is not threading.current_thread():
        thread.join(_TIME_TO_END)
