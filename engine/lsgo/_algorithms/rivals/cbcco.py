"""Contribution-based coevolution for overlapping groups (Jia, Mei and Zhang, 2022).

The method was learnt from its authors' program. benchmarks/rivals.md says where ours differs.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod, shared_variables
from lsgo._algorithms.grouping.overlap import Overlap
from lsgo._algorithms.optimizers.cmaes import Strategy, default_size
from lsgo._algorithms.rivals.cooperative import Context, Cooperative, Group
from lsgo._algorithms.rivals.strategies import SIGMA
from lsgo._arrays import Indices
from lsgo._door.objective import Objective
from lsgo._options import option

_FEWEST_SAMPLES = 4  # for CMA-ES to have two parents


@dataclass(frozen=True)
class CBCCO(Cooperative):
    """Gives a shared variable to the group that gains most, then CMA-ES on each (Jia et al., 2022)."""

    grouping: GroupingMethod = field(default_factory=Overlap)
    test_generations: int = option(100, "Generations that measure a group's contribution.", least=1)
    sigma: float = option(1 / 3, SIGMA, least=1e-12, most=1)

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        context, groups = self.begin(objective, rng)
        shared = shared_variables([group.members for group in groups])

        # The test stage: each group optimises the variables that it shares with no other.
        for group in groups:
            group.variables = np.setdiff1d(group.members, shared)
        tested = [group for group in groups if len(group.variables)]
        for group in tested:
            context.equip(group, Strategy, self.sigma, max(_FEWEST_SAMPLES, 2 * len(group.variables)))
        for _ in range(self.test_generations):
            for group in tested:
                group.contribution += _generation(group, context)

        # Contribution-based overlapping grouping. A strategy keeps all that it has learnt but its step size.
        _give_away(shared, groups)
        groups = [group for group in groups if len(group.variables)]
        for group in groups:
            earlier = group.strategy
            context.equip(group, Strategy, self.sigma, default_size(len(group.variables)))
            if earlier:
                group.strategy.carry_on_from(earlier)

        # The optimisation stage: a generation for every group, and one more for those that gain most.
        while True:
            _take_turns(groups, context)
            _take_turns(_awarded(groups), context)


def _generation(group: Group, context: Context) -> float:
    """Run one generation, and return how far the context's value fell."""
    before = context.value
    context.improve(group, 1)
    gain = before - context.value
    return gain if math.isfinite(gain) else 0.0  # a first value has nothing to be measured against


def _give_away(shared: Indices, groups: list[Group]) -> None:
    """Each shared variable joins the group with the largest contribution among those that have it."""
    for group in sorted(groups, key=lambda group: -group.contribution):
        won = np.intersect1d(group.members, shared)
        group.variables = np.concatenate([group.variables, won])
        shared = np.setdiff1d(shared, won)


def _take_turns(groups: list[Group], context: Context) -> None:
    for group in groups:
        group.contribution = (group.contribution + _generation(group, context)) / 2


def _awarded(groups: list[Group]) -> list[Group]:
    """The groups with more than half of the largest contribution, unless that is all of them."""
    largest = max(group.contribution for group in groups)
    leaders = [group for group in groups if group.contribution > largest / 2]
    return leaders if len(leaders) < len(groups) else []
