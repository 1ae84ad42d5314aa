"""Interaction tests from a point, and with steps, at which rounding hides as little as it can.

Rounding error grows with the function's value. At a corner of the box one heavy group can be so large that
all of a light group lies below it. So the tests start from a low point, and heavy variables take short steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lsgo._algorithms.grouping.interaction import rounding_of_test, warn_of_no_value
from lsgo._arrays import Floats, Indices, pieces
from lsgo._door.objective import Objective
from lsgo._problems.user_function import rows_per_call

_DESCENT = 2  # evaluations for each variable
_BROOD = 10  # points in a generation of the descent
_REDRAWN = 0.02  # the share of its variables in which such a point differs from the best
_RISE = 4  # how many times its size the value may change when all variables move
_HALVINGS = 8  # the most that a step takes for its own effect's sake
_ROUNDS = 30  # the most tries at steps that suit all variables together


@dataclass(frozen=True)
class Moves:
    """Points at which each variable is either at `start` or at `moved`. None is paid for twice."""

    objective: Objective
    start: Floats
    value: float  # at the start
    size: float  # it stands in for values nearer to 0, whose terms may only have cancelled
    moved: Floats
    known: dict[int, float]  # values, by a hash of the variables that moved and where to

    @property
    def rounding(self) -> float:
        return rounding_of_test(len(self.start))

    def strengths(self, tests: Sequence[tuple[Indices, Indices]]) -> Floats:
        """For each two disjoint sets, how much the effect of moving one changes once the other has moved.

        The unit is the most that rounding could cause, so the sets interact if it is above 1.
        """
        sets = [each for one, other in tests for each in (one, other, np.concatenate([one, other]))]
        one, other, both = values = self.values(sets).reshape(-1, 3).T
        with np.errstate(all="ignore"):
            difference = np.abs((one - self.value) - (both - other))
            sizes = self.size + np.maximum(np.abs(values), self.size).sum(axis=0)
            strengths = difference / (self.rounding * sizes)
        if not np.isfinite(difference).all():
            warn_of_no_value(self.objective)
        return np.nan_to_num(strengths)

    def values(self, sets: Sequence[Indices]) -> Floats:
        """The value with each set moved. Points are whole, so that all four of a test are rounded alike."""
        keys = [hash(each.tobytes() + self.moved[each].tobytes()) for each in map(np.sort, sets)]
        due = {key: each for key, each in zip(keys, sets, strict=True) if key not in self.known}
        for batch in pieces(list(due), rows_per_call(len(self.start))):
            points = np.tile(self.start, (len(batch), 1))
            for point, key in zip(points, batch, strict=True):
                point[due[key]] = self.moved[due[key]]
            self.known.update(zip(batch, self.objective.whole()(points).tolist(), strict=True))
        return np.array([self.known[key] for key in keys])

    def effects(self, sets: Sequence[Indices]) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.abs(self.values(sets) - self.value)

    def scaled(self, variables: Indices, factor: float | Floats) -> "Moves":
        """These moves with the steps of some variables multiplied, as far as the box allows."""
        moved = self.moved.copy()
        moved[variables] = self.start[variables] + factor * (moved - self.start)[variables]
        return replace(self, moved=np.clip(moved, self.objective.lower, self.objective.upper))


def single_moves(objective: Objective, free: Indices, rng: np.random.Generator) -> Moves:
    """The longest steps with which no variable alone changes the value by more than its size."""
    start, value = _low_point(objective, free, rng)
    farther = np.where(objective.upper - start > start - objective.lower, objective.upper, objective.lower)
    moved = start + (farther - start) * rng.uniform(0.5, 0.95, len(start))
    moves = Moves(objective, start, value, abs(value), moved, {hash(b""): value})
    singles = list(free[:, None])
    effects = moves.effects(singles)
    usual = effects[np.isfinite(effects)]
    if len(usual):
        moves = replace(moves, size=max(abs(value), math.sqrt(len(free)) * float(np.median(usual))))
    for _ in range(_HALVINGS if moves.size else 0):
        moves = moves.scaled(free[moves.effects(singles) > moves.size], 0.5)
    return moves


def joint_moves(moves: Moves, free: Indices) -> Moves:
    """Shorter steps for the heaviest variables, so that the value stays small however many of them move."""
    effects = moves.effects(list(free[:, None]))
    limit = moves.size
    for _ in range(_ROUNDS if moves.size else 0):
        if not moves.effects([free])[0] > _RISE * moves.size:
            break
        limit /= 3
        moves = moves.scaled(free[effects > limit], 0.5)
        effects[effects > limit] /= 3  # a guess, between a slope's half and a bowl's quarter
    return moves


def _low_point(objective: Objective, free: Indices, rng: np.random.Generator) -> tuple[Floats, float]:
    """A short random descent. Whichever group is heaviest decides which point is kept, and so falls first."""
    whole = objective.whole()
    lower = objective.lower
    width = objective.upper - lower
    share = max(_REDRAWN, 1 / len(free))
    for _ in range(math.ceil(_DESCENT * len(free) / _BROOD)):
        points = lower + width * rng.uniform(0.1, 0.9, (_BROOD, len(lower)))
        if whole.best_value < math.inf:
            points = np.where(rng.random(points.shape) < share, points, whole.best_point)
        whole(points)
    return whole.best_point, whole.best_value
