"""Where the door gets its records: straight from an array function, or from a journal and then evaluators."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from lsgo._arrays import Floats
from lsgo._door.journal import Journal
from lsgo._problems.outputs import Outputs
from lsgo._problems.problem import Problem
from lsgo._problems.spaces import Space, Whole
from lsgo._problems.user_function import rows_per_call
from lsgo._workers.function import SafeFunction
from lsgo._workers.records import Batch, Outage, Records

# Takes a batch's candidates, the number of its first evaluation, and the rows `start` to `stop` to give.
Evaluate = Callable[[Any, int, int, int], Records]

_STREAK = 10  # failures in a row, beyond one for each worker, after which the model itself is checked
_FALSE_ALARM = 1e-6  # the chance that a model which fails at random is taken to be out of order
_MOST_CHECKS = 50
_FIRST_POINTS = 100
_ROWS_PASSED = 256


class Source(Protocol):
    skip: bool  # whether a failed evaluation counts as no value

    @property
    def replayed(self) -> int:
        """Evaluations before this number come from a journal."""

    @property
    def in_doubt(self) -> list[Records]:
        """Failures that may yet prove to be the machine's."""

    def on(self, space: Space) -> Evaluate: ...

    def find_outage(self, spent: int) -> Outage | None:
        """Settle the doubt about the evaluations before number `spent`."""


class Evaluator(Protocol):
    """This process, a pool or a map."""

    size: int  # evaluations at once

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records] | None:
        """Work towards the rows before `stop`. Records of any batch may come, or none for a while."""


def plain_source(problem: Problem) -> Source:
    """For a run in this process that skips nothing and keeps no journal."""
    if problem._vectorized:
        return Direct(problem)
    return Managed(InProcess(SafeFunction(problem._model(), is_timed=False), problem.dimension))


class Direct:
    """A benchmark's kernels or a vectorised function. A batch can take microseconds, so nothing is added."""

    skip, replayed, size = False, 0, 1

    def __init__(self, problem: Problem) -> None:
        self.in_doubt: list[Records] = []
        self._problem = problem
        self._latest: tuple[Space, Evaluate] | None = None

    def on(self, space: Space) -> Evaluate:
        values_of = self._problem._evaluator(space)
        records = Records(0, np.empty(0))  # whoever gets them is done with them before the next call

        def evaluate(candidates: Any, first: int, start: int, stop: int) -> Records:
            try:
                rows = candidates if stop - start == len(candidates) else candidates[start:stop]
                records.first, records.values = first + start, values_of(rows)
                return records
            except BaseException as error:
                return Records.of_failure(first + start, error, skip=False)

        return evaluate

    def find_outage(self, spent: int) -> None:
        """Nothing is ever in doubt."""

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records]:
        """It is an evaluator too, for a run that keeps a journal or a history."""
        if self._latest is None or self._latest[0] is not batch.space:
            self._latest = batch.space, self.on(batch.space)
        start, began = batch.done, time.perf_counter()
        records = self._latest[1](batch.candidates, batch.first, start, batch.gap(start, stop - start))
        records.seconds = np.full(
            len(records.values), (time.perf_counter() - began) / max(1, len(records.values))
        )
        return batch, records


class InProcess:
    size = 1

    def __init__(self, function: SafeFunction, dimension: int) -> None:
        self.function, self._rows = function, rows_per_call(dimension)

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records]:
        start, asked = batch.done, time.perf_counter()
        points = batch.points(start, batch.gap(start, min(stop - start, self._rows)))
        records = self.function.evaluate(points, batch.first + start)
        records.asked = asked
        return batch, records


