"""The objective as a user's algorithm, grouping method or optimiser sees it.

A user's grouping method is here too, since it is given such an objective, and `decompose` may call it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lsgo._algorithms.grouping import GROUPINGS
from lsgo._algorithms.grouping.grouping import Grouping, GroupingMethod
from lsgo._algorithms.inputs import as_variables, as_vector, inside, squared_excess
from lsgo._algorithms.signatures import choose_part
from lsgo._arrays import Floats, as_points
from lsgo._door.designs import DesignObjective
from lsgo._door.logbook import Account
from lsgo._door.objective import Objective, Stop, Subproblem
from lsgo._errors import InputError
from lsgo._options import configure, options_of, refuse_unknown
from lsgo._problems.definition import Definition
from lsgo._problems.goal import FAILED
from lsgo._problems.groups import as_lists, check_range
from lsgo._problems.spaces import Subspace

_ENDLESS = 10**15  # a budget


class EndOfVisit(BaseException):
    """Ends an optimiser function that has used up its visit."""


@dataclass
class Call:
    """One call of a user's function: what the objective that it gets shares with all restrictions of it."""

    rng: np.random.Generator
    memory: dict[str, Any] = field(default_factory=dict)
    end: float = math.inf  # the count of evaluations at which a visit ends
    visited: Subproblem | None = None  # an optimiser's subcomponent, which keeps the visit's best candidate
    outside: str = "error"  # the rule for points outside the box
    is_over: bool = False
    ending: BaseException | None = None  # what an objective has raised in order to end the function

    def note(self, error: BaseException) -> None:
        """Of an error on its way from the objective to the function. `Stop` and its like are no Exception."""
        if not isinstance(error, Exception | SystemExit):
            self.ending = error

    def allowed(self, spent: int) -> int:
        if self.is_over:
            raise InputError("this objective belongs to an earlier visit. Call restrict again in each visit.")
        return int(min(max(0, self.end - spent), _ENDLESS))


class Evaluation(NamedTuple):
    """Of one point, or with a row for each of several."""

    value: Any  # what a call gives
    goal: Any  # to be minimised, whether or not the limits hold
    violation: Any
    constraints: Any  # 0 or less where they hold
    residuals: Any


def _told_by_design(door: DesignObjective) -> list[Any]:
    """The goal, violation, constraints and residuals of each candidate of the last call."""
    goal = door.judge.goal
    is_fit = goal.kind == "least_squares"
    best = door.assessments.best
    known = [*door.latest, best.assessment if best else FAILED]  # the last is there only for its widths
    return [
        np.array([goal.sign * each.value for each in door.latest]),
        np.array([each.violation for each in door.latest]),
        _padded([each.excess for each in known])[:-1],
        _padded([goal.numbers(each.outputs) if is_fit and each.outputs else () for each in known])[:-1],
    ]


def _padded(rows: list[Any]) -> Floats:
    """An evaluation that failed has no numbers, and gets NaN."""
    table = np.full((len(rows), max(map(len, rows), default=0)), math.nan)
    for row, numbers in zip(table, rows, strict=True):
        row[: len(numbers)] = numbers
    return table


