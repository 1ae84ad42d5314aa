"""Keeps a connected Ray cluster supplied with trials, and gives the driver all that they send."""

import functools
import itertools
import pickle
import queue
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import ray
from ray import exceptions

from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends import too_many_workers
from lsgo_cluster._running.backends.ray.actors import ray_options
from lsgo_cluster._running.backends.ray.letters import Letter, Order
from lsgo_cluster._running.backends.ray.mailbox import CAPACITY, Mailbox
from lsgo_cluster._running.backends.ray.resuming import JournalQueue
from lsgo_cluster._running.backends.ray.retries import Attempt, Retries
from lsgo_cluster._running.backends.ray.room import check_room, living_nodes, places_on
from lsgo_cluster._running.backends.ray.task import trial_task
from lsgo_cluster._running.backends.ray.waiting import WaitNotices
from lsgo_cluster._running.driver import Driver
from lsgo_cluster._store.journals import Piece
from lsgo_cluster._study import Entry, Execution
from lsgo_cluster._study.outcomes import Failed, Update

# Trials hold their news back for as long as it takes to keep to this, however many of them are under way.
_LETTERS_A_SECOND = 25
_SMALLEST_BACKLOG = 64
_LARGEST_BACKLOG = 2048
_SURVEY = 1.0  # seconds between two looks at the cluster
_POLL, _QUICK_POLL = 0.2, 0.01  # seconds between two looks into the mailbox
_ROUND = 0.05  # seconds for which tasks' results pile up, since waking for each costs more than it does
_TIME_TO_ANSWER = 3.0  # seconds


@functools.cache
def _task_for(execution: Execution) -> Any:
    options: dict[str, Any] = ray_options(execution)
    if execution.gpus:  # a process that has loaded CUDA keeps its GPU, whichever Ray gives to the next task
        options["max_calls"] = 1
    return ray.remote(max_retries=0, **options)(trial_task)


def most_in_flight(cpus: int) -> int:
    """A worker for each CPU, and a backlog from which the autoscaler learns that the cluster could double."""
    return cpus + min(max(cpus, _SMALLEST_BACKLOG), _LARGEST_BACKLOG)


