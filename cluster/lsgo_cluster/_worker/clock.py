"""A trial's times: its CPU time, the objective's part of that, and when it passed each mark of its trace."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lsgo._runner import Definition, Meter, Run, processes
from lsgo_cluster._worker.libraries import loading_cost

_BETWEEN_READINGS = 1e-3  # seconds, at least. The times of the marks between two readings are interpolated.


def _time() -> float:
    """A clock that stands still while a library loads, as the CPU times here do."""
    return time.monotonic() - loading_cost().seconds


def _cpu_with_programs() -> float:
    return processes.cpu_seconds() - loading_cost().cpu_seconds


class _Reading(NamedTuple):
    evaluations: int
    seconds: float
    cpu_seconds: float


class Clock:
    """Of one attempt at a trial, with what the journal says of the earlier ones.

    A trial that resumes does its algorithm's work again, and that is measured again. Only the objective's
    part is taken from the journal, at its mean for each evaluation.
    """

    def __init__(self) -> None:
        self._meters: list[Meter] = []
        self._readings: list[_Reading] = []
        self._started = _time()
        self._cpu_at_start = 0.0
        self.earlier_seconds = 0.0
        self._earlier_cpu_each = 0.0

    def timing(self, problem: Definition) -> Definition:
        """The problem, with its evaluations in this process timed."""
        if problem.kernels is None:
            [calls] = self._meters = [Meter(_cpu_with_programs)]
            return replace(problem, cost=calls.around(problem.cost, takes_batches=problem.vectorized))
        preparing, evaluating = self._meters = [Meter(time.process_time), Meter(time.process_time)]
        return replace(problem, kernels=preparing.around(problem.kernels), meter=evaluating)

    def start(self, run: Run) -> None:
        self._started = _time()
        self._cpu_at_start = _cpu_of_all(run)

    def carry_on_from(self, notes: dict[str, Any]) -> None:
        """`notes` are those of the trial's journal."""
        if notes:
            self.earlier_seconds = notes.get("seconds", 0.0)
            self._earlier_cpu_each = notes.get("cpu_each", math.nan)  # earlier releases did not note it

    @property
    def elapsed(self) -> float:
        """Seconds in this attempt."""
        return _time() - self._started

    def pass_mark(self, run: Run) -> None:
        if not self._readings or self.elapsed - self._readings[-1].seconds >= _BETWEEN_READINGS:
            self._read(run)

    def _read(self, run: Run) -> None:
        spent = run.objective.spent
        while self._readings and self._readings[-1].evaluations >= spent:  # as when a replay begins anew
            self._readings.pop()
        self._readings.append(_Reading(spent, self.elapsed, _cpu_of_all(run) - self._cpu_at_start))

    def notes(self, run: Run) -> dict[str, Any]:
        """For the journal."""
        count = run.so_far().evaluations
        return {"cpu_each": float(f"{self._objective_cpu(run, count) / max(1, count):.4g}")}

    def columns(self, run: Run, marks: Any) -> dict[str, Any]:
        """Those of a run that has ended. `marks` are the counts of its trace, up to its end."""
        self._read(run)
        counts, seconds, cpu = np.array([(0, 0.0, 0.0), *self._readings]).T
        replayed = np.minimum(marks, _replayed(run))
        earlier = self.earlier_seconds * (replayed / replayed[-1] if replayed[-1] else 1.0)
        seconds = np.interp(marks, counts, seconds) + earlier
        cpu = np.interp(marks, counts, cpu) + replayed * self._earlier_cpu_each
        columns = {"seconds": float(seconds[-1]), "trace_seconds": seconds}
        if math.isnan(cpu[-1]):
            return columns
        return columns | {
            "cpu_seconds": float(cpu[-1]),
            "objective_cpu_seconds": float(min(cpu[-1], self._objective_cpu(run, marks[-1]))),
            "trace_cpu_seconds": cpu,
        }

    def _objective_cpu(self, run: Run, count: int) -> float:
        """In the first `count` evaluations, which are all so far. All that workers use is the objective's."""
        here = sum(meter.seconds for meter in self._meters)
        in_workers = run.pool.cpu_seconds if run.pool else 0.0
        return here + in_workers + min(count, _replayed(run)) * self._earlier_cpu_each


def _cpu_of_all(run: Run) -> float:
    """Workers tell their own time, and must not count again as programs that this process has started."""
    if run.pool:
        return time.process_time() - loading_cost().cpu_seconds + run.pool.cpu_seconds
    return _cpu_with_programs()


def _replayed(run: Run) -> int:
    """The evaluations before this number have come from the journal."""
    return run.journal.replayed if run.journal else 0
