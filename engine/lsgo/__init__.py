"""Large-scale black-box optimisation, one trial at a time. Only the names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Grouping",
    "InputError",
    "Optimizer",
    "Problem",
    "Result",
    "benchmark",
    "compose",
    "decompose",
    "explain",
    "minimize",
    "scipy_method",
]

if TYPE_CHECKING:
    from lsgo._algorithms.grouping.grouping import Grouping
    from lsgo._errors import InputError
    from lsgo._problems.catalog import benchmark
    from lsgo._problems.composed import compose
    from lsgo._problems.problem import Problem
    from lsgo._run.api import decompose, minimize
    from lsgo._run.explain import explain
    from lsgo._run.optimizer import Optimizer
    from lsgo._run.result import Result
    from lsgo._run.scipy import scipy_method
else:
    # Each name is imported on first use, so that a process that only evaluates never loads Numba.
    _MODULES = {
        "Grouping": "_algorithms.grouping.grouping",
        "InputError": "_errors",
        "Optimizer": "_run.optimizer",
        "Problem": "_problems.problem",
        "Result": "_run.result",
        "benchmark": "_problems.catalog",
        "compose": "_problems.composed",
        "decompose": "_run.api",
        "explain": "_run.explain",
        "minimize": "_run.api",
        "scipy_method": "_run.scipy",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'lsgo' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"lsgo.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
