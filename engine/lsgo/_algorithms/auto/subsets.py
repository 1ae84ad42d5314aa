"""For rugged functions: moves a few variables at a time, and keeps each move that gains."""

import numpy as np

from lsgo._algorithms.auto.allocation import Promise, Search
from lsgo._algorithms.auto.context import Context

FIRST, WIDEST = 0.1, 0.5  # of a move's spread, as shares of the range
SUCCESS, RATE = 0.12, 4  # the share of moves that should gain, and how fast the spread follows it
MOST = 0.4  # the power of the number of variables that one move takes at most
TURN = 2  # evaluations for each variable
TOGETHER = 8  # variables for each further move of a round, which keeps workers busy at little loss


class Subsets(Search):
    def __init__(self, context: Context, rng: np.random.Generator) -> None:
        self._context = context
        self._rng = rng
        self._spread = FIRST

    def turn(self) -> Promise:
        context = self._context
        rng = self._rng
        subproblem = context.restrict(context.free)
        widths = context.widths(context.free)
        x = context.point[context.free]
        value = context.value
        n = len(widths)
        size = context.rounded_up(1 + n // TOGETHER)
        rounds = 1 + TURN * n // size
        others = np.zeros(n)
        for _ in range(rounds):
            counts = n ** (MOST * rng.random((size, 1)))
            draws = rng.random((size, n))
            is_moved = draws <= np.maximum(counts / n, draws.min(axis=1, keepdims=True))
            steps = is_moved * rng.normal(0, self._spread * widths / np.sqrt(counts))
            if others.any():  # the moves that gained in the last round, but were not its best
                steps[0] = others
            values = subproblem(np.clip(x + steps, subproblem.lower, subproblem.upper))
            gainers = values.argsort(kind="stable")[: np.count_nonzero(values < value)]
            others = steps[gainers[1:]].sum(axis=0)
            if len(gainers):
                x = subproblem.best
                value = subproblem.best_value
            self._spread = min(WIDEST, self._spread * np.exp((len(gainers) - SUCCESS * size) * RATE / n))
        return Promise(context.offer_best(subproblem), rounds * size)
