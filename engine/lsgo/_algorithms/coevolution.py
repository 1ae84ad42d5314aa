"""Cooperative coevolution: a population, a context vector, and visits to one subcomponent at a time."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod, shared_variables
from lsgo._algorithms.optimizers.population import uniform_points
from lsgo._algorithms.optimizers.visit import Optimizer, Visit
from lsgo._arrays import Floats, Indices
from lsgo._door.logbook import Account
from lsgo._door.objective import Objective, Subproblem
from lsgo._native.memory import aligned
from lsgo._options import option

_TRIAL_VISITS = 3
_NEARBY = 0.1  # of each range


@dataclass(frozen=True)
class Framework:
    """What every combination of grouping, optimiser and schedule has."""

    population: int = option(50, "Individuals.", least=5, most=100_000)
    generations: int = option(100, "Generations in a visit to a subcomponent.", least=1)
    context: str = option(
        "best",
        'The context vector: the "best" point found, or the best of the whole "rows" after each visit.',
        among=("best", "rows"),
    )
    shared: str = option(
        "all",
        'A variable that groups share is optimised in "all" of them, or in the one with most to "gain".',
        among=("all", "gain"),
    )


@dataclass(frozen=True)
class Subcomponent:
    variables: Indices
    account: Account
    memory: dict[str, Any] = field(default_factory=dict)  # the optimiser's


class Coevolution:
    """The state of one run. Making it finds the groups and evaluates the first population."""

    context: Floats
    context_value: float
    latest_values: Floats  # of the last visit's last batch

    def __init__(
        self,
        framework: Framework,
        grouping: GroupingMethod,
        optimizer: Optimizer,
        objective: Objective,
        rng: np.random.Generator,
    ) -> None:
        self.objective = objective
        self.rng = rng
        self._framework = framework
        self._grouping = grouping
        self._optimizer = optimizer
        self._shared: dict[str, Any] = {}
        self.subcomponents = self._decompose()
        self.population = uniform_points(objective.lower, objective.upper, framework.population, rng)
        if objective.x0 is not None:
            self.population[0] = objective.x0
        self._restart_from_rows()
        self._from_x0 = objective.x0_value < math.inf
        if self._from_x0:
            self.context, self.context_value = self.population[0].copy(), objective.x0_value
        if framework.shared == "gain":
            self._give_away_shared()

    def visit(self, subcomponent: Subcomponent) -> float:
        """Optimise the population's columns for one subcomponent, inside the context vector.

        Returns the gain: how far the context's value fell.
        """
        before = self.context_value
        spent = self.objective.spent
        try:
            self._improve(subcomponent)
        finally:  # the run may end in this visit
            subcomponent.account.evaluations += self.objective.spent - spent
        gain = before - self.context_value
        return 0.0 if math.isnan(gain) else gain  # from infinite to infinite

    def _improve(self, subcomponent: Subcomponent) -> None:
        variables = subcomponent.variables
        subproblem = self.objective.restrict(self.context, variables)
        members = aligned(len(self.population), len(variables))
        self.population.take(variables, axis=1, out=members, mode="clip")
        visit = Visit(
            subproblem,
            self.context[variables],
            members,
            self._framework.generations,
            self.rng,
            subcomponent.memory,
            self._shared,
        )
        self._optimizer.improve(visit)
        self.population[:, variables] = members
        self.latest_values = subproblem.latest_values
        self.offer(subproblem)
        if self._framework.context == "rows":
            if self._from_x0:
                # The other rows are random in the other variables, so x0's gains need a row of their own.
                self.population[0] = self.context
            self._restart_from_rows()

    def offer(self, subproblem: Subproblem) -> None:
        """Make the subproblem's best point the context vector, if it is better."""
        if subproblem.best_value < self.context_value:
            self.context, self.context_value = subproblem.best_point, subproblem.best_value

    def end_cycle(self) -> None:
        if self._grouping.redrawn:
            self.subcomponents = self._decompose()

    def _decompose(self) -> list[Subcomponent]:
        found = self._grouping(self.objective, self.rng)
        return [
            Subcomponent(variables, self.objective.logbook.account_at(place, variables))
            for place, variables in enumerate(self._grouping.subcomponents(found))
        ]

    def _give_away_shared(self) -> None:
        """Leave each shared variable in the group that has most to gain, after a trial of its own variables.

        The trial leaves the shared ones alone, or a light group would be credited with its neighbour's gain.
        """
        shared = shared_variables([each.variables for each in self.subcomponents])
        trials = {}
        for index, each in enumerate(self.subcomponents):
            own = np.setdiff1d(each.variables, shared)
            if len(own) < len(each.variables):
                trials[index] = Subcomponent(own, each.account)
        for _ in range(_TRIAL_VISITS):
            for trial in trials.values():
                if len(trial.variables):
                    self.visit(trial)
        gains = {index: self._gain_from_nearby(trial.variables) for index, trial in trials.items()}
        is_taken = np.zeros(self.objective.dimension, dtype=bool)
        for index in sorted(gains, key=lambda index: -gains[index]):
            each = self.subcomponents[index]
            self.subcomponents[index] = Subcomponent(each.variables[~is_taken[each.variables]], each.account)
            is_taken[each.variables] = True
        self.subcomponents = [each for each in self.subcomponents if len(each.variables)]

    def _gain_from_nearby(self, variables: Indices) -> float:
        """How much these variables gain, each, by coming to the context from a typical point nearby.

        The gain of the visits themselves would tell more of a group's start and size than of its weight.
        """
        if not len(variables):
            return 0.0
        subproblem = self.objective.restrict(self.context, variables)
        centre = self.context[variables]
        reach = _NEARBY * (subproblem.upper - subproblem.lower)
        box = np.maximum(centre - reach, subproblem.lower), np.minimum(centre + reach, subproblem.upper)
        values = np.sort(subproblem(uniform_points(*box, len(self.population), self.rng)))
        gain = abs(float(values[len(values) // 2]) - float(self.context_value)) / len(variables)
        return 0.0 if math.isnan(gain) else gain

    def _restart_from_rows(self) -> None:
        rows = self.objective.whole()
        rows(self.population)
        self.context, self.context_value = rows.best_point, rows.best_value
