"""`explain`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lsgo._algorithms.explain import Explainer
from lsgo._algorithms.explain.explanation import Explanation
from lsgo._algorithms.explain.tolerances import ALL
from lsgo._errors import InputError
from lsgo._options import refuse_unknown
from lsgo._problems.problem import Problem, definition_of
from lsgo._problems.starts import checked_starts
from lsgo._run.api import prepare
from lsgo._run.result import Result

_AS_IN_MINIMIZE = ["workers", "args", "checkpoint", "on_error", "timeout"]


def explain(
    problem: Problem,
    result: Result | Any,
    *,
    tolerances: Mapping[str, str | float] | str | None = None,
    samples: int = 200,
    seed: int | np.random.Generator = 0,
    **options: Any,
) -> Explanation:
    """Find which variables matter at a result's design, what its limits cost, and how sure a fit is.

    A design by name, or a point, may stand for the result. With `tolerances`, such as {"width": "1%"} or
    {"width": 0.05}, it also evaluates `samples` copies of the design that are off by up to so much. The
    `options` are `workers`, `args`, `checkpoint`, `on_error` and `timeout`, as in `minimize`.

    >>> problem = Problem(lambda x: x[0] ** 2, lower=0, upper=5, dimension=1, constraints="x0 >= 2")
    >>> round(explain(problem, [2.0]).prices["x0 >= 2"], 3)
    4.0
    """
    refuse_unknown(options, _AS_IN_MINIMIZE, "explain")
    definition = definition_of(problem)
    value = np.nan
    if isinstance(result, Result):
        value = result.fun
        result = result.design or result.x
    if isinstance(result, Mapping):
        for name in definition.variables.parts.keys() - result.keys():
            raise InputError(f'the design has no value for the variable "{name}".', "result")
    try:
        points = checked_starts(definition, result)
    except InputError as error:
        raise InputError(f"the design does not fit the problem. As {error}", "result") from None
    if result is None or points is None or len(points) > 1:
        raise InputError("give one result, or one design.", "result")
    if tolerances is not None and not hasattr(tolerances, "keys"):
        tolerances = {ALL: tolerances}
    explainer = Explainer(definition.variables, points[0], tolerances, samples, value=value)
    run, caller = prepare(problem, explainer, explainer.budget, seed, options | {"history": False})
    ended = caller.search(run)
    if explainer.found is None:
        raise InputError(f"the design cannot be explained. {ended.message}", "result")
    return explainer.found
