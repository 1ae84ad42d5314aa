"""The record of a problem from which the engine works. Users see a `Problem`, and never this."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lsgo._arrays import Floats, Indices, pieces
from lsgo._errors import InputError
from lsgo._problems.goal import Goal
from lsgo._problems.groups import largest_sets
from lsgo._problems.judge import Judge
from lsgo._problems.meter import Meter
from lsgo._problems.terms import Term
from lsgo._problems.user_function import UserFunction, rows_per_call
from lsgo._problems.variables import Variables

if TYPE_CHECKING:  # spaces load Numba, and a process that only evaluates may make a Problem
    from lsgo._problems.spaces import Space

Values = Callable[[Any], Floats]  # from the candidates of one space to a fresh array of their values


@dataclass
class Definition:
    lower: Floats
    upper: Floats
    cost: Any  # None for an `Optimizer`
    vectorized: bool
    minimum: float | None = None
    judge: Judge | None = None  # a design's goal, limits and variables. A plain problem has none.
    is_noisy: bool = False
    stated_groups: list[list[int]] | None = None  # the true ones, if the user knows them
    # A compiled benchmark has these two: what it is a sum of, and faster ways than to call `cost`.
    terms: Sequence[Term] = ()
    kernels: Callable[["Space"], Values] | None = None
    meter: Meter | None = None  # of the kernels, in a run that is timed

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def sign(self) -> int:
        """The user's values, times this, are the better the lower they are."""
        return self.judge.goal.sign if self.judge else 1

    @property
    def has_limits(self) -> bool:
        return bool(self.judge and self.judge.limits)

    @functools.cached_property
    def true_groups(self) -> list[Indices] | None:
        if self.terms:
            return largest_sets([group for term in self.terms for group in term.groups])
        return None if self.stated_groups is None else largest_sets(self.stated_groups)

    @functools.cached_property
    def variables(self) -> Variables:
        """Those of a plain problem are called x0, x1 and so on."""
        return self.judge.variables if self.judge else Variables.unnamed(self.lower, self.upper)

    def function(self) -> UserFunction:
        """The objective, with all that a worker needs in order to call it."""
        if self.cost is None:
            raise InputError("this problem has no objective. Give it one, or use lsgo.Optimizer.", "cost")
        if not self.judge:
            return UserFunction(self.cost, self.vectorized)
        named = self.variables if self.variables.is_named else None
        return UserFunction(self.cost, self.vectorized, self.judge.goal, named)

    def values_on(self, space: "Space") -> Values:
        """The objective as a function of this space's candidates. Nothing is counted or caught."""
        return self.kernels(space) if self.kernels else self.values_by(space.points)

    def values_by(self, points_of: Callable[[Any], Floats]) -> Values:
        """The same by calls of `cost`, each on a bounded number of the points that `points_of` makes."""
        rows = rows_per_call(self.dimension)
        values_of = self.function().values

        def evaluate(candidates: Any) -> Floats:
            if 0 < len(candidates) <= rows:
                return values_of(points_of(candidates))
            batches = pieces(candidates, rows)
            return np.concatenate([np.empty(0), *[values_of(points_of(batch)) for batch in batches]])

        return evaluate

    @property
    def any_judge(self) -> Judge:
        """A design's, or one by which a plain problem can be treated as a design."""
        return self.judge or Judge(Goal(), [], self.variables)

    def as_design(self) -> "Definition":
        return replace(self, judge=self.any_judge, kernels=None)

    def of_goal_alone(self) -> "Definition":
        """For finding groups, which the cliff at a limit would hide. Limits that guard the model stay."""
        if not self.judge:
            return self
        return replace(self, judge=Judge(self.judge.goal, self.judge.guards, self.variables))

    def with_args(self, args: Any) -> "Definition":
        """A copy whose cost also gets keywords from a dict, the items of a tuple, or any one other value."""
        if self.kernels:
            raise InputError("a benchmark takes no args.", "args")
        if isinstance(args, Mapping):
            return replace(self, cost=functools.partial(self.cost, **args))
        items = args if isinstance(args, tuple) else (args,)
        return replace(self, cost=functools.partial(_call, self.cost, items))


def _call(cost: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    """Checkpoints know an objective with args by this function's name."""
    return cost(x, *args)
