"""Trials on this machine, each in a process of its own, as many at once as there is room for."""

import os
import queue
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

import psutil

from lsgo._runner import WorkerProcess, processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import too_many_workers
from lsgo_cluster._running.driver import Driver, drive
from lsgo_cluster._store import Store
from lsgo_cluster._store.journals import whole_journal
from lsgo_cluster._store.status import Status
from lsgo_cluster._study import Execution, Trial
from lsgo_cluster._study.outcomes import Failed, Kept, News, Rows, Update
from lsgo_cluster._worker.guards import overdue_cause
from lsgo_cluster._worker.workdir import sweep

_TIME_TO_CLEAN_UP = 5.0  # seconds
_ALL = 1 + 1e-9  # of the room, with a margin for rounding
_TAKEN = "taken"
_SERVE = "lsgo_cluster._worker.serving:serve_trials"


@dataclass(frozen=True)
class LocalBackend:
    """`cap` limits the evaluations at once. Without it, the cores and the memory that each asks for do."""

    cap: int | None = None

    def run(self, store: Store) -> Status:
        return drive(store, self._run_trials)

    def _run_trials(self, driver: Driver) -> None:
        for problem in driver.study.problems:
            if (room := self._job_room(problem.execution)[0]) < problem.execution.workers:
                driver.notify(too_many_workers(problem.name, problem.execution.workers, room))
        jobs = (_Job(trial, *self._job_room(trial.problem.execution)) for trial in driver.trials())
        with closing(_Pool(jobs, driver)) as pool:
            pool.run()

    def _job_room(self, execution: Execution) -> tuple[int, float]:
        """A trial's workers, and the share of the room that they take."""
        each = 1 / self.cap if self.cap else execution.cpus / processes.available_cores()
        if execution.memory:
            each = max(each, execution.memory / psutil.virtual_memory().total)
        count = max(1, min(execution.workers, int(_ALL / each)))
        return count, min(1.0, count * each)


@dataclass
class _Job:
    trial: Trial
    size: int  # its workers
    share: float
    attempts: processes.Attempts = field(default_factory=processes.Attempts)  # since its journal last grew
    begun: bool = False  # False while its process is still starting


class _Pool:
    def __init__(self, jobs: Iterator[_Job], driver: Driver) -> None:
        self._planned = jobs
        self._driver = driver
        self._root = driver.study.root.absolute()
        self._waiting: deque[_Job] = deque()
        self._jobs: dict[WorkerProcess, _Job] = {}
        self._dismissed: dict[WorkerProcess, float] = {}  # with the time by which each should have ended
        self._events: processes.Events = queue.Queue()

    def run(self) -> None:
        self._fill()
        while self._jobs:
            with suppress(queue.Empty):
                self._handle(*self._events.get(timeout=0.25))
            for worker, deadline in list(self._dismissed.items()):
                if worker.has_ended() or time.monotonic() > deadline:
                    worker.stop()
                    del self._dismissed[worker]
            self._driver.tick()

    def close(self) -> None:
        processes.end_workers(self._jobs, self._dismissed)
        sweep()

    def _fill(self, idle: WorkerProcess | None = None) -> None:
        """Start the next trials, in their order, while they fit."""
        while job := self._waiting.popleft() if self._waiting else next(self._planned, None):
            if job.share + sum(other.share for other in self._jobs.values()) > _ALL:
                self._waiting.appendleft(job)
                break
            job.begun = False
            self._jobs[idle or self._new_worker()] = job
            if idle:
                self._begin(idle)
            idle = None
        if idle:
            self._dismiss(idle)

    def _new_worker(self) -> WorkerProcess:
        try:
            return WorkerProcess(self._events, os.environ | processes.thread_limits(1), _SERVE)
        except OSError as error:
            raise StudyError(f"Cannot start a worker: {error.strerror}. Try fewer --workers.") from error

    def _begin(self, worker: WorkerProcess) -> None:
        job = self._jobs[worker]
        job.begun = True
        journal = b""
        if self._driver.may_have_journal(job.trial):
            journal = whole_journal(lambda after: self._driver.journal_piece(job.trial, after).result())
        worker.send((job.trial, self._root, journal, job.size))

    def _dismiss(self, worker: WorkerProcess) -> None:
        worker.send(None)
        self._dismissed[worker] = time.monotonic() + _TIME_TO_CLEAN_UP

    def _handle(self, worker: WorkerProcess, message: Any) -> None:
        job = self._jobs.get(worker)
        if job is None:
            return
        if message is None:
            if failure := self._after_death(worker):
                self._driver.end(failure)
            self._fill()
        elif not job.begun and message == processes.READY:
            self._begin(worker)
        elif isinstance(message, News):
            self._driver.take(job.trial, [message])
            if isinstance(message, Rows | Kept):
                worker.send(_TAKEN)
            elif isinstance(message, Update) and message.block:
                job.attempts = processes.Attempts()
        else:
            outcome, has_grown = message
            self._driver.end(outcome)
            del self._jobs[worker]
            if has_grown:
                self._dismiss(worker)
            self._fill(None if has_grown else worker)

    def _after_death(self, worker: WorkerProcess) -> Failed | None:
        """Have a dead worker's trial tried again, or give it up."""
        loss, job = worker.stop(), self._jobs.pop(worker)
        trial = job.trial
        if trial.time_limit is not None and loss.was_overdue:
            return Failed(trial, overdue_cause(trial.time_limit), loss.report)
        if job.attempts.try_again(loss):
            if job.attempts.is_last and loss.was_killed:
                job.share = 1  # its last attempt has the machine to itself
            self._driver.notify(f"{trial}: its worker died ({loss.ending}). Trying again.")
            self._waiting.appendleft(job)
            return None
        if not job.begun:
            raise StudyError(f"Workers die as they start ({loss.ending}). Their own messages are above.")
        return Failed(trial, f"its worker died {job.attempts} ({loss.ending})", loss.report)
