"""ERDG: efficient recursive differential grouping (Yang, Zhou, Li and Yao, 2021)."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._algorithms.grouping.interaction import rounding_of_test, warn_of_no_value
from lsgo._arrays import Floats, Indices, pieces
from lsgo._door.objective import Objective
from lsgo._problems.user_function import rows_per_call


class Tests:
    """Tests of sets of variables against one group, by what raising the group from low to high does."""

    def __init__(self, objective: Objective, levels: Floats, group: Indices, at_low: float) -> None:
        """`levels` (3, D) holds the low, middle and high value of each variable."""
        self.objective = objective
        self.group = group
        self._whole = objective.whole()
        low, self._middle, high = levels
        self._points = np.array([low, low])
        self._points[1, group] = high[group]
        self._values = [float(at_low)]  # the second point goes out with the first test
        self._rounding = rounding_of_test(objective.dimension)
        self.most = rows_per_call(self._points.size)  # tests in one call

    def betas(self, sets: list[Indices]) -> list[float]:
        """How much moving each set to the middle changes the group's effect.

        It is 0 if rounding could explain it, and NaN if one of the test's four points has no value.
        """
        return [beta for some in pieces(sets, self.most) for beta in self.in_one_call(some)]

    def in_one_call(self, sets: list[Indices]) -> list[float]:
        points = np.tile(self._points, (1 + len(sets), 1))
        for pair, others in enumerate(sets, start=1):
            points[2 * pair : 2 * pair + 2, others] = self._middle[others]
        values = self._values + self._whole(points[len(self._values) :]).tolist()
        self._values = f1, f2 = values[:2]
        return [self._beta(f1, f2, f3, f4) for f3, f4 in zip(values[2::2], values[3::2], strict=True)]

    def _beta(self, f1: float, f2: float, f3: float, f4: float) -> float:
        beta = (f1 - f2) - (f3 - f4)
        if not math.isfinite(beta):
            return math.nan
        return beta if abs(beta) > self._rounding * (abs(f1) + abs(f2) + abs(f3) + abs(f4)) else 0.0


@dataclass(frozen=True)
class RecursiveGrouping(GroupingMethod):
    """Grows each group from one variable, until it finds no more partners or has reached the limit."""

    group_limit: float = math.inf

    def find(self, objective: Objective, rng: np.random.Generator) -> Iterator[Indices]:
        levels = np.array([objective.lower, (objective.lower + objective.upper) / 2, objective.upper])
        tests_of = partial(Tests, objective, levels, at_low=objective.whole()(levels[:1])[0])
        return self._grow(np.arange(objective.dimension), tests_of, rng)

    def _grow(
        self, remaining: Indices, tests_of: Callable[[Indices], Tests], rng: np.random.Generator
    ) -> Iterator[Indices]:
        while len(remaining):
            group, remaining = remaining[:1], remaining[1:]
            # New members may interact with variables that the old ones do not.
            while len(remaining) and (partners := self._partners(tests_of(group), remaining, rng)):
                group = np.append(group, partners)
                remaining = np.setdiff1d(remaining, partners, assume_unique=True)
                if len(group) >= self.group_limit:
                    break
            yield group

    @abstractmethod
    def _partners(self, tests: Tests, others: Indices, rng: np.random.Generator) -> list[int]:
        """Those of `others` that interact with the tests' group."""


@dataclass(frozen=True)
class ERDG(RecursiveGrouping):
    """Tests whole sets of variables against each other, and halves those that interact."""

    revision: ClassVar[int] = 2

    def _betas(self, tests: Tests, sets: list[Indices], rng: np.random.Generator) -> list[float]:
        """A test that meets a point without a value shows no interaction, and leaves a warning."""
        betas = tests.betas(sets)
        if any(map(math.isnan, betas)):
            warn_of_no_value(tests.objective)
        return [0.0 if math.isnan(beta) else beta for beta in betas]

    def _partners(self, tests: Tests, others: Indices, rng: np.random.Generator) -> list[int]:
        """The paper's recursion, with all the tests that wait for no other made in one call.

        A set whose beta is NaN is taken whole.
        """
        found: list[int] = []
        untested: list[Indices] = [others]
        linked: list[tuple[Indices, float]] = []  # sets to halve, with their betas
        while untested or linked:
            halves = [(members[: len(members) // 2], members[len(members) // 2 :]) for members, _ in linked]
            betas = self._betas(tests, [first for first, _ in halves] + untested, rng)
            known = list(zip(untested, betas[len(halves) :], strict=True))
            untested = []
            for (first, second), (_, beta), beta_of_first in zip(halves, linked, betas, strict=False):
                known.append((first, beta_of_first))
                # The paper's saving: the second half is tested only if the first explains a part of beta.
                if beta_of_first == 0:
                    known.append((second, beta))
                elif beta_of_first != beta:
                    untested.append(second)
            linked = []
            for members, beta in known:
                if beta != 0 and (len(members) == 1 or math.isnan(beta)):
                    found += members.tolist()
                elif beta != 0:
                    linked.append((members, beta))
        return found
