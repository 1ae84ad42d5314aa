"""RDG3: recursive differential grouping for overlapping groups (Sun, Li, Ernst and Omidvar, 2019)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.grouping.erdg import Tests, corner_tests, grown_groups
from lsgo._algorithms.grouping.grouping import SEPARABLE_SIZE, GroupingMethod
from lsgo._algorithms.grouping.interaction import warn_of_no_value
from lsgo._arrays import Indices
from lsgo._door.objective import Objective
from lsgo._options import option


@dataclass(frozen=True)
class RDG3(GroupingMethod):
    """Halves sets of variables that interact, and stops a group's growth so as to cut chains of overlaps."""

    separable_size: int = option(100, SEPARABLE_SIZE, least=0)
    group_limit: int = option(50, "A group of this many variables takes in no indirect partners.", least=1)

    def find(self, objective: Objective, rng: np.random.Generator) -> Iterator[Indices]:
        tests_of = corner_tests(objective)
        everything = np.arange(objective.dimension)
        return grown_groups(
            everything, lambda group, rest: _partners(tests_of(group), rest), self.group_limit
        )


def _partners(tests: Tests, others: Indices) -> list[int]:
    """Those of `others` that interact with the group directly. Tests that are due together are one batch."""
    tests.in_one_call([])  # the group's own move, which is a batch by itself
    partners = []
    due = [others]
    most = tests.most
    while due:
        sets, due = due[:most], due[most:]
        for variables, beta in zip(sets, tests.in_one_call(sets), strict=True):
            if math.isnan(beta):
                warn_of_no_value(tests.objective)
            elif beta and len(variables) == 1:
                partners.append(int(variables[0]))
            elif beta:
                half = len(variables) // 2
                due += variables[:half], variables[half:]
    return partners
