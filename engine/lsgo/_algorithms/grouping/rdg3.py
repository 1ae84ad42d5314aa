"""RDG3: recursive differential grouping for overlapping groups (Sun, Li, Ernst and Omidvar, 2019)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.grouping.grouping import SEPARABLE_SIZE, GroupingMethod
from lsgo._algorithms.grouping.interaction import NUMBERS_PER_CALL, rounding_bound, warn_of_no_value
from lsgo._arrays import Indices
from lsgo._door.objective import Objective
from lsgo._options import option


@dataclass(frozen=True)
class RDG3(GroupingMethod):
    """Halves sets of variables that interact, and stops a group's growth so as to cut chains of overlaps."""

    separable_size: int = option(100, SEPARABLE_SIZE, least=0)
    group_limit: int = option(50, "A group of this many variables takes in no indirect partners.", least=1)

    def find(self, objective: Objective, rng: np.random.Generator) -> Iterator[Indices]:
        at_corner = float(objective.whole()(objective.lower[None])[0])
        remaining = np.arange(objective.dimension)
        while len(remaining):
            group, remaining = remaining[:1], remaining[1:]
            while len(remaining) and (partners := _partners(objective, at_corner, group, remaining)):
                group = np.append(group, partners)
                remaining = np.setdiff1d(remaining, partners, assume_unique=True)
                if len(group) >= self.group_limit:
                    break
            yield group


def _partners(objective: Objective, f1: float, group: Indices, others: Indices) -> list[int]:
    """Those of `others` that interact with the group directly. Tests that are due together are one batch.

    f1 is the value at the lower corner and f2 that with the group at its upper bounds. f3 and f4 are the
    values of the same two points with a set of other variables at the middle of their ranges.
    """
    whole, lower, upper = objective.whole(), objective.lower, objective.upper
    middle, pair = (lower + upper) / 2, np.array([lower, lower])
    pair[1, group] = upper[group]
    f2 = float(whole(pair[1:])[0])
    rounding, most = rounding_bound(math.sqrt(len(lower)) + 2), max(1, NUMBERS_PER_CALL // pair.size)
    partners, due = [], [others]
    while due:
        sets, due = due[:most], due[most:]
        points = np.tile(pair, (len(sets), 1, 1))
        for moved, variables in zip(points, sets, strict=True):
            moved[:, variables] = middle[variables]
        values = whole(points.reshape(-1, len(lower))).reshape(-1, 2).tolist()
        for variables, (f3, f4) in zip(sets, values, strict=True):
            if not math.isfinite(difference := (f1 - f2) - (f3 - f4)):
                warn_of_no_value(objective)
            elif abs(difference) > rounding * (abs(f1) + abs(f2) + abs(f3) + abs(f4)):
                if len(variables) == 1:
                    partners.append(int(variables[0]))
                else:
                    due += np.split(variables, [len(variables) // 2])
    return partners
