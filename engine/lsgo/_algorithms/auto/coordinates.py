"""A global search along each variable alone."""

import numpy as np

from lsgo._algorithms.auto.allocation import Promise, Search
from lsgo._algorithms.auto.context import Context
from lsgo._algorithms.auto.shapes import has_hills, vertex
from lsgo._arrays import Floats, Indices

GRIDS = ((1.0, 64), (0.2, 32))  # each grid's width, as a share of the range, and its most points
REFINED = (4, 3, 2, 1, 1)  # how many of a grid's valleys get one more point, round by round
HALVINGS = 50  # take the finer grid's spacing down to the last bit
FEWEST, GROWTH = 8, 4  # variables in a turn, and how many times as many follow a turn that paid
FULL_GRIDS, THINNEST = 300, 0.25  # evaluations for each variable; fewer thin the grids, down to this share
FELT = 1e-15  # a change of this share of the value is more than its last bits
AMPLE = 1500  # evaluations for each variable, from which on a turn takes all variables, and halves


class CoordinateSearch(Search):
    """Solves separable variables, whether or not their effects add up and however many minima they have."""

    def __init__(self, context: Context, variables: Indices, rng: np.random.Generator) -> None:
        self._context = context
        self._rng = rng
        self._queue = rng.permutation(variables)
        self._count = FEWEST

    def turn(self) -> Promise:
        """Search two grids around the context, shifted at random, and then zoom in on it.

        It promises more only if a variable changed its valley. On a small budget it takes only a few.
        """
        context = self._context
        objective = context.objective
        start = objective.spent
        budget = (start + objective.remaining) / len(context.free)
        is_thorough = budget >= AMPLE and not context.is_noisy
        count = len(self._queue) if is_thorough else self._count
        self._variables = np.sort(self._queue[:count])
        self._queue = np.roll(self._queue, -count)
        lower, upper = context.box(self._variables)
        every = np.arange(len(self._variables))
        gain = 0.0
        has_jumped = False
        for share, most in GRIDS:
            points = int(most * np.clip(budget / FULL_GRIDS, THINNEST, 1))
            width = share * (upper - lower)
            x = context.point[self._variables]
            high = context.value + context.least_hill
            places = (np.arange(points)[:, None] + self._rng.random(len(x))) / points
            targets = np.minimum(np.clip(x - width / 2, lower, upper - width) + width * places, upper)
            values = context.probe(self._variables, targets)
            if not is_thorough and not has_hills(values, context.least_hill):
                gain += self._take(every, targets, values)
                break
            targets, values = self._refine(targets, values)
            gain += self._take(every, targets, values)
            is_between = np.sign(targets - x) * np.sign(targets - context.point[self._variables]) < 0
            has_jumped |= bool((is_between & (high < values) & (values < np.inf)).any())
        if is_thorough:
            gain += self._halve(lower, upper)
        self._count = min(GROWTH * count, len(self._queue)) if has_jumped else FEWEST
        return Promise(gain if has_jumped else 0.0, objective.spent - start)

    def _halve(self, lower: Floats, upper: Floats) -> float:
        """Try ever shorter steps each way, along the variables that still change the value."""
        context = self._context
        active = np.arange(len(lower))
        gain = 0.0
        radius = (upper - lower) * GRIDS[-1][0] / GRIDS[-1][1]
        for halvings in range(1, HALVINGS + 1):
            targets = context.point[self._variables] + np.outer([-1, 1], radius / 2**halvings)
            targets = np.clip(targets, lower, upper)[:, active]
            values = context.probe(self._variables[active], targets)
            level = context.value
            gain += self._take(active, targets, values)
            blur = FELT * abs(level)
            is_felt = (values < level - blur) | (values > level + blur)
            active = active[is_felt.any(axis=0)]
            if not len(active):
                break
        return gain

    def _refine(self, targets: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Follow parabolas into the lowest valleys of a grid, and add those targets and their values."""
        context = self._context
        every = np.arange(targets.shape[1])
        for valleys in REFINED:
            order = targets.argsort(axis=0, kind="stable")
            neighbours = np.array([order[:-2], order[1:-1], order[2:]])  # each three in a row
            x, f = targets[neighbours, every], values[neighbours, every]
            at, depth = vertex(x, f)
            is_lowest = f[1] <= np.minimum(f[0], f[2])
            depth[~(is_lowest & (x[0] < at) & (at < x[2]) & (at != x[1]))] = np.inf
            for chosen in depth.argsort(axis=0, kind="stable")[:valleys]:
                # A variable with no such valley repeats its first point, for nothing.
                new = targets[0].copy()
                probed = values[0].copy()
                some = np.flatnonzero(depth[chosen, every] < np.inf)
                if len(some):
                    new[some] = at[chosen[some], some]
                    probed[some] = context.probe(self._variables[some], new[None, some])[0]
                    targets = np.vstack([targets, new])
                    values = np.vstack([values, probed])
        return targets, values

    def _take(self, active: Indices, targets: Floats, values: Floats) -> float:
        """Make the best of the probed moves, and return the gain."""
        context = self._context
        lowest = values.min(axis=0)
        better = np.argsort(lowest, kind="stable")[: np.count_nonzero(lowest < context.value)]
        if not len(better):
            return 0.0
        # Moves that are good alone may be bad together, so try the best 1, 2, 4, ... and all of them.
        counts = 2 ** np.arange((len(better) - 1).bit_length() + 1)
        candidates = np.tile(context.point[self._variables], (len(counts), 1))
        moves = targets[values.argmin(axis=0)[better], better]
        is_taken = np.arange(len(better)) < counts[:, None]
        candidates[:, active[better]] = np.where(is_taken, moves, candidates[0, active[better]])
        subproblem = context.restrict(self._variables)
        subproblem(candidates)
        return context.offer_best(subproblem)
