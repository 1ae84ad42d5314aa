"""Keeps a connected Ray cluster supplied with trials."""

import itertools
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, Protocol

import ray
from ray import exceptions

from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import too_many_workers
from lsgo_cluster._running.backends.ray import autoscaler
from lsgo_cluster._running.backends.ray.actors import ray_options
from lsgo_cluster._running.backends.ray.mailbox import Letter, Mailbox
from lsgo_cluster._running.backends.ray.retries import Attempt, Retries
from lsgo_cluster._running.backends.ray.room import check_room, living_nodes, places_on
from lsgo_cluster._running.backends.ray.task import Started, Unfit, trial_task
from lsgo_cluster._study import Entry, Trial
from lsgo_cluster._study.outcomes import Failed, Kept, Outcome, Rows, Update

_SMALLEST_BACKLOG = 64
_LARGEST_BACKLOG = 2048
_TICK = 1.0
_LONG_TRIAL = 2.5  # seconds, after which a trial may soon have something to tell
_LONG_WAIT = 20.0

_task = ray.remote(num_cpus=1, max_retries=0)(trial_task)
# A process that has loaded CUDA keeps its GPU, whichever Ray gives to the next task. So it runs just one.
_gpu_task = ray.remote(num_cpus=1, max_retries=0, max_calls=1)(trial_task)


class Driver(Protocol):
    def take(self, count: int) -> list[tuple[Trial, bytes]]:
        """The next trials, or all that are left, with their journals."""

    def journal(self, trial: Trial) -> bytes: ...

    def update(self, trial: Trial, update: Update | Rows | Kept) -> None: ...

    def notify(self, text: str) -> None: ...


def most_in_flight(cpus: int) -> int:
    """A worker for each CPU, and a backlog from which the autoscaler learns that the cluster could double."""
    return cpus + min(max(cpus, _SMALLEST_BACKLOG), _LARGEST_BACKLOG)