class Managed:
    """Answers from a journal, if there is one, and has an evaluator do the rest.

    With `skip`, an evaluation with no value is in doubt, and stays out of the journal, until one that began
    after it has had a value. If many are in doubt, a point that worked before is evaluated again.
    """

    def __init__(self, evaluator: Evaluator, skip: bool = False, journal: Journal | None = None) -> None:
        self.skip = skip
        self.batch: Batch | None = None  # the latest
        self.poor: tuple[Floats, float, Outputs | None] | None = None  # the worst of the first points
        self.first_fresh = math.inf  # the first evaluation that the journal did not answer
        # It is given the points and records of each evaluation in their order, and may change the values.
        self.listener: Callable[[Floats, Records], None] | None = None
        self._evaluator, self._journal = evaluator, journal
        self._doubts: list[tuple[float, np.ndarray | None, Records]] = []  # when each came, and its digests
        self._streak = 0  # evaluations with no value since the last that had one
        self._worked: tuple[Space, Any, int] | None = None  # a candidate, with its evaluation's number
        self._successes = self._failures = 0  # of which there is no doubt

    @property
    def replayed(self) -> int:
        return self._journal.replayed if self._journal else 0

    @property
    def in_doubt(self) -> list[Records]:
        return [records for *_, records in self._doubts]

    def on(self, space: Space) -> Evaluate:
        return partial(self._evaluate, space)

    def find_outage(self, spent: int) -> Outage | None:
        if self._worked is None or not any(records.first < spent for records in self.in_doubt):
            return None
        share_failed = (self._failures + 1) / (self._failures + self._successes + 2)
        for _ in range(min(math.ceil(math.log(_FALSE_ALARM, share_failed)), _MOST_CHECKS)):
            asked, check = time.perf_counter(), Batch(*self._worked)
            try:
                self._complete(check, 1)
            except Outage as outage:
                return outage
            if not math.isnan(check.records.values[0]):
                self._clear_doubts(asked)
                return None
        cause = (check.records.causes or {}).get(check.first, "it gives NaN")
        return Outage(f"The objective now fails at a point where it worked before ({cause.rstrip('.')}).")

    def again(self, point: list[float], times: int) -> Records:
        """Fresh records of a point, for a check that is no part of the run."""
        self._complete(check := Batch(Whole(), np.tile(point, (times, 1)), 0), times)
        return check.records

    def _evaluate(self, space: Space, candidates: Any, first: int, start: int, stop: int) -> Records:
        if start == 0:
            self.batch = Batch(space, candidates, first)
        batch = self.batch
        assert batch is not None
        try:
            if start == 0 and self._journal:
                self._recall(batch, self._journal)
            if self.listener:
                self._pass_on(batch, stop)
            self._complete(batch, stop)
        except BaseException as error:
            done = batch.ready if self.listener else batch.done
            return replace(batch.records.part(start, max(start, min(stop, done))), error=error)
        return batch.records if stop - start == len(candidates) else batch.records.part(start, stop)

    def _recall(self, batch: Batch, journal: Journal) -> None:
        for records in journal.recall(batch):
            batch.take(records)
            for part in records.stretches() if self.skip else ():
                self._count(batch, part)

    def _complete(self, batch: Batch, stop: int) -> None:
        """Get the records of all rows before `stop`, or raise the error of the first that has none."""
        while batch.done < stop:
            if batch.done in batch.errors:
                raise batch.errors.pop(batch.done)
            if arrival := self._evaluator.advance(batch, stop):
                arrival[0].take(arrival[1])
                is_of_the_run = arrival[0] is self.batch
                if (self._journal or self.skip) and is_of_the_run and len(arrival[1].values):
                    self._enter(*arrival)
                if self.listener and batch is self.batch:
                    self._pass_on(batch, stop)
            if self._journal:
                self._journal.write_if_due()
            if self._streak and batch is self.batch and self._streak >= _STREAK + self._evaluator.size:
                self._streak = 0
                if outage := self.find_outage(batch.first + len(batch)):
                    raise outage

    def _pass_on(self, batch: Batch, stop: int) -> None:
        while self.listener and batch.ready < min(stop, batch.done):
            rows = batch.ready, min(stop, batch.done, batch.ready + _ROWS_PASSED)
            self.listener(batch.points(*rows), batch.records.part(*rows))
            batch.ready = rows[1]

    def _enter(self, batch: Batch, records: Records) -> None:
        if self._journal:
            self.first_fresh = min(self.first_fresh, records.first)
            self._journal.has_news = True
            self._keep_if_poor(batch, records)
        for part in records.stretches() if self.skip else [records]:
            row = part.first - batch.first
            digests = batch.digests[row : row + len(part.values)] if self._journal else None
            if self.skip and math.isnan(part.values[0]):
                self._doubts.append((time.perf_counter(), digests, part))
                self._streak += len(part.values)
                continue
            if self._journal:
                self._journal.record(part, digests)
            if self.skip:
                self._count(batch, part)
                self._clear_doubts(records.asked)

    def _count(self, batch: Batch, part: Records) -> None:
        if math.isnan(part.values[0]):
            self._failures += len(part.values)
        else:
            row, self._successes = part.first - batch.first, self._successes + len(part.values)
            self._worked = batch.space, batch.candidates[row : row + 1].copy(), part.first

    def _clear_doubts(self, asked: float) -> None:
        """The model worked after this moment, so the failures that had come by then were their points'."""
        self._streak = 0
        cleared = [doubt for doubt in self._doubts if doubt[0] <= asked]
        del self._doubts[: len(cleared)]
        for _, digests, records in cleared:
            self._failures += len(records.values)
            if self._journal:
                self._journal.record(records, digests)

    def _keep_if_poor(self, batch: Batch, records: Records) -> None:
        if records.first < _FIRST_POINTS:  # they lie far apart
            for row, value in enumerate(records.values[:_FIRST_POINTS].tolist(), records.first - batch.first):
                if math.isfinite(value) and (self.poor is None or value > self.poor[1]):
                    outputs = batch.records.outputs[row] if batch.records.outputs else None
                    self.poor = batch.points(row, row + 1)[0], value, outputs
