"""CUDE's uniform local search: six points between two individuals, laid out by the uniform design U6(6^6)."""

import numpy as np

from lsgo._algorithms.optimizers.population import Population, best_of
from lsgo._arrays import Floats
from lsgo._door.objective import Subproblem
from lsgo._native import inline, kernel
from lsgo._native.lanes import WIDTH, clamp, fma, load, store, where
from lsgo._native.random import Stream, below, others

LEVELS = 6  # also the number of factors and of candidates


class UniformLocalSearch:
    def __init__(self, population: Population, objective: Subproblem, stream: Stream) -> None:
        self._population = population
        self._objective = objective
        self._stream = stream
        self._candidates = np.empty((LEVELS, population.members.shape[1]))
        self._cuts = np.empty(LEVELS + 1, dtype=np.int64)

    def step(self) -> None:
        """The best candidate replaces individual A if it is strictly better."""
        population = self._population
        a = _make_candidates(population.members, self._stream, self._cuts, self._candidates)
        values = self._objective(self._candidates)
        _keep_best(population.members, population.values, a, self._candidates, values)


@inline
def _draw_cuts(size: int, stream: Stream, cuts: np.ndarray) -> None:
    """Factor k is the variables cuts[k - 1] .. cuts[k] - 1. With six variables or fewer, each is a factor."""
    for k in range(LEVELS + 1):
        cuts[k] = min(k, size)
    if size <= LEVELS:
        return
    cuts[LEVELS] = size
    for drawn in range(1, LEVELS):
        # Take one of the places that are still free, and insert it in order.
        cut, at = 1 + below(stream, size - drawn), 1
        while at < drawn and cuts[at] <= cut:
            cut += 1
            at += 1
        for k in range(drawn, at, -1):
            cuts[k] = cuts[k - 1]
        cuts[at] = cut


@kernel
def _make_candidates(members: Floats, stream: Stream, cuts: np.ndarray, candidates: Floats) -> int:
    """Pick individuals A and B, fill candidates (6, m), and return A."""
    size = members.shape[1]
    a = below(stream, len(members))
    b = others(stream, len(members), a)[0]
    _draw_cuts(size, stream, cuts)
    for k in range(1, LEVELS + 1):
        for j in range(cuts[k - 1], cuts[k], WIDTH):
            left = cuts[k] - j
            start, end = load(members, a * size + j, left), load(members, b * size + j, left)
            low, high = where(start < end, start, end), where(start < end, end, start)
            for r in range(1, LEVELS + 1):
                level = r * k % (LEVELS + 1)  # from 1, which is A's value, to 6, which is B's
                value = fma((level - 1) / (LEVELS - 1), end - start, start)
                store(candidates, (r - 1) * size + j, clamp(value, low, high), left)
    return a


@kernel
def _keep_best(members: Floats, values: Floats, a: int, candidates: Floats, new: Floats) -> None:
    best = best_of(new)
    if new[best] < values[a]:
        values[a] = new[best]
        for j in range(members.shape[1]):
            members[a, j] = candidates[best, j]
