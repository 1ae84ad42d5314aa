"""What a grouping method is, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lsgo._arrays import Indices, pieces
from lsgo._door.objective import Objective
from lsgo._errors import InputError
from lsgo._options import option

SEPARABLE_SIZE = "Separable variables are optimised this many at a time; 0 means all together."


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups of interacting variables, the separable variables, and the evaluations spent to find them.

    Groups may share variables, which `shared` lists.
    """

    groups: list[Indices]
    separable: Indices
    nfev: int

    @property
    def shared(self) -> Indices:
        return shared_variables(self.groups)

    def __repr__(self) -> str:
        grouped = np.count_nonzero(_memberships(self.groups))
        shared = f"{len(self.shared)} shared, " if len(self.shared) else ""
        return (
            f"<Grouping: {len(self.separable)} separable variables, {grouped} in {len(self.groups)} groups, "
            f"{shared}{self.nfev:,} evaluations>"
        )


def shared_variables(groups: list[Indices]) -> Indices:
    return np.flatnonzero(_memberships(groups) > 1)


def _memberships(groups: list[Indices], dimension: int = 0) -> Indices:
    """How many groups each variable is in. Without a dimension, it ends at the last that is in any."""
    return np.bincount(np.concatenate([np.empty(0, np.int64), *groups]).astype(np.int64), minlength=dimension)


def from_sets(sets: Iterable[Indices], dimension: int, nfev: int = 0) -> Grouping:
    """A variable that is alone in its set, or in none, is separable. A set that comes twice counts once."""
    groups = [np.sort(members).astype(np.int64) for members in sets if len(members) > 1]
    groups = list({group.tobytes(): group for group in groups}.values())
    return Grouping(groups, np.flatnonzero(_memberships(groups, dimension) == 0), nfev)


@dataclass(frozen=True)
class GroupingMethod(ABC):
    separable_size: int = option(50, SEPARABLE_SIZE, least=0)

    redrawn: ClassVar[bool] = False  # whether coevolution asks for new groups every cycle

    @abstractmethod
    def find(self, objective: Objective, rng: np.random.Generator) -> Iterable[Indices]:
        """Sets of interacting variables."""

    def fixed_cost(self, dimension: int) -> int:
        """The evaluations that the method takes on any function, or 0 if that depends on the function."""
        return 0

    def check(self, dimension: int, budget: int) -> None:
        cost = self.fixed_cost(dimension)
        if budget < cost:
            raise InputError(
                f"A budget of {budget:,} cannot cover {type(self).__name__} on {dimension:,} variables "
                f"({cost:,} evaluations). Raise it, or use decc-g.",
                "budget",
            )

    def __call__(self, objective: Objective, rng: np.random.Generator) -> Grouping:
        before = objective.spent
        objective.is_grouping = True  # stays set if the run ends in here
        sets = list(self.find(objective, rng))
        objective.is_grouping = False
        return from_sets(sets, objective.dimension, objective.spent - before)

    def subcomponents(self, grouping: Grouping) -> list[Indices]:
        """The groups, whole, and then the separable variables cut in index order."""
        size = self.separable_size or max(1, len(grouping.separable))
        return grouping.groups + pieces(grouping.separable, size)
