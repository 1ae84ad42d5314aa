"""`overlap`: groups that may share variables, as the largest sets in which every pair interacts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from lsgo._algorithms.grouping.grouping import GroupingMethod
from lsgo._algorithms.grouping.moves import joint_moves, single_moves
from lsgo._arrays import Flags, Floats, Indices, pieces
from lsgo._door.objective import Objective
from lsgo._options import option

_FEWEST_PAIRS = 120  # so that in a set of up to 16 variables every pair is tested
_PAIRS_IN_A_BATCH = 32
_FAINT = 1000  # times the rounding error: among such interactions, one that is not seen may still be there
_BY_CHANCE = 1e-3
UNSURE = (
    "Some interactions were hardly above rounding error, or showed only when several variables moved, so "
    "overlap may have left variables out of a group, or joined groups that share variables."
)

Group = frozenset[int]


@dataclass(frozen=True)
class Overlap(GroupingMethod):
    """Finds groups that may share variables, from the direct partners of one variable in each."""

    checks: int = option(3, "Pairs that are tested to confirm a group, for each of its variables.", least=1)

    def find(self, objective: Objective, rng: np.random.Generator) -> list[Any]:
        free = np.flatnonzero(objective.lower < objective.upper)
        if len(free) < 2:
            return []
        search = _Search(objective, free, self.checks, rng)
        search.run()
        if search.is_unsure():
            objective.warnings.append(UNSURE)
        return sorted(map(sorted, search.groups()))


class _Search:
    """Adds groups until every pair that interacts is in one."""

    def __init__(self, objective: Objective, free: Indices, checks: int, rng: np.random.Generator) -> None:
        self._checks = checks
        self._rng = rng
        single = single_moves(objective, free, rng)
        self._for_sets = joint_moves(single, free)
        self._for_pairs = [
            single,
            *(single.scaled(free, sign * rng.uniform(0.5, 1, len(free))) for sign in (-1, 1)),
        ]
        # A group's variables tend to have like effects, so in this order halving finds them sooner. The signs
        # count, or equal and opposite effects would lie side by side and cancel.
        singles = list(free[:, None])
        self._order = free[np.argsort(single.values(singles), kind="stable")]
        self._homes: dict[int, list[Group]] = {variable: [] for variable in rng.permutation(free).tolist()}
        self._faint: set[Group] = set()
        # A variable whose whole effect is within rounding error cannot show what it interacts with.
        effects = single.effects(singles)
        self._is_unsure = bool(((effects > 0) & (effects < 4 * single.rounding * single.size)).any())

    def run(self) -> None:
        # Most groups have a variable of their own, whose partners are that group and no more.
        for variable, homes in self._homes.items():
            if not homes and len(partners := self._new_partners(variable)):
                self._add_group([variable], partners)
        # This finds the groups that have none, and the members that one variable's tests missed.
        for variable in self._homes:
            partners = self._new_partners(variable).tolist()
            for partner in partners:
                known = self._companions(variable)
                if partner not in known:
                    others = _array(known.union(partners) - {variable, partner})
                    self._add_group([variable, partner], self._partners_among(partner, others))
        # Where groups form a triangle, their shared variables all interact without being a group.
        for group in sorted(self.groups(), key=len):
            if all(group <= set().union(*(home for home in self._homes[v] if home != group)) for v in group):
                self._remove(group)

    def groups(self) -> list[Group]:
        return list(dict.fromkeys(group for homes in self._homes.values() for group in homes))

    def is_unsure(self) -> bool:
        return self._is_unsure or any(map(self._has_new_partners, self._homes))

    def _companions(self, variable: int) -> set[int]:
        """The variable, and those that are in a group with it so far."""
        return {variable}.union(*self._homes[variable])

    def _strangers(self, variable: int) -> Flags:
        """For each place in the order, whether its variable is in no group with this one."""
        return ~np.isin(self._order, list(self._companions(variable)))

    def _has_new_partners(self, variable: int) -> bool:
        strangers = self._order[self._strangers(variable)]
        return self._for_sets.strengths([(np.array([variable]), strangers)])[0] > 1

    def _new_partners(self, variable: int) -> Indices:
        """The strangers that it interacts with, by halving. All variables halve alike, to share points."""
        if not self._has_new_partners(variable):
            return np.empty(0, np.int64)
        is_stranger = self._strangers(variable)
        alone = np.array([variable])

        def members(span: range) -> Indices:
            return self._order[span.start : span.stop][is_stranger[span.start : span.stop]]

        def interact(spans: list[range]) -> Flags:
            return self._for_sets.strengths([(alone, members(span)) for span in spans]) > 1

        suspects = []
        spans = [range(len(self._order))]
        while spans:
            suspects += [members(span) for span in spans if len(members(span)) <= 1]
            spans = [span for span in spans if len(members(span)) > 1]
            firsts, seconds = [s[: len(s) // 2] for s in spans], [s[len(s) // 2 :] for s in spans]
            in_first = interact(firsts)
            in_second = ~in_first  # if the first half holds no partner, the second must
            in_second[in_first] = interact(list(compress(seconds, in_first)))
            spans = [*compress(firsts, in_first), *compress(seconds, in_second)]
        return self._partners_among(variable, np.concatenate(suspects))

    def _add_group(self, members: list[int], candidates: Indices) -> None:
        """Add a group of the members and of candidates, each of which interacts with every member."""
        while (chosen := self._one_apart(self._pairs_within(candidates))) is not None:
            members = [*members, chosen]
            candidates = self._partners_among(chosen, candidates[candidates != chosen])
        group = frozenset([*members, *candidates.tolist()])
        strengths = self._strengths(_pairs_of(members[0], _array(group - {members[0]})))
        self._place(group, is_faint=float(np.median(strengths)) < _FAINT)

    def _place(self, group: Group, is_faint: bool) -> None:
        """Keep a new group, joined with any earlier one that is the same but for members that were missed."""
        for earlier in dict.fromkeys(home for variable in sorted(group) for home in self._homes[variable]):
            either_is_faint = is_faint or earlier in self._faint
            if (either_is_faint and self._rests_interact(group, earlier)) or self._are_one(group, earlier):
                self._is_unsure |= either_is_faint
                self._remove(earlier)
                self._place(group | earlier, either_is_faint)
                return
        if is_faint:
            self._faint.add(group)
        for variable in group:
            self._homes[variable].append(group)

    def _rests_interact(self, one: Group, other: Group) -> bool:
        """Whole sets show what is too faint in single pairs."""
        return self._for_sets.strengths([(_array(one - other), _array(other - one))])[0] > 1

    def _are_one(self, one: Group, other: Group) -> bool:
        if one <= other or other <= one:
            return True
        if 2 * len(one & other) <= min(len(one), len(other)):
            return False
        across = [self._rng.choice(_array(rest), _FEWEST_PAIRS) for rest in (one - other, other - one)]
        pairs = [np.unique(np.column_stack(across), axis=0), self._pairs_within(_array(one | other))]
        return self._one_apart(np.concatenate(pairs)) is None

    def _remove(self, group: Group) -> None:
        self._faint.discard(group)
        for variable in group:
            self._homes[variable].remove(group)

    def _pairs_within(self, variables: Indices) -> Indices:
        """Pairs (n, 2) in which each variable comes as often: with its neighbours around a random circle."""
        circle = self._rng.permutation(variables)
        count = len(variables)
        reach = min(max(self._checks, math.ceil(_FEWEST_PAIRS / max(count, 1))), count // 2)
        pairs = [np.column_stack([circle, np.roll(circle, step)]) for step in range(1, reach + 1)]
        return np.concatenate([np.empty((0, 2), np.int64), *pairs])

    def _one_apart(self, pairs: Indices) -> int | None:
        """A variable of a pair that does not interact, if more pairs show nothing than rounding explains.

        If interactions are typically s times the rounding error, about one in s falls below it by chance.
        """
        from scipy.special import pdtrc  # here, because most runs need not wait for it

        strengths = np.empty(0)
        for batch in pieces(pairs, _PAIRS_IN_A_BATCH):
            strengths = np.append(strengths, self._strengths(batch))
            unseen = strengths <= 1
            if unseen.any():
                expected = 0 if unseen.all() else 2 * len(strengths) / np.median(strengths[~unseen])
                if pdtrc(unseen.sum() - 1, expected) < _BY_CHANCE:  # Poisson's upper tail
                    return int(pairs[unseen.argmax(), 0])
        return None

    def _partners_among(self, variable: int, others: Indices) -> Indices:
        return others[self._strengths(_pairs_of(variable, others)) > 1]

    def _strengths(self, pairs: Indices) -> Floats:
        """A pair's interaction can vanish by chance, so one that shows none is tested with other steps."""
        strengths = np.zeros(len(pairs))
        for moves in self._for_pairs:
            unseen = strengths <= 1
            strengths[unseen] = moves.strengths([(pair[:1], pair[1:]) for pair in pairs[unseen]])
        return strengths


def _array(variables: Iterable[int]) -> Indices:
    return np.array(sorted(variables), dtype=np.int64)


def _pairs_of(variable: int, others: Indices) -> Indices:
    return np.column_stack([np.full(len(others), variable), others])
