"""Groups that the user gives."""

import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._door.objective import Objective
from lsgo._errors import InputError


@dataclass(frozen=True, kw_only=True)
class GivenGroups(GroupingMethod):
    groups: list[list[int]]

    def check(self, dimension: int, budget: int) -> None:
        check_range(self.groups, dimension)

    def find(self, objective: Objective, rng: np.random.Generator) -> list[Any]:
        return self.groups


def as_lists(groups: Any) -> list[list[int]]:
    """Plain lists of indices, from a `Grouping` or any collection of collections. They may overlap."""
    try:
        lists = [list(group) for group in getattr(groups, "groups", groups)]
    except TypeError:
        message = f"groups must be lists of indices, such as [[0, 1], [2, 3]], not {reprlib.repr(groups)}."
        raise InputError(message, "groups") from None
    for group in lists:
        seen: set[int] = set()
        for index in group:
            if isinstance(index, bool) or not isinstance(index, int | np.integer):
                raise InputError(f"groups must hold whole numbers, not {reprlib.repr(index)}.", "groups")
            if index in seen:
                raise InputError(f"variable {index} is in one group twice. Name it once in each.", "groups")
            seen.add(int(index))
    return [[int(index) for index in group] for group in lists]


def check_range(groups: list[list[int]], dimension: int) -> None:
    for index in (index for group in groups for index in group):
        if not 0 <= index < dimension:
            raise InputError(
                f"the groups name variable {index}, but variables count from 0 to {dimension - 1}.", "groups"
            )
