"""RDG3: recursive differential grouping for overlapping groups (Sun, Li, Ernst and Omidvar, 2019)."""

import math
from dataclasses import dataclass

import numpy as np

from lsgo._algorithms.grouping.erdg import RecursiveGrouping, Tests
from lsgo._algorithms.grouping.grouping import SEPARABLE_SIZE
from lsgo._algorithms.grouping.interaction import warn_of_no_value
from lsgo._arrays import Indices
from lsgo._options import option


@dataclass(frozen=True)
class RDG3(RecursiveGrouping):
    """Halves sets of variables that interact, and stops a group's growth so as to cut chains of overlaps."""

    separable_size: int = option(100, SEPARABLE_SIZE, least=0)
    group_limit: int = option(50, "A group of this many variables takes in no indirect partners.", least=1)

    def _partners(self, tests: Tests, others: Indices, rng: np.random.Generator) -> list[int]:
        """Only those that interact directly. Tests that are due together are one batch."""
        tests.in_one_call([])  # the group's own move, which is a batch by itself
        partners = []
        due = [others]
        while due:
            sets, due = due[: tests.most], due[tests.most :]
            for variables, beta in zip(sets, tests.in_one_call(sets), strict=True):
                if math.isnan(beta):
                    warn_of_no_value(tests.objective)
                elif beta and len(variables) == 1:
                    partners.append(int(variables[0]))
                elif beta:
                    half = len(variables) // 2
                    due += variables[:half], variables[half:]
        return partners
