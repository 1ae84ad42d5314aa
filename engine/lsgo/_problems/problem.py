"""A function to minimise, and the box to search."""

import copy
import functools
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lsgo._arrays import Floats, Indices, real_array
from lsgo._errors import InputError
from lsgo._options import flag, number, whole_number
from lsgo._problems.goal import Goal
from lsgo._problems.limits import read_limits
from lsgo._problems.spaces import Space, Whole
from lsgo._problems.user_function import UserFunction, rows_per_call
from lsgo._problems.variables import Variables

MAX_DIMENSION = 1_000_000
_LARGEST_BOUND = 1e150  # squares of distances stay finite


class Problem:
    """A function to minimise within bounds.

    `cost` maps a point (D,) to a number or, if `vectorized`, points (n, D) to values (n,). It may write to
    its argument. NaN counts as worse than any number. Bounds are numbers or arrays; `dimension` is needed
    only if both are numbers. SciPy's `Bounds` or (lower, upper) pairs can stand for both, in the place of
    `lower` or as `bounds`. `minimum` is the least value, where it is known.

    A design has `variables` in place of bounds, and `cost` gets a dict of them. It may return a dict of
    outputs, of which `minimize`, `maximize` or `least_squares` names the goal. `constraints` are texts such
    as "stress <= 160e6", or SciPy's. With bounds, `integer` marks the variables that are whole numbers. A
    discrete design is evaluated only once, unless it is `noisy`. For an `Optimizer`, `cost` may be None.

    >>> problem = Problem(lambda x: (x**2).sum(), lower=-5, upper=5, dimension=3)
    >>> problem([1, 2, 3])
    14.0
    """

    _is_compiled = False  # whether `_evaluator` has faster ways than to call `_cost` on whole points

    def __init__(
        self,
        cost: Callable[[Any], Any] | None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        dimension: int | None = None,
        *,
        vectorized: bool = False,
        minimum: float | None = None,
        bounds: Any = None,
        variables: Mapping[str, Mapping[str, Any]] | None = None,
        integer: ArrayLike | None = None,
        minimize: str | None = None,
        maximize: str | bool | None = None,
        least_squares: str | bool | None = None,
        constraints: Any = None,
        noisy: bool = False,
    ) -> None:
        if cost is not None and not callable(cost):
            raise InputError(f"the objective must be a function, not {reprlib.repr(cost)}.", "cost")
        if bounds is not None and not (lower is None and upper is None):
            raise InputError("give either bounds, or lower and upper, but not both.", "bounds")
        if upper is None and (bounds is not None or lower is not None):
            lower, upper = _unpaired(lower if bounds is None else bounds, dimension)
        if variables is not None:
            if any(each is not None for each in (lower, upper, dimension, integer)):
                raise InputError("variables have their own bounds and kinds, so give no others.", "variables")
            self._variables = Variables.named(variables)
            lower, upper = self._variables.lower, self._variables.upper
        self.lower, self.upper = _box(lower, upper, dimension)
        if integer is not None:
            self._variables = Variables.unnamed(self.lower, self.upper, integer)
        self._goal = Goal.of(minimize=minimize, maximize=maximize, least_squares=least_squares)
        self._limits, self._is_noisy = read_limits(constraints), flag("noisy", noisy)
        is_plain = variables is None and (integer is None or not self._variables.has_discrete)
        self._is_design = not is_plain or self._goal != Goal() or bool(self._limits)
        self.dimension = len(self.lower)
        self.minimum = None if minimum is None else number("minimum", minimum)
        self._cost: Any = cost
        self._vectorized = flag("vectorized", vectorized)

    def __call__(self, x: ArrayLike | Mapping[str, Any]) -> Any:
        """The value of a design or a point (D,) as a float, or of points (n, D) as an array (n,)."""
        points = self._variables.point(x) if isinstance(x, Mapping) else as_points(x, self.dimension)
        for point in np.atleast_2d(points) if self._is_design else ():
            self._variables.checked(point)
        values = self._evaluator(Whole())(np.atleast_2d(points))
        return float(values[0]) if points.ndim == 1 else values

    @property
    def true_groups(self) -> list[Indices] | None:
        """The groups of a CEC or composed function, which may share variables. No algorithm sees them."""
        return None

    def __repr__(self) -> str:
        return f"<Problem {getattr(self._cost, '__name__', self._cost)}, {self.dimension} variables>"

    @functools.cached_property
    def _variables(self) -> Variables:
        return Variables.unnamed(self.lower, self.upper)

    def _model(self, cost: Any = None) -> UserFunction:
        if (cost := self._cost if cost is None else cost) is None:
            raise InputError("this problem has no objective. Give it one, or use lsgo.Optimizer.", "cost")
        if not self._is_design:
            return UserFunction(cost, self._vectorized)
        return UserFunction(
            cost, self._vectorized, self._goal, self._variables if self._variables.is_named else None
        )

    def _evaluator(self, space: Space) -> Callable[[Any], Floats]:
        """A function from candidates in `space` to a fresh array of their values."""
        rows, values_of = rows_per_call(self.dimension), self._model().values

        def evaluate(candidates: Any) -> Floats:
            if 0 < len(candidates) <= rows:
                return values_of(space.points(candidates))
            batches = [candidates[start : start + rows] for start in range(0, len(candidates), rows)]
            return np.concatenate([np.empty(0), *[values_of(space.points(batch)) for batch in batches]])

        return evaluate

    def _of_goal_alone(self) -> "Problem":
        """For finding groups, which the cliff at a limit would hide. Limits that guard the model stay."""
        if not self._limits:
            return self
        problem = copy.copy(self)
        problem._limits = [each for each in self._limits if np.any(getattr(each, "keep_feasible", False))]
        return problem

    def _with_args(self, args: Any) -> "Problem":
        """A copy whose cost also gets keywords from a dict, the items of a tuple, or any one other value."""
        if type(self) is not Problem:
            raise InputError("a benchmark takes no args.", "args")
        cost, bound = self._cost, copy.copy(self)
        if isinstance(args, Mapping):
            bound._cost = functools.partial(cost, **args)
        else:
            bound._cost = functools.partial(_call, cost, args if isinstance(args, tuple) else (args,))
        return bound


