"""Differential grouping (Omidvar, Li, Mei and Yao, 2014), weaknesses included: it is the baseline."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.grouping.grouping import SEPARABLE_SIZE, GroupingMethod
from lsgo._algorithms.grouping.interaction import EPSILON, interacting
from lsgo._arrays import Indices
from lsgo._door.objective import Objective
from lsgo._options import option


@dataclass(frozen=True)
class DG(GroupingMethod):
    """Differential grouping: tests one variable against those that remain, from the lower corner."""

    separable_size: int = option(0, SEPARABLE_SIZE, least=0)
    epsilon: float = option(1e-3, EPSILON, least=0)

    def find(self, objective: Objective, rng: np.random.Generator) -> Iterator[Indices]:
        remaining = np.arange(objective.dimension)
        while len(remaining):
            i, others = remaining[0], remaining[1:]
            linked = interacting(objective, objective.lower, i, objective.upper[i], others, self.epsilon)
            yield np.append(i, others[linked])
            remaining = others[~linked]
