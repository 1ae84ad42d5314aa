"""A user's own algorithm or optimiser, as one of ours."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsgo._algorithms.budgeted import BudgetedObjective, Call, EndOfVisit
from lsgo._algorithms.inputs import OUTSIDE
from lsgo._algorithms.optimizers.visit import Visit
from lsgo._algorithms.signatures import check_signature, takes_keyword
from lsgo._door.objective import Objective
from lsgo._errors import InputError
from lsgo._options import choice, option

_TAKES_OUTSIDE = (
    "Here that option went to the function, which has **options or a parameter of that name. For the rule to "
    "apply, it must have neither."
)


class AlgorithmFunction:
    """A user's function(objective, lower, upper, rng, **options)."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.name = getattr(function, "__name__", "function")
        self.settings = dict(options)
        self._options = dict(options)  # the function's own
        self.outside = "error"
        if "outside" in options and not takes_keyword(function, "outside"):
            self.outside = choice("outside", self._options.pop("outside"), OUTSIDE)
            self.settings["outside"] = self.outside
        check_signature(function, self._options, "algorithm")
        self.detects_groups = False
        self.revision = 1  # digests tell versions of the user's code apart
        self._function = function

    def check(self, dimension: int, budget: int) -> None:
        """Any dimension and budget will do."""

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        budgeted = BudgetedObjective(objective.whole(), Call(rng, outside=self.outside), objective.x0)
        try:
            budgeted.run(self._function, self._options)
        except InputError as error:
            if error.option == "outside" and "outside" in self._options:
                error.args = (f"{error} {_TAKES_OUTSIDE}",)
            raise
        if objective.spent == 0 and objective.x0 is None:
            raise InputError(f"{self.name} returned without evaluating any point.", "algorithm")


@dataclass(frozen=True)
class OptimizerFunction:
    function: Callable[..., Any]
    outside: str = option("error", "What becomes of a point outside the box.", among=OUTSIDE)

    def improve(self, visit: Visit) -> None:
        end = visit.objective.spent + visit.allowance
        call = Call(visit.rng, visit.memory, end, visit.objective, self.outside)
        objective = BudgetedObjective(visit.objective, call, visit.context)
        with suppress(EndOfVisit):
            objective.run(self.function, {})
        call.is_over = True
        if visit.objective.best is not None:
            visit.members[0] = visit.objective.best  # for schedules and contexts that use the whole rows
        elif objective.remaining:
            raise InputError("the optimizer function returned without evaluating any point.", "optimizer")
