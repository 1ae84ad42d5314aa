"""A step among whole numbers, catalogues and choices, guided by the measured effect of each move."""

from typing import Any

import numpy as np

from lsgo._algorithms.auto.models.model import Model, Sample, best_of
from lsgo._algorithms.auto.models.sqp import SQP
from lsgo._arrays import Floats, Indices

MOST_VARIABLES, MOST_CHOICES = 200, 8  # that are moved in a round, and of the other choices of each
MOST_FOLLOWERS = 20  # real variables that follow in a plan, each of which adds many moves to the walk
NEXT = 0.7  # of the spacing: from the middle of a value's interval, it reaches the next one
WALK = 5  # steps on the model for each variable
TABU = 6  # a moved variable stays put for up to one step for every so many variables
PRICE_STEP = 1.2  # the factor by which a broken limit's price rises in a step of the walk


class Neighbours:
    def __init__(self, model: Model, start: Sample, reals: SQP | None, rng: np.random.Generator) -> None:
        """With `reals`, the descent that led to the start, real variables follow to keep the limits."""
        self._model = model
        self.sample = start
        self._reals = reals
        self._rng = rng

    def step(self) -> Sample:
        """The best of one round of moves, which is the start itself if none helps."""
        base = self.sample
        variables, values = self._moves()
        singles = self._try(np.arange(len(values))[:, None], base, variables, values)
        kept = [move for move, each in enumerate(singles) if each.is_like(base)]
        if not (base.is_whole and kept):
            return self.sample
        variables = variables[kept]
        values = values[kept]
        level = np.append(base.goal, base.excess)
        effects = np.array([np.append(singles[move].goal, singles[move].excess) for move in kept]) - level
        sizes = abs(effects).mean(axis=0)
        sizes = np.where(sizes > 0, sizes, 1.0)
        measured = len(variables)
        if self._reals:
            others = self._reals.moves(self._rng.permutation(len(self._model.reals))[:MOST_FOLLOWERS])
            variables = np.append(variables, others[0])
            values = np.append(values, others[1])
            effects = np.vstack([effects, others[2]])
        matters = effects.any(axis=0) | (level > 0)  # of thousands of sparse limits, few do
        matters[0] = True
        level = (level / sizes)[matters]
        effects = (effects / sizes).compress(matters, axis=1)
        trials = self._try(_walk(level, effects, variables, self._rng), base, variables, values)
        if self._reals:
            self.sample = best_of(self.sample, *map(self._reals.settled, trials))
        if self.sample is base:
            self._try(_likely_pairs(level, effects[:measured], variables[:measured]), base, variables, values)
        stride = (self.sample.x - base.x) * (self._model.kinds != "choice")
        while stride.any() and (further := self._model.at(self.sample.x + stride)).rank < self.sample.rank:
            self.sample = further
            stride *= 2
        return self.sample

    def _moves(self) -> tuple[Indices, Floats]:
        """Each as a variable, and its new value."""
        model, x, moves = self._model, self.sample.x, []
        sides = np.array([model.rounded(x + way * NEXT * model.spacings(x)) for way in (-1, 1)])
        for variable in self._rng.permutation(model.discrete)[:MOST_VARIABLES].tolist():
            values = sides[:, variable]
            if model.kinds[variable] == "choice":
                values = self._rng.permutation(np.arange(model.upper[variable] + 1))[: MOST_CHOICES + 1]
            moves += [(variable, value) for value in values.tolist() if value != x[variable]]
        variables, values = np.transpose(moves)
        return variables.astype(int), values

    def _try(self, plans: Any, base: Sample, variables: Indices, values: Floats) -> list[Sample]:
        """Each row of `plans` holds the moves that are made together."""
        points = np.tile(base.x, (len(plans), 1))
        for point, plan in zip(points, plans, strict=True):
            point[variables[plan]] = values[plan]
        samples = self._model(points)
        self.sample = best_of(self.sample, *samples)
        return samples


def _walk(level: Floats, effects: Floats, variables: Indices, rng: np.random.Generator) -> list[Indices]:
    """Sets of moves that would be good if effects added up, from few moves to many.

    It is a tabu search on that sum, which costs no evaluation. A limit's price rises while it is broken and
    falls while all hold, so the walk swings about the limits (Glover and Kochenberger, 1996).
    """
    _, owners = np.unique(variables, return_inverse=True)
    count = owners.max() + 1
    # Staying is one more move of each variable.
    owners = np.append(owners, np.arange(count))
    effects = np.vstack([effects, np.zeros((count, len(level)))])
    chosen = len(variables) + np.arange(count)
    prices = np.ones(len(level) - 1)
    barred_until = np.zeros(count)
    best: dict[int, tuple[tuple[float, float], Indices]] = {}
    record = (np.maximum(level[1:], 0).sum(), level[0])
    for step in range(WALK * count if len(prices) else count):
        after = level + effects - effects[chosen[owners]]
        scores = after[:, 0] + np.maximum(after[:, 1:], 0) @ prices
        scores[chosen] = scores[barred_until[owners] > step] = np.inf
        move = scores.argmin()
        if scores[move] == np.inf:
            continue
        level = after[move]
        chosen[owners[move]] = move
        barred_until[owners[move]] = step + 2 + rng.integers(1 + count // TABU)
        is_broken = level[1:] > 0
        prices *= np.where(is_broken, PRICE_STEP, 1.0) if is_broken.any() else 1 / PRICE_STEP
        plan, score = chosen[chosen < len(variables)], (level[1:] @ is_broken, level[0])
        size = int(2 * np.log2(len(plan) or 1))  # one plan is kept for each doubling, and one between
        if len(plan) > 1 and score < best.get(size, (record,))[0]:
            best[size] = score, plan
    return [plan for _, plan in best.values()]


def _likely_pairs(level: Floats, effects: Floats, variables: Indices) -> Indices:
    """As many pairs of moves as there are moves. Effects may not add up, so even bad ones are worth a try."""
    pairs = np.argwhere(variables[:, None] < variables)
    after = (level + effect + effects for effect in effects)
    scores = np.array([each[:, 0] + np.maximum(each[:, 1:], 0).sum(axis=1) for each in after])
    return pairs[np.argsort(scores[*pairs.T], kind="stable")[: len(effects)]]
