"""The description of a run, and the evaluator that it calls for."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from lsgo._arrays import Floats
from lsgo._door.sources import Direct, Evaluator, InProcess
from lsgo._errors import InputError
from lsgo._fingerprint import Fingerprint
from lsgo._options import MAX_BUDGET
from lsgo._problems.problem import Problem
from lsgo._problems.starts import read_starts
from lsgo._workers.executors import Call, Mapped, Submitter, width
from lsgo._workers.function import SafeFunction, Seeding
from lsgo._workers.pool import Pool
from lsgo._workers.process import WorkerProcess
from lsgo._workers.sending import opener
from lsgo._workers.serving import Task
from lsgo._workers.worker import Events, Worker, thread_limits


@dataclass(frozen=True)
class Plan:
    """All that a run is told. Its callers have checked the numbers."""

    problem: Problem
    algorithm: Any  # a name or a user's function; for `Run.group`, of a grouping method
    options: dict[str, Any]
    seed: int | np.random.Generator
    budget: int = MAX_BUDGET
    target: float | None = None
    time_limit: float | None = None
    patience: int | None = None
    x0: Any = None
    skip: bool = False  # whether an evaluation that fails counts as no value
    timeout: float | None = None
    workers: Any = 1  # a number of processes, an executor, or a function like `map`
    # A study opens the objective only in its workers, and starts them where it has room.
    open_cost: Callable[[], AbstractContextManager[Any]] | None = None
    start_worker: Callable[[Events, int], Worker] | None = None
    owns_process: bool = False  # whether the run may seed this process's global generators
    history: bool | None = False  # None keeps one where that costs little
    evaluator: Evaluator | None = None  # in place of the problem's objective

    @cached_property
    def seed_label(self) -> int | str:
        """The seed, or a digest of a generator as it was when this was first asked for."""
        seed = self.seed
        return (
            Fingerprint.of(seed.bit_generator.state).data if isinstance(seed, np.random.Generator) else seed
        )

    def checked_start(self) -> Floats | None:
        """A row for each start."""
        return read_starts(self.problem, self.x0)


def open_evaluator(
    plan: Plan, stack: ExitStack, warn: Callable[[str], None], keep_files: Callable[[Any], None]
) -> Evaluator:
    """Where the plan has its points evaluated. No process starts before the first evaluation."""
    problem, workers, make_task = plan.problem, plan.workers, partial(_task, plan, plan.seed_label)
    if plan.evaluator:
        return plan.evaluator
    function = SafeFunction(problem._model(), plan.skip, is_timed=plan.history is not False)
    is_here = workers == 1 and not (plan.timeout or plan.open_cost)
    if problem._is_compiled or (
        is_here and problem._vectorized and not (plan.skip or plan.owns_process or problem._is_design)
    ):
        return Direct(problem)
    if is_here:
        if plan.owns_process and isinstance(plan.seed, int):
            is_shared = any(map(callable, [plan.algorithm, *plan.options.values()]))
            function.seeding = Seeding(plan.seed, may_end=True, is_shared=is_shared)
        return InProcess(function, problem.dimension)
    if isinstance(workers, int):
        start, size, task = plan.start_worker or _start_process, workers, make_task()
    elif plan.timeout:
        raise InputError(
            "an executor's calls cannot be ended. For a timeout, give workers as a number.", "timeout"
        )
    elif callable(workers):
        return Mapped(workers, Call(function, make_task), problem._vectorized, problem.dimension)
    else:
        call, size = Call(function, make_task), width(workers, problem._vectorized)
        start, task = (lambda events, _: Submitter(events, workers, call)), make_task(is_sent=False)
    return stack.enter_context(Pool(start, size, task, problem.dimension, plan.timeout, warn, keep_files))


def _task(plan: Plan, label: int | str, is_sent: bool = True) -> Task:
    open_cost: Any = plan.open_cost or (opener(plan.problem._cost) if is_sent else ExitStack)
    return Task(
        open_cost,
        replace(plan.problem._model(), cost=float),
        plan.skip,
        label if isinstance(label, int) else int(label, 16),
    )


def _start_process(events: Events, place: int) -> Worker:
    return WorkerProcess(events, thread_limits(1) | dict(os.environ))  # the user's own limits stand
