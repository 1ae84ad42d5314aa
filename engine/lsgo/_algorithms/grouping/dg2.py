"""DG2 (Omidvar, Yang, Mei, Li and Yao, 2017)."""

import math
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.grouping.components import Components
from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._algorithms.grouping.interaction import rounding_bound, warn_of_no_value
from lsgo._arrays import Floats, Indices, pieces
from lsgo._door.objective import Objective, Subproblem
from lsgo._problems.spaces import Probes
from lsgo._problems.user_function import rows_per_call


@dataclass(frozen=True)
class DG2(GroupingMethod):
    """Tests every pair of variables once, against thresholds that it derives from rounding error."""

    def fixed_cost(self, dimension: int) -> int:
        return dimension * (dimension + 1) // 2 + 1

    def find(self, objective: Objective, rng: np.random.Generator) -> list[Indices]:
        dimension = objective.dimension
        variables = np.arange(dimension)
        corner = objective.lower
        middle = (corner + objective.upper) / 2
        whole = objective.whole()
        base = whole(corner[None])[0]
        alone = _values(whole, Probes(corner, variables, middle))

        # Clear cases are settled a row at a time, so only the doubtful pairs need to be kept.
        components = Components(dimension)
        doubtful = []
        clear = clearly_linked = 0
        for i in range(dimension - 1):
            later = variables[i + 1 :]
            together = _values(whole, Probes(np.where(variables == i, middle, corner), later, middle[later]))
            if not (math.isfinite(base) and np.isfinite(alone[i:]).all() and np.isfinite(together).all()):
                warn_of_no_value(objective)
            strength = _strength(base, alone[i], alone[later], together, dimension)
            linked = strength > 1
            unsure = (strength > 0) & ~linked
            components.link(i, later[linked])
            doubtful.append((later[unsure], strength[unsure]))
            clear += int((~unsure).sum())
            clearly_linked += int(linked.sum())

        # The last threshold is the mean of e_inf and e_sup, weighted by how many pairs each has settled.
        threshold = clearly_linked / clear if clear else 0.5
        for i, (others, strength) in enumerate(doubtful):
            components.link(i, others[strength > threshold])
        return components.sets()


def _values(whole: Subproblem, probes: Probes) -> Floats:
    """Evaluated as whole points, although `Objective.probe` is faster.

    The thresholds are a few units in the last place. They hold only if a test's four values come from the
    same arithmetic, so that most rounding cancels. A benchmark's probes each add up in their own order.
    """
    batches = pieces(np.arange(len(probes.variables)), max(32, rows_per_call(len(probes.context))))
    return np.concatenate([whole(probes.points(batch)) for batch in batches])


def _strength(base: float, f_i: float, f_j: Floats, f_ij: Floats, dimension: int) -> Floats:
    """|Δ1 - Δ2| on a scale where the least rounding error, e_inf, is 0 and the greatest, e_sup, is 1.

    A test that meets an infinite value gives NaN, and so shows no interaction.
    """
    with np.errstate(all="ignore"):
        difference = np.abs((f_i - base) - (f_ij - f_j))
        e_inf = rounding_bound(2) * np.maximum(abs(base) + abs(f_ij), abs(f_i) + abs(f_j))
        largest = np.maximum(np.maximum(abs(base), abs(f_ij)), np.maximum(abs(f_i), abs(f_j)))
        e_sup = rounding_bound(math.sqrt(dimension)) * largest
        # Under 16 variables e_sup can be the smaller. Then e_inf decides alone.
        return (difference - e_inf) / np.maximum(e_sup - e_inf, 0)
