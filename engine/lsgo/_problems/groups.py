"""Groups of interacting variables, as users give them and as a problem truly has them."""

import reprlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lsgo._arrays import Indices
from lsgo._errors import InputError


def as_lists(groups: Any, name: str = "groups") -> list[list[int]]:
    """Plain lists of indices, from a `Grouping` or any collection of collections. They may overlap."""
    try:
        lists = [list(group) for group in getattr(groups, "groups", groups)]
    except TypeError:
        message = f"{name} must be lists of indices, such as [[0, 1], [2, 3]], not {reprlib.repr(groups)}."
        raise InputError(message, name) from None
    for group in lists:
        seen: set[int] = set()
        for index in group:
            if isinstance(index, bool) or not isinstance(index, int | np.integer):
                raise InputError(f"{name} must hold whole numbers, not {reprlib.repr(index)}.", name)
            if index in seen:
                raise InputError(f"variable {index} is in one group twice. Name it once in each.", name)
            seen.add(int(index))
    return [[int(index) for index in group] for group in lists]


def check_range(groups: list[list[int]], dimension: int, name: str = "groups") -> None:
    for index in (index for group in groups for index in group):
        if not 0 <= index < dimension:
            raise InputError(
                f"the {name} name variable {index}, but variables count from 0 to {dimension - 1}.", name
            )


def homes_of(groups: Iterable[Iterable[int]]) -> dict[int, list[int]]:
    """For each variable, the places of its groups. One that is in none has an empty list."""
    homes = defaultdict(list)
    for place, group in enumerate(groups):
        for variable in group:
            homes[variable].append(place)
    return homes


def largest_sets(groups: Sequence[Any]) -> list[Indices]:
    """The groups of two or more variables that lie within no other, each once, in their order."""
    sets = list(dict.fromkeys(frozenset(np.asarray(group).tolist()) for group in groups if len(group) > 1))
    homes = homes_of(sets)

    def lies_within_another(members: frozenset[int]) -> bool:
        places = min((homes[variable] for variable in members), key=len)
        return any(members < sets[place] for place in places)

    return [np.array(sorted(members), np.int64) for members in sets if not lies_within_another(members)]
