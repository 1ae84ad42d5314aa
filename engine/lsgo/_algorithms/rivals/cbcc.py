"""Contribution-based coevolution with RDG3 and CMA-ES (Sun, Li, Ernst and Omidvar, 2019)."""

from dataclasses import dataclass, field

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._algorithms.grouping.rdg3 import RDG3
from lsgo._algorithms.optimizers.cmaes import Form
from lsgo._algorithms.rivals.clipped import ClippedStrategy
from lsgo._algorithms.rivals.rival import Rival, evaluated_start, relative_gain
from lsgo._algorithms.rivals.strategies import LARGEST_MATRIX, SIGMA
from lsgo._arrays import Floats, Indices
from lsgo._door.objective import Objective
from lsgo._options import option


@dataclass(frozen=True)
class CBCC(Rival):
    """RDG3, then CMA-ES on whichever group has lately gained most (Sun et al., 2019)."""

    generations: int = option(100, "Generations in a visit to a subcomponent.", least=1)
    smoothing: float = option(0.5, "The weight of earlier visits in a contribution.", least=0, most=0.99)
    sigma: float = option(0.3, SIGMA, least=1e-12, most=1)
    grouping: GroupingMethod = field(default_factory=RDG3)

    def check(self, dimension: int, budget: int) -> None:
        self.grouping.check(dimension, budget)

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        free = objective.lower < objective.upper
        found = self.grouping.subcomponents(self.grouping(objective, rng))
        groups = [variables[free[variables]] for variables in found if free[variables].any()]
        context, value = evaluated_start(objective)
        strategies = [self._strategy(objective, context, variables, rng) for variables in groups]
        accounts = [objective.logbook.account_at(k, variables) for k, variables in enumerate(groups)]
        contributions = np.zeros(len(groups))
        while True:
            for k in np.flatnonzero(contributions == contributions.max()):  # at first, all of them
                subproblem = objective.restrict(context, groups[k])
                spent = objective.spent
                try:
                    for _ in range(self.generations):
                        strategies[k].step(subproblem)
                finally:  # the run may end in this visit
                    accounts[k].evaluations += objective.spent - spent
                gain = relative_gain(value, subproblem.best_value)
                contributions[k] = self.smoothing * contributions[k] + (1 - self.smoothing) * gain
                if subproblem.best_value < value:
                    context, value = subproblem.best_point, subproblem.best_value

    def _strategy(
        self, objective: Objective, context: Floats, variables: Indices, rng: np.random.Generator
    ) -> ClippedStrategy:
        n = len(variables)
        form: Form = "full" if n <= LARGEST_MATRIX else "diagonal"
        if form == "diagonal":
            objective.warnings.append(
                f"A full covariance matrix for a group of {n:,} variables would not fit in memory, "
                "so cbcc-rdg3 used a diagonal one."
            )
        box = objective.lower[variables], objective.upper[variables]
        return ClippedStrategy(context[variables], *box, self.sigma, rng, form)
