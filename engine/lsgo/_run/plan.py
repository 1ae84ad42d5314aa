"""The description of a run, and the evaluator that it calls for."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from lsgo._door.sources import Direct
from lsgo._errors import InputError
from lsgo._fingerprint import Fingerprint
from lsgo._options import MAX_BUDGET
from lsgo._problems.definition import Definition
from lsgo._workers.executors import Call, Mapped, Submitter, width
from lsgo._workers.function import InProcess, SafeFunction, Seeding
from lsgo._workers.pool import Pool
from lsgo._workers.process import WorkerProcess
from lsgo._workers.records import Evaluator
from lsgo._workers.sending import opener
from lsgo._workers.serving import OpenCost, Task
from lsgo._workers.worker import Events, Worker, thread_limits


def _start_process(events: Events, place: int) -> Worker:
    return WorkerProcess(events, thread_limits(1) | dict(os.environ))  # the user's own limits stand


@dataclass(frozen=True)
class Plan:
    """All that a run is told. Its callers have checked the numbers."""

    problem: Definition
    algorithm: Any  # a name or a user's function; for `Run.group`, of a grouping method
    options: dict[str, Any]
    seed: int | np.random.Generator
    budget: int = MAX_BUDGET
    target: float | None = None
    time_limit: float | None = None
    patience: int | None = None
    x0: Any = None
    known: Any = None  # a table of earlier evaluations
    skip: bool = False  # whether an evaluation that fails counts as no value
    timeout: float | None = None
    workers: Any = 1  # a number of processes, an executor, or a function like `map`
    # A study opens the objective only in its workers, and starts them where it has room.
    open_cost: OpenCost | None = None
    start_worker: Callable[[Events, int], Worker] = _start_process
    owns_process: bool = False  # whether the run may seed this process's global generators
    history: bool | None = False  # None keeps one where that costs little
    evaluator: Evaluator | None = None  # in place of the problem's objective

    @cached_property
    def seed_label(self) -> int | str:
        """The seed, or a digest of a generator as it was when this was first asked for."""
        if isinstance(self.seed, np.random.Generator):
            return Fingerprint.of(self.seed.bit_generator.state).data
        return self.seed


def open_evaluator(
    plan: Plan, stack: ExitStack, warn: Callable[[str], None], keep_files: Callable[[Any], None]
) -> Evaluator:
    """Where the plan has its points evaluated. No process starts before the first evaluation."""
    problem = plan.problem
    workers = plan.workers
    make_task = partial(_task, plan, plan.seed_label)
    if plan.evaluator:
        return plan.evaluator
    function = SafeFunction(problem.function(), plan.skip, is_timed=plan.history is not False)
    if problem.kernels:
        return Direct(problem)
    if workers == 1 and not (plan.timeout or plan.open_cost):
        return _in_this_process(plan, function)
    call = Call(function, make_task)
    if isinstance(workers, int):
        start = plan.start_worker
        size = workers
        task = make_task()
    elif plan.timeout:
        raise InputError(
            "an executor's calls cannot be ended. For a timeout, give workers as a number.", "timeout"
        )
    elif callable(workers):
        return Mapped(workers, call, problem.vectorized, problem.dimension)
    else:
        start = partial(Submitter, workers, call)
        size = width(workers, problem.vectorized)
        task = make_task(is_sent=False)
    pool = Pool(start, size, task, problem.dimension, plan.timeout, warn, keep_files)
    return stack.enter_context(closing(pool))


def _in_this_process(plan: Plan, function: SafeFunction) -> Evaluator:
    problem = plan.problem
    if problem.vectorized and not (plan.skip or plan.owns_process or problem.judge):
        return Direct(problem)
    if plan.owns_process and isinstance(plan.seed, int):
        has_users_part = any(map(callable, [plan.algorithm, *plan.options.values()]))
        function.seeding = Seeding(plan.seed, may_end=True, is_shared=has_users_part)
    return InProcess(function, problem.dimension)


def _task(plan: Plan, label: int | str, is_sent: bool = True) -> Task:
    """What the workers are told. If it `is_sent`, an objective that cannot go to a process is refused."""
    open_cost: Any = plan.open_cost or (opener(plan.problem.cost) if is_sent else ExitStack)
    seed = label if isinstance(label, int) else int(label, 16)
    return Task(open_cost, replace(plan.problem.function(), cost=float), plan.skip, seed)
