"""`minimize` and `decompose`."""

import secrets
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from lsgo._algorithms.grouping.grouping import Grouping
from lsgo._algorithms.plugins import takes_keyword
from lsgo._door.history import SMALL
from lsgo._door.journal import Diverged, Journal
from lsgo._door.sources import Evaluator
from lsgo._errors import InputError
from lsgo._options import MAX_BUDGET, MAX_WORKERS, choice, flag, number, whole_number
from lsgo._problems.problem import Problem
from lsgo._run.checkpoint import Checkpoint
from lsgo._run.plan import Plan
from lsgo._run.result import Result
from lsgo._run.run import Keeper, Run
from lsgo._workers.worker import available_cores

_ALWAYS_OURS = ("callback", "target", "time_limit", "progress")
_OURS = ("x0", "args", "patience", "workers", "checkpoint", "on_error", "timeout", "history")
_UNSET: Any = type("Unset", (), {"__repr__": lambda _: "<not given>"})()


def minimize(
    problem: Problem,
    algorithm: str | Callable[..., Any] | None = None,
    *,
    budget: float,
    seed: int | np.random.Generator | None = None,
    callback: Callable[[Result], Any] | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    x0: Any = _UNSET,
    args: Any = _UNSET,
    patience: int | None = _UNSET,
    workers: int | Executor | Callable[..., Any] | None = _UNSET,
    checkpoint: str | PathLike[str] | None = _UNSET,
    on_error: str = _UNSET,
    timeout: float | None = _UNSET,
    history: bool | None = _UNSET,
    **options: Any,
) -> Result:
    """Minimise `problem` with at most `budget` evaluations, starting from `x0` if that is given.

    `algorithm` is a name from `lsgo list`, or a function(objective, lower, upper, rng); `options` are its
    own. `callback` gets the result so far a few hundred times a run, and stops the run by returning True or
    raising StopIteration. The run also stops at a value of `target` or less, after `time_limit` seconds, and
    after `patience` evaluations with no gain, grouping aside. `args`, a dict or a tuple, are the
    objective's after `x`. `x0` may be a dict by name, several starts, or an earlier result's `history`, which
    `history=True` keeps.

    `workers` is a number of processes (-1 for all cores), an executor, or a function like `map`. With the
    file `checkpoint`, the same call again carries on. With `on_error="skip"`, an evaluation that raises or
    passes `timeout` seconds has no value.
    An exception that ends the run carries `lsgo_result`, the result so far, and `lsgo_point`.

    >>> problem = Problem(lambda x: (x**2).sum(), lower=-5, upper=5, dimension=10)
    >>> minimize(problem, "decc-ndg-cude", budget=50_000, seed=1, target=1e-6).stopped
    'target'
    """
    options |= {"callback": callback, "target": target, "time_limit": time_limit, "progress": progress}
    options |= {"x0": x0, "args": args, "patience": patience, "workers": workers, "history": history}
    options |= {"checkpoint": checkpoint, "on_error": on_error, "timeout": timeout}
    run, search = prepare(problem, algorithm, budget, seed, options)
    result = search()
    is_in_vain = result.stopped in ("failed", "outage") or (problem._limits and not result.feasible)
    _warn([result.message] if is_in_vain else run.objective.warnings)
    return result


def prepare(
    problem: Problem,
    algorithm: Any,
    budget: Any,
    seed: Any,
    options: dict[str, Any],
    evaluator: Evaluator | None = None,
    checkpoint: Any = None,
) -> tuple[Run, Callable[[], Result]]:
    """Check the arguments of `minimize`, among `options`. Returns the run, and what carries it out."""
    _check_problem(problem)
    callback, target, time_limit, progress = (options.pop(name, None) for name in _ALWAYS_OURS)
    named = {name: options.pop(name, _UNSET) for name in _OURS}
    if isinstance(named["history"], Real) and not (callable(algorithm) or isinstance(named["history"], bool)):
        options["history"] = named.pop("history")  # the length of SHADE's memory
    ours = _not_the_algorithms(named, algorithm, options)
    for name in ours.keys() & {"args", "workers", "on_error", "timeout"} if evaluator else ():
        raise InputError(f"an Optimizer evaluates nothing itself, so it takes no {name}.", name)
    if "args" in ours:
        problem = problem._with_args(ours["args"])
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}.", "callback")
    is_shown = progress is not None and flag("progress", progress)
    limits: dict[str, Any] = {
        "budget": whole_number("budget", budget, 1, MAX_BUDGET),
        "target": None if target is None else number("target", target),
        "time_limit": None if time_limit is None else number("time_limit", time_limit, least=0),
        "patience": whole_number("patience", ours["patience"], 1) if "patience" in ours else None,
        "skip": choice("on_error", ours.get("on_error", "raise"), ("raise", "skip")) == "skip",
        "timeout": number("timeout", ours["timeout"], least=1e-3) if "timeout" in ours else None,
        "workers": _workers(ours.get("workers", 1)),
    }
    by_default = None if limits["budget"] * problem.dimension <= SMALL else False  # it is held in memory
    limits["history"] = flag("history", ours["history"]) if "history" in ours else by_default
    path = ours.get("checkpoint", checkpoint)
    file = None if path is None else Checkpoint(path, ours.get("args"))
    seed, caller = _seed(file.seed if file and seed is None else seed), _Caller(callback, file)
    run = Run(
        Plan(problem, algorithm, options, seed, x0=ours.get("x0"), evaluator=evaluator, **limits), caller
    )

    def search() -> Result:
        with ExitStack() as stack:
            caller.show = _progress_bar(limits["budget"], stack) if is_shown else None
            try:
                return run.search()
            except Diverged as diverged:
                assert file is not None
                raise file.diverged(diverged.args[0]) from None

    return run, search