class Dispatcher:
    """`workers` caps the evaluations at once. A cluster that `is_fixed` will never have more nodes.

    A trial's task holds the resources of its first worker, and starts work with that one. So it never waits
    for the others, and trials cannot block one another.
    """

    def __init__(self, driver: Driver, problems: list[Entry], workers: int | None, is_fixed: bool) -> None:
        self._driver, self._workers = driver, workers
        self._sizes = {problem.name: self._size_of(problem, is_fixed) for problem in problems}
        self._waiting: deque[tuple[Trial, bytes]] = deque()
        self._flying: dict[Any, Attempt] = {}
        self._in_flight = 0  # workers
        self._exhausted = False
        self._numbers = itertools.count()
        self._mailbox, self._retries = Mailbox(), Retries()
        self._cpus = 0
        self._last_news = self._next_inquiry = time.monotonic()
        self._last_notice = self._refusal = ""

    def outcomes(self) -> Iterator[Outcome]:
        next_tick = 0.0
        while self._flying or self._waiting or not self._exhausted:
            if time.monotonic() >= next_tick:
                self._cpus = int(ray.cluster_resources().get("CPU", 0))
                self._top_up()
                self._explain_any_wait()
                if any(attempt.seconds() > _LONG_TRIAL for attempt in self._flying.values()):
                    self._mailbox.open()
                next_tick = time.monotonic() + _TICK
            self._top_up()
            self._deliver(self._mailbox.collect())
            for task in self._ready():
                if outcome := self._read(task):
                    yield outcome

    def _size_of(self, problem: Entry, is_fixed: bool) -> int:
        """The workers of each of its trials."""
        if notice := check_room(problem, is_fixed):
            self._driver.notify(notice)
        asked = problem.execution.workers
        room = sum(places_on(node, problem.execution) for node in living_nodes()) if is_fixed else asked
        if (size := min(asked, room, self._workers or asked)) < asked:
            self._driver.notify(too_many_workers(problem.name, asked, size))
        return size

    def _top_up(self) -> None:
        limit = self._workers or most_in_flight(self._cpus)
        while self._in_flight < limit:
            if not self._waiting and not self._exhausted:
                count = max(1, (limit - self._in_flight) // max(self._sizes.values()))
                self._waiting.extend(self._driver.take(count))
                self._exhausted = len(self._waiting) < count
            size = self._sizes[self._waiting[0][0].problem.name] if self._waiting else 0
            if not size or (self._flying and self._in_flight + size > limit):
                return
            trial, journal = self._waiting.popleft()
            self._launch(Attempt(trial, size), journal)

    def _launch(self, attempt: Attempt, journal: bytes) -> None:
        trial, execution = attempt.trial, self._retries.execution(attempt.trial)
        attempt.started, attempt.number, attempt.cpus = None, next(self._numbers), execution.cpus
        if trial.has_user_code or journal or execution.history:
            self._mailbox.open()
        options = ray_options(execution)
        task = (
            _task
            if options == {"num_cpus": 1}
            else (_gpu_task if execution.gpus else _task).options(**options)
        )
        self._flying[task.remote(trial, journal, attempt.workers, self._mailbox.name, attempt.number)] = (
            attempt
        )
        self._in_flight += attempt.workers

    def _land(self, task: Any) -> Attempt:
        self._in_flight -= self._flying[task].workers
        return self._flying.pop(task)

    def _ready(self) -> list[Any]:
        tasks = list(self._flying)
        if not tasks or not ray.wait(tasks, timeout=_TICK / 2)[0]:
            return []
        return ray.wait(tasks, num_returns=len(tasks), timeout=0)[0]

    def _deliver(self, letters: list[Letter]) -> None:
        attempts = {attempt.number: attempt for attempt in self._flying.values()} if letters else {}
        for number, news in letters:
            if isinstance(news, str):
                self._driver.notify(news)
            elif attempt := attempts.get(number):  # else its trial has ended since
                if isinstance(news, Update) and news.block:
                    attempt.losses = processes.Attempts()
                self._driver.update(attempt.trial, news)

    def _read(self, task: Any) -> Outcome | None:
        self._last_news = time.monotonic()
        try:
            news = ray.get(next(task, None) or task.completed())
        except exceptions.RuntimeEnvSetupError as error:
            raise StudyError(f"A node could not unpack the study: {error}") from None
        except exceptions.RayError as error:
            self._deliver(self._mailbox.drain())
            return self._retry_or_fail(self._land(task), error)
        if isinstance(news, Unfit):
            raise StudyError(news.reason)
        if isinstance(news, Started):
            self._flying[task].started = time.monotonic()
            return None
        if news.has_grown:
            ray.cancel(task, force=True)
        if news.has_told:
            self._deliver(self._mailbox.drain())
        self._land(task)
        return news.outcome

    def _retry_or_fail(self, attempt: Attempt, error: Exception) -> Failed | None:
        verdict = self._retries.judge(attempt, error, max(node.get("CPU", 0) for node in living_nodes()))
        if isinstance(verdict, Failed):
            return verdict
        if attempt.started is not None:
            self._driver.notify(f"{attempt.trial}: {verdict}. Trying again.")
        self._launch(attempt, self._driver.journal(attempt.trial))
        return None

    def _explain_any_wait(self) -> None:
        now, notice = time.monotonic(), ""
        if self._cpus == 0:
            notice = "Waiting for a node with a CPU to join: the cluster has none."
        elif now > self._last_news + _LONG_WAIT and not any(each.started for each in self._flying.values()):
            notice = (
                f"Waiting for one of the cluster's {self._cpus} CPUs: they are compiling, or have other work."
            )
        if notice and notice != self._last_notice:
            self._driver.notify(notice)
        self._last_notice = notice
        if (notice or self._in_flight > self._cpus) and now > self._next_inquiry:
            self._next_inquiry = now + _LONG_WAIT
            if (reason := autoscaler.failure_reason()) and reason != self._refusal:
                self._driver.notify(f"The autoscaler brings no more nodes: {reason}")
                self._refusal = reason
