"""`minimize` and `decompose`."""

import secrets
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from lsgo._algorithms.grouping.grouping import Grouping
from lsgo._algorithms.signatures import takes_keyword
from lsgo._door.history import SMALL
from lsgo._door.journal import Diverged, Journal
from lsgo._errors import InputError
from lsgo._options import MAX_BUDGET, MAX_WORKERS, choice, flag, number, whole_number
from lsgo._problems.problem import Problem, definition_of
from lsgo._run.checkpoint import Checkpoint
from lsgo._run.plan import Plan
from lsgo._run.result import Result
from lsgo._run.run import Keeper, Run
from lsgo._workers.records import Evaluator
from lsgo._workers.worker import available_cores

_ALWAYS_OURS = ("callback", "target", "time_limit", "progress")
# A user's algorithm that takes an option of one of these names gets it, and we do not act on it.
_OURS = ("x0", "known", "args", "patience", "workers", "checkpoint", "on_error", "timeout", "history")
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
    known: Any = _UNSET,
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
    own, but for `outside`, with which a function may "clip" or "penalize" its points outside the box.
    `callback` gets the result so far a few hundred times a run, and stops the run by returning True or
    raising StopIteration. The run also stops at a value of `target` or less, after `time_limit` seconds, and
    after `patience` evaluations with no gain, grouping aside. `args`, a dict or a tuple, are the
    objective's after `x`. `x0` may be a dict by name, several starts, or an earlier result's `history`, which
    `history=True` keeps. `known` is such a history, or a DataFrame of variables and outputs: its rows are
    judged under this problem's goal and limits, cost nothing, and are never evaluated again.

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
    options |= {"checkpoint": checkpoint, "on_error": on_error, "timeout": timeout, "known": known}
    given = {name: value for name, value in options.items() if value is not _UNSET}
    run, caller = prepare(problem, algorithm, budget, seed, given)
    result = caller.search(run)
    is_infeasible = run.plan.problem.has_limits and not result.feasible
    is_in_vain = is_infeasible or result.stopped in ("failed", "outage")
    designs = run.objective.assessments
    cautions = designs.cautions() if designs else []
    _warn([result.message] if is_in_vain else run.objective.warnings + cautions)
    return result


def prepare(
    problem: Problem,
    algorithm: Any,
    budget: Any,
    seed: Any,
    options: dict[str, Any],
    evaluator: Evaluator | None = None,
    checkpoint: Any = None,
) -> tuple[Run, "Caller"]:
    """Check the arguments of `minimize`, among `options`. Returns the run, and what carries it out."""
    definition = definition_of(problem)
    ours = _take_ours(options, algorithm)
    if evaluator:
        for name in ours.keys() & {"args", "workers", "on_error", "timeout"}:
            raise InputError(f"an Optimizer evaluates nothing itself, so it takes no {name}.", name)
    if "args" in ours:
        definition = definition.with_args(ours["args"])
    callback = ours.get("callback")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}.", "callback")
    is_shown = flag("progress", ours.get("progress", False))
    budget = whole_number("budget", budget, 1, MAX_BUDGET)
    checked = {name: check(name, ours[name]) for name, check in _CHECKS.items() if name in ours}
    # The history is held in memory, so by default a large one is not kept.
    checked.setdefault("history", None if budget * definition.dimension <= SMALL else False)
    checked["skip"] = choice("on_error", ours.get("on_error", "raise"), ("raise", "skip")) == "skip"
    path = ours.get("checkpoint", checkpoint)
    file = None if path is None else Checkpoint(path, ours.get("args"))
    seed = _seed(file.seed if file and seed is None else seed)
    checked |= {"x0": ours.get("x0"), "known": ours.get("known"), "evaluator": evaluator}
    plan = Plan(definition, algorithm, options, seed, budget, **checked)
    caller = Caller(callback, file, is_shown)
    return Run(plan, caller), caller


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
    run = Run(Plan(definition_of(problem), method, options, _seed(seed)), Keeper())
    found = run.group()
    if found is None:
        raise InputError(f"no groups can be found. {run.result().message}", "problem")
    _warn(run.objective.warnings)
    return found


class EachBatch:
    """Marks a callback that is called after every batch, with a function that gives the result so far."""


class Caller(Keeper):
    """Keeps a run for `minimize` or an `Optimizer`, with their callback, checkpoint and progress bar."""

    may_extend = True

    def __init__(self, callback: Callable[..., Any] | None, file: Checkpoint | None, is_shown: bool) -> None:
        self.watches_each_batch = isinstance(callback, EachBatch)
        self._callback = callback
        self.file: Any = file
        self._bar = _progress_bar() if is_shown else None

    def search(self, run: Run) -> Result:
        with self._bar or nullcontext():
            if self._bar:
                self._task = self._bar.add_task("starting", total=run.plan.budget)
            try:
                return run.search()
            except Diverged as diverged:
                raise self.file.diverged(*diverged.args) from None

    def open(self, run: Run) -> Journal | None:
        return self.file.open(run) if self.file else None

    def write(self, run: Run, block: bytes) -> None:
        self.file.write(run, block)

    def watch(self, run: Run) -> bool:
        if self._bar:
            best = f"best {run.so_far().value:.4e}"
            self._bar.update(self._task, completed=run.objective.spent, description=best)
        if self._callback is None:
            return False
        result = partial(run.result, "running")
        try:
            return bool(self._callback(result if self.watches_each_batch else result()))
        except StopIteration:
            return True


def _progress_bar() -> Any:
    """The engine's only output."""
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), redirect_stdout=False)


def _seed(seed: int | np.random.Generator | None) -> int | np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    return secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)


def _take_ours(options: dict[str, Any], algorithm: Any) -> dict[str, Any]:
    """Take our own arguments out of `options`, and leave the algorithm's. None counts as not given."""
    names = [name for name in _OURS if name in options and not _is_theirs(name, options[name], algorithm)]
    taken = {name: options.pop(name, None) for name in (*_ALWAYS_OURS, *names)}
    if "checkpoint" in options and takes_keyword(algorithm, "any other name"):
        warnings.warn(
            "checkpoint goes to the algorithm's **options, so minimize keeps no journal. To have "
            "one, name the algorithm's options one by one.",
            stacklevel=4,
        )
    return {name: value for name, value in taken.items() if value is not None}


def _is_theirs(name: str, value: Any, algorithm: Any) -> bool:
    if callable(algorithm):
        return takes_keyword(algorithm, name)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return name == "history" and is_number  # the length of SHADE's memory


def _workers(name: str, given: Any) -> Any:
    """A number, an executor, or a function like `map`."""
    if hasattr(given, "submit") or callable(given):
        return given
    if hasattr(given, "map"):  # such as a multiprocessing.Pool
        return given.map
    count = whole_number(name, given, most=MAX_WORKERS)
    if count < 1 and count != -1:
        raise InputError(f"workers must be at least 1, or -1 for all cores, not {count}.", name)
    return available_cores() if count == -1 else count


# The arguments that a plan takes under their own names, each with its check.
_CHECKS: dict[str, Any] = {
    "target": number,
    "time_limit": partial(number, least=0),
    "patience": partial(whole_number, least=1),
    "timeout": partial(number, least=1e-3),
    "workers": _workers,
    "history": flag,
}


def _warn(sentences: list[str]) -> None:
    for sentence in dict.fromkeys(sentences):
        warnings.warn(sentence, RuntimeWarning, stacklevel=3)
