"""A user's function as the schedule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lsgo._algorithms.coevolution import Coevolution
from lsgo._errors import InputError
from lsgo._options import whole_number


class ScheduledRun:
    """A coevolution as a user's schedule sees it.

    `groups` holds the variables of each subcomponent: the groups, and then the separable variables in pieces.
    `value` is the context vector's, and `remaining` the evaluations left.
    """

    def __init__(self, run: Coevolution) -> None:
        self.groups = [each.variables.copy() for each in run.subcomponents]
        self._run = run
        self._has_visited = False

    @property
    def value(self) -> float:
        return float(self._run.context_value)

    @property
    def remaining(self) -> int:
        return self._run.objective.remaining

    def visit(self, group: int) -> float:
        """Optimise `groups[group]` for one visit, and return how far `value` fell."""
        subcomponents = self._run.subcomponents
        index = whole_number("the group to visit", group, 0, len(subcomponents) - 1)
        self._has_visited = True
        return float(self._run.visit(subcomponents[index]))

    def log(self, /, **values: float) -> None:
        """As an objective's `log`."""
        self._run.objective.logbook.log(values)


@dataclass(frozen=True)
class ScheduleFunction:
    """A user's function(run, rng). A call is one cycle, so one that returns is called again."""

    function: Callable[..., Any]

    def cycle(self, run: Coevolution) -> None:
        scheduled = ScheduledRun(run)
        self.function(scheduled, run.rng)
        if not scheduled._has_visited:
            raise InputError("the schedule function returned without visiting any group.", "schedule")
