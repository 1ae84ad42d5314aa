"""How near a grouping comes to a problem's true one. No algorithm uses this."""

from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from lsgo._algorithms.grouping.components import joined
from lsgo._algorithms.grouping.grouping import Grouping, from_sets
from lsgo._arrays import Indices
from lsgo._problems.definition import Definition
from lsgo._problems.groups import homes_of, largest_sets


def true_grouping(problem: Definition) -> Grouping | None:
    """The truth as the paper counts it, with overlapping groups joined; None if it is unknown."""
    groups = problem.true_groups
    if groups is None:
        return None
    return joined(from_sets(groups, problem.dimension), problem.dimension)


def success_rate(found: Grouping, truth: Grouping) -> float | None:
    """The share of non-separable variables captured, or None if there are none.

    Each true group is credited with its largest overlap with one found group.
    """
    if not truth.groups:
        return None
    homes = homes_of(found.groups)
    overlaps = [Counter(home for variable in group for home in homes[variable]) for group in truth.groups]
    return sum(max(counts.values(), default=0) for counts in overlaps) / sum(map(len, truth.groups))


def against_truth(found: Grouping, problem: Definition) -> dict[str, Any]:
    """The columns that a study stores, which are none if the truth is unknown."""
    truth = problem.true_groups
    if truth is None:
        return {}
    interacting, independent, overall = pair_accuracies(found.groups, truth, problem.dimension)
    return {
        "interacting_accuracy": interacting,
        "independent_accuracy": independent,
        "overall_accuracy": overall,
        "exact": is_exact(found.groups, truth),
        "true_members": [group.tolist() for group in truth],
    }


def is_exact(found: list[Indices], truth: list[Indices]) -> bool:
    """A group that lies within another says nothing more, and so makes no difference."""
    ours, theirs = ({tuple(group) for group in largest_sets(groups)} for groups in (found, truth))
    return ours == theirs


def pair_accuracies(found: list[Indices], truth: list[Indices], dimension: int) -> list[float | None]:
    """The shares of interacting pairs, of independent pairs and of all pairs that `found` has right.

    Two variables count as interacting if a group holds both. A share of no pairs is None.
    """
    pairs = dimension * (dimension - 1) // 2
    interacting = _pairs_in_both(truth, truth)
    rightly_linked = _pairs_in_both(found, truth)
    rightly_apart = pairs - interacting - (_pairs_in_both(found, found) - rightly_linked)
    shares = [
        (rightly_linked, interacting),
        (rightly_apart, pairs - interacting),
        (rightly_linked + rightly_apart, pairs),
    ]
    return [right / total if total else None for right, total in shares]


def _pairs_in_both(one: list[Indices], other: list[Indices]) -> int:
    """Variables with the same groups have the same partners, so no D x D matrix is needed."""

    @cache
    def members(side: int, places: tuple[int, ...]) -> set[int]:
        return set(np.concatenate([(one, other)[side][place] for place in places]).tolist())

    first, second = homes_of(one), homes_of(other)
    alike = Counter((tuple(first[each]), tuple(second[each])) for each in first.keys() & second.keys())
    return sum(count * (len(members(0, a) & members(1, b)) - 1) for (a, b), count in alike.items()) // 2
