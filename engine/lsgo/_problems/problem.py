"""A function to minimise, and the box to search."""

import functools
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lsgo._arrays import Floats, Indices, as_points
from lsgo._errors import InputError
from lsgo._options import flag, number
from lsgo._problems.box import read_box, unpaired
from lsgo._problems.definition import Definition
from lsgo._problems.goal import Goal
from lsgo._problems.groups import as_lists, check_range
from lsgo._problems.judge import Judge
from lsgo._problems.limits import read_limits
from lsgo._problems.variables import Variables


class Problem:
    """A function to minimise within bounds.

    `cost` maps a point (D,) to a number or, if `vectorized`, points (n, D) to values (n,). It may write to
    its argument. NaN counts as worse than any number. Bounds are numbers or arrays; `dimension` is needed
    only if both are numbers. SciPy's `Bounds` or (lower, upper) pairs can stand for both, in the place of
    `lower` or as `bounds`. `minimum` is the least value, where it is known. `true_groups` are lists of the
    variables that interact, counted from 0, against which a study scores grouping methods.

    A design has `variables` in place of bounds, and `cost` gets a dict of them. It may return a dict of
    outputs, of which `minimize`, `maximize` or `least_squares` names the goal, or "max(power)" does.
    `constraints` are texts such as "stress <= 160e6", or SciPy's. With bounds, `integer` marks the variables
    that are whole numbers. A discrete design is evaluated only once, unless it is `noisy`. For an
    `Optimizer`, `cost` may be None.

    >>> problem = Problem(lambda x: (x**2).sum(), lower=-5, upper=5, dimension=3)
    >>> problem([1, 2, 3])
    14.0
    """

    _true_groups: list[list[int]] | None = None

    # Pickles hold these attributes, and so does the fingerprint of a checkpoint whose objective or args reach
    # a Problem. So their names and their order must stay. The engine reads only `definition_of(problem)`.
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
        true_groups: Any = None,
    ) -> None:
        if cost is not None and not callable(cost):
            raise InputError(f"the objective must be a function, not {reprlib.repr(cost)}.", "cost")
        if bounds is not None and not (lower is None and upper is None):
            raise InputError("give either bounds, or lower and upper, but not both.", "bounds")
        if upper is None and (bounds is not None or lower is not None):
            lower, upper = unpaired(lower if bounds is None else bounds, dimension)
        if variables is not None:
            if any(each is not None for each in (lower, upper, dimension, integer)):
                raise InputError("variables have their own bounds and kinds, so give no others.", "variables")
            self._variables = Variables.named(variables)
            lower, upper = self._variables.lower, self._variables.upper
        self.lower, self.upper = read_box(lower, upper, dimension)
        if integer is not None:
            self._variables = Variables.unnamed(self.lower, self.upper, integer)
        self._goal = Goal.of(minimize=minimize, maximize=maximize, least_squares=least_squares)
        self._limits = read_limits(constraints)
        self._is_noisy = flag("noisy", noisy)
        is_plain = variables is None and (integer is None or not self._variables.has_discrete)
        self._is_design = not is_plain or self._goal != Goal() or bool(self._limits)
        self.dimension = len(self.lower)
        self.minimum = None if minimum is None else number("minimum", minimum)
        self._cost: Any = cost
        self._vectorized = flag("vectorized", vectorized)
        if true_groups is not None:
            self._true_groups = as_lists(true_groups, "true_groups")
            check_range(self._true_groups, self.dimension, "true_groups")

    def __call__(self, x: ArrayLike | Mapping[str, Any]) -> Any:
        """The value of a design or a point (D,) as a float, or of points (n, D) as an array (n,)."""
        points = self._variables.point(x) if isinstance(x, Mapping) else as_points(x, self.dimension)
        rows = points if points.ndim == 2 else points[None]
        if self._is_design:
            for point in rows:
                self._variables.checked(point)
        values = self._values_of_points(rows)
        return float(values[0]) if points.ndim == 1 else values

    @property
    def true_groups(self) -> list[Indices] | None:
        """The groups of interacting variables, if they are known. No algorithm sees them."""
        return self._as_definition().true_groups

    def __repr__(self) -> str:
        return f"<Problem {getattr(self._cost, '__name__', self._cost)}, {self.dimension} variables>"

    @functools.cached_property
    def _variables(self) -> Variables:
        return Variables.unnamed(self.lower, self.upper)

    def _values_of_points(self, points: Floats) -> Floats:
        return self._as_definition().values_by(np.ndarray.copy)(points)

    def _as_definition(self) -> Definition:
        judge = Judge(self._goal, self._limits, self._variables) if self._is_design else None
        return Definition(
            self.lower,
            self.upper,
            self._cost,
            self._vectorized,
            self.minimum,
            judge,
            self._is_noisy,
            self._true_groups,
        )


def definition_of(problem: Problem) -> Definition:
    """The record of a problem as it now is. Nothing outside its class reads a problem in any other way."""
    if not isinstance(problem, Problem):
        mend = "lsgo.Problem(cost, lower, upper)"
        if isinstance(problem, str):
            mend = f'lsgo.benchmark("{problem}")'
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}. Make one with {mend}.", "problem"
        )
    return problem._as_definition()