class BudgetedObjective:
    """Maps a point (D,) to a float, or points (n, D) to values (n,).

    `lower` and `upper` are the bounds, `x0` is a point to start from, `remaining` the evaluations left, and
    `memory` a dict that an optimiser finds again on its next visit to the same variables. Every method counts
    variables as the points of this objective do, from 0 to D - 1.
    """

    def __init__(
        self, subproblem: Subproblem, call: Call, x0: Floats | None = None, account: Account | None = None
    ) -> None:
        # The user's own copies. The checks never read them.
        self.lower, self.upper = subproblem.lower.copy(), subproblem.upper.copy()
        self.x0 = (subproblem.lower + subproblem.upper) / 2 if x0 is None else x0.copy()
        self.memory = call.memory
        self._subproblem = subproblem
        self._call = call
        self._account = account
        self._door = subproblem.objective
        self._penalty = 0.0  # for the variables that are held outside the box
        self._row_shape = subproblem.lower.shape
        self._space: Any = subproblem.space  # of whole points, or of some variables of one
        # What the whole problem calls this objective's variables.
        self._variables = (
            self._space.variables if isinstance(self._space, Subspace) else np.arange(len(self.x0))
        )

    @property
    def remaining(self) -> int:
        return int(min(self._door.remaining, self._call.end - self._door.spent))

    def __call__(self, x: ArrayLike) -> Any:
        try:
            return self._values(x)
        except BaseException as error:
            self._call.note(error)
            raise

    def _values(self, x: ArrayLike) -> Any:
        part = self._subproblem
        call = self._call
        # Nothing writes to candidates or keeps them, so an array that suits the kernels needs no copy.
        suits = (
            type(x) is np.ndarray and x.shape[1:] == self._row_shape and x.dtype == float and x.flags.carray
        )
        given: Any = x if suits else as_points(x, len(part.lower))
        asked = given if given.ndim == 2 else given[None]
        points = inside(asked, part.lower, part.upper, call.outside)
        if self._account is not None:
            spent = part.spent
            try:
                values = part(points)
            finally:  # the run may end in this batch
                self._account.evaluations += part.spent - spent
        elif call.visited is None:
            values = part(points)
        else:
            allowed = call.allowed(part.spent)
            values = part(points[:allowed])
            if part.best is not None and self._is_best_of_visit(part.best_value):
                self._keep_for_visit(part.best_value, part.best_point)
            if len(points) > allowed:
                raise EndOfVisit
        if call.outside == "penalize" and (points is not asked or self._penalty):
            values = values + self._penalties(asked).sum(axis=1) + self._penalty
        return values if given.ndim == 2 else float(values[0])

    @property
    def kinds(self) -> np.ndarray:
        """Each is "real", or else "stepped", "integer", "catalogue" or "choice", which are rounded."""
        door = self._door
        kinds = door.variables.kinds if isinstance(door, DesignObjective) else np.full(door.dimension, "real")
        return kinds[self._variables]

    def evaluate(self, x: ArrayLike) -> Evaluation:
        """Like a call, at the same price, but with all that a design tells of each point."""
        found = self(x)
        values = np.atleast_1d(found)
        if isinstance(self._door, DesignObjective):
            parts = _told_by_design(self._door)
            if self._call.outside == "penalize":
                parts[0] += self._penalties(x).sum(axis=-1) + self._penalty
        else:
            no_columns = np.empty((len(values), 0))
            parts = [values, np.where(values < math.inf, 0, math.inf), no_columns, no_columns]
        if not np.ndim(found):
            parts = [part[0] for part in parts]
        return Evaluation(found, *parts)

    def restrict(self, context: ArrayLike, variables: ArrayLike) -> "BudgetedObjective":
        """The objective of only these distinct variables, with the others held as they now are in `context`.

        It maps candidates (n, m) to values (n,), and is like this one in every other way.
        """
        point = self._whole_point(context)
        own = as_variables(variables, len(self._subproblem.lower))
        chosen = self._variables[own]
        if not len(chosen):
            raise InputError("restrict needs at least one variable.")
        # In a visit, coevolution keeps the account.
        is_a_group = self._call.visited is None and not self._door.is_grouping
        account = self._door.logbook.account_of(chosen) if is_a_group else None
        restricted = BudgetedObjective(self._door.restrict(point, chosen), self._call, point[chosen], account)
        if self._call.outside == "penalize":
            restricted._penalty = self._penalty + np.delete(self._penalties(context), own).sum()
        return restricted

    def log(self, /, **values: float) -> None:
        """Store each number under its name, with the evaluations so far. They are the result's `logs`."""
        self._door.logbook.log(values)

    def probe(self, context: ArrayLike, variables: ArrayLike, targets: ArrayLike) -> Floats:
        """Value k is that of `context` with `variables[k]` alone moved to `targets[k]`. None may repeat."""
        try:
            return self._probe(context, variables, targets)
        except BaseException as error:
            self._call.note(error)
            raise

    def _probe(self, context: ArrayLike, variables: ArrayLike, targets: ArrayLike) -> Floats:
        door = self._door
        part = self._subproblem
        point = self._whole_point(context)
        own = as_variables(variables, len(part.lower))
        goals = as_vector("targets", targets, part.lower[own], part.upper[own], self._call.outside, own)
        allowed = self._call.allowed(door.spent)
        chosen = self._variables[own[:allowed]]
        values = door.probe(point, chosen, goals[:allowed])
        if self._call.visited and len(values) and self._is_best_of_visit(values.min()):
            best = values.argmin()
            point[chosen[best]] = goals[best]
            self._keep_for_visit(float(values[best]), point)
        if len(own) > allowed:
            raise EndOfVisit
        if self._call.outside == "penalize":
            of_context = self._penalties(context)
            held = [np.delete(of_context, variable).sum() for variable in own] if of_context.any() else 0.0
            values = values + held + squared_excess(targets, part.lower[own], part.upper[own]) + self._penalty
        return values

    def decompose(self, method: str | Callable[..., Any], **options: Any) -> Grouping:
        """Find which variables interact, as `lsgo.decompose` does. What that costs counts as grouping."""
        _, find = grouping_method(method, options)
        door = searched = self._door
        if isinstance(self._space, Subspace):
            # A method takes a whole problem, so these variables become one, whose every value is paid here.
            part = self._subproblem
            searched = Objective(Definition(part.lower, part.upper, self, vectorized=True), _ENDLESS)
            searched.warnings = door.warnings
            searched.logbook = door.logbook
        was_grouping = door.is_grouping
        door.is_grouping = True
        try:
            return find(searched, self._call.rng)
        except Stop:
            was_grouping = True  # the result then says that grouping was cut short
            raise
        finally:
            door.is_grouping = was_grouping

    def run(self, function: Callable[..., Any], options: dict[str, Any]) -> Any:
        """Call the user's function. If we have ended it, that stands, whatever error it then raises.

        A library in another language catches what comes from the objective, and raises one of its own.
        """
        try:
            return function(self, self.lower.copy(), self.upper.copy(), self._call.rng, **options)
        except (Exception, BaseExceptionGroup, SystemExit):
            if self._call.ending is None:
                raise
        raise self._call.ending

    def _penalties(self, given: ArrayLike) -> Floats:
        """What each number of one point or of several adds under the rule `penalize`."""
        return squared_excess(given, self._subproblem.lower, self._subproblem.upper)

    def _whole_point(self, context: ArrayLike) -> Floats:
        part = self._subproblem
        point = as_vector("context", context, part.lower, part.upper, self._call.outside)
        return self._space.points(point[None])[0]

    def _is_best_of_visit(self, value: float) -> bool:
        visited = self._call.visited
        return visited is not None and (visited.best is None or value < visited.best_value)

    def _keep_for_visit(self, value: float, point: Floats) -> None:
        """Coevolution takes its next context from the visit's best candidate, however that was found."""
        visited: Any = self._call.visited
        visited.best_value, visited.best = value, point[visited.space.variables]


@dataclass(frozen=True, kw_only=True)
class GroupingFunction(GroupingMethod):
    function: Callable[..., Any]

    def find(self, objective: Objective, rng: np.random.Generator) -> list[Any]:
        found = BudgetedObjective(objective.whole(), Call(rng), objective.x0).run(self.function, {})
        # A generator runs here, so that its own errors are not taken for badly formed groups.
        groups = as_lists(list(found) if isinstance(found, Iterator) else found)
        check_range(groups, objective.dimension)
        return groups


def grouping_method(method: str | Callable[..., Any], options: dict[str, Any]) -> tuple[Any, GroupingMethod]:
    """A grouping method on its own, where there is no optimisation to cut the separable variables for."""
    label, part = choose_part("grouping", method, GROUPINGS, GroupingFunction)
    known = [key for key in options_of(part) if key != "separable_size"]
    refuse_unknown(options, known, label if isinstance(label, str) else "grouping")
    return label, configure(part, options)
