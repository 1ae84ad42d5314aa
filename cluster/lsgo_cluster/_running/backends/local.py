"""Trials on this machine, each in a process of its own, as many at once as there is room for."""

import os
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from lsgo._runner import WorkerProcess, processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import NOBODY, Follower, too_many_workers
from lsgo_cluster._study import Execution, Study, Trial
from lsgo_cluster._study.outcomes import Failed, Kept, News, Outcome, Rows, Update
from lsgo_cluster._worker.guards import overdue_cause
from lsgo_cluster._worker.workdir import sweep

_TIME_TO_CLEAN_UP = 5.0  # seconds
_ALL = 1 + 1e-9  # of the room, with a margin for rounding
_TAKEN = "taken"


class LocalBackend:
    """`cap` limits the evaluations at once. Without it, the cores and the memory that each asks for do."""

    def __init__(self, cap: int | None = None) -> None:
        self._workers = cap

    def run(
        self,
        study: Study,
        trials: Iterable[Trial],
        notify: Callable[[str], None],
        follower: Follower = NOBODY,
    ) -> Generator[Outcome, None, None]:
        for problem in study.problems:
            if (room := self._job_room(problem.execution)[0]) < problem.execution.workers:
                notify(too_many_workers(problem.name, problem.execution.workers, room))
        jobs = (_Job(trial, *self._job_room(trial.problem.execution)) for trial in trials)
        pool = _Pool(jobs, study.root.absolute(), notify, follower)
        try:
            yield from pool.outcomes()
        finally:
            pool.close()

    def _job_room(self, execution: Execution) -> tuple[int, float]:
        """A trial's workers, and the share of the room that they take."""
        each = 1 / self._workers if self._workers else execution.cpus / processes.available_cores()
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
    def __init__(
        self, jobs: Iterator[_Job], root: Path, notify: Callable[[str], None], follower: Follower
    ) -> None:
        self._planned, self._root, self._notify, self._follower = jobs, root, notify, follower
        self._waiting: deque[_Job] = deque()
        self._jobs: dict[WorkerProcess, _Job] = {}
        self._dismissed: dict[WorkerProcess, float] = {}  # with the time by which each should have ended
        self._events: processes.Events = queue.Queue()

    def outcomes(self) -> Iterator[Outcome]:
        self._fill()
        while self._jobs:
            outcome = None
            with suppress(queue.Empty):
                outcome = self._handle(*self._events.get(timeout=0.25))
            for worker, deadline in list(self._dismissed.items()):
                if worker.has_ended() or time.monotonic() > deadline:
                    worker.stop()
                    del self._dismissed[worker]
            if outcome:
                yield outcome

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
            return WorkerProcess(
                self._events, os.environ | processes.thread_limits(1), f"{__name__}:serve_trials"
            )
        except OSError as error:
            raise StudyError(f"Cannot start a worker: {error.strerror}. Try fewer --workers.") from error

    def _begin(self, worker: WorkerProcess) -> None:
        job = self._jobs[worker]
        job.begun = True
        worker.send((job.trial, self._root, self._follower.journal(job.trial), job.size))

    def _dismiss(self, worker: WorkerProcess) -> None:
        worker.send(None)
        self._dismissed[worker] = time.monotonic() + _TIME_TO_CLEAN_UP

    def _handle(self, worker: WorkerProcess, message: Any) -> Outcome | None:
        if worker not in self._jobs:
            return None
        job = self._jobs[worker]
        if message is None:
            failed = self._after_death(worker)
            self._fill()
            return failed
        if isinstance(message, Update):
            job.attempts = processes.Attempts() if message.block else job.attempts
            self._follower.update(job.trial, message)
        elif isinstance(message, Rows | Kept):
            self._follower.update(job.trial, message)
            if isinstance(message, Rows):  # the only news for which a worker waits
                worker.send(_TAKEN)
        elif not job.begun and message == processes.READY:
            self._begin(worker)
        elif isinstance(message, str):
            self._notify(message)
        else:
            outcome, has_grown = message
            del self._jobs[worker]
            if has_grown:
                self._dismiss(worker)
            self._fill(None if has_grown else worker)  # first, so that it works while the outcome is stored
            return outcome
        return None

    def _after_death(self, worker: WorkerProcess) -> Failed | None:
        """Have a dead worker's trial tried again, or give it up."""
        loss, job = worker.stop(), self._jobs.pop(worker)
        trial = job.trial
        if trial.time_limit is not None and loss.was_overdue:
            return Failed(trial, overdue_cause(trial.time_limit), loss.report)
        if job.attempts.try_again(loss):
            if job.attempts.is_last and loss.was_killed:
                job.share = 1  # its last attempt has the machine to itself
            self._notify(f"{trial}: its worker died ({loss.ending}). Trying again.")
            self._waiting.appendleft(job)
            return None
        if not job.begun:
            raise StudyError(f"Workers die as they start ({loss.ending}). Their own messages are above.")
        return Failed(trial, f"its worker died {job.attempts} ({loss.ending})", loss.report)


class _Sender:
    """Rows wait until the driver has taken those before, or they could pile up in its memory."""

    def __init__(self, channel: Any) -> None:
        self._channel, self._is_waiting = channel, False

    def __call__(self, news: News) -> None:
        if isinstance(news, Rows):
            self.wait()
            self._is_waiting = True
        self._channel.send(news)

    def wait(self) -> None:
        if self._is_waiting:
            self._channel.receive()
            self._is_waiting = False


def serve_trials(channel: Any) -> None:
    """Answer each request with its trial's news, then with the outcome and whether this process has grown."""
    from lsgo_cluster._worker.guards import has_grown
    from lsgo_cluster._worker.reporter import Host
    from lsgo_cluster._worker.trial import run_trial

    channel.send(processes.READY)
    while request := channel.receive():
        trial, root, journal, size = request
        host = Host(journal, tell := _Sender(channel), size, crash_report_fd=channel.crash_report_fd)
        outcome = run_trial(trial, root, host)
        tell.wait()
        del request, journal, host
        channel.send((outcome, trial.has_user_code and has_grown()))
