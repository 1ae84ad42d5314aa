"""Contribution-based coevolution with RDG3 and CMA-ES (Sun, Li, Ernst and Omidvar, 2019)."""

from dataclasses import dataclass, field

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._algorithms.grouping.rdg3 import RDG3
from lsgo._algorithms.optimizers.cmaes import default_size
from lsgo._algorithms.rivals.clipped import ClippedStrategy
from lsgo._algorithms.rivals.cooperative import Cooperative
from lsgo._algorithms.rivals.rival import relative_gain
from lsgo._algorithms.rivals.strategies import SIGMA
from lsgo._door.objective import Objective
from lsgo._options import option


@dataclass(frozen=True)
class CBCC(Cooperative):
    """RDG3, then CMA-ES on whichever group has lately gained most (Sun et al., 2019)."""

    grouping: GroupingMethod = field(default_factory=RDG3)
    generations: int = option(100, "Generations in a visit to a subcomponent.", least=1)
    smoothing: float = option(0.5, "The weight of earlier visits in a contribution.", least=0, most=0.99)
    sigma: float = option(0.3, SIGMA, least=1e-12, most=1)

    def run(self, objective: Objective, rng: np.random.Generator) -> None:
        context, groups = self.begin(objective, rng)
        for group in groups:
            context.equip(group, ClippedStrategy, self.sigma, default_size(len(group.variables)))
        while True:
            largest = max(group.contribution for group in groups)
            for group in groups:
                if group.contribution == largest:  # at first, all of them
                    before = context.value
                    context.improve(group, self.generations)
                    gain = relative_gain(before, context.value)
                    group.contribution = self.smoothing * group.contribution + (1 - self.smoothing) * gain