def decompose(
    problem: Problem,
    method: str | Callable[..., Any],
    *,
    seed: int | np.random.Generator | None = None,
    **options: Any,
) -> Grouping:
    """Find which variables of `problem` interact, by a method from `lsgo list` with its `options`.

    >>> problem = Problem(lambda x: x[0] * x[2] + x[1], lower=-5, upper=5, dimension=3)
    >>> decompose(problem, "ndg", seed=1).groups
    [array([0, 2])]
    """
    _check_problem(problem)
    run = Run(Plan(problem, method, options, _seed(seed)), Keeper())
    found = run.group()
    if found is None:
        raise InputError(f"no groups can be found. {run.result().message}", "problem")
    _warn(run.objective.warnings)
    return found


class EachBatch:
    """Marks a callback that is called after every batch, with a function that gives the result so far."""


class _Caller(Keeper):
    may_extend = True

    def __init__(self, callback: Callable[..., Any] | None, file: Checkpoint | None) -> None:
        self.show: Callable[[Run], None] | None = None
        self._callback, self._file = callback, file
        self.watches_each_batch = isinstance(callback, EachBatch)

    def open(self, run: Run) -> Journal | None:
        return self._file.open(run) if self._file else None

    def write(self, run: Run, block: bytes) -> None:
        assert self._file is not None
        self._file.write(run, block)

    def diverged(self, number: int) -> None:
        raise Diverged(number)

    def watch(self, run: Run) -> bool:
        if self.show:
            self.show(run)
        result = partial(run.result, "running")
        try:
            return bool(self._callback and self._callback(result if self.watches_each_batch else result()))
        except StopIteration:
            return True


def _progress_bar(budget: int, stack: ExitStack) -> Callable[[Run], None]:
    """The engine's only output."""
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), redirect_stdout=False))
    task = bar.add_task("starting", total=budget)
    return lambda run: bar.update(
        task, completed=run.objective.spent, description=f"best {run.so_far().value:.4e}"
    )


def _check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        mend = (
            f'lsgo.benchmark("{problem}")' if isinstance(problem, str) else "lsgo.Problem(cost, lower, upper)"
        )
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}. Make one with {mend}.", "problem"
        )


def _seed(seed: int | np.random.Generator | None) -> int | np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    return secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)


def _not_the_algorithms(named: dict[str, Any], algorithm: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The arguments that are ours. One that a user's algorithm takes goes to its `options` instead."""
    ours = {}
    for name, value in named.items():
        if value is not _UNSET and callable(algorithm) and takes_keyword(algorithm, name):
            options[name] = value
            if name == "checkpoint" and takes_keyword(algorithm, "any other name"):
                warnings.warn(
                    "checkpoint goes to the algorithm's **options, so minimize keeps no journal. To have "
                    "one, name the algorithm's options one by one.",
                    stacklevel=4,
                )
        elif value is not _UNSET and value is not None:
            ours[name] = value
    return ours


def _workers(given: Any) -> Any:
    """A number, an executor, or a function like `map`."""
    if hasattr(given, "submit") or callable(given):
        return given
    if hasattr(given, "map"):  # such as a multiprocessing.Pool
        return given.map
    count = whole_number("workers", given, most=MAX_WORKERS)
    if count < 1 and count != -1:
        raise InputError(f"workers must be at least 1, or -1 for all cores, not {count}.", "workers")
    return available_cores() if count == -1 else count


def _warn(sentences: list[str]) -> None:
    for sentence in dict.fromkeys(sentences):
        warnings.warn(sentence, RuntimeWarning, stacklevel=3)