class Dispatcher:
    """`workers` caps the evaluations at once. A cluster that `is_fixed` will never have more nodes.

    A trial's task holds the resources of its first worker, and starts work with that one. So it never waits
    for the others, and trials cannot block one another.
    """

    def __init__(self, driver: Driver, workers: int | None, is_fixed: bool, stop: threading.Event) -> None:
        self._driver = driver
        self._stop = stop
        problems = driver.study.problems
        self._sizes = {problem.name: self._size_of(problem, workers, is_fixed) for problem in problems}
        # A private Ray has as many CPUs as workers, so it keeps to the cap by itself and can have a backlog.
        takes_one_place = all(size == 1 for size in self._sizes.values())
        takes_whole_cpus = all(problem.execution.cpus >= 1 for problem in problems)
        self._cap = None if is_fixed and takes_one_place and takes_whole_cpus else workers
        self._trials = driver.trials()
        self._next = next(self._trials, None)
        self._flying: dict[int, Attempt] = {}  # by their numbers
        self._in_flight = 0  # workers
        self._numbers = itertools.count()
        self._returned: queue.Queue[tuple[int, Future[Any]]] = queue.Queue()  # no longer than `_flying`
        self._mailbox = Mailbox()
        self._journals = JournalQueue(self._mailbox, self._read_journal)
        self._retries = Retries()
        self._notices = WaitNotices(driver.notify)
        self._error: StudyError | None = None  # what would befall every task, and so ends the study
        self._cpus = 0
        self._is_mailbox_full = False
        self._last_sign_of_life = time.monotonic()
        self._next_survey = self._last_poll = self._next_poll = 0.0

    def run(self) -> None:
        """Until all trials have ended, or it is told to stop."""
        while (self._flying or self._next) and not self._stop.is_set():
            if time.monotonic() >= self._next_survey:
                self._survey()
            self._top_up()
            self._receive()
        if self._flying:
            self._wind_down()
        if self._error:
            raise self._error

    @property
    def _hold(self) -> float:
        return min(len(self._flying), self._cpus) / _LETTERS_A_SECOND

    def _size_of(self, problem: Entry, workers: int | None, is_fixed: bool) -> int:
        """The workers of each of its trials."""
        if notice := check_room(problem, is_fixed):
            self._driver.notify(notice)
        asked = problem.execution.workers
        room = sum(places_on(node, problem.execution) for node in living_nodes()) if is_fixed else asked
        size = min(asked, room, workers or asked)
        if size < asked:
            self._driver.notify(too_many_workers(problem.name, asked, size))
        return size

    def _survey(self) -> None:
        now = time.monotonic()
        self._cpus = int(ray.cluster_resources().get("CPU", 0))
        self._top_up()
        if any(attempt.started for attempt in self._flying.values()):
            self._last_sign_of_life = now
        self._notices.explain(self._cpus, self._in_flight, now - self._last_sign_of_life - self._hold)
        self._next_survey = now + _SURVEY

    def _top_up(self) -> None:
        limit = self._cap or most_in_flight(self._cpus)
        while self._next:
            size = self._sizes[self._next.problem.name]
            if self._flying and self._in_flight + size > limit:
                return
            self._launch(Attempt(self._next, size))
            self._next = next(self._trials, None)

    def _launch(self, attempt: Attempt, is_retry: bool = False) -> None:
        trial = attempt.trial
        execution = self._retries.execution(trial)
        number = attempt.number = next(self._numbers)
        attempt.cpus = execution.cpus
        self._flying[number] = attempt
        self._in_flight += attempt.workers
        has_journal = self._driver.may_have_journal(trial)
        seed = self._driver.study.seed
        mailbox = self._mailbox.name
        order = Order(trial, seed, number, attempt.workers, has_journal, mailbox, self._hold, is_retry)
        attempt.task = _task_for(execution).remote(order)
        attempt.task.future().add_done_callback(lambda future: self._returned.put((number, future)))

    def _land(self, attempt: Attempt) -> None:
        del self._flying[attempt.number]
        self._in_flight -= attempt.workers
        self._journals.forget(attempt.number)
        self._last_sign_of_life = time.monotonic()

    def _receive(self) -> None:
        """Wait a moment for tasks to return, and deal with all that has come."""
        if self._cap is None and not self._journals.is_busy:  # the backlog keeps the cluster busy meanwhile
            time.sleep(_ROUND)
        returned = []
        with suppress(queue.Empty):
            returned.append(self._returned.get(timeout=max(0, self._next_poll - time.monotonic())))
            while True:
                returned.append(self._returned.get_nowait())
        answers = [(number, _answer_of(future)) for number, future in returned if number in self._flying]
        has_posted = any(not isinstance(answer, Letter) or answer.number > 1 for _, answer in answers)
        if has_posted or time.monotonic() >= self._next_poll:
            self._collect()  # first, so that a trial's letters are read in their order
        for number, answer in answers:
            if isinstance(answer, Letter):
                self._read(answer)
            elif number in self._flying:
                self._after_loss(self._flying[number], answer)
        self._journals.advance()
        self._driver.tick()

    def _collect(self) -> None:
        self._last_poll = time.monotonic()
        collected = self._mailbox.collect(0 if self._stop.is_set() else self._hold)
        self._is_mailbox_full = sum(map(len, collected.letters)) >= CAPACITY
        for letter in collected.letters:
            self._read(pickle.loads(letter))
        for number, after in collected.wanted:
            if number in self._flying:
                self._journals.ask(number, after)
        is_busy = self._is_mailbox_full or self._journals.is_busy
        self._next_poll = time.monotonic() + (_QUICK_POLL if is_busy else _POLL)

    def _read_journal(self, number: int, after: float) -> Future[Piece]:
        return self._driver.journal_piece(self._flying[number].trial, after)

    def _read(self, letter: Letter) -> None:
        attempt = self._flying.get(letter.attempt)
        if attempt is None or letter.number <= attempt.letters:  # it was posted twice
            return
        attempt.has_lost_letters |= letter.number > attempt.letters + 1
        attempt.letters = letter.number
        attempt.started = attempt.started or time.monotonic() - letter.seconds
        if any(isinstance(news, Update) and news.block for news in letter.news):
            attempt.losses = processes.Attempts()
        ending = letter.ending
        if ending is None:
            self._driver.take(attempt.trial, letter.news)
            return
        if ending.has_grown:
            ray.cancel(attempt.task, force=True)
        self._land(attempt)
        if attempt.has_lost_letters:  # its history may have a gap, which a resumed trial fills
            self._driver.take(attempt.trial, letter.news)
            self._try_again(attempt, "some of its news was lost on the way")
        else:
            self._driver.end(ending.outcome, ending.content, letter.news)

    def _after_loss(self, attempt: Attempt, error: Exception) -> None:
        self._land(attempt)
        if isinstance(error, StudyError):
            self._error = self._error or error
            self._stop.set()
        if self._stop.is_set():
            return
        verdict = self._retries.judge(attempt, error, max(node.get("CPU", 0) for node in living_nodes()))
        if isinstance(verdict, Failed):
            self._driver.end(verdict)
        else:
            self._try_again(attempt, verdict)

    def _try_again(self, attempt: Attempt, why: str) -> None:
        if not self._stop.is_set():
            self._driver.notify(f"{attempt.trial}: {why}. Trying again.")
            self._launch(Attempt(attempt.trial, attempt.workers, losses=attempt.losses), is_retry=True)

    def _wind_down(self) -> None:
        """A cancelled trial posts its news at once. One in a long evaluation posts it when it is due."""
        seconds = self._hold + _TIME_TO_ANSWER
        self._driver.notify(f"Stopping. The trials under way have up to {seconds:.0f} s to send their work.")
        for attempt in self._flying.values():
            ray.cancel(attempt.task, recursive=False)
        deadline = time.monotonic() + seconds
        while self._flying and self._last_poll < deadline:
            self._receive()
            if self._is_mailbox_full:  # some have been turned away
                deadline = time.monotonic() + seconds


def _answer_of(returned: Future[Any]) -> Letter | Exception:
    """What a task has returned, or why it was lost."""
    try:
        return returned.result()
    except exceptions.RuntimeEnvSetupError as error:
        return StudyError(f"A node could not unpack the study: {error}")
    except exceptions.RayError as error:
        return error