def _call(cost: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return cost(x, *args)


def as_points(x: ArrayLike, dimension: int) -> Floats:
    """A fresh C-contiguous copy of one point (D,) or of several (n, D)."""
    points = real_array(x)
    if points is None or points.ndim not in (1, 2) or points.shape[-1] != dimension:
        given = reprlib.repr(x) if points is None else f"shape {points.shape}"
        raise InputError(f"expected a point of shape ({dimension},) or points (n, {dimension}), not {given}.")
    return np.array(points, order="C")


def _unpaired(bounds: Any, dimension: int | None) -> tuple[Any, Any]:
    """The lower and upper bounds in one of SciPy's two forms."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        # Bounds(0, 1) holds arrays of one number, which stand for every variable.
        lower, upper = (np.squeeze(b) if dimension else b for b in (bounds.lb, bounds.ub))
        return lower, upper
    try:
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
    except (TypeError, ValueError):
        return bounds, None
    return [low for low, _ in pairs], [high for _, high in pairs]


def _bound(name: str, given: ArrayLike | None) -> Floats:
    if given is None:
        raise InputError(f"the {name} bound is missing. Give a number, or one for each variable.", name)
    bound = real_array(given)
    if bound is None or bound.ndim > 1 or bound.size == 0:
        raise InputError(f"{name} must be a number or a list of numbers, not {reprlib.repr(given)}.", name)
    if (unusable := ~(np.abs(bound) <= _LARGEST_BOUND)).any():
        where = f"{name}[{unusable.argmax()}]" if bound.ndim else name
        raise InputError(
            f"{where} is {bound[unusable][0]}, but bounds must be finite (within ±{_LARGEST_BOUND:g}): "
            "the search samples the whole box.",
            name,
        )
    return bound


def _box(lower: ArrayLike | None, upper: ArrayLike | None, dimension: int | None) -> tuple[Floats, Floats]:
    bounds = {"lower": _bound("lower", lower), "upper": _bound("upper", upper)}
    lengths = {name: len(bound) for name, bound in bounds.items() if bound.ndim}
    if dimension is None and not lengths:
        raise InputError("dimension is missing. Give it, or give a bound for each variable.", "dimension")
    size = max(lengths.values()) if dimension is None else dimension
    size = whole_number("dimension", size, 1, MAX_DIMENSION)
    for name, length in lengths.items():
        if length != size:
            raise InputError(f"{name} has {length} numbers, but there are {size} variables.", name)
    low, high = (np.full(size, bound) for bound in bounds.values())
    if (low > high).any():
        at = (low > high).argmax()
        raise InputError(
            f"the bounds are reversed: lower ({low[at]:g}) is above upper ({high[at]:g}) for variable {at}.",
            "lower",
        )
    low.flags.writeable = high.flags.writeable = False
    return low, high
