"""Where the door gets its records: straight from an array function, or from a journal and an evaluator."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._door.doubts import Doubts
from lsgo._door.journal import Journal
from lsgo._problems.definition import Definition
from lsgo._problems.outputs import Outputs
from lsgo._problems.spaces import Space, Whole
from lsgo._workers.function import seconds_each
from lsgo._workers.records import Batch, Evaluator, Outage, Records

# Takes a batch's candidates, the number of its first evaluation, and the rows `start` to `stop` to give.
Evaluate = Callable[[Any, int, int, int], Records]

_STREAK = 10  # failures in a row, beyond one for each worker, after which the model itself is checked
_FIRST_POINTS = 100
_ROWS_PASSED = 256  # to the listener at once


class Direct:
    """A benchmark's kernels or a vectorised function. A batch can take microseconds, so nothing is added."""

    size = 1

    def __init__(self, problem: Definition) -> None:
        self._problem = problem
        self._latest: tuple[Space, Evaluate] | None = None

    def on(self, space: Space) -> Evaluate:
        values_of = self._problem.values_on(space)
        records = Records(0, np.empty(0))  # whoever gets them is done with them before the next call
        meter = self._problem.meter

        def evaluate(candidates: Any, first: int, start: int, stop: int) -> Records:
            try:
                rows = candidates if stop - start == len(candidates) else candidates[start:stop]
                records.first = first + start
                if meter is None or first + stop < meter.due:  # a wrapper would slow some runs by 3%
                    records.values = values_of(rows)
                else:
                    records.values = meter.sample(values_of, rows, len(rows), first + stop)
                return records
            except BaseException as error:
                return Records.of_failure(first + start, error, skip=False)

        return evaluate

    def advance(self, batch: Batch, stop: int) -> tuple[Batch, Records]:
        """It is an evaluator too, for a run that keeps a journal or a history."""
        if self._latest is None or self._latest[0] is not batch.space:
            self._latest = batch.space, self.on(batch.space)
        began = time.perf_counter()
        start = batch.done
        records = self._latest[1](batch.candidates, batch.first, start, batch.gap(start, stop - start))
        records.seconds = seconds_each(began, len(records.values))
        return batch, records


class Managed:
    """Answers from a journal, if there is one, and has an evaluator do the rest."""

    def __init__(self, evaluator: Evaluator, skip: bool = False, journal: Journal | None = None) -> None:
        self.skip = skip  # whether a failed evaluation counts as no value
        self.journal = journal
        self.doubts = Doubts()
        self.batch: Batch | None = None  # the latest
        self.poor: tuple[Floats, float, Outputs | None] | None = None  # the worst of the first points
        self.first_fresh = math.inf if journal else 0  # the first evaluation that no journal answered
        # It is given the points and records of each evaluation in their order, and may change the values.
        self.listener: Callable[[Floats, Records], None] | None = None
        self._evaluator = evaluator
        # Some want each batch, even one that the journal answers.
        self._show = getattr(evaluator, "see", None)

    def on(self, space: Space) -> Evaluate:
        return partial(self._evaluate, space)

    def find_outage(self, spent: int) -> Outage | None:
        """Settle the doubt about the evaluations before number `spent`, by a point that worked before."""
        doubts = self.doubts
        if doubts.worked is None or not any(doubt.records.first < spent for doubt in doubts.open):
            return None
        for _ in range(doubts.checks):
            asked = time.perf_counter()
            check = Batch(*doubts.worked)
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
        check = Batch(Whole(), np.tile(point, (times, 1)), 0)
        self._complete(check, times)
        return check.records

    def _evaluate(self, space: Space, candidates: Any, first: int, start: int, stop: int) -> Records:
        if start == 0:
            self.batch = Batch(space, candidates, first)
            if self._show:
                self._show(self.batch)
        batch = self.batch
        assert batch is not None
        try:
            if start == 0 and self.journal:
                self._recall(batch, self.journal)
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
            if self.skip:
                for part in records.stretches():
                    self.doubts.count(batch, part)

    def _complete(self, batch: Batch, stop: int) -> None:
        """Get the records of all rows before `stop`, or raise the error of the first that has none."""
        is_of_the_run = batch is self.batch  # and not a check
        while batch.done < stop:
            if batch.done in batch.errors:
                raise batch.errors.pop(batch.done)
            if arrival := self._evaluator.advance(batch, stop):
                owner, records = arrival
                owner.take(records)
                if (self.journal or self.skip) and owner is self.batch and len(records.values):
                    self._enter(owner, records)
                if self.listener and is_of_the_run:
                    self._pass_on(batch, stop)
            if self.journal:
                self.journal.write_if_due()
            if self.skip and is_of_the_run:
                self._check_streak(batch)

    def _check_streak(self, batch: Batch) -> None:
        if self.doubts.streak >= _STREAK + self._evaluator.size:
            self.doubts.streak = 0
            if outage := self.find_outage(batch.first + len(batch)):
                raise outage

    def _pass_on(self, batch: Batch, stop: int) -> None:
        while self.listener and batch.ready < min(stop, batch.done):
            start = batch.ready
            end = min(stop, batch.done, start + _ROWS_PASSED)
            self.listener(batch.points(start, end), batch.records.part(start, end))
            batch.ready = end

    def _enter(self, batch: Batch, records: Records) -> None:
        """Put fresh records in the journal, or in doubt."""
        journal = self.journal
        if journal:
            self.first_fresh = min(self.first_fresh, records.first)
            journal.has_news = True
            if records.first < _FIRST_POINTS:  # they lie far apart
                self._keep_if_poor(batch, records)
        for part in records.stretches() if self.skip else [records]:
            row = part.first - batch.first
            digests = batch.digests[row : row + len(part.values)] if journal else None
            if self.skip and math.isnan(part.values[0]):
                self.doubts.add(part, digests)
                continue
            if journal:
                journal.draft.add(part, digests, self.listener is not None)
            if self.skip:
                self.doubts.count(batch, part)
                self._clear_doubts(records.asked)

    def _clear_doubts(self, asked: float) -> None:
        for doubt in self.doubts.clear(asked):
            if self.journal:
                self.journal.draft.add(doubt.records, doubt.digests, self.listener is not None)

    def _keep_if_poor(self, batch: Batch, records: Records) -> None:
        for row, value in enumerate(records.values[:_FIRST_POINTS].tolist(), records.first - batch.first):
            if math.isfinite(value) and (self.poor is None or value > self.poor[1]):
                outputs = batch.records.outputs[row] if batch.records.outputs else None
                self.poor = batch.points(row, row + 1)[0], value, outputs
