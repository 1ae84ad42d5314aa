"""`scipy_method`: `minimize` as a custom method of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from lsgo._algorithms.catalog import catalogue
from lsgo._errors import InputError
from lsgo._problems.problem import Problem
from lsgo._run.api import EachBatch, minimize
from lsgo._run.result import Result

_DEFAULT_BUDGET = 1000  # evaluations for each variable
_SYNONYMS = {"maxfev": "budget", "maxfun": "budget", "disp": "progress"}
_CAPS = ("maxfev", "maxfun")
_STATUS = {"time_limit": 1, "failed": 2, "outage": 2, "infeasible": 3, "callback": 99}  # 99 is SciPy's own
_TOLERANCE = 1e-4  # SciPy's default for the values of its methods without derivatives


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Give this as `method` to `scipy.optimize.minimize`, with finite `bounds` and any `constraints`.

    `options` are the arguments of `lsgo.minimize`. The budget is 1,000 evaluations for each variable unless
    they set one. Derivatives and tolerances are not used. An iteration is one batch of points. As in SciPy,
    a run that is still gaining when it reaches `maxfev` is no success.

    >>> import scipy.optimize
    >>> found = scipy.optimize.minimize(
    ...     lambda x: ((x - 1) ** 2).sum(), [0, 0], method=scipy_method, bounds=[(-5, 5)] * 2
    ... )
    >>> found.x.round(3)
    array([1., 1.])
    """
    if bounds is None:
        raise InputError(
            "lsgo searches a box, so it needs finite bounds, as in bounds=[(-5, 5)] * n.", "bounds"
        )
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    if not hasattr(bounds, "lb"):
        pairs = list(bounds)
        bounds = pairs * start.size if len(pairs) == 1 else pairs  # SciPy lets one pair stand for all
    problem = Problem(lambda x: fun(x, *args), dimension=start.size, bounds=bounds, constraints=constraints)
    inside = np.clip(start, problem.lower, problem.upper)
    if (inside != start).any():
        warnings.warn(
            "x0 is outside the bounds, and has been moved onto them.", OptimizeWarning, stacklevel=3
        )
    settings: dict[str, Any] = {"budget": _DEFAULT_BUDGET * start.size, **_known(options)}
    iterations = _Iterations(callback)
    result = minimize(problem, x0=inside, callback=iterations, **settings)
    found = _converted(result, iterations.count)
    is_capped = result.stopped == "budget" and any(map(options.get, _CAPS))
    if is_capped and found.success and not _has_settled(result):
        found.update(
            success=False, status=1, message="Maximum number of function evaluations has been exceeded."
        )
    return found


def _known(options: dict[str, Any]) -> dict[str, Any]:
    """SciPy may add arguments of its own, so the unknown ones get its usual warning and not an error."""
    given = {_SYNONYMS.get(name, name): value for name, value in options.items() if value is not None}
    if "progress" in given:
        given["progress"] = bool(given["progress"])
    known = {*inspect.signature(minimize).parameters, *(row[0] for *_, rows in catalogue() for row in rows)}
    algorithm = given.get("algorithm")
    if callable(algorithm):
        known |= set(inspect.signature(algorithm).parameters)
    if unused := [name for name in given if name not in known]:
        warnings.warn(f"lsgo does not use: {', '.join(unused)}", OptimizeWarning, stacklevel=4)
    return {name: value for name, value in given.items() if name in known}


class _Iterations(EachBatch):
    """SciPy tells its two kinds of callback apart by the parameter's name. Only StopIteration stops a run."""

    def __init__(self, callback: Any) -> None:
        self.count = 0
        self._callback = callback
        self._takes_result = False
        with suppress(TypeError, ValueError):  # a compiled function may have no signature
            self._takes_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]

    def __call__(self, result: Any) -> None:
        self.count += 1
        if self._takes_result:
            self._callback(intermediate_result=_converted(result(), self.count))
        elif self._callback:
            self._callback(result().x)


def _has_settled(result: Result) -> bool:
    """Whether the last half of the run, which had room for some steps, gained next to nothing."""
    halfway = result.trace[result.trace[:, 0] >= result.nfev / 2][0, 1]
    has_room = result.nfev / 2 > 5 * (len(result.x) + 1)
    return has_room and halfway - result.fun <= _TOLERANCE * max(1, abs(result.fun))


def _converted(result: Result, iterations: int) -> OptimizeResult:
    if result.stopped in _STATUS:
        status = _STATUS[result.stopped]
    elif not np.isfinite(result.fun):
        status = _STATUS["failed"]
    else:
        status = 0 if result.feasible else _STATUS["infeasible"]
    return OptimizeResult(
        x=result.x,
        fun=result.fun,
        nfev=result.nfev,
        nit=iterations,
        success=status == 0,
        status=status,
        message=result.message,
        seed=result.seed,
    )
