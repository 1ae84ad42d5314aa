"""Random grouping (Yang, Tang and Yao, 2008)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._arrays import Indices, pieces
from lsgo._door.objective import Objective
from lsgo._options import option


@dataclass(frozen=True)
class RandomGrouping(GroupingMethod):
    """Random groups of one size, redrawn each cycle. Costs no evaluations."""

    separable_size: int = 1  # no option here: a variable that is left over is a group like the others
    group_size: int = option(100, "Variables in a group.", least=1)

    redrawn: ClassVar[bool] = True

    def find(self, objective: Objective, rng: np.random.Generator) -> list[Indices]:
        return pieces(rng.permutation(objective.dimension), self.group_size)
