"""What the rivals share that find groups, and then run one CMA-ES for each inside a context vector."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._algorithms.optimizers.cmaes import Form, Strategy
from lsgo._algorithms.rivals.rival import Rival, evaluated_start
from lsgo._algorithms.rivals.strategies import LARGEST_MATRIX
from lsgo._arrays import Indices
from lsgo._door.logbook import Account
from lsgo._door.objective import Objective


@dataclass
class Group:
    members: Indices  # any shared variables included
    variables: Indices  # those that it optimises
    account: Account
    strategy: Any = None  # until it is given one
    contribution: float = 0.0


@dataclass(frozen=True)
class Cooperative(Rival):
    grouping: GroupingMethod

    def check(self, dimension: int, budget: int) -> None:
        self.grouping.check(dimension, budget)

    def begin(self, objective: Objective, rng: np.random.Generator) -> tuple["Context", list[Group]]:
        """The first context, and the subcomponents without the variables whose bounds are equal."""
        free = objective.lower < objective.upper
        found = self.grouping.subcomponents(self.grouping(objective, rng))
        found = [members[free[members]] for members in found if free[members].any()]
        context = Context(objective, rng)
        return context, [
            Group(members, members, objective.logbook.account_at(place, members))
            for place, members in enumerate(found)
        ]


class Context:
    """The best point so far, which begins as the user's start or the centre of the box."""

    def __init__(self, objective: Objective, rng: np.random.Generator) -> None:
        self._objective = objective
        self._rng = rng
        self.point, self.value = evaluated_start(objective)
        self._start = self.point

    def equip(self, group: Group, kind: type[Strategy], sigma: float, size: int) -> None:
        """Give the group a new strategy at the start, with a full covariance matrix if that fits."""
        objective = self._objective
        form: Form = "full"
        if len(group.members) > LARGEST_MATRIX:
            form = "diagonal"
            objective.warnings.append(
                f"A full covariance matrix for a group of {len(group.members):,} variables would not fit in "
                "memory, so a diagonal one was used."
            )
        variables = group.variables
        box = objective.lower[variables], objective.upper[variables]
        group.strategy = kind(self._start[variables], *box, sigma, size, self._rng, form=form, active=False)

    def improve(self, group: Group, generations: int) -> None:
        """Run the group's strategy, and take its best sample if that is better."""
        subproblem = self._objective.restrict(self.point, group.variables)
        spent = subproblem.spent
        try:
            for _ in range(generations):
                group.strategy.step(subproblem)
        finally:  # the run may end in this visit
            group.account.evaluations += subproblem.spent - spent
        if subproblem.best_value < self.value:
            self.point, self.value = subproblem.best_point, subproblem.best_value
