"""NDG, the grouping of Dong, Deng, Tan, Peng and Wu (2017)."""

from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.grouping.components import Components
from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._algorithms.grouping.interaction import EPSILON, interacting
from lsgo._arrays import Indices
from lsgo._door.objective import Objective
from lsgo._options import option


@dataclass(frozen=True)
class NDG(GroupingMethod):
    """Tests every pair of variables, from random points near the bounds."""

    epsilon: float = option(1e-3, EPSILON, least=0)
    near: float = option(
        0.1, "How near to a bound test points lie, as a share of the range.", least=0, most=0.5
    )
    rounding_guard: bool = option(True, "Ignore differences that rounding alone could cause.")

    def fixed_cost(self, dimension: int) -> int:
        return dimension * (dimension + 1)

    def find(self, objective: Objective, rng: np.random.Generator) -> list[Indices]:
        dimension = objective.dimension
        margin = self.near * (objective.upper - objective.lower)
        components = Components(dimension)
        for i in range(dimension):
            p1 = objective.lower + margin * rng.random(dimension)
            raised = objective.upper[i] - margin[i] * rng.random()
            later = np.arange(i + 1, dimension)
            linked = interacting(objective, p1, i, raised, later, self.epsilon, self.rounding_guard)
            components.link(i, later[linked])
        return components.sets()
